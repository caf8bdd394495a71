"""One sequence of faults, followed until all that comes after is known."""

import math
from bisect import bisect_right
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from ...emulator import MINUTE, Entry, Fault
from ...emulator.probe import Probe, Rates, Span
from ..campaign.setup import MAX_DURATION
from ..campaign.testbed import Case
from ..explore.branches import FaultClass

Faults = tuple[Fault, ...]

MOST_STEPS, HURRIED_STEPS = 20_000, 500
"""Of one run. Once a run has been left unsettled, the later ones get the smaller number."""
_STEPS_WITHOUT_NEWS, _IDLE_STEPS = 300, 50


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


class Follower:
    """Simulates sequences of faults, each until its state repeats."""

    def __init__(self, new_mission: Callable[[], Probe[Any]], down_states: Container[str]) -> None:
        self.new_mission, self.down_states = new_mission, down_states
        self.most_steps = MOST_STEPS
        self.runs = self.unsettled = 0

    def follow(self, faults: Faults) -> Run:
        mission, run = self.new_mission(), Run(faults, self.down_states)
        mission.play(faults)
        run.skipped.append((0, mission.log.now))
        run.cycle_start = self._until_it_repeats(mission, run)
        run.end = mission.log.now
        self.runs += 1
        return run

    def _until_it_repeats(self, mission: Probe[Any], run: Run) -> int:
        """Returns the time at which the cycle starts."""
        met: dict[int, int] = {}
        times: list[int] = []
        news, timers_at_news, idle = 0, set[int](), 0
        while True:
            rows, now, timers = mission.take_rows(), mission.log.now, mission.timers()
            run.entries += map(Entry._make, rows)
            if mission.abandoned:
                run.rates.append((now, Rates({})))
                return now
            stable = self._note(mission, run)
            state = hash((mission.key(), mission.node))
            outline = hash((mission.point_key(), mission.node)) if mission.key_is_exact else state
            if outline not in run.outlines:
                news, timers_at_news = len(times), {now + left for left in timers}
            run.outlines[outline] = now
            if state in met and (mission.key_is_exact or stable):
                return met[state]
            met[state] = now
            times.append(now)
            idle = idle + 1 if stable and all("timer" in row[1:3] for row in rows) else 0
            if not mission.key_is_exact and idle > _IDLE_STEPS:
                return now
            # Timers with unlike periods go through the same few states for long before all comes round.
            if len(times) - news > _STEPS_WITHOUT_NEWS and timers and now >= max(timers_at_news):
                return times[news]
            if len(times) > (MOST_STEPS if mission.slack() else self.most_steps):
                run.settled, self.most_steps = False, HURRIED_STEPS
                self.unsettled += 1
                return times[len(times) // 2]
            if not mission.step():
                return now
            if timers and mission.log.now > now + min(timers):
                run.skipped.append((now + min(timers), mission.log.now))

    def _note(self, mission: Probe[Any], run: Run) -> bool:
        """Returns whether the state is stable."""
        run.demands += mission.take_demands()
        if not run.rates or run.rates[-1][1] is not mission.rates():
            run.rates.append((mission.log.now, mission.rates()))
        if stable := mission.is_stable():
            # A step may have skipped on from the instant in which something last happened.
            start, end = run.skipped[-1]
            run.stable_times.append(
                start if len(run.skipped) > 1 and end == mission.log.now else mission.log.now
            )
        return stable
