"""One step of the search: every class of fault at each point, in every order with the timers."""

import math
from collections import deque
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from ...emulator import Fault
from ...emulator.copying import Snapshot
from ...emulator.probe import Probe
from ..campaign.testbed import Testbed
from .following import Course, Follower
from .machine import Machine
from .tally import Point, Tally

PAIR = 2
"""The most faults in a sequence that has a fault of a paired kind, or whose timing is varied."""


class Search:
    """Strikes faults at points, and follows each to the points at which the next can strike."""

    def __init__(
        self, testbed: Testbed, machine: Machine, kinds: Container[str], paired: Container[str] = ()
    ) -> None:
        self.testbed, self.machine, self.kinds, self.paired = testbed, machine, kinds, paired
        self.tally, self.has_events = Tally(), False
        self.follower = Follower(hurried=not machine.snapshots)
        self.varied: set[Hashable] = set()
        self.most_aside = math.inf
        """Past so many steps aside, the timing of a second fault is no longer varied."""
        self.aside = Follower(hurried=not machine.snapshots)
        """For sequences that get no further fault, which must not take states from those that do."""

    @property
    def steps(self) -> int:
        """A measure of the work done so far, which is the same on any machine."""
        return self.follower.steps + self.aside.steps + self.machine.replayed // 10

    def start(self) -> tuple[Tally, list[Point]]:
        """Follow the mission with no fault, and return its tally and its points."""
        self.tally = Tally()
        return self.tally, self._with_events(self._follow(self.simulate(()), Course(()), branch=True))

    def strike(self, block: Sequence[Point], branch: bool) -> tuple[Tally, list[Point]]:
        """Try every class of fault at these points. With `branch`, return the new points that follow."""
        self.tally, found = Tally(len(block)), []
        for point in block:
            if not point.demand:
                found += self._try(point, False, branch)
            elif self.wants(point.demand):
                self.tally.tried[point.name, point.demand.kind] += 1
                faults = (*point.faults, point.demand)
                found += self._follow(self.simulate(faults), Course(faults, point.lost), branch)
        found = self._with_events(found)
        return self.tally, found if branch else []

    def wants(self, fault: Fault) -> bool:
        return fault.kind in self.kinds

    def _with_events(self, points: Iterable[Point]) -> list[Point]:
        """Add the points that the hardware's own random events lead to, since those are not faults."""
        found = list(points)
        waiting = deque(found if self.has_events else ())
        while waiting:
            if not (point := waiting.popleft()).demand:
                more = list(self._try(point, True, True))
                found += more
                waiting += more
        return found

    def _try(self, point: Point, events: bool, branch: bool) -> Iterator[Point]:
        """Try each fault, or else each random event, that can happen at a point."""
        original, length = self.reach(point), len(point.faults) + 1
        faults = [*original.events()] if events else [*filter(self.wants, original.faults(length - 1))]
        if length > PAIR:
            faults = [fault for fault in faults if fault.kind not in self.paired]
        if not faults:
            return
        snapshot = Snapshot(original, Machine, *original.shared)
        horizon = snapshot.copy().horizon() if original.key_is_exact else 0

        varies = length <= PAIR and self._varies_timing(original, first=length == 1)

        def begin(fault: Fault) -> tuple[Probe[Any], Course]:
            self.tally.tried[point.name, fault.kind] += not events
            mission = snapshot.copy()
            mission.play((fault,))
            return mission, Course((*point.faults, fault), point.lost)

        for fault in faults:
            struck, course = begin(fault)
            if branch and length == PAIR and any(each.kind in self.paired for each in course.faults):
                self.aside.follow(struck, course, self.tally, False, False)
            else:
                yield from self._follow(struck, course, branch)
            for time in original.other_times(struck, horizon):
                yield from self._follow(*begin(fault._replace(time=time)), branch)
            if varies:
                self._vary_timing(original, fault, begin, first=length == 1)
        self.tally.tried = +self.tally.tried if events else self.tally.tried

    def _varies_timing(self, mission: Probe[Any], first: bool) -> bool:
        """Of the points in one stable state, one that leaves room before the tick is enough."""
        if mission.key_is_exact or not mission.is_stable():
            return False
        tick, key = mission.next_tick(), (mission.point_key(), mission.node)
        if first and not tick:
            return True
        if key in self.varied or (tick and tick.time - mission.log.now <= tick.grain):
            return False
        self.varied.add(key)
        if not first and self.aside.steps > self.most_aside:
            self.tally.unvaried += 1
            return False
        return True

    def _vary_timing(
        self,
        original: Probe[Any],
        fault: Fault,
        begin: Callable[[Fault], tuple[Probe[Any], Course]],
        first: bool,
    ) -> None:
        """In a stable state, try a fault's other forms, and times that move a tick through the response."""
        tick = original.next_tick()

        def steps_before_tick(form: Fault, time: int) -> list[int]:
            mission, course = begin(form._replace(time=time))
            course.unmerged_until = tick.time if tick else 0
            steps = self.aside.follow(mission, course, self.tally, False, False).unmerged
            return [step for step in steps if step < course.unmerged_until]

        for form in (fault, *original.other_forms(fault)):
            if tick and (first or form is fault):
                _between_all_steps(partial(steps_before_tick, form), fault.time, *tick)
            elif form is not fault:
                steps_before_tick(form, fault.time)

    def reach(self, point: Point) -> Probe[Any]:
        """Simulate a mission up to a point."""
        mission = self.simulate(point.faults)
        mission.advance(point.time)
        mission.take_rows()
        mission.take_demands()
        return mission

    def simulate(self, faults: Sequence[Fault]) -> Probe[Any]:
        mission = self.testbed.probe(self.machine)
        self.has_events = mission.has_events
        mission.play(faults)
        return mission

    def _follow(self, mission: Probe[Any], course: Course, branch: bool) -> list[Point]:
        branch = branch or self.has_events
        return self.follower.follow(mission, course, self.tally, branch, branch).points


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
