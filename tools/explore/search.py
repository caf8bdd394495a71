"""One step of the search: every class of fault at each point, flown on until the rest of the way is known."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...emulator import SECOND, Fault, Hardware, Limits
from ...emulator.clock import NEVER
from ...emulator.mission import RESTLESS_EVENTS
from ...emulator.mould import Mould
from ...emulator.situation import judged_situation
from ...emulator.stepping import SteppedMission
from .fault_classes import FaultClass, can_act, representative
from .losses import cause_of_loss
from .machine import Machine
from .points import points

IDLE_STEPS = 50
"""Firmware whose timer never stops is followed for so many ticks in which nothing else happens."""


class Finding(NamedTuple):
    faults: tuple[Fault, ...]
    time: int
    name: str
    """A requirement, or the cause of a loss."""


class Point(NamedTuple):
    """It is reached by flying its faults again, which costs little beside striking it, and no memory."""

    faults: tuple[Fault, ...]
    time: int
    name: str
    lost: bool


@dataclass
class Tally:
    """Of one depth, or of a share of it."""

    points: int = 0
    states: int = 0
    violations: list[Finding] = field(default_factory=list)
    losses: list[Finding] = field(default_factory=list)
    tried: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Sequences, by the name of the point and the kind of their last fault."""
    logged: set[tuple[str, str]] = field(default_factory=set)

    def add(self, other: "Tally") -> None:
        self.points += other.points
        self.states += other.states
        self.violations += other.violations
        self.losses += other.losses
        self.tried += other.tried
        self.logged |= other.logged


class Search:
    def __init__(
        self, hardware: Hardware, limits: Limits, machine: Machine, classes: list[FaultClass]
    ) -> None:
        self.hardware, self.limits, self.machine, self.classes = hardware, limits, machine, classes
        self.slack: dict[int, int] = {}
        """For each state, the least time to the deadline with which it has been flown on."""
        self.branched: set[int] = set()

    def start(self) -> tuple[Tally, list[Point]]:
        """With no fault."""
        self.tally = Tally()
        return self.tally, list(self._follow(self._fly(()), (), False, branch=True))

    def strike(self, block: Sequence[Point], branch: bool) -> tuple[Tally, list[Point]]:
        """Try every class of fault at these points. With `branch`, return the new points that follow."""
        self.tally, found = Tally(len(block)), []
        for point in block:
            original = self._fly(point.faults)
            original.advance(point.time)
            original.take_rows()
            mould = Mould(original, Machine)
            for fault_class in self.classes:
                if can_act(original, fault_class[1]):
                    fault = representative(original, fault_class, len(point.faults))
                    self.tally.tried[point.name, fault.kind] += 1
                    mission = mould.cast()
                    mission.strike(fault)
                    found += self._follow(mission, (*point.faults, fault), point.lost, branch)
        return self.tally, found

    def _fly(self, faults: Sequence[Fault]) -> SteppedMission:
        mission = SteppedMission(self.hardware, self.limits, self.machine)
        mission.begin()
        for fault in faults:
            mission.strike(fault)
        return mission

    def _follow(
        self, mission: SteppedMission, faults: tuple[Fault, ...], lost: bool, branch: bool
    ) -> Iterator[Point]:
        """Fly on, with no further fault, until the rest of the way is known."""
        own: set[int] = set()
        idle = 0
        while True:
            busy = False
            for time, event, name, unit, _, _ in mission.take_rows():
                self.tally.logged.add((event, name))
                busy = busy or (event != "timer" and name != "timer")
                if event == "violation":
                    self.tally.violations.append(Finding(faults, time, name))
                    return
                if not lost and event in ("wrong_output", "restart"):
                    lost = True
                    self.tally.losses.append(Finding(faults, time, cause_of_loss(mission, event, unit)))
            lost_for_good = not mission.computer.in_service or mission.computer.failed_in_common
            if lost_for_good and not lost:
                lost = True
                self.tally.losses.append(Finding(faults, mission.log.now, cause_of_loss(mission, "restart")))
            now, state, requirements = mission.log.now, self._state(mission), mission.requirements
            slack = requirements.deadline - now if requirements.deadline != NEVER else 0
            idle = 0 if busy else idle + 1
            if state not in own:
                if self.slack.get(state, slack + 1) <= slack:
                    return
                self.tally.states += state not in self.slack
                self.slack[state] = slack
                own.add(state)
                if branch and not lost_for_good:
                    yield from self._points(mission, faults, lost)
            elif mission.at_rest():
                idle = IDLE_STEPS
            if idle >= IDLE_STEPS and mission.at_rest():
                self._check_pace(mission, faults)
                return
            if not mission.step():
                return

    def _points(self, mission: SteppedMission, faults: tuple[Fault, ...], lost: bool) -> Iterator[Point]:
        for time, name in list(points(mission)):
            mission.advance(time)
            point = hash((self._state(mission), name))
            if point not in self.branched:
                self.branched.add(point)
                yield Point(faults, time, name, lost)

    def _check_pace(self, mission: SteppedMission, faults: tuple[Fault, ...]) -> None:
        """A timer that ticks on too fast is a loop, which takes the emulator many ticks to call one."""
        start = mission.log.now
        mission.step()
        if (tick := mission.log.now - start) < SECOND:
            mission.advance(start + 2 * RESTLESS_EVENTS * tick)
            broken = [row for row in mission.take_rows() if row[1] == "violation"]
            self.tally.violations += [Finding(faults, row[0], row[2]) for row in broken[:1]]

    def _state(self, mission: SteppedMission) -> int:
        """A 64-bit hash. Among ten million states, the chance that any two share one is 3 in a million."""
        position: Any = mission.firmware
        return hash((judged_situation(mission), position.node))
