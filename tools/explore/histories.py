"""Long histories: single faults from each stable state, until no new stable state appears.

The states of independent parts multiply, such as those of a computer's spares and of its network. So every
state of each part comes first, with whichever state of the others led to it, and then their combinations.
"""

from collections import deque
from collections.abc import Container, Hashable, Iterable
from typing import Any, NamedTuple

from ...emulator import Fault
from ...emulator.copying import Snapshot
from ...emulator.probe import Probe
from ..campaign.testbed import Testbed
from .following import Course, Follower
from .machine import Machine
from .search import Search
from .tally import Point, Tally

_STABLE = "in a stable state"
_MOST_REPEATS = 20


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
    again: int = 0
    """If only the last class of fault is to strike again, how often it has struck in a row."""


class Histories:
    def __init__(self, testbed: Testbed, machine: Machine, kinds: Container[str]) -> None:
        self.search, self.tally = Search(testbed, machine, kinds), Tally()
        self.follower: Follower = self.search.follower
        self.known: set[Hashable] = set()
        self.first, self.later = deque[_Task](), deque[_Task]()

    def run(
        self, budget: float, for_combinations: float, ends: Iterable[tuple[Fault, ...]] = ()
    ) -> tuple[Tally, Reach]:
        """Search breadth first, up to the first violation. The limits are on the steps in all.

        `ends` are sequences whose faults overlap or meet a tick. They may end in a state that single faults
        never lead to, such as one in which a timer has been lost.
        """
        unseen = deque(dict.fromkeys([(), *ends]))
        struck, longest = set(), 0
        while not self.tally.violations and (queue := self.first or unseen or self.later):
            if self.search.steps > (for_combinations if queue is self.later else budget):
                break
            early = unseen and len(unseen[0]) <= 1 and self.search.steps < budget / 4
            if early or queue is unseen:
                self._follow(self.search.simulate(faults := unseen.popleft()), Course(faults))
                continue
            point, new, again = (self.first or self.later).popleft()
            longest = max(longest, len(point.faults) + 1)
            if point.demand:
                self._fail_on_demand(point)
            else:
                struck.add(point.faults)
                self._strike(point, new, again, others=queue is self.later)
        parts_closed = not (self.first or unseen or self.tally.violations or self.follower.hurried)
        return self.tally, Reach(len(struck), longest, parts_closed, parts_closed and not self.later)

    def _strike(self, point: Point, new: tuple[int, ...], again: int, others: bool) -> None:
        """Try the faults of the new aspects, or else the others. A random event counts as a fault."""
        original, earlier = self.search.reach(point), len(point.faults)
        faults = [*original.faults_in(None if again else new, earlier)]
        if again:
            faults = [each for each in faults if each[1:3] == point.faults[-1][1:3]]
        elif others:
            faults = [each for each in original.faults_in(None, earlier) if each not in faults]
        faults = [*filter(self.search.wants, faults)]
        self.tally.tried.update((_STABLE, fault.kind) for fault in faults)
        snapshot, before = Snapshot(original, Machine, *original.shared), tuple(original.aspects())
        for fault in (*faults, *(() if others or again else original.events())):
            mission = snapshot.copy()
            mission.play((fault,))
            after = self._follow(mission, Course((*point.faults, fault)))
            # Only the firmware's state is new, so it counts such faults. A threshold may lie far ahead.
            if after and again < _MOST_REPEATS and tuple(mission.aspects()) == before and fault in faults:
                self.first.appendleft(_Task(after, (), again + 1))

    def _fail_on_demand(self, point: Point) -> None:
        if point.demand and self.search.wants(point.demand):
            self.tally.tried[point.name, point.demand.kind] += 1
            faults = (*point.faults, point.demand)
            self._follow(self.search.simulate(faults), Course(faults))

    def _follow(self, mission: Probe[Any], course: Course) -> Point | None:
        """Queue the demands that could fail on the way. Queue and return the stable state, if it is new."""
        self.follower.follow(mission, course, self.tally, moments=False, demands=True)
        self.first += [_Task(point, ()) for point in course.points]
        if not course.ended or course.lost:
            return None
        any(mission.settle())
        keys = [(number, each, mission.node) for number, each in enumerate(mission.aspects())]
        if mission.abandoned or (whole := tuple(keys)) in self.known:
            return None
        new = tuple(key[0] for key in keys if key not in self.known)
        self.known.update((whole, *keys))
        task = _Task(Point(course.faults, mission.calm_moment(), _STABLE, False), new)
        if new:
            self.first.append(task)
        if len(new) < len(keys):
            self.later.append(task)
        return task.point
