"""Long histories: single faults from each stable state, until no new stable state appears.

The states of independent parts multiply, such as those of a computer's spares and of its network. So every
state of each part comes first, with whichever state of the others led to it, and then their combinations.
"""

from collections import deque
from collections.abc import Container, Hashable, Iterable
from typing import Any, NamedTuple

from ....emulator import Fault
from ....emulator.computers.probe import ComputerProbe
from ....emulator.copying import Snapshot
from ...campaign.testbed import Testbed
from ...search.frontier import Frontier
from ...search.machine import Machine
from ...search.moments.following import Course, Follower
from ...search.moments.tally import Point, Reach, Tally

_STABLE = "in a stable state"
_MOST_REPEATS = 20
_PARTS, _COMBINATIONS = 0, 1
"""The ranks of the tasks."""


class _Task(NamedTuple):
    point: Point
    new: tuple[int, ...]
    """The aspects that were in a new state."""
    again: int = 0
    """If only the last class of fault is to strike again, how often it has struck in a row."""


class Histories:
    def __init__(self, testbed: Testbed, machine: Machine, kinds: Container[str]) -> None:
        self.search, self.tally = testbed.search(machine, kinds), Tally()
        self.follower: Follower = self.search.follower
        self.known: set[Hashable] = set()
        self.tasks = Frontier[_Task]()

    def run(
        self, budget: float, for_combinations: float, ends: Iterable[tuple[Fault, ...]] = ()
    ) -> tuple[Tally, Reach]:
        """Search breadth first, up to the first violation. The limits are on the steps in all.

        `ends` are sequences whose faults overlap or meet a tick. They may end in a state that single faults
        never lead to, such as one in which a timer has been lost.
        """
        unseen, tasks = deque(dict.fromkeys([(), *ends])), self.tasks
        struck, longest = set(), 0
        while not self.tally.violations and (tasks or unseen):
            combines = tasks.rank == _COMBINATIONS and not unseen
            if self.search.steps > (for_combinations if combines else budget):
                break
            early = unseen and len(unseen[0]) <= 1 and self.search.steps < budget / 4
            if early or (unseen and tasks.rank != _PARTS):
                self._follow(
                    self._as_computer(self.search.simulate(faults := unseen.popleft())), Course(faults)
                )
                continue
            point, new, again = tasks.pop()
            longest = max(longest, len(point.faults) + 1)
            struck.add(point.faults)
            self._strike(point, new, again, others=combines)
        is_cut = tasks.rank == _PARTS or unseen or self.tally.violations or self.follower.patience.hurried
        return self.tally, Reach(len(struck), longest, not is_cut, not is_cut and not tasks)

    def _as_computer(self, mission: Any) -> ComputerProbe:
        assert isinstance(mission, ComputerProbe)
        return mission

    def _strike(self, point: Point, new: tuple[int, ...], again: int, others: bool) -> None:
        """Try the faults of the new aspects, or else the others."""
        original, earlier = self._as_computer(self.search.reach(point)), len(point.faults)
        faults = [*original.faults_in(None if again else new, earlier)]
        if again:
            faults = [each for each in faults if each[1:3] == point.faults[-1][1:3]]
        elif others:
            faults = [each for each in original.faults_in(None, earlier) if each not in faults]
        faults = [*filter(self.search.wants, faults)]
        self.tally.tried.update((_STABLE, fault.kind) for fault in faults)
        snapshot, before = Snapshot(original, Machine, *original.shared), tuple(original.aspects())
        for fault in faults:
            mission = snapshot.copy()
            mission.play((fault,))
            after = self._follow(mission, Course((*point.faults, fault)))
            # Only the firmware's state is new, so it counts such faults. A threshold may lie far ahead.
            if after and again < _MOST_REPEATS and tuple(mission.aspects()) == before:
                self.tasks.add(_Task(after, (), again + 1), _PARTS, urgent=True)

    def _follow(self, mission: ComputerProbe, course: Course) -> Point | None:
        """Queue and return the stable state, if it is new."""
        self.follower.follow(mission, course, self.tally, moments=False, demands=False)
        if not course.ended or course.lost:
            return None
        while not mission.may_rest() and mission.step(to_rest=True):
            pass
        keys = [(number, each, mission.node) for number, each in enumerate(mission.aspects())]
        if mission.abandoned or (whole := tuple(keys)) in self.known:
            return None
        new = tuple(key[0] for key in keys if key not in self.known)
        self.known.update((whole, *keys))
        task = _Task(Point(course.faults, mission.calm_moment(), _STABLE, False), new)
        if new:
            self.tasks.add(task, _PARTS)
        if len(new) < len(keys):
            self.tasks.add(task, _COMBINATIONS)
        return task.point
