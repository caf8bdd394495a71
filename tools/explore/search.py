"""One step of the search: every class of fault at each point, followed until the rest of the way is known."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...emulator import Fault
from ...emulator.copying import Snapshot
from ...emulator.probe import Probe
from ..campaign.testbed import Testbed
from .machine import Machine

IDLE_STEPS = 50
"""Firmware whose timer never stops is followed for so many ticks in which nothing else happens."""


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
    def __init__(self, testbed: Testbed, machine: Machine, kinds: Container[str]) -> None:
        self.testbed, self.machine, self.kinds = testbed, machine, kinds
        self.tally = Tally()
        self.slack: dict[int, int] = {}
        """For each state, the least time to the deadline with which it has been followed."""
        self.branched: set[int] = set()

    def start(self) -> tuple[Tally, list[Point]]:
        """With no fault."""
        self.tally = Tally()
        return self.tally, list(self._follow(self._simulate(()), (), False, branch=True))

    def strike(self, block: Sequence[Point], branch: bool) -> tuple[Tally, list[Point]]:
        """Try every class of fault at these points. With `branch`, return the new points that follow."""
        self.tally, found = Tally(len(block)), []
        for point in block:
            original = self._simulate(point.faults)
            original.advance(point.time)
            original.take_rows()
            snapshot = Snapshot(original, Machine, *original.shared)
            for fault in original.faults(len(point.faults)):
                if fault.kind in self.kinds:
                    self.tally.tried[point.name, fault.kind] += 1
                    mission = snapshot.copy()
                    mission.strike(fault)
                    found += self._follow(mission, (*point.faults, fault), point.lost, branch)
        return self.tally, found

    def _simulate(self, faults: Sequence[Fault]) -> Probe[Any]:
        mission = self.testbed.probe(self.machine)
        mission.play(faults)
        return mission

    def _follow(
        self, mission: Probe[Any], faults: tuple[Fault, ...], lost: bool, branch: bool
    ) -> Iterator[Point]:
        """Go on, with no further fault, until the rest of the way is known."""
        own: set[int] = set()
        idle = 0
        while True:
            busy = False
            for row in mission.take_rows():
                time, event, name = row[:3]
                self.tally.logged.add((event, name))
                busy = busy or (event != "timer" and name != "timer")
                if event == "violation":
                    self.tally.violations.append(Finding(faults, time, name))
                    return
                if not lost and (cause := mission.loss(row)):
                    lost = True
                    self.tally.losses.append(Finding(faults, time, cause))
            if mission.abandoned:
                return
            if not lost and (cause := mission.loss()):
                lost = True
                self.tally.losses.append(Finding(faults, mission.log.now, cause))
            state, slack = self._state(mission), mission.slack()
            idle = 0 if busy else idle + 1
            if state not in own:
                if self.slack.get(state, slack + 1) <= slack:
                    return
                self.tally.states += state not in self.slack
                self.slack[state] = slack
                own.add(state)
                if branch and not mission.is_lost_for_good():
                    yield from self._points(mission, faults, lost)
            elif mission.is_stable():
                idle = IDLE_STEPS
            if idle >= IDLE_STEPS and mission.is_stable():
                mission.expose_loop()
                broken = [row for row in mission.take_rows() if row[1] == "violation"]
                self.tally.violations += [Finding(faults, row[0], row[2]) for row in broken[:1]]
                return
            if not mission.step():
                return

    def _points(self, mission: Probe[Any], faults: tuple[Fault, ...], lost: bool) -> Iterator[Point]:
        for time, name in list(mission.points()):
            mission.advance(time)
            point = hash((self._state(mission), name))
            if point not in self.branched:
                self.branched.add(point)
                yield Point(faults, time, name, lost)

    def _state(self, mission: Probe[Any]) -> int:
        """A 64-bit hash. Among ten million states, the chance that any two share one is 3 in a million."""
        return hash((mission.key(), mission.port.firmware.node))
