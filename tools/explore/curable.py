"""The faults after which the hardware is as it was, and what they leave behind in the firmware."""

import itertools
import random
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from ...emulator import SECOND, Fault
from ...emulator.firmware_state import SnapshotsUnusable, how_to_leave_out, identity, parts, varying
from ...emulator.port import FirmwareFactory, exchange
from ...emulator.probe import Probe
from ...firmware_py import Event
from ..campaign.testbed import Testbed

_MOST_STEPS = 300
"""For the hardware to be as it was, and for the firmware's state to repeat."""
_SHUFFLES, _MOST_EVENTS, _MANY_VALUES = 16, 40_000, 10

Exchange = tuple[Event, Sequence[tuple[int, int, int]]]


class Recorder:
    """Builds the firmware, and records what it is told and what it answers since it was last built."""

    def __init__(self, make: FirmwareFactory, readable: bool, leaving_out: Iterable[str] = ()) -> None:
        self.make, self.readable, self.leaving_out = make, readable, frozenset(leaving_out)
        self.live: Any = None
        self.trace: list[Exchange] = []

    def __call__(self) -> "Recorder":
        self.live, self.trace = self.make(), []
        return self

    def handle(self, event: Event) -> Any:
        self.trace.append((event, answer := exchange(self.live, event)))
        return answer

    @property
    def node(self) -> int:
        """As a probe asks for it. Where the state cannot be read, it never repeats."""
        if self.readable:
            try:
                return hash(identity(self.live, self.leaving_out))
            except SnapshotsUnusable:
                self.readable = False
        return len(self.trace)


class Round(NamedTuple):
    """A curable fault, and the time after which the next may come. With no fault, only time passes."""

    fault: Fault | None
    length: int
    marks: bool
    """Whether the firmware's state was not back as it was."""


class Counters(NamedTuple):
    """The parts of the firmware's state that keep equal states apart."""

    names: Sequence[str] = ()
    how: str = ""
    """To leave them out."""

    def advice(self) -> str:
        one = len(self.names) == 1
        return (
            f"In the firmware, {', '.join(self.names)} {'keeps' if one else 'keep'} equal states apart. "
            f"If {'it decides' if one else 'they decide'} nothing, {self.how}"
        )


def curable_rounds(testbed: Testbed, recorder: Recorder, kinds: Container[str] | None) -> list[Round]:
    """One for each class of curable fault. The first has no fault."""
    mission, usual = testbed.probe(recorder), set[Hashable]()
    mission.play(())
    start = _calm_down(mission, usual, learn=True)
    if start is None:
        return []
    first, nodes = mission.node, {start[1]}
    mission = testbed.probe(recorder)
    mission.play(())
    moment = (0 if start[2] else start[0]) + SECOND + SECOND // 4
    mission.advance(moment)
    rounds = [Round(None, _spaced(testbed, 0), start[2])]
    for fault in [] if mission.abandoned else [*mission.faults(0)]:
        if kinds is None or fault.kind in kinds:
            mission = testbed.probe(recorder)
            mission.play((fault,))
            if end := _calm_down(mission, usual, learn=False):
                marks = end[2] or end[1] not in {first, *nodes}
                rounds.append(Round(fault, _spaced(testbed, end[0] - moment), marks))
    return rounds


def in_turn(rounds: Iterable[Round]) -> tuple[tuple[Fault, ...], int]:
    """The faults of these rounds one after another, and the time at which the last round ends."""
    faults, start, offset = [], 0, 0
    for fault, length, _ in rounds:
        if fault:
            faults.append(fault._replace(time=start + (offset := fault.time)))
        start += length
    return tuple(faults), start + offset


def shuffled(rounds: Sequence[Round], times: int) -> list[Round]:
    dice = random.Random(0)
    return [*itertools.chain.from_iterable(dice.sample(rounds, len(rounds)) for _ in range(times))]


def find_counters(testbed: Testbed, make: FirmwareFactory, kinds: Container[str] | None = None) -> Counters:
    """The parts that take many values, in a mission whose hardware always comes back to one state."""
    recorder = Recorder(make, readable=True)
    rounds = [each for each in curable_rounds(testbed, recorder, kinds) if each.marks]
    if not rounds or not recorder.readable:
        return Counters()
    mission, samples, start = testbed.probe(recorder), [], 0
    mission.play(())
    try:
        for fault, length, _ in shuffled(rounds, _SHUFFLES):
            mission.play([fault._replace(time=start + fault.time)] if fault else ())
            mission.advance(start := start + length)
            if mission.abandoned or (len(recorder.trace) > _MOST_EVENTS and len(samples) > 2 * _MANY_VALUES):
                break
            samples.append(parts(recorder.live))
    except SnapshotsUnusable:
        return Counters()
    names = varying(samples, _MANY_VALUES)
    return Counters(names, how_to_leave_out(recorder.live, names))


def _calm_down(mission: Probe[Any], usual: set[Hashable], learn: bool) -> tuple[int, int | None, bool] | None:
    """When all was calm again, the firmware's state then, and whether that is still changing.

    None if the hardware does not come back to one of its usual states, or a requirement is broken.
    """
    visits: dict[Hashable, int] = {}
    for step in range(_MOST_STEPS + 1):
        if any(row[1] == "violation" for row in mission.take_rows()) or mission.abandoned:
            return None
        now, hardware = mission.log.now, mission.hardware_key() if mission.is_stable() else None
        if learn and hardware is not None:
            usual.add(hardware)
        is_back = hardware in usual
        node = mission.node if is_back else None
        if is_back and (hardware, node) in visits:
            return visits[hardware, node], node, False
        visits[hardware, node] = now
        if step == _MOST_STEPS or not mission.step():
            return (now, node, step == _MOST_STEPS) if is_back else None
    return None


def _spaced(testbed: Testbed, recovery: int) -> int:
    """With a margin, since a recovery may take longer when it starts at another moment."""
    length = max(recovery * 5 // 4 + 2 * SECOND, testbed.calm)
    unit = testbed.period if testbed.period and length > testbed.period else SECOND
    return -(-length // unit) * unit
