"""The faults after which the hardware is as it was, and what they leave behind in the firmware."""

import itertools
import random
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from ...emulator import SECOND, Fault
from ...emulator.budget import Spent
from ...emulator.firmware_state import SnapshotsUnusable, how_to_leave_out, identity, parts, varying
from ...emulator.port import FirmwareFactory, exchange
from ...emulator.probe import Probe
from ...firmware_py import Event
from ..campaign.testbed import Testbed
from .walk import Ending, Numbering, Patience, Walk

_MOST_STEPS = 300
"""For the hardware to be as it was, and for the firmware's state to repeat."""
_MOST_IN_A_ROUND, _SOON = 4, SECOND + SECOND // 4
_ROUNDS_TO_SHOW = 10
_SHUFFLES, _MOST_EVENTS, _MANY_VALUES = 16, 40_000, 10

Exchange = tuple[Event, Sequence[tuple[int, int, int]]]


class Recorder:
    """Builds the firmware, and records what it is told and what it answers since it was last built."""

    def __init__(self, make: FirmwareFactory, readable: bool, leaving_out: Iterable[str] = ()) -> None:
        self.make, self.readable, self.leaving_out = make, readable, frozenset(leaving_out)
        self.live: Any = None
        self.trace: list[Exchange] = []
        self.numbers = Numbering()

    def __call__(self) -> "Recorder":
        self.live, self.trace = self.make(), []
        return self

    def handle(self, event: Event) -> Any:
        self.trace.append((event, answer := exchange(self.live, event)))
        return answer

    @property
    def node(self) -> int:
        """The firmware's state as a number, for a probe. If it cannot be read, it never repeats."""
        if self.readable:
            try:
                return self.numbers[identity(self.live, self.leaving_out)]
            except SnapshotsUnusable:
                self.readable = False
        return -1 - len(self.trace)


class Round(NamedTuple):
    """Faults after which the hardware is as it was, and the time after which they may come again.

    Most rounds have one fault. Two units that take over from each other need two. With none, time passes.
    """

    faults: tuple[Fault, ...]
    length: int
    marks: bool
    """Whether the firmware's state was not back as it was."""


class _Calm(NamedTuple):
    time: int
    is_back: bool
    """Whether the hardware is in one of the states that it has with no fault."""
    node: int | None
    changing: bool
    """Whether the firmware's state had still not repeated."""


class Counters(NamedTuple):
    """The parts of the firmware's state that keep equal states apart."""

    names: Sequence[str] = ()
    how: str = ""
    """How to leave them out."""

    def advice(self) -> str:
        one = len(self.names) == 1
        return (
            f"In the firmware, {', '.join(self.names)} {'keeps' if one else 'keep'} equal states apart. "
            f"If {'it decides' if one else 'they decide'} nothing, {self.how}"
        )


def curable_rounds(testbed: Testbed, recorder: Recorder, kinds: Container[str] | None) -> list[Round]:
    """Make a round for each class of curable fault, after a first one with no fault."""
    mission, usual = testbed.probe(recorder), set[Hashable]()
    mission.play(())
    start = _calm_down(mission, usual, learn=True)
    if not start or not start.is_back:
        return []
    moment = (0 if start.changing else start.time) + _SOON
    rounds = [Round((), _spaced(testbed, 0), start.changing)]

    def possible(faults: Sequence[Fault], time: int) -> list[Fault]:
        mission = testbed.probe(recorder)
        mission.play(faults)
        mission.advance(time)
        return [] if mission.abandoned else [*mission.faults(0)]

    for first in possible((), moment):
        faults = (first,)
        while kinds is None or first.kind in kinds:
            mission = testbed.probe(recorder)
            mission.play(faults)
            if not (end := _calm_down(mission, usual, learn=False)):
                break
            length = faults[-1].time - moment + _spaced(testbed, end.time - faults[-1].time)
            if end.is_back:
                rounds.append(Round(faults, length, end.changing or end.node != start.node))
                break
            if len(faults) == _MOST_IN_A_ROUND or testbed.restarts:
                break
            alike = [each for each in possible(faults, moment + length) if each.kind == first.kind]
            if not alike:
                break
            faults += (alike[0],)
    return rounds


