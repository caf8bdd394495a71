"""A described spacecraft under a search."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from ...firmware_py.names import Names
from ..clock import MILLISECOND, NEVER, SECOND
from ..log import Log, Row
from ..plant import Fault
from ..port import FirmwareFactory, Port
from ..probe import Cycle, Probe, Rates, Span
from .chance import Chance
from .journal import Journal
from .model import Chances, Facts, Model, Transition
from .plant import SpacecraftPlant
from .skipping import Skipper
from .stepping import Edge, Stepper

STAYS_DOWN = "The service is lost, and does not come back"

_MOST_DELAYS = 10
"""So many steps of the response to a fault are each made to meet every pending timer."""
_LOOK_AHEAD = 40


class SpacecraftProbe(Probe[SpacecraftPlant]):
    shared = (Model, Facts, Chances, Transition, Rates, Edge, Names)
    key_is_exact = True

    def __init__(
        self, model: Model, make: FirmwareFactory, has_firmware: bool, for_rates: bool, waived: frozenset[str]
    ) -> None:
        chance, skipper, log = Chance("", events=False, faults=False), Skipper(_node), Log()
        log.waived = waived
        super().__init__(SpacecraftPlant(model, Journal(log), Port(make), chance, skipper, has_firmware))
        self.plant.demands, self.plant.varied_at = [], 0 if for_rates else None
        self.has_events = any(not each.is_fault for each in model.random)
        self.up_at = -1
        self.response: set[int] = set()
        """The times at which something has happened or been due since the last fault."""
        self.last_point: Hashable = None

    def play(self, faults: Sequence[Fault]) -> None:
        self.plant.expect(faults)
        super().play(faults)
        self.advance(self.log.now)
        self.response = set()

    def step(self) -> bool:
        plant = self.plant
        if not plant.due:
            return False
        self._conclude(self.log.now)
        self.advance(min(plant.due.values()))
        self._conclude(NEVER)
        return True

    def take_rows(self) -> list[Row]:
        self._conclude(self.log.now)
        rows, self.log.rows = self.log.rows, []
        if rows and len(self.response) < 3 * _MOST_DELAYS:
            self.response.update((rows[-1][0], *self.plant.due.values()))
        return rows

    def take_demands(self) -> Sequence[Span]:
        demands, self.plant.demands = self.plant.demands, []
        return demands or ()

    def key(self) -> Hashable:
        return self._untimed(), self.timers()

    def point_key(self) -> Hashable:
        due = self.plant.due
        return self._untimed(), tuple(sorted(sorted(due), key=due.__getitem__))

    def slack(self) -> int:
        deadlines = [due for slot, due in self.plant.due.items() if slot > self.plant.model.timer]
        return min(deadlines) - self.log.now if deadlines else 0

    def point_slack(self) -> int:
        return self.slack()

    def is_stable(self) -> bool:
        plant = self.plant
        return all(slot < plant.model.first_command or slot == plant.model.timer for slot in plant.due)

    def points(self) -> Iterable[tuple[int, str]]:
        """Offer a point just after each change. `other_times` then finds the later moments that matter."""
        key, self.last_point = self.last_point, (self.point_key(), self.node)
        if key == self.last_point or self.abandoned:
            return ()
        now, end = self.log.now, min(self.plant.due.values(), default=NEVER)
        soon = now + SECOND if end == NEVER else min(now + MILLISECOND, (now + end) // 2)
        return [(soon, "in a stable state" if self.is_stable() else "during a recovery")]

    def faults(self, earlier: int) -> Iterator[Fault]:
        return self._possible(is_fault=True)

    def events(self) -> Iterator[Fault]:
        return self._possible(is_fault=False)

    def horizon(self) -> int:
        """Return when the hardware next changes.

        A change that is undone within a few steps, such as a heartbeat, does not count.
        """
        state, left_at, away = self.plant.facts.state, NEVER, 0
        last = max(self.plant.due.values(), default=0)
        for _ in range(_LOOK_AHEAD):
            due = min(self.plant.due.values(), default=NEVER)
            if due > last or away > 2 or not self.step():
                break
            left_at, away = (NEVER, 0) if self.plant.facts.state == state else (min(left_at, due), away + 1)
        return min(left_at, last)

    def other_times(self, struck: Probe[Any], horizon: int) -> list[int]:
        """Offer one time between each two at which a step of the response would meet a pending timer."""
        assert isinstance(struck, SpacecraftProbe)
        now, pending = self.log.now, set(self.plant.due.values())
        delays = [0, *sorted(time - now for time in struck.response - pending if time > now)[:_MOST_DELAYS]]
        meetings = {due - delay for due in pending for delay in delays}
        edges = sorted(time for time in meetings | {horizon} if now < time <= horizon)
        return [_round_middle(*ends) for ends in pairwise(edges) if ends[1] - ends[0] > 2 * MILLISECOND]

    def loss(self, row: Row | None = None) -> str:
        return ""

    def lasting_loss(self, since: int) -> str:
        return STAYS_DOWN if self.up_at < since and not any(self.events()) else ""

    def rates(self) -> Rates:
        return self.plant.facts.chances.rates

    def settle(self) -> Iterator[bool]:
        self._conclude(self.log.now)
        yield True
        while self.step():
            yield True

    def hardware_key(self) -> Hashable:
        state, slots, arguments, armed = self._untimed()
        return state, frozenset(slot for slot in slots if slot <= self.plant.model.timer), arguments, armed

    def is_waiting(self) -> bool:
        return any(slot <= self.plant.model.timer for slot in self.plant.due)

    def timers(self) -> tuple[int, ...]:
        now = self.log.now
        return tuple([due - now for _, due in sorted(self.plant.due.items())])

    def cycle(self, spans: Sequence[Span], period: int) -> Cycle:
        if not period:
            return Cycle([Span(self.log.now + SECOND, 1, self.rates())], 1)
        return Cycle([span._replace(start=span.start + period) for span in spans], period)

    def _untimed(self) -> tuple[int, frozenset[int], Hashable, Hashable]:
        plant = self.plant
        assert isinstance(plant.stepper, Stepper)
        return plant.facts.state, frozenset(plant.due), plant.stepper.key()[2], plant.armed_now()

    def _possible(self, is_fault: bool) -> Iterator[Fault]:
        for each in self.plant.facts.chances.possible:
            if each.is_fault == is_fault:
                yield Fault(self.log.now, each.name, each.unit)

    def _conclude(self, until: int) -> None:
        if self.plant.unjudged:
            now = self.log.now
            self.plant.conclude_instant(until)
            if not self.plant.logged[1]:
                self.up_at = max(now, self.log.now)


def _node(position: Any) -> Hashable:
    return position and position.node


def _round_middle(start: int, end: int) -> int:
    return (start + end) // 2 // MILLISECOND * MILLISECOND
