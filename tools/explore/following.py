"""Following a mission after its last fault, until the rest of the way is known."""

import copy
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...emulator import Fault
from ...emulator.log import Row
from ...emulator.probe import Probe
from .tally import Finding, Point, Tally, note

MOST_IDLE_STEPS, HURRIED_IDLE_STEPS = 3000, 50
"""Firmware whose timer never stops is followed for so many ticks in which nothing else happens.

The second figure holds once its state has failed to repeat within the first.
"""
MOST_STEPS, HURRIED_STEPS = 20_000, 150
"""Likewise after one fault, where states are told apart by the time left on their timers."""
_STEPS_WITHOUT_NEWS, _IDLE_POINTS = 300, 3

_Candidate = tuple[int, int, Point]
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
    """Whether it was followed to its end, with no violation, and did not join an earlier sequence."""
    states: dict[int, int] = field(default_factory=dict)
    """With the time of each."""
    outlines: set[Hashable] = field(default_factory=set)
    steps: int = 0
    idle: int = 0
    """The latest steps in a row in which only the firmware's timer has ticked."""
    news_at: int = 0

    def note(self, rows: Sequence[Row]) -> None:
        self.steps += 1
        self.idle = 0 if any("timer" not in row[1:3] for row in rows) else self.idle + 1


class Follower:
    """Follows missions step by step. It remembers the states that it has met, and follows none twice."""

    def __init__(self, hurried: bool) -> None:
        self.hurried, self.steps = hurried, 0
        self.goes_on = False
        """Whether a broken requirement is passed over."""
        self.look: Callable[[Probe[Any], bool], Iterable[Any]] | None = None
        """Gives the remarks of a watch. It is told whether the sequence has only just begun."""
        self.slack: dict[int, int] = {}
        """For each state, the least time to the deadline with which it has been followed."""
        self.branched: dict[int, int] = {}
        """The same for each point."""

    def copy(self) -> "Follower":
        other = copy.copy(self)
        other.slack, other.branched = self.slack.copy(), self.branched.copy()
        return other

    def follow(
        self, mission: Probe[Any], course: Course, tally: Tally, moments: bool, demands: bool
    ) -> Course:
        """Follow a mission to its end, to a violation or to a known state, and collect new points.

        The flags say which points to collect: the moments on the way, and the demands that could fail.
        """
        postponed: list[_Candidate] = []
        while True:
            self.steps += 1
            rows = mission.take_rows()
            tally.logged.update(row[1:3] for row in rows)
            for remark in self.look(mission, not course.steps) if self.look else ():
                note(tally.met, remark, Finding(course.faults, mission.log.now, ""))
            course.lost = course.lost or _note_loss(mission, course, rows, tally)
            if demands:
                self._offer(course, self._demands(mission, course))
            if self._note_violations(course, rows, tally, every=mission.key_is_exact) or mission.abandoned:
                return course
            if mission.log.now < course.unmerged_until and mission.step():
                course.unmerged.append(mission.log.now)
                continue
            state, slack = self._state(mission), mission.slack()
            course.note(rows)
            if course.idle <= _IDLE_POINTS:
                self._offer(course, postponed)
            if state not in course.states:
                if self.slack.get(state, slack + 1) <= slack:
                    self._offer(course, postponed)
                    return course
                tally.states += state not in self.slack
                self.slack[state], course.states[state] = slack, mission.log.now
                if moments and not mission.is_lost_for_good():
                    # Of a long run of ticks that only count, the first few and the last are enough.
                    postponed = self._moments(mission, course)
                    if course.idle <= _IDLE_POINTS:
                        self._offer(course, postponed)
            elif mission.key_is_exact or mission.is_stable():
                break
            elif mission.goes_round(course.states[state]):
                self._offer(course, postponed)
                return course
            if self._gives_up(mission, course, tally) or not mission.step():
                break
        self._offer(course, postponed)
        if mission.is_stable():
            mission.expose_loop()
            if self._note_violations(course, mission.take_rows(), tally, every=False):
                return course
        if not course.lost and (cause := mission.lasting_loss(course.states[state])):
            tally.losses.append(Finding(course.faults, mission.log.now, cause))
        course.ended = True
        tally.ends += [course.faults] * (not course.lost)
        return course

    def _gives_up(self, mission: Probe[Any], course: Course, tally: Tally) -> bool:
        """Say whether to leave a mission whose state has not repeated."""
        if not mission.key_is_exact:
            most = HURRIED_IDLE_STEPS if self.hurried else MOST_IDLE_STEPS
            if course.idle < most or not mission.is_stable():
                return False
            self.hurried = True
            return True
        if course.steps > HURRIED_STEPS:
            # Timers with unlike periods go through the same few states for long before all comes round.
            if (key := (mission.point_key(), mission.node)) not in course.outlines:
                course.outlines.add(key)
                course.news_at = course.steps
            if course.steps - course.news_at > _STEPS_WITHOUT_NEWS:
                return True
        if course.steps < (HURRIED_STEPS if self.hurried and not mission.slack() else MOST_STEPS):
            return False
        self.hurried = True
        tally.unfinished += 1
        return True

    def _note_violations(self, course: Course, rows: Sequence[Row], tally: Tally, every: bool) -> bool:
        found = [Finding(course.faults, row[0], row[2]) for row in rows if row[1] == "violation"]
        tally.violations += found if every else found[:1]
        return bool(found) and not self.goes_on

    def _moments(self, mission: Probe[Any], course: Course) -> list[_Candidate]:
        points = []
        for time, name in list(mission.points()):
            mission.advance(time)
            key = self._point_key(mission, name)
            points.append((key, mission.point_slack(), Point(course.faults, time, name, course.lost)))
        return points

    def _demands(self, mission: Probe[Any], course: Course) -> Iterable[_Candidate]:
        """A point for each way in which a command that was just carried out could have failed."""
        for time, _, rates, earlier in mission.take_demands():
            for kind, target, _, _ in rates.each:
                failure = Fault(time, kind, target, earlier or 0)
                point = Point(course.faults, time, "at a demand", course.lost, failure)
                yield self._point_key(mission, (kind, target, earlier)), mission.point_slack(), point

    def _offer(self, course: Course, candidates: Iterable[_Candidate]) -> None:
        for key, slack, point in candidates:
            if self.branched.get(key, slack + 1) > slack:
                self.branched[key] = slack
                course.points.append(point)

    def _state(self, mission: Probe[Any]) -> int:
        """Hash a state to 64 bits. Among ten million, the chance that any two collide is 3 in a million."""
        return hash((mission.key(), mission.node))

    def _point_key(self, mission: Probe[Any], name: Hashable) -> int:
        return hash((mission.point_key(), mission.node, name))


def _note_loss(mission: Probe[Any], course: Course, rows: Sequence[Row], tally: Tally) -> bool:
    """Record a loss of service in these rows, unless a violation comes first."""
    for row in (*rows, None):
        if row and row[1] == "violation":
            break
        if cause := mission.loss(row):
            tally.losses.append(Finding(course.faults, row[0] if row else mission.log.now, cause))
            return True
    return False
