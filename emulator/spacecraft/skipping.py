"""Skipping the rounds of a cycle in which a spacecraft and its firmware only repeat themselves."""

import logging
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ..clock import NEVER
from ..firmware_state import SnapshotsUnusable, how_to_leave_out, parts, varying
from ..plant import ModelError
from .graph import Walker
from .journal import Mark

if TYPE_CHECKING:
    from .plant import SpacecraftPlant

MOST_STEPS = 20_000_000
"""Of one mission, where no cycle can be skipped."""

_MOST_KEPT, _BURST, _SLOW = 4096, 256, 100_000
_SAMPLED_AT = frozenset(range(_SLOW - 9 * 997, _SLOW, 997))
"""The instants at which the state is read in parts, to name what keeps it from repeating."""


class _Visit(NamedTuple):
    """A settled instant, with the counts that a skipped round has to add to."""

    time: int
    due: dict[int, int]
    hazard_left: int
    downtime: int
    mark: Mark | None


class Skipper:
    """Recognises that a mission has come back to a state, and jumps over further rounds of that cycle.

    For each state it keeps the latest visit, and an older one that is renewed ever more rarely.

    The first shows a tick that changes nothing. The second shows a long cycle of timers with unlike periods.
    """

    def __init__(self, identify: Callable[[Any], Hashable] | None, patience: int = 0, plain: int = 0) -> None:
        """`identify` gives a value that is equal for equal states of the firmware; with None, nothing is
        skipped. No cycle is looked for in the first `patience` instants after a fault, in which most
        recoveries end, nor in the first `plain` instants of the mission.
        """
        self.identify, self.patience, self.plain = identify, patience, plain
        self.has_skipped = False
        self.misses, self.missing_since = -patience, 0
        """The instants since the last skip, and the time of the first."""
        self.visits: dict[Hashable, tuple[_Visit, _Visit, int]] = {}
        self.samples: dict[int, dict[str, Hashable]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a mission starts to look afresh."""
        return Skipper, (self.identify, self.patience)

    def reset(self) -> None:
        self.misses = -self.patience
        self.visits.clear()

    def skip(self, plant: "SpacecraftPlant", until: int) -> None:
        """At a settled instant, skip as many rounds as end before anything else can happen."""
        if self.plain:
            self.plain -= 1
            return
        self.misses += 1
        if self.misses <= 0 or not self.identify:
            return
        if self.misses == 1:
            self.missing_since = plant.log.now
        elif self.misses == _SLOW:
            self._object(plant.log.now, until, _firmware(plant))
        elif self.misses in _SAMPLED_AT and (firmware := _firmware(plant)):
            with suppress(SnapshotsUnusable):
                self.samples[self.misses] = parts(firmware)
        # Where nothing repeats, it remembers a burst of instants after each doubling, and compares only a
        # few others. A cycle of any length comes back into a burst.
        remembers = self.misses - (1 << self.misses.bit_length() - 1) < _BURST
        if not remembers and self.misses % (_BURST // 2):
            return
        stepper, now = plant.stepper, plant.log.now
        try:
            state = (
                stepper.node
                if isinstance(stepper, Walker)
                else (stepper.key(), self.identify(plant.port.firmware))
            )
        except SnapshotsUnusable:
            return
        key = state, plant.armed_now(), plant.slot
        plant.chance.spend(now)
        visit = _Visit(
            now, plant.due.copy(), plant.chance.hazard_left, plant.downtime_so_far(), plant.journal.mark()
        )
        latest, older, count = self.visits.pop(key, (visit, visit, 0))
        if count or remembers:
            self.visits[key] = visit, older if count & count + 1 else visit, count + 1
            if len(self.visits) > _MOST_KEPT:
                del self.visits[next(iter(self.visits))]
        if count and (_jump(plant, latest, visit, until) or _jump(plant, older, visit, until)):
            self.misses, self.has_skipped = 0, True

    def _object(self, now: int, until: int, firmware: Any) -> None:
        """Warn of a state that has not repeated for very long, or refuse to go on with it."""
        steps = _SLOW * (until - now) // max(now - self.missing_since, 1) if until != NEVER else 0
        cause = f"the firmware's state has not repeated in {_SLOW:,} steps, so each tick has to be simulated"
        advice = "A board's state cannot be read, so give a board short missions"
        if self.samples:
            names = varying(self.samples.values(), len(self.samples))
            what = f"What keeps changing is {', '.join(names)}. If that" if names else "If a count or a log"
            advice = f"{what} decides nothing, {how_to_leave_out(firmware, names)}"
        if steps > MOST_STEPS:
            raise ModelError(f"{cause}: {steps:,} more, and the limit is {MOST_STEPS:,}. {advice}")
        logging.getLogger("fdirlab").warning("This is slow: %s. %s", cause, advice)


def _firmware(plant: "SpacecraftPlant") -> Any:
    """The firmware in its present state, also where the mission walks the graph without calling it."""
    return plant.stepper.firmware() if isinstance(plant.stepper, Walker) else plant.port.firmware


def _jump(plant: "SpacecraftPlant", earlier: _Visit, visit: _Visit, until: int) -> bool:
    """If the plant has gone round a cycle between two visits to one state, go round it many times more."""
    now, chance = visit.time, plant.chance
    period, end = now - earlier.time, until
    timer_was_set = plant.timer_set_at > earlier.time
    for slot, due in visit.due.items():
        # A timer either comes round with the cycle, or takes no part in it and ends it when due.
        if due == earlier.due[slot] and not (slot == plant.model.timer and timer_was_set):
            end = min(end, due)
        elif due != earlier.due[slot] + period:
            return False
    if not period or end == NEVER or (plant.varied_at or 0) > earlier.time:
        return False
    rounds = (end - 1 - now) // period
    if hazard := earlier.hazard_left - visit.hazard_left:
        rounds = min(rounds, (visit.hazard_left - 1) // hazard)
    if rounds < plant.journal.fewest_skipped or not plant.journal.repeat(earlier.mark, period, rounds):
        return False
    plant.log.now = chance.since = plant.logged_at = now + rounds * period
    for slot, due in visit.due.items():
        plant.due[slot] += rounds * (due - earlier.due[slot])
    plant.timer_set_at += rounds * period * timer_was_set
    plant.downtime = visit.downtime + rounds * (visit.downtime - earlier.downtime)
    chance.hazard_left -= rounds * hazard
    return True
