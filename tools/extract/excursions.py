"""An excursion is what happens from a fault in a computer at rest until it is at rest again."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from ...emulator import Fault, Hardware, Limits
from ...emulator.dual.computer import DualComputer
from ...emulator.mould import Mould
from ...emulator.situation import checkpoints_are_right, hardware_situation
from ...emulator.stepping import SteppedMission
from ..explore.fault_classes import can_act
from ..explore.machine import Machine

MOST_STEPS = 5000


class NoRest(Exception):
    """The firmware never comes to a rest that a chain can describe. The message says how."""


class Source(NamedTuple):
    """Faults of one kind in one target. The rate is per tick, of those that fall on the first `bits`."""

    kind: str
    target: str
    rate: float
    bits: int


@dataclass(eq=False, slots=True)
class Rest:
    number: int
    name: str
    """As the log would show it."""
    hardware: Hashable
    path: tuple[Fault, ...]
    """The faults by which the walk first came here."""
    mould: Mould[SteppedMission] | None = None
    """None for the state of a mission that has been abandoned."""
    time: int = 0
    last_checkpoint: int = 0
    period: int = 0
    """After which all is as before: that of the checkpoints, or of the firmware's own timer if longer."""
    sources: Sequence[Source] = ()


@dataclass(slots=True)
class Excursion:
    faults: tuple[Fault, ...]
    stages: tuple[tuple[str, int], ...]
    """Each logged state in turn, with its ticks."""
    moments: tuple[int, ...]
    """The last fault, and each time after it at which something happened. A window lies between two."""
    to: Rest
    downtime: int
    went_down: bool
    broken: tuple[str, ...]


class Flyer:
    def __init__(
        self, hardware: Hardware, limits: Limits, machine: Machine, sources: Sequence[Source]
    ) -> None:
        self.sources = sources
        self.rests: dict[Hashable, Rest] = {}
        self.flights = 0
        mission = SteppedMission(hardware, limits, machine)
        mission.begin()
        self.down, self.failed = mission.control.down_states, mission.control.failed_state
        self.orbit = mission.computer.nominal.frames * hardware.frame
        self.first = self._settle(mission, (), [0])
        self.broken_at_start = [name for _, event, name, *_ in mission.log.rows if event == "violation"]

    def fly(self, rest: Rest, faults: tuple[Fault, ...]) -> Excursion:
        self.flights += 1
        assert rest.mould
        mission = rest.mould.cast()
        for fault in faults:
            mission.strike(fault)
        moments = [faults[-1].time]
        to = self._settle(mission, rest.path + faults, moments)
        start, end = faults[0].time, moments[-1]
        changes, broken = [(start, rest.name)], []
        for time, event, name, *_ in mission.log.rows:
            if event == "state" and start <= time <= end:
                changes.append((time, name))
            elif event == "violation":
                broken.append(name)
        stages = tuple((name, until - since) for (since, name), (until, _) in pairwise([*changes, (end, "")]))
        down = [ticks for name, ticks in stages if name in self.down]
        return Excursion(faults, stages, tuple(moments), to, sum(down), bool(down), tuple(broken))

    def _settle(self, mission: SteppedMission, path: tuple[Fault, ...], moments: list[int]) -> Rest:
        """Fly on until nothing is pending, or until the firmware's timer has brought all back as it was."""
        ticks: dict[Hashable, tuple[int, int]] = {}
        position: Any
        for _ in range(MOST_STEPS):
            if mission.abandoned:
                return self._rest(None, self.failed, None, path)
            if mission.at_rest() and checkpoints_are_right(mission):
                position = mission.firmware
                key = hardware_situation(mission), position.node
                if not mission.pending():
                    return self._rest(key, mission.state, key[0], path, mission)
                if key in ticks:
                    return self._close_cycle(mission, ticks, key, path, moments)
                ticks[key] = len(moments), len(mission.log.rows)
            if not mission.step(to_checkpoint=not checkpoints_are_right(mission)):
                break
            if mission.log.now > moments[-1]:
                moments.append(mission.log.now)
        raise NoRest(
            f"it does not come to rest within {MOST_STEPS:,} steps. If it counts timer ticks without end, "
            "leave the count out of its state with snapshot and restore methods"
        )

    def _close_cycle(
        self,
        mission: SteppedMission,
        ticks: dict[Hashable, tuple[int, int]],
        key: tuple[Hashable, int],
        path: tuple[Fault, ...],
        moments: list[int],
    ) -> Rest:
        first, row = ticks[key]
        if any(event == "state" for _, event, *_ in mission.log.rows[row:]):
            raise NoRest("its timer keeps changing the logged state, with no fault to cause that")
        cycle = frozenset(other for other, (moment, _) in ticks.items() if moment >= first)
        del moments[first:]
        return self._rest(cycle, mission.state, key[0], path, mission, mission.log.now - moments[-1])

    def _rest(
        self,
        key: Hashable,
        name: str,
        hardware: Hashable,
        path: tuple[Fault, ...],
        mission: SteppedMission | None = None,
        cycle: int = 0,
    ) -> Rest:
        if key in self.rests:
            return self.rests[key]
        rest = self.rests[key] = Rest(len(self.rests), name, hardware, path)
        if mission:
            computer, frame = mission.computer, mission.hardware.frame
            rest.time = rest.last_checkpoint = mission.log.now
            rest.period = frame
            if isinstance(computer, DualComputer):
                rest.period = computer.checkpoints.period * frame
                rest.last_checkpoint = computer.checkpoints.due * frame - rest.period
            rest.period *= max(-(-cycle // rest.period), 1)
            rest.sources = [source for source in self.sources if can_act(mission, source.target)]
            rows = mission.log.rows[:]
            mission.forget_rows()
            rest.mould = Mould(mission, Machine)
            mission.log.rows = rows
        return rest
