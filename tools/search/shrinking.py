"""Shrinking a mission that breaks a requirement to a smallest one that still does."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...emulator import MILLISECOND, MINUTE, SECOND
from ...emulator.budget import Budget, Clock
from ...emulator.log import Row
from ...emulator.port import FirmwareFactory
from ..campaign.testbed import Case, Testbed

_ROUND_TIMES = (10 * SECOND, SECOND, 100 * MILLISECOND, MILLISECOND)
_GAPS_IN_PERIODS = (0, 1, 5, 20, 100)
_MOST_MOVED = 20
_MOST_STEPS, _GRACE_S = 1_500_000, 3
"""The budget, and how long shrinking goes on after a time limit."""
_MOST_FAULTS_SIMULATED = 60_000
"""A case that needs hundreds of faults is left as small as it has become by then."""


class Shrinker:
    """Drops and moves the faults of a case for as long as it still shows what is wanted.

    Without any one fault of its result, what is wanted no longer happens, unless it needs very many.
    """

    def __init__(
        self,
        testbed: Testbed,
        make: FirmwareFactory,
        stream: str,
        wanted: Callable[[Row], bool],
        clock: Clock,
    ) -> None:
        self.testbed, self.make, self.stream, self.wanted = testbed, make, stream, wanted
        self.clock = clock
        self.period, self.simulated = testbed.period or 0, 0

    def shrink(self, case: Case) -> Case | None:
        """Return a minimal case, or None if this one does not show what is wanted in the first place."""
        self.case, self.simulated = case, 0
        with Budget(self.clock.with_grace(_GRACE_S), _MOST_STEPS).applied() as budget:
            if not self._attempt(case.faults):
                return None
            if len(self.case.faults) > _MOST_MOVED and self.case.repeats():
                return self.case
            self._drop_faults()
            if self.period and len(self.case.faults) <= _MOST_MOVED:
                for number in range(len(self.case.faults)):
                    self._move(number)
                self._drop_faults()
        if budget.clock.interrupted:
            self.clock.interrupt()
        return self.case

    def _attempt(self, faults: Sequence[Any]) -> bool:
        """Keep these faults if they still show it, and end the mission soon after that."""
        if self.simulated > _MOST_FAULTS_SIMULATED:
            return False
        self.simulated += len(faults)
        longest = self.case.duration
        case = Case(tuple(fault for fault in faults if fault.time < longest), longest)
        rows = self.testbed.simulate(self.make, case, self.stream).log.rows
        time = next((row[0] for row in rows if self.wanted(row)), None)
        if time is None:
            return False
        # Some slack, since with fewer faults it may take a little longer to show.
        end = min(longest, (time // MINUTE + 16) * MINUTE) if self.period else longest
        self.case = Case(tuple(fault for fault in faults if fault.time <= time), end)
        return True

    def _drop_faults(self) -> None:
        """Drop halves first, then quarters, and at last single faults until none can go."""
        size = max(len(self.case.faults) // 2, 1)
        while self.case.faults:
            before, first = len(self.case.faults), 0
            while first < len(faults := self.case.faults):
                if not self._attempt(faults[:first] + faults[first + size :]):
                    first += size
            if size == 1 and len(self.case.faults) == before:
                return
            size = max(min(size, len(self.case.faults)) // 2, 1)

    def _move(self, number: int) -> None:
        """Bring a fault as early as it will go, and to a round time. The later ones keep their distance."""
        for shifts in (self._earlier, self._rounder):
            if number < len(faults := self.case.faults):
                earliest, time = faults[number - 1].time if number else 0, faults[number].time
                for shift in shifts(time, time - earliest):
                    moved = (fault._replace(time=fault.time - shift) for fault in faults[number:])
                    if 0 <= shift <= time - earliest and (
                        not shift or self._attempt((*faults[:number], *moved))
                    ):
                        break

    def _earlier(self, time: int, gap: int) -> Iterator[int]:
        for periods in _GAPS_IN_PERIODS:
            if (shift := (gap // self.period - periods) * self.period) > 0:
                yield shift

    def _rounder(self, time: int, gap: int) -> Iterator[int]:
        return (time % unit for unit in _ROUND_TIMES if time % unit < gap)
