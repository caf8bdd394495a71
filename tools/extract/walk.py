"""Walking on where the figures are least sure, until they are precise enough or the budget is spent."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .excursions import Rest, Simulator
from .lenses import Goal, Lens, Map, Weighed
from .strata import Stratum, Tree, Window

STANDARD_ERRORS = 3
"""The bounds allow for so many standard errors of the sampling of moments and bits."""
MOST_RESTS = 1500

_FIRST_SAMPLES = 64
"""For each first fault, shared among the rests by their weight, so that no spread is judged from too few."""
_LONG_RUN = 1000
"""The horizon that stands for the long run, in mean waits for the rarest fault."""
_STEERING = ("long_run", "mission", "lifetime")
_SMALLEST_ROUND, _MOST_ROUNDS = 1500, 80
_ROUGH = 0.1
"""While what is cut may matter more than this, the weights are too unsure to spend samples by."""


class _Spread(NamedTuple):
    row: int
    stratum: Stratum
    size: float
    """The relative standard error that it would cause with one sample."""


class Walk:
    def __init__(self, simulator: Simulator, horizon: int, outage: int, restarts: bool) -> None:
        self.simulator, self.outage, self.restarts = simulator, outage, restarts
        rates = simulator.start.to.mean_rates().values()
        forever = _LONG_RUN * max([horizon, *(1 / rate for rate in rates)])
        self.goals = {
            "long_run": Goal("downtime", forever),
            "mission": Goal("downtime", horizon),
            "lifetime": Goal("lifetime", forever),
            "failure": Goal("failure", horizon),
        }
        self.walked: dict[Rest, Weighed] = {}
        self._enter(simulator.first)
        self._survey()

    def run(self, precision: float, budget: int, progress: Callable[[int, int], None]) -> None:
        """Half of the precision is for what is cut, and half for sampling."""
        target = precision / 2
        for _ in range(_MOST_ROUNDS):
            before = self.simulator.excursions
            allowance = min(budget - before, max(before // 3, _SMALLEST_ROUND))
            cut, sampling = (max(errors[name] for name in _STEERING) for errors in (self.cut, self.sampling))
            if cut > _ROUGH or not self._sample_evenly(allowance):
                if cut > min(max(target, sampling), _ROUGH):
                    self._widen(min(target, _ROUGH), allowance)
                if self.simulator.excursions == before and sampling > target:
                    self._sample_more(target, allowance)
            if self.simulator.excursions == before and len(self.walked) == len(self.land.rests):
                break
            self._survey()
            progress(min(self.simulator.excursions, budget), budget)

    def may_be_lost(self, goal: str) -> bool:
        """Whether what was cut is taken to end the service for good.

        In the long run any such chance comes true. So there it is taken only while a stable state is unknown.
        """
        return not self.restarts and (goal != "long_run" or not self.land.known.all())

    def _enter(self, rest: Rest) -> None:
        self.walked[rest] = Weighed.of(Tree(self.simulator, rest))

    def _is_new_loss(self, rest: Rest) -> bool:
        if not rest.down or rest in self.walked:
            return False
        return not rest.snapshot or all(rest.down != other.down for other in self.walked)

    def _survey(self) -> None:
        # A stable state that is down stands in for the others like it, so the first cannot wait.
        while rest := next(filter(self._is_new_loss, self.simulator.rests.values()), None):
            self._enter(rest)
        rests = list(self.simulator.rests.values())
        self.land = land = Map(rests, self.walked)
        self.lenses = {
            name: Lens(land, goal, goal.horizon if self.may_be_lost(name) else self.outage)
            for name, goal in self.goals.items()
        }
        self.cut_rates = np.array(
            [sum(each.closed.values()) + each.rate[~land.known[each.to]].sum() for each in land.walked]
        )
        self.cut = {name: float(lens.harm @ self.cut_rates) for name, lens in self.lenses.items()}
        self.spreads = {name: list(self._spreads(lens)) for name, lens in self.lenses.items()}
        self.sampling = {
            name: STANDARD_ERRORS * math.sqrt(sum(s.size**2 / len(s.stratum.samples) for s in spreads))
            for name, spreads in self.spreads.items()
        }

    def _spreads(self, lens: Lens) -> Iterator[_Spread]:
        """Two samples that happen to agree prove little, so like strata lend each other their spread."""
        own, squares, freedom = [], defaultdict(float), Counter()
        for row, each in enumerate(self.land.walked):
            for (stratum, rate), variance in zip(
                each.strata.items(), lens.spreads(row).tolist(), strict=True
            ):
                family, count = (each.tree.rest.name, stratum.kinds), len(stratum.samples) - 1
                own.append((row, stratum, rate, family, variance, count))
                squares[family] += variance * count
                freedom[family] += count
        weights = lens.weights.tolist()
        for row, stratum, rate, family, variance, count in own:
            pooled = (count * variance + 8 * squares[family] / freedom[family]) / (count + 8)
            if pooled:
                yield _Spread(row, stratum, weights[row] * rate * math.sqrt(pooled))

    def _sample_evenly(self, allowance: int) -> bool:
        shares = np.max([lens.weights / lens.weights.sum() for lens in self.lenses.values()], axis=0)
        wanted = [
            (row, stratum, round(_FIRST_SAMPLES * share))
            for row, share in enumerate(shares.tolist())
            for stratum in self.land.walked[row].tree.roots
            if 2 * len(stratum.samples) < _FIRST_SAMPLES * share
        ]
        self._sample(wanted, allowance)
        return bool(wanted)

    def _sample_more(self, target: float, allowance: int) -> None:
        """Neyman's allocation, for the figure that is least sure."""
        spreads = self.spreads[max(_STEERING, key=self.sampling.__getitem__)]
        scale = 1.2 * sum(spread.size for spread in spreads) * (STANDARD_ERRORS / target) ** 2
        spreads = sorted(spreads, key=lambda spread: -spread.size / len(spread.stratum.samples))
        wanted = [
            (row, stratum, min(math.ceil(scale * size), 4 * len(stratum.samples)))
            for row, stratum, size in spreads
        ]
        self._sample(wanted, allowance)

    def _sample(self, wanted: list[tuple[int, Stratum, int]], allowance: int) -> None:
        end, changed = self.simulator.excursions + allowance, {}
        for row, stratum, count in wanted:
            if self.simulator.excursions < end and count > len(stratum.samples):
                tree = changed[row] = self.land.walked[row].tree
                tree.sample(stratum, min(count, len(stratum.samples) + end - self.simulator.excursions))
        for tree in changed.values():
            self.walked[tree.rest] = Weighed.of(tree)

    def _widen(self, target: float, allowance: int) -> None:
        """Take the rests and the windows that may do most harm."""
        land, rests = self.land, list(self.simulator.rests.values())
        # A figure that is still zero would otherwise have all the say.
        harm = sum(
            self.lenses[name].harm / max(self.cut[name], 1.0) for name in _STEERING if self.cut[name] > target
        )
        assert isinstance(harm, np.ndarray)
        entering = np.zeros(len(rests))
        choices: list[tuple[float, Tree | None, Rest | Window]] = []
        for each, weight in zip(land.walked, harm.tolist(), strict=True):
            entering += weight * np.bincount(each.to, each.rate, len(rests))
            choices += [(weight * rate, each.tree, window) for window, rate in each.closed.items()]
        unknown = np.flatnonzero(~land.known) if len(self.walked) < MOST_RESTS else []
        choices += [(float(entering[number]), None, rests[number]) for number in unknown]
        choices.sort(key=lambda choice: -choice[0])
        end, changed = self.simulator.excursions + allowance, {}
        for gain, tree, choice in choices:
            # What lies behind a large one is often worth more than a small one.
            if self.simulator.excursions >= end or gain <= choices[0][0] / 30:
                break
            if isinstance(choice, Rest):
                self._enter(choice)
            elif tree:
                tree.open(choice)
                changed[tree.rest] = tree
        self.walked |= {rest: Weighed.of(tree) for rest, tree in changed.items()}
