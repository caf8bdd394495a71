"""The other timings that are tried on a built-in computer: a tick between any two steps of a recovery."""

from collections.abc import Callable, Container, Hashable
from functools import partial
from typing import Any

from ....emulator import Fault
from ....emulator.computers.probe import ComputerProbe
from ....emulator.probe import Probe
from ...campaign.testbed import Testbed
from ...search.machine import Machine
from ...search.moments.search import PAIR, Begin, Retiming, Search


class ComputerSearch(Search):
    def __init__(
        self, testbed: Testbed, machine: Machine, kinds: Container[str], paired: Container[str] = ()
    ) -> None:
        super().__init__(testbed, machine, kinds, paired)
        self.varied: set[Hashable] = set()

    def retiming(
        self, original: Probe[Any], copy: Callable[[], Probe[Any]], begin: Begin, length: int
    ) -> Retiming:
        """The other timings are followed aside, so they get no further fault."""
        assert isinstance(original, ComputerProbe)
        varies = self.sequences is None and length <= PAIR and self._varies_timing(original, length == 1)

        def vary(fault: Fault, struck: Probe[Any]) -> list[int]:
            if varies:
                self._vary_timing(original, fault, begin, first=length == 1)
            return []

        return vary

    def _varies_timing(self, mission: ComputerProbe, first: bool) -> bool:
        """Of the points in one stable state, one that leaves room before the tick is enough."""
        if not mission.is_stable():
            return False
        tick, key = mission.next_tick(), mission.key()
        if first and not tick:
            return True
        if key in self.varied or (tick and tick.time - mission.log.now <= tick.grain):
            return False
        self.varied.add(key)
        if not first and self.aside.steps > self.most_aside:
            self.tally.unvaried += 1
            return False
        return True

    def _vary_timing(self, original: ComputerProbe, fault: Fault, begin: Begin, first: bool) -> None:
        """In a stable state, try a fault's other forms, and times that move a tick through the response."""
        tick = original.next_tick()

        def steps_before_tick(form: Fault, time: int) -> list[int]:
            mission, course = begin(form._replace(time=time))
            course.unmerged_until = tick.time if tick else 0
            return self.aside.follow(mission, course, self.tally, False, False).unmerged[1:]

        for form in (fault, *original.other_forms(fault)):
            if tick and (first or form is fault):
                _between_all_steps(partial(steps_before_tick, form), fault.time, *tick)
            elif form is not fault:
                steps_before_tick(form, fault.time)


def _between_all_steps(attempt: Callable[[int], list[int]], earliest: int, tick: int, grain: int) -> None:
    """Bisect for the times of a fault that put a tick between each two steps of the response to it.

    `attempt` strikes at a time, and gives the times of the steps that came before the tick.
    """
    steps, last = attempt(earliest), (tick - 1 - earliest) // grain
    if len(steps) < 2 or not last:
        return

    def count(shift: int) -> int:
        return len(attempt(earliest + shift * grain))

    # Up to this shift, the whole response is likely to end before the tick.
    first = min((tick - steps[-1]) // grain, last - 1)
    at_first = count(first) if first else len(steps)
    spans = [(0, len(steps), first, at_first), (first, at_first, last, count(last))]
    while spans:
        early, many, late, few = spans.pop()
        if late - early > 1 and many - few > 1:
            between = count(middle := (early + late) // 2)
            spans += [(early, many, middle, between), (middle, between, late, few)]
