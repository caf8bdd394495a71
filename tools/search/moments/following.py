"""Following a sequence of faults to its end or to a known state, and collecting points for the next."""

import copy
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....emulator import Fault
from ....emulator.log import Row
from ....emulator.probe import Probe
from ..findings import Finding
from ..walk import Ending, Numbering, Patience, Walk
from .tally import Point, Tally, note

PATIENCE = Patience(steps=20_000, hurried_steps=150, idle_steps=3000, hurried_idle_steps=50)
_IDLE_POINTS = 3

_Candidate = tuple[Hashable, int, Point]
"""A point, after its key and its slack."""


@dataclass(slots=True)
class Course:
    """What one sequence has gone through since its last fault."""

    faults: tuple[Fault, ...]
    lost: bool = False
    """Whether the service has been lost, now or earlier in the sequence."""
    unmerged_until: int = 0
    """Before this time it is followed even through states that are known."""
    unmerged: list[int] = field(default_factory=list)
    """The times of those steps."""
    points: list[Point] = field(default_factory=list)
    """The new ones, at which a further fault is to strike."""
    ended: bool = False
    """Whether it came to a stable state of its own, with no violation."""


class Follower:
    """Follows missions. It remembers the states that it has met, and follows none twice."""

    def __init__(self, hurried: bool, numbers: Numbering) -> None:
        self.patience, self.numbers, self.steps = replace(PATIENCE, hurried=hurried), numbers, 0
        self.goes_on = False
        """Whether a broken requirement is passed over."""
        self.look: Callable[[Probe[Any], bool], Iterable[Any]] | None = None
        """Gives the remarks of a watch. It is told whether the sequence has only just begun."""
        self.slack: dict[Hashable, int] = {}
        """For each state, the least time to the deadline with which it has been followed."""
        self.branched: dict[Hashable, int] = {}
        """The same for each point."""

    def copy(self) -> "Follower":
        other = copy.copy(self)
        other.slack, other.branched, other.patience = (
            self.slack.copy(),
            self.branched.copy(),
            replace(self.patience),
        )
        return other

    def follow(
        self, mission: Probe[Any], course: Course, tally: Tally, moments: bool, demands: bool
    ) -> Course:
        """The flags say which points to collect: the moments on the way, and the demands that could fail."""
        postponed: list[_Candidate] = []
        walk = Walk(mission, self.patience, lambda: self._state(mission, course))
        for rows in walk:
            self.steps += 1
            self._note(walk, rows, course, tally)
            if demands:
                self._offer(course, self._demands(mission, course))
            if self._note_violations(course, rows, tally) or mission.abandoned:
                walk.end(Ending.BROKE)
            elif walk.state is None:
                course.unmerged.append(mission.log.now)
            else:
                # Of a long run of ticks that only count, the first few and the last are enough.
                if walk.idle <= _IDLE_POINTS:
                    self._offer(course, postponed)
                if walk.is_new and self._is_known(walk.state, mission.slack(), tally):
                    walk.end(Ending.JOINED)
                elif walk.is_new and moments:
                    postponed = self._moments(mission, course)
                    if walk.idle <= _IDLE_POINTS:
                        self._offer(course, postponed)
        if walk.ending is not Ending.BROKE:
            self._offer(course, postponed)
        tally.unfinished += walk.ending is Ending.GAVE_UP
        if walk.ending not in (Ending.BROKE, Ending.JOINED):
            self._conclude(walk, course, tally)
        return course

    def _state(self, mission: Probe[Any], course: Course) -> Hashable:
        return None if mission.log.now < course.unmerged_until else self.numbers.of(mission.key())

    def _point_key(self, mission: Probe[Any], name: Hashable) -> Hashable:
        return self.numbers.of((*mission.outline(), name))

    def _is_known(self, state: Hashable, slack: int, tally: Tally) -> bool:
        """Say whether a state has been followed with no more time to the deadline. If not, it now is."""
        if self.slack.get(state, slack + 1) <= slack:
            return True
        tally.states += state not in self.slack
        self.slack[state] = slack
        return False

    def _note(self, walk: Walk, rows: Sequence[Row], course: Course, tally: Tally) -> None:
        """Take note of what was logged, of the watch's remarks, and of a loss that no violation precedes."""
        mission = walk.mission
        tally.logged.update(row[1:3] for row in rows)
        for remark in self.look(mission, len(walk.times) <= 1) if self.look else ():
            note(tally.met, remark, Finding(course.faults, mission.log.now, ""))
        for row in () if course.lost else (*rows, None):
            if row and row[1] == "violation":
                break
            if cause := mission.loss(row):
                tally.losses.append(Finding(course.faults, row[0] if row else mission.log.now, cause))
                course.lost = True
                break

    def _conclude(self, walk: Walk, course: Course, tally: Tally) -> None:
        mission = walk.mission
        is_stable, cause = mission.is_stable(), mission.conclude(walk.since)
        if self._note_violations(course, mission.take_rows(), tally):
            return
        if cause and not course.lost:
            tally.losses.append(Finding(course.faults, mission.log.now, cause))
        course.ended = is_stable or walk.ending is Ending.STOPPED
        tally.ends += [course.faults] * (course.ended and not course.lost)

    def _note_violations(self, course: Course, rows: Sequence[Row], tally: Tally) -> bool:
        found = [Finding(course.faults, row[0], row[2]) for row in rows if row[1] == "violation"]
        tally.violations += found[:1]
        return bool(found) and not self.goes_on

    def _moments(self, mission: Probe[Any], course: Course) -> list[_Candidate]:
        points = []
        for time, name, slack in list(mission.points()):
            mission.advance(time)
            points.append(
                (self._point_key(mission, name), slack, Point(course.faults, time, name, course.lost))
            )
        return points

    def _demands(self, mission: Probe[Any], course: Course) -> Iterable[_Candidate]:
        """A point for each way in which a command that was just carried out could have failed."""
        for time, _, rates, earlier in mission.take_demands():
            for kind, target, _, _ in rates.each:
                failure = Fault(time, kind, target, earlier or 0)
                point = Point(course.faults, time, "at a demand", course.lost, failure)
                yield self._point_key(mission, (kind, target, earlier)), mission.slack(), point

    def _offer(self, course: Course, candidates: Iterable[_Candidate]) -> None:
        for key, slack, point in candidates:
            if self.branched.get(key, slack + 1) > slack:
                self.branched[key] = slack
                course.points.append(point)
