"""One sequence of faults, followed until all that comes after is known."""

import math
from bisect import bisect_right
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from ....emulator import MINUTE, Entry, Fault
from ....emulator.clock import NEVER
from ....emulator.probe import Probe, Rates, Span
from ...campaign.setup import MAX_DURATION
from ...campaign.testbed import Case
from ..moments.branches import FaultClass
from ..walk import Ending, Numbering, Patience, Walk

Faults = tuple[Fault, ...]

PATIENCE = Patience(steps=20_000, hurried_steps=500, idle_steps=51, hurried_idle_steps=51)


@dataclass(eq=False)
class Run:
    """The log of one sequence of faults, up to the point from which it repeats.

    From `cycle_start` on, what happens up to `end` repeats for ever. If they are equal, nothing does.
    """

    faults: Faults
    down_states: Container[str]
    entries: list[Entry] = field(default_factory=list)
    cycle_start: int = 0
    end: int = 0
    settled: bool = True
    """If not, it was left before its state had repeated, and its second half stands for the cycle."""
    skipped: list[tuple[int, int]] = field(default_factory=list)
    """The stretches in which rows that only repeat may be missing."""
    # These begin at the last fault.
    stable_times: list[int] = field(default_factory=list)
    rates: list[tuple[int, Rates]] = field(default_factory=list)
    demands: list[Span] = field(default_factory=list)
    outlines: dict[int, int] = field(default_factory=dict)
    """The states met, whatever time was left on their timers, each with the last time that it was."""

    @property
    def period(self) -> int:
        return self.end - self.cycle_start

    @property
    def case(self) -> Case:
        """The run as a case that is long enough to show the cycle twice."""
        return Case(self.faults, min((self.end + self.period) // MINUTE * MINUTE + 2 * MINUTE, MAX_DURATION))

    @cached_property
    def cycle(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.time > self.cycle_start]

    @cached_property
    def final_outlines(self) -> frozenset[int]:
        return frozenset(outline for outline, time in self.outlines.items() if time >= self.cycle_start)

    @cached_property
    def states(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.event == "state"]

    @cached_property
    def final_states(self) -> list[Entry]:
        first = bisect_right(self.states, self.cycle_start, key=lambda entry: entry.time) - 1
        return list({entry.name: entry for entry in self.states[max(first, 0) :]}.values())

    @cached_property
    def outages(self) -> list[tuple[int, int]]:
        """When the service went, and when it came back. One that is under way at the end lasts till then."""
        ends = [*(entry.time for entry in self.states[1:]), self.end]
        return [(each.time, end) for each, end in zip(self.states, ends, strict=True) if self.is_down(each)]

    @cached_property
    def down_share(self) -> float:
        """The share of the time in which the system is down, in the long run."""
        if not self.period:
            return float(self.is_down(self.states[-1]))
        return (self._downtime(self.end) - self._downtime(self.cycle_start)) / self.period

    def until_both_repeat(self, other: "Run") -> int:
        """Return when a comparison with another run has seen all that there is, or all that was followed."""
        return max(self.end, other.end) + other.period if self.settled and other.settled else self.end

    def is_down(self, state: Entry) -> bool:
        return (state.detail or state.name) in self.down_states

    def downtime(self, start: int, end: int) -> float:
        def until(time: int) -> float:
            return self._extended(self._downtime, time, self.down_share)

        return until(end) - until(start)

    def hazard(self, fault_class: FaultClass, until: int) -> float:
        """Return the number of such faults to be expected by then, if none of them changed anything."""
        rates = [(time, rate_of(each, fault_class)) for time, each in self.rates]
        demands = [(span.start, rate_of(span.rates, fault_class)) for span in self.demands]

        def total(end: int) -> float:
            steps = pairwise([*rates, (end, 0.0)])
            by_rate = sum(rate * max(min(stop, end) - start, 0) for (start, rate), (stop, _) in steps)
            return by_rate + sum(hazard for time, hazard in demands if time <= end)

        return self._extended(total, until, rates[-1][1])

    def chances(self) -> Iterator[tuple[FaultClass, float]]:
        """Yield the chance of each failure on demand, at each demand."""
        for _, _, rates, _ in self.demands:
            for source, hazard in rates.each.items():
                yield (source.kind, source.target), -math.expm1(-rates.total) * hazard / rates.total

    def _downtime(self, until: int) -> float:
        return sum(min(end, until) - start for start, end in self.outages if start < until)

    def _extended(self, total: Callable[[int], float], time: int, last_rate: float) -> float:
        """A running total at any time, from one that is known up to the end."""
        if time <= self.end:
            return total(time)
        if not self.period:
            return total(self.end) + last_rate * (time - self.end)
        rounds, rest = divmod(time - self.cycle_start, self.period)
        return total(self.cycle_start + rest) + rounds * (total(self.end) - total(self.cycle_start))


def rate_of(rates: Rates, fault_class: FaultClass) -> float:
    return sum(rate for source, rate in rates.each.items() if source[:2] == fault_class)


class Runs:
    """Simulates sequences of faults, each until its state repeats."""

    def __init__(self, new_mission: Callable[[], Probe[Any]], down_states: Container[str]) -> None:
        self.new_mission, self.down_states = new_mission, down_states
        self.patience, self.numbers = replace(PATIENCE), Numbering()
        self.count = self.unsettled = 0

    def follow(self, faults: Faults) -> Run:
        mission, run = self.new_mission(), Run(faults, self.down_states)
        mission.play(faults)
        run.skipped.append((0, mission.log.now))
        walk, next_due = Walk(mission, self.patience), NEVER
        for rows in walk:
            now = mission.log.now
            if now > next_due:
                run.skipped.append((next_due, now))
            run.entries += map(Entry._make, rows)
            if mission.abandoned:
                run.rates.append((now, Rates({})))
            else:
                self._note(mission, run)
                next_due = now + min(mission.timers(), default=NEVER)
        run.cycle_start, run.end = walk.since, mission.log.now
        if walk.ending is Ending.GAVE_UP:
            run.settled = walk.only_seems_to_repeat or walk.since == run.end
            self.unsettled += 1
        self.count += 1
        return run

    def _note(self, mission: Probe[Any], run: Run) -> None:
        now = mission.log.now
        run.demands += mission.take_demands()
        run.outlines[self.numbers[mission.outline()]] = now
        if not run.rates or run.rates[-1][1] is not mission.rates():
            run.rates.append((now, mission.rates()))
        if mission.is_stable():
            # A step may have skipped on from the instant in which something last happened.
            start, end = run.skipped[-1]
            run.stable_times.append(start if len(run.skipped) > 1 and end == now else now)
