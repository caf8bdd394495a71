"""Whether the hardware's own random events, such as a repair, can bring a lost service back."""

import heapq
from collections.abc import Callable, Container, Iterator
from itertools import count, pairwise

from ...emulator import MILLISECOND, Fault
from ..campaign.setup import MAX_DURATION
from ..explore.branches import FaultClass
from .runs import Follower, Run, rate_of

MOST_STATES = 2000


class Repairs:
    def __init__(
        self, follower: Follower, faults: Container[FaultClass], is_down: Callable[[Run], bool]
    ) -> None:
        self.follower, self.faults, self.is_down = follower, faults, is_down
        self.hopeless: set[frozenset[int]] = set()

    def quickest(self, run: Run) -> Run | None:
        """Find the run with the events that bring the service back soonest, each after its mean wait."""
        met, numbers = {run.final_outlines}, count()
        waiting = [(event.time, next(numbers), (*run.faults, event)) for event in self._events(run)]
        heapq.heapify(waiting)
        while waiting and run.final_outlines not in self.hopeless:
            later = self.follower.follow(heapq.heappop(waiting)[2])
            if not self.is_down(later):
                return later
            if len(met) > MOST_STATES:
                run.settled = False
                self.follower.unsettled += 1
                break
            if later.final_outlines not in met and later.final_outlines not in self.hopeless:
                met.add(later.final_outlines)
                for event in self._events(later):
                    heapq.heappush(waiting, (event.time, next(numbers), (*later.faults, event)))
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
