"""Repeating each curable fault until counters of 8 and of 16 bits have wrapped round.

Every round after the first few tells the firmware the same as an earlier one. So those rounds are played to
the firmware alone, and the hardware is simulated only if an answer differs.
"""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, field
from itertools import product

from ...emulator import Fault
from ...emulator.budget import Budget
from ...emulator.firmware_state import SnapshotsUnusable, whole_state
from ...emulator.port import FirmwareFailure, exchange
from ..campaign.testbed import Case, Testbed
from ..search.curable import (
    Exchange,
    Recorder,
    Round,
    curable_rounds,
    in_turn,
    lasting_rounds,
    moved,
    shuffled,
    wrap_periods,
)
from ..search.driving import Driver
from ..search.findings import Finding

PAST_8_BITS, PAST_16_BITS = 300, 65_600
"""In rounds."""
_MIXED_ROUNDS, _ROUNDS_TO_REPEAT, _MOST_ENDINGS = 1000, 8, 8
_ROUNDS_AT_A_WRAP = 5
_EVENTS_A_CYCLE = 800_000
_SIMULATED = 8
"""An event costs so many times more when the hardware is simulated too."""


@dataclass
class Wraps:
    """How far the faults were repeated, and any violation that this found."""

    cycles: int = 0
    """One for each class of curable fault, and one with no fault."""
    rounds: list[int] = field(default_factory=list)
    """For each cycle whose state did not repeat, how often it was repeated. Like cycles count once."""
    finding: Finding | None = None


def repeat_cycles(
    testbed: Testbed, driver: Driver, kinds: Container[str], effort: float, budget: Budget
) -> Wraps:
    """Repeat each curable fault of these kinds, as often as the effort and the budget allow."""
    repeater = _Repeater(testbed, driver, effort)
    with budget.applied():
        repeater.run(kinds)
    return repeater.result


