"""Long histories: single faults from each stable state, until no new stable state appears.

The states of independent parts multiply, such as those of a computer's spares and of its network. So every
state of each part comes first, with whichever state of the others led to it, and then their combinations.
"""

from collections import deque
from collections.abc import Container, Hashable
from typing import Any, NamedTuple

from ...emulator.copying import Snapshot
from ...emulator.probe import Probe
from ..campaign.testbed import Testbed
from .following import Course, Follower
from .machine import Machine
from .search import Search
from .tally import Point, Tally

_STABLE = "in a stable state"


class Reach(NamedTuple):
    """How far the long histories got."""

    stable_states: int
    """Those that were struck."""
    faults: int
    """The longest history that was tried."""
    parts_closed: bool
    """Whether every stable state of each part of the hardware was struck."""
    closed: bool
    """Whether every combination of those was struck too, so that longer histories meet nothing new."""


class _Task(NamedTuple):
    point: Point
    new: tuple[int, ...]
    """The aspects that were in a new state."""


class Histories:
    def __init__(self, testbed: Testbed, machine: Machine, kinds: Container[str]) -> None:
        self.search, self.tally = Search(testbed, machine, kinds), Tally()
        self.follower: Follower = self.search.follower
        self.known: set[Hashable] = set()
        self.first, self.later = deque[_Task](), deque[_Task]()

    def run(self, budget: float, for_combinations: float) -> tuple[Tally, Reach]:
        """Search breadth first, up to the first violation. The limits are on the steps in all."""
        self._follow(self.search.simulate(()), Course(()))
        struck, longest = set(), 0
        while not self.tally.violations and (queue := self.first or self.later):
            if self.search.steps > (budget if queue is self.first else for_combinations):
                break
            point, new = queue.popleft()
            longest = max(longest, len(point.faults) + 1)
            if point.demand:
                self._fail_on_demand(point)
            else:
                struck.add(point.faults)
                self._strike(point, new, others=queue is self.later)
        parts_closed = not (self.first or self.tally.violations or self.follower.hurried)
        return self.tally, Reach(len(struck), longest, parts_closed, parts_closed and not self.later)

    def _strike(self, point: Point, new: tuple[int, ...], others: bool) -> None:
        """Try the faults of the new aspects, or else the others. A random event counts as a fault."""
        original, earlier = self.search.reach(point), len(point.faults)
        faults = [*original.faults_in(new, earlier)]
        if others:
            faults = [each for each in original.faults_in(None, earlier) if each not in faults]
        faults = [*filter(self.search.wants, faults)]
        self.tally.tried.update((_STABLE, fault.kind) for fault in faults)
        snapshot = Snapshot(original, Machine, *original.shared)
        for fault in (*faults, *(() if others else original.events())):
            mission = snapshot.copy()
            mission.play((fault,))
            self._follow(mission, Course((*point.faults, fault)))

    def _fail_on_demand(self, point: Point) -> None:
        if point.demand and self.search.wants(point.demand):
            self.tally.tried[point.name, point.demand.kind] += 1
            faults = (*point.faults, point.demand)
            self._follow(self.search.simulate(faults), Course(faults))

    def _follow(self, mission: Probe[Any], course: Course) -> None:
        """Queue the demands that could fail on the way, and the stable state at the end, if it is new."""
        self.follower.follow(mission, course, self.tally, moments=False, demands=True)
        self.first += [_Task(point, ()) for point in course.points]
        if not course.ended or course.lost:
            return
        any(mission.settle())
        keys = [(number, each, mission.node) for number, each in enumerate(mission.aspects())]
        if mission.abandoned or (whole := tuple(keys)) in self.known:
            return
        new = tuple(key[0] for key in keys if key not in self.known)
        self.known.update((whole, *keys))
        task = _Task(Point(course.faults, mission.calm_moment(), _STABLE, False), new)
        if new:
            self.first.append(task)
        if len(new) < len(keys):
            self.later.append(task)
