"""One step of the search: every class of fault at each point. The hardware adds its other timings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import Any

from ....emulator import Fault
from ....emulator.copying import Snapshot
from ....emulator.probe import Probe
from ...campaign.testbed import Testbed
from ..frontier import Frontier
from ..machine import Machine
from ..walk import Numbering
from .following import Course, Follower
from .tally import Point, Tally

PAIR = 2
"""The most faults in a sequence that has a fault of a paired kind, or whose timing is varied."""

Begin = Callable[[Fault], tuple[Probe[Any], Course]]
"""Strikes a copy of the mission at a point, with a fault whose time may be later."""
Retiming = Callable[[Fault, Probe[Any]], Iterable[int]]
"""Given a fault and the mission that it struck, which has been followed, it gives other times to try."""


class Search(ABC):
    """Strikes faults at points, and follows each to the points at which the next can strike."""

    def __init__(
        self, testbed: Testbed, machine: Machine, kinds: Container[str], paired: Container[str] = ()
    ) -> None:
        self.testbed, self.machine, self.kinds, self.paired = testbed, machine, kinds, paired
        self.tally, self.has_events = Tally(), False
        self.follower = Follower(not machine.snapshots, numbers := Numbering())
        self.aside = Follower(not machine.snapshots, numbers)
        """For sequences that get no further fault, which must not take states from those that do."""
        self.most_aside = math.inf
        """Past so many steps aside, the timing of a second fault is no longer varied."""
        self.most_work = math.inf
        """In the steps of a budget, after which it stops even within a sequence."""
        self.only: tuple[str, str] | None = None
        """If set, the one kind and target to strike."""
        self.sequences: list[tuple[Fault, ...]] | None = None
        """If a list, it collects each sequence that is tried, and none is followed aside."""

    @abstractmethod
    def retiming(
        self, original: Probe[Any], copy: Callable[[], Probe[Any]], begin: Begin, length: int
    ) -> Retiming:
        """Prepare to vary the time of the faults at one point, as the last of so many."""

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
        return (fault.kind, fault.target) == self.only if self.only else fault.kind in self.kinds

    def _with_events(self, points: Iterable[Point]) -> list[Point]:
        """Add the points that the hardware's own random events lead to, since those are not faults."""
        found, frontier = [], Frontier(points)
        for point in frontier:
            found.append(point)
            for more in self._try(point, True, True) if self.has_events and not point.demand else ():
                frontier.add(more)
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

        def begin(fault: Fault) -> tuple[Probe[Any], Course]:
            self.tally.tried[point.name, fault.kind] += not events
            mission = snapshot.copy()
            mission.play((fault,))
            return mission, Course((*point.faults, fault), point.lost)

        other_times = self.retiming(original, snapshot.copy, begin, length)
        for fault in faults:
            struck, course = begin(fault)
            if branch and length == PAIR and any(each.kind in self.paired for each in course.faults):
                self.aside.follow(struck, course, self.tally, False, False)
            else:
                yield from self._follow(struck, course, branch)
            for time in other_times(fault, struck):
                yield from self._follow(*begin(fault._replace(time=time)), branch)
        self.tally.tried = +self.tally.tried if events else self.tally.tried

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
        if self.sequences is not None:
            self.sequences.append(course.faults)
        branch = branch or self.has_events
        return self.follower.follow(mission, course, self.tally, branch, branch).points