class _Repeater:
    def __init__(self, testbed: Testbed, driver: Driver, effort: float) -> None:
        self.testbed, self.make, self.result = testbed, driver.make, Wraps()
        self.recorder = Recorder(driver.make, not driver.replay, driver.counters.names)
        # A board answers a hundred times more slowly.
        self.most = int(_EVENTS_A_CYCLE * effort) // (100 if driver.firmware.exclusive else 1)
        self.left = 5 * self.most

    def run(self, kinds: Container[str]) -> None:
        rounds = curable_rounds(self.testbed, self.recorder, kinds)
        self.result.cycles = len(rounds)
        traces: dict[Hashable, Round] = {}
        for each in rounds:
            if trace := self._trace_unless_it_repeats(each):
                traces.setdefault(trace, each)
        shapes: dict[Hashable, Round] = {}
        events: dict[Round, int] = {}
        for trace, each in traces.items():
            assert isinstance(trace, tuple)
            events[each] = len(trace)
            shapes.setdefault(
                frozenset((told.kind, *(sent[0] for sent in answer)) for told, answer in trace), each
            )
        # Each shape of recovery comes first, and the shortest first, in case the budget does not last.
        chief = sorted(shapes.values(), key=events.__getitem__)
        for each in chief:
            self._simulate([each] * self._affordable(PAST_8_BITS, events[each], 1))
        if events:
            mixed = shuffled([*events], -(-_MIXED_ROUNDS // len(events)))
            self._simulate(mixed[: self._affordable(len(mixed), max(events.values()), _SIMULATED)])
            lasting = lasting_rounds(self.testbed, self.recorder, kinds, rounds)[:_MOST_ENDINGS]
            self._after_saturation(chief, events, lasting)
            self._at_wraps(chief, events, lasting)
        for each in events:
            if each not in chief and self.left > 3 * self.most:
                self._simulate([each] * self._affordable(PAST_8_BITS, events[each], 1))
        for number, each in enumerate(chief):
            if not self.result.finding:
                share = min(self.most, max(self.left, 0) // (len(chief) - number))
                self.result.rounds.append(self._past_16_bits(each, events[each], share))

    def _after_saturation(
        self, chief: Sequence[Round], events: dict[Round, int], lasting: list[Round]
    ) -> None:
        """Fill up the counters that stop at 255, and then try each curable fault and each lasting one."""
        times = self._affordable(PAST_8_BITS, sum(events[each] for each in chief), _SIMULATED)
        history = [each for each in chief for _ in range(times)]
        for ending in ([*events], *([each] for each in lasting)):
            self._simulate([*history, *ending], recorded=False)

    def _at_wraps(self, chief: Sequence[Round], events: dict[Round, int], lasting: list[Round]) -> None:
        """Take each counter of 8 bits to just before its wrap, and let every other recovery meet that."""
        endings, done = [*lasting, *chief], set[str]()
        for each in chief:
            if PAST_8_BITS * events[each] * len(endings) * _ROUNDS_AT_A_WRAP > self.most:
                return
            periods = wrap_periods(self.testbed, self.recorder, each, PAST_8_BITS)
            for period in sorted({period for name, period in periods.items() if name not in done}):
                for rounds, ending in product(range(period - _ROUNDS_AT_A_WRAP, period), endings):
                    self._simulate([*[each] * (rounds + 1), ending], recorded=False)
            done.update(periods)

    def _affordable(self, rounds: int, events: int, cost: int) -> int:
        return max(min(rounds, self.most // (events * cost)), 1)

    def _trace_unless_it_repeats(self, each: Round) -> Hashable:
        """The exchanges of its first round. Nothing, if the firmware's whole state soon comes round again."""
        mission, seen, first = self.testbed.probe(self.recorder), set(), ()
        mission.play(())
        for number in range(_ROUNDS_TO_REPEAT):
            start, before = number * each.length, len(self.recorder.trace)
            mission.play(moved(each.faults, start))
            mission.advance(start + each.length)
            first = first or tuple((event, (*answer,)) for event, answer in self.recorder.trace[before:])
            try:
                if mission.abandoned or not self.recorder.readable:
                    break
                if (state := whole_state(self.recorder.live)) in seen:
                    return ()
            except SnapshotsUnusable:
                break
            seen.add(state)
        return first

    def _past_16_bits(self, each: Round, events: int, share: int) -> int:
        """Return the number of rounds."""
        done = self._affordable(PAST_8_BITS, events, 1)
        self._simulate([each] * done)
        trace = self.recorder.trace
        if self.result.finding or not trace:
            return done
        a_round = max(len(trace) / done, 1)
        if period := _period(trace[len(trace) // 2 :]):
            more = min(int((PAST_16_BITS - done) * a_round) + 1, share)
            played = self._play(trace[-period:], more)
            self.left -= played
            if played == more:
                return done + int(played / a_round)
            wanted = done + int(played / a_round * 1.02) + 10
        else:
            wanted = min(PAST_16_BITS, int(share / _SIMULATED / a_round))
        if wanted > done:
            self._simulate([each] * wanted, recorded=False)
            self.left -= int(wanted * a_round * _SIMULATED)
        return max(wanted, done)

    def _play(self, period: Sequence[Exchange], events: int) -> int:
        """Go on with the firmware alone. Return the number of events that got the usual answer."""
        live, played = self.recorder.live, 0
        try:
            while played < events:
                for event, answer in period:
                    if exchange(live, event) != answer:
                        return played
                    played += 1
        except FirmwareFailure:
            return played
        return events

    def _simulate(self, rounds: Sequence[Round], recorded: bool = True) -> None:
        if self.result.finding:
            return
        faults, end = in_turn(rounds)
        self.recorder.trace = []
        rows = self.testbed.simulate(self.recorder if recorded else self.make, Case(faults, end)).log.rows
        self.left -= len(self.recorder.trace) * _SIMULATED // 4
        if broken := next((row for row in rows if row[1] == "violation"), None):
            earlier: tuple[Fault, ...] = tuple(fault for fault in faults if fault.time <= broken[0])
            self.result.finding = Finding(earlier, broken[0], broken[2])


def _period(trace: Sequence[Exchange]) -> int:
    """Return a trace's shortest period, if it goes through that at least twice, and otherwise 0."""
    border = [0] * len(trace)
    for place in range(1, len(trace)):
        length = border[place - 1]
        while length and trace[place] != trace[length]:
            length = border[length - 1]
        border[place] = length + (trace[place] == trace[length])
    period = len(trace) - border[-1]
    return period if 2 * period <= len(trace) else 0
