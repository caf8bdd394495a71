"""Whether the hardware's own random events, such as a repair, can bring a lost service back."""

from collections.abc import Callable, Container, Iterator
from itertools import pairwise

from ....emulator import MILLISECOND, Fault
from ...campaign.setup import MAX_DURATION
from ..frontier import Frontier
from ..moments.branches import FaultClass
from .runs import Run, Runs, rate_of

MOST_STATES = 2000


class Repairs:
    def __init__(self, runs: Runs, faults: Container[FaultClass], is_down: Callable[[Run], bool]) -> None:
        self.runs, self.faults, self.is_down = runs, faults, is_down
        self.hopeless: set[frozenset[int]] = set()

    def quickest(self, run: Run) -> Run | None:
        """Find the run with the events that bring the service back soonest, each after its mean wait."""
        met, frontier = {run.final_outlines}, Frontier[tuple[Fault, ...]]()

        def go_on(earlier: Run) -> None:
            for event in self._events(earlier):
                frontier.add((*earlier.faults, event), rank=event.time)

        if run.final_outlines not in self.hopeless:
            go_on(run)
        for faults in frontier:
            if not self.is_down(later := self.runs.follow(faults)):
                return later
            if len(met) > MOST_STATES:
                run.settled = False
                self.runs.unsettled += 1
                break
            if later.final_outlines not in met and later.final_outlines not in self.hopeless:
                met.add(later.final_outlines)
                go_on(later)
        self.hopeless |= met
        return None

    def _events(self, run: Run) -> Iterator[Fault]:
        """Yield the random events that can still happen in the run's cycle."""
        stretches = [
            (start, end, rates)
            for (start, rates), (end, _) in pairwise([*run.rates, (run.end, run.rates[-1][1])])
        ]
        lasting = [each for each in stretches[:-1] if each[1] > run.cycle_start] + stretches[-1:]
        sources = dict.fromkeys((source.kind, source.target) for each in lasting for source in each[2].each)
        for event in (source for source in sources if source not in self.faults):
            if all(rate_of(rates, event) for _, _, rates in lasting):
                barred = [end for _, end, rates in stretches if not rate_of(rates, event)]
                wait = 1 / min(rate_of(rates, event) for _, _, rates in lasting)
                time = max([stretches[0][0], *barred]) + max(round(wait / MILLISECOND), 1) * MILLISECOND
            else:
                # It belongs to a part of the cycle, so it comes there, after the mean number of rounds.
                parts = [(max(start, run.cycle_start), end, rate_of(r, event)) for start, end, r in lasting]
                start, end, _ = max(parts, key=lambda part: (part[1] - part[0]) * part[2])
                hazard = sum((end - start) * rate for start, end, rate in parts)
                time = (start + end) // 2 + int(1 / hazard) * run.period if hazard else MAX_DURATION
            if time < MAX_DURATION // 2:
                yield Fault(time, *event)