def lasting_rounds(
    testbed: Testbed, make: FirmwareFactory, kinds: Container[str], rounds: Sequence[Round]
) -> list[Round]:
    """Make a last round for each kind of fault that is in none of these, with time for its harm to show."""
    faults = [fault for each in rounds for fault in each.faults]
    if not faults:
        return []
    mission, first = testbed.probe(make), {}
    mission.play(())
    mission.advance(faults[0].time)
    for fault in mission.faults(0):
        if fault.kind in kinds and all(fault.kind != each.kind for each in faults):
            first.setdefault(fault.kind, fault)
    length = _ROUNDS_TO_SHOW * max(each.length for each in rounds)
    return [Round((fault,), length, True) for fault in first.values()]


def moved(faults: Iterable[Fault], by: int) -> list[Fault]:
    return [fault._replace(time=fault.time + by) for fault in faults]


def in_turn(rounds: Iterable[Round]) -> tuple[tuple[Fault, ...], int]:
    """Return the faults of these rounds one after another, and the time at which the last round ends."""
    every, start, offset = [], 0, 0
    for faults, length, _ in rounds:
        every += moved(faults, start)
        start, offset = start + length, faults[0].time if faults else offset
    return tuple(every), start + offset


def shuffled(rounds: Sequence[Round], times: int) -> list[Round]:
    dice = random.Random(0)
    return [*itertools.chain.from_iterable(dice.sample(rounds, len(rounds)) for _ in range(times))]


def find_counters(testbed: Testbed, make: FirmwareFactory, kinds: Container[str] | None = None) -> Counters:
    """Find the parts of the firmware that take many values while the hardware returns to one state."""
    recorder = Recorder(make, readable=True)
    rounds = [each for each in curable_rounds(testbed, recorder, kinds) if each.marks]
    if not rounds or not recorder.readable:
        return Counters()
    mission, samples, start = testbed.probe(recorder), [], 0
    mission.play(())
    try:
        for faults, length, _ in shuffled(rounds, _SHUFFLES):
            mission.play(moved(faults, start))
            mission.advance(start := start + length)
            if mission.abandoned or (len(recorder.trace) > _MOST_EVENTS and len(samples) > 2 * _MANY_VALUES):
                break
            samples.append(parts(recorder.live))
    except SnapshotsUnusable:
        return Counters()
    except Spent:
        pass  # the samples so far may be enough, and the next step will end the work
    names = varying(samples, _MANY_VALUES)
    return Counters(names, how_to_leave_out(recorder.live, names))


def wrap_periods(testbed: Testbed, recorder: Recorder, each: Round, most: int) -> dict[str, int]:
    """Repeat a round, and return for each counter that wraps the rounds until its value repeats."""
    mission, values = testbed.probe(recorder), {name: list[Hashable]() for name in recorder.leaving_out}
    mission.play(())
    try:
        for number in range(most if values and recorder.readable else 0):
            now = parts(recorder.live)
            for name, seen in values.items():
                seen.append(now.get(name))
            mission.play(moved(each.faults, number * each.length))
            mission.advance((number + 1) * each.length)
    except SnapshotsUnusable:
        return {}
    periods = {name: seen.index(seen[0], 1) for name, seen in values.items() if seen and seen[0] in seen[1:]}
    return {name: period for name, period in periods.items() if period >= _MANY_VALUES}


def _calm_down(mission: Probe[Any], usual: set[Hashable], learn: bool) -> _Calm | None:
    """Go on until the hardware is in a usual state and the firmware's repeats, or for as long as is worth it.

    None if a requirement is broken.
    """

    def key() -> Hashable:
        """A state that is not usual gets a key of its own, since the hardware may yet come back from it."""
        hardware = mission.hardware_key() if mission.is_stable() else None
        if learn and hardware is not None:
            usual.add(hardware)
        return (hardware, mission.node) if hardware in usual else len(walk.times)

    walk, met, news_at = Walk(mission, Patience(_MOST_STEPS, _MOST_STEPS), key), set(), 0
    state = None
    for rows in walk:
        if any(row[1] == "violation" for row in rows) or mission.abandoned:
            return None
        state = walk.state if isinstance(walk.state, tuple) else None
        if (news := state or (mission.hardware_key() if mission.is_stable() else None,)) not in met:
            met.add(news)
            news_at = mission.log.now
    time = walk.since if walk.ending is Ending.WENT_ROUND else news_at
    return _Calm(
        time,
        bool(state),
        state[1] if state else None,
        walk.ending is Ending.GAVE_UP and not walk.only_seems_to_repeat,
    )


def _spaced(testbed: Testbed, recovery: int) -> int:
    """Return the length of a round, with a margin, since a recovery may take longer at another moment."""
    length = max(recovery * 5 // 4 + 2 * SECOND, testbed.calm)
    unit = testbed.period if testbed.period and length > testbed.period else SECOND
    return -(-length // unit) * unit
