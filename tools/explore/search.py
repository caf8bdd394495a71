"""One step of the search: every class of fault at each point, followed until the rest of the way is known."""

from collections import Counter, deque
from collections.abc import Container, Generator, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...emulator import Fault
from ...emulator.copying import Snapshot
from ...emulator.log import Row
from ...emulator.probe import Probe
from ..campaign.testbed import Testbed
from .machine import Machine
from .watch import Met, Watch, note

IDLE_STEPS = 50
"""Firmware whose timer never stops is followed for so many ticks in which nothing else happens."""
MOST_STEPS = 20_000
"""After one fault, where states are told apart by the time left on their timers."""
_STEPS_WITHOUT_NEWS, _HURRIED_STEPS, _IDLE_POINTS = 300, 150, 3


class Finding(NamedTuple):
    faults: tuple[Fault, ...]
    time: int
    name: str
    """A requirement, or the cause of a loss."""


class Point(NamedTuple):
    """It is reached by simulating its faults again, which costs little beside striking it, and no memory."""

    faults: tuple[Fault, ...]
    time: int
    name: str
    lost: bool
    demand: Fault | None = None
    """A failure on demand, if that is the one fault to try here."""


_Candidate = tuple[int, int, Point]
"""A point, after its key and its slack."""


@dataclass
class Tally:
    """Of one depth, or of a share of it."""

    points: int = 0
    states: int = 0
    unfinished: int = 0
    """Sequences that were left before the firmware's state had repeated."""
    violations: list[Finding] = field(default_factory=list)
    losses: list[Finding] = field(default_factory=list)
    tried: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Sequences, by the name of the point and the kind of their last fault."""
    logged: set[tuple[str, str]] = field(default_factory=set)
    met: Met = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        self.points += other.points
        self.states += other.states
        self.unfinished += other.unfinished
        self.violations += other.violations
        self.losses += other.losses
        self.tried += other.tried
        self.logged |= other.logged
        for remark, findings in other.met.items():
            for finding in findings:
                note(self.met, remark, finding)


class Search:
    watch: Watch | None = None

    def __init__(self, testbed: Testbed, machine: Machine, kinds: Container[str]) -> None:
        self.testbed, self.machine, self.kinds = testbed, machine, kinds
        self.tally, self.has_events = Tally(), False
        self.slack: dict[int, int] = {}
        """For each state, the least time to the deadline with which it has been followed."""
        self.branched: dict[int, int] = {}
        """The same for each point."""
        self.most_steps = MOST_STEPS if machine.snapshots else _HURRIED_STEPS

    def start(self) -> tuple[Tally, list[Point]]:
        """With no fault."""
        self.tally = Tally()
        return self.tally, self._with_events(self._follow(self._simulate(()), (), False, branch=True))

    def strike(self, block: Sequence[Point], branch: bool) -> tuple[Tally, list[Point]]:
        """Try every class of fault at these points. With `branch`, return the new points that follow."""
        self.tally, found = Tally(len(block)), []
        for point in block:
            if not point.demand:
                found += self._try(point, False, branch)
            elif self.wants(point.demand):
                self.tally.tried[point.name, point.demand.kind] += 1
                faults = (*point.faults, point.demand)
                found += self._follow(self._simulate(faults), faults, point.lost, branch)
        found = self._with_events(found)
        return self.tally, found if branch else []

    def wants(self, fault: Fault) -> bool:
        return fault.kind in self.kinds

    def _with_events(self, points: Iterable[Point]) -> list[Point]:
        """With those that the hardware's own random events lead to, since these do not count as faults."""
        found = list(points)
        waiting = deque(found if self.has_events else ())
        while waiting:
            if not (point := waiting.popleft()).demand:
                more = list(self._try(point, True, True))
                found += more
                waiting += more
        return found

    def _try(self, point: Point, events: bool, branch: bool) -> Iterator[Point]:
        """Each fault, or else each random event, that can happen at a point."""
        original = self._simulate(point.faults)
        original.advance(point.time)
        original.take_rows()
        original.take_demands()
        faults = [*original.events()] if events else original.faults(len(point.faults))
        faults = [fault for fault in faults if events or self.wants(fault)]
        if not faults:
            return
        snapshot = Snapshot(original, Machine, *original.shared)
        horizon = snapshot.copy().horizon() if original.key_is_exact else 0

        def attempt(fault: Fault) -> Generator[Point, None, Probe[Any]]:
            if not events:
                self.tally.tried[point.name, fault.kind] += 1
            mission = snapshot.copy()
            mission.play((fault,))
            yield from self._follow(mission, (*point.faults, fault), point.lost, branch)
            return mission

        for fault in faults:
            struck = yield from attempt(fault)
            for time in original.other_times(struck, horizon):
                yield from attempt(fault._replace(time=time))

    def _simulate(self, faults: Sequence[Fault]) -> Probe[Any]:
        mission = self.testbed.probe(self.machine)
        self.has_events = mission.has_events
        mission.play(faults)
        return mission

    def _follow(
        self, mission: Probe[Any], faults: tuple[Fault, ...], lost: bool, branch: bool
    ) -> Iterator[Point]:
        """Go on, with no further fault, until the rest of the way is known."""
        branch = branch or self.has_events
        course, postponed = _Course(), []
        while True:
            rows = mission.take_rows()
            self.tally.logged.update(row[1:3] for row in rows)
            for remark in self.watch.look(self.machine, mission, not course.steps) if self.watch else ():
                note(self.tally.met, remark, Finding(faults, mission.log.now, ""))
            lost = lost or self._note_loss(mission, faults, rows)
            if branch:
                yield from self._demands(mission, faults, lost)
            if self._note_violations(faults, rows, every=mission.key_is_exact) or mission.abandoned:
                return
            state, slack = self._state(mission), mission.slack()
            course.note(rows)
            if course.idle <= _IDLE_POINTS:
                yield from self._new(postponed)
            if state not in course.states:
                if self.slack.get(state, slack + 1) <= slack:
                    yield from self._new(postponed)
                    return
                self.tally.states += state not in self.slack
                self.slack[state], course.states[state] = slack, mission.log.now
                if branch and not mission.is_lost_for_good():
                    # Of a long run of ticks that only count, the first few and the last are enough.
                    postponed = self._points(mission, faults, lost)
                    if course.idle <= _IDLE_POINTS or not mission.key_is_exact:
                        yield from self._new(postponed)
            elif mission.key_is_exact or mission.is_stable():
                break
            if self._gives_up(mission, course) or not mission.step():
                break
        yield from self._new(postponed)
        if mission.is_stable():
            mission.expose_loop()
            self._note_violations(faults, mission.take_rows(), every=False)
        if not lost and (cause := mission.lasting_loss(course.states[state])):
            self.tally.losses.append(Finding(faults, mission.log.now, cause))

    def _gives_up(self, mission: Probe[Any], course: "_Course") -> bool:
        """On a mission whose state has not repeated."""
        if not mission.key_is_exact:
            return course.idle >= IDLE_STEPS and mission.is_stable()
        if course.steps > _HURRIED_STEPS:
            # Timers with unlike periods go through the same few states for long before all comes round.
            if (key := (mission.point_key(), mission.node)) not in course.outlines:
                course.outlines.add(key)
                course.news_at = course.steps
            if course.steps - course.news_at > _STEPS_WITHOUT_NEWS:
                return True
        if course.steps < (MOST_STEPS if mission.slack() else self.most_steps):
            return False
        self.most_steps = _HURRIED_STEPS
        self.tally.unfinished += 1
        return True

    def _note_loss(self, mission: Probe[Any], faults: tuple[Fault, ...], rows: Sequence[Row]) -> bool:
        """Unless a violation comes first."""
        for row in (*rows, None):
            if row and row[1] == "violation":
                break
            if cause := mission.loss(row):
                self.tally.losses.append(Finding(faults, row[0] if row else mission.log.now, cause))
                return True
        return False

    def _note_violations(self, faults: tuple[Fault, ...], rows: Sequence[Row], every: bool) -> bool:
        found = [Finding(faults, row[0], row[2]) for row in rows if row[1] == "violation"]
        self.tally.violations += found if every else found[:1]
        return bool(found)

    def _points(self, mission: Probe[Any], faults: tuple[Fault, ...], lost: bool) -> list[_Candidate]:
        points = []
        for time, name in list(mission.points()):
            mission.advance(time)
            key = self._point_key(mission, name)
            points.append((key, mission.point_slack(), Point(faults, time, name, lost)))
        return points

    def _demands(self, mission: Probe[Any], faults: tuple[Fault, ...], lost: bool) -> Iterator[Point]:
        """A point for each way in which a command that was just carried out could have failed."""
        for time, _, rates, earlier in mission.take_demands():
            for kind, target, _, _ in rates.each:
                point = Point(faults, time, "at a demand", lost, Fault(time, kind, target, earlier or 0))
                key = self._point_key(mission, (kind, target, earlier))
                yield from self._new([(key, mission.point_slack(), point)])

    def _new(self, candidates: Iterable[_Candidate]) -> Iterator[Point]:
        for key, slack, point in candidates:
            if self.branched.get(key, slack + 1) > slack:
                self.branched[key] = slack
                yield point

    def _state(self, mission: Probe[Any]) -> int:
        """A 64-bit hash. Among ten million states, the chance that any two share one is 3 in a million."""
        return hash((mission.key(), mission.node))

    def _point_key(self, mission: Probe[Any], name: Hashable) -> int:
        return hash((mission.point_key(), mission.node, name))


@dataclass(slots=True)
class _Course:
    """What one sequence has gone through since its last fault."""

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
