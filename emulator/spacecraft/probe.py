"""A described spacecraft under a search."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from ...firmware_py.names import Names
from ..clock import MILLISECOND, NEVER, SECOND
from ..log import Log, Row
from ..plant import Fault
from ..port import FirmwareFactory, Port
from ..probe import Cycle, Moment, Rated, Rates, Span
from ..timed_graph import STAYS_DOWN
from .chance import Chance
from .journal import Journal
from .model import Chances, Facts, Model, Transition
from .plant import SpacecraftPlant
from .skipping import Skipper
from .stepping import Edge, Stepper

MOST_DELAYS = 10
"""So many steps of the response to a fault are each made to meet every pending timer."""


class SpacecraftProbe(Rated[SpacecraftPlant]):
    shared = (Model, Facts, Chances, Transition, Rates, Edge, Names)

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

    def step(self, to_rest: bool = False) -> bool:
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
        if rows and len(self.response) < 3 * MOST_DELAYS:
            self.response.update((rows[-1][0], *self.plant.due.values()))
        return rows

    def take_demands(self) -> Sequence[Span]:
        demands, self.plant.demands = self.plant.demands, []
        return demands or ()

    def key(self) -> tuple[Hashable, ...]:
        return self._untimed(), self.timers(), self.node

    def outline(self) -> tuple[Hashable, ...]:
        """Keep the order in which the timers are due."""
        due = self.plant.due
        return self._untimed(), tuple(sorted(sorted(due), key=due.__getitem__)), self.node

    def slack(self) -> int:
        deadlines = [due for slot, due in self.plant.due.items() if slot > self.plant.model.timer]
        return min(deadlines) - self.log.now if deadlines else 0

    def is_stable(self) -> bool:
        return self.plant.model.is_stable(self.plant.due)

    def points(self) -> Iterable[Moment]:
        """Offer a point just after each change. The search then finds the later moments that matter."""
        key, self.last_point = self.last_point, self.outline()
        if key == self.last_point or self.abandoned:
            return ()
        now, end = self.log.now, min(self.plant.due.values(), default=NEVER)
        soon = now + SECOND if end == NEVER else min(now + MILLISECOND, (now + end) // 2)
        slack = self.slack() and self.slack() - (soon - now)
        return [Moment(soon, "in a stable state" if self.is_stable() else "during a recovery", slack)]

    def faults(self, earlier: int) -> Iterator[Fault]:
        return self._possible(is_fault=True)

    def events(self) -> Iterator[Fault]:
        return self._possible(is_fault=False)

    def loss(self, row: Row | None = None) -> str:
        return ""

    def conclude(self, since: int) -> str:
        return STAYS_DOWN if self.up_at < since and not any(self.events()) else ""

    def rates(self) -> Rates:
        return self.plant.facts.chances.rates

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
