"""Searching on where the figures are least sure, until they are precise enough or the budget is spent."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...emulator.budget import Clock
from .excursions import Simulator, StableState
from .influence import Goal, Influence, StateGraph, TermArrays
from .strata import Stratum, Tree, Window

STANDARD_ERRORS = 3
"""The bounds allow for so many standard errors of the sampling of moments and bits."""
MOST_STABLE_STATES = 1500

_FIRST_SAMPLES = 64
"""The samples of each first fault, shared among the states by weight, so that no spread has too few."""
_LONG_RUN = 1000
"""The horizon that stands for the long run, in mean waits for the rarest fault."""
_STEERING = ("long_run", "mission", "lifetime")
_SMALLEST_ROUND, _MOST_ROUNDS = 1500, 80
_ROUGH = 0.1
"""While what is truncated may matter more than this, the weights are too unsure to spend samples by."""


class _Spread(NamedTuple):
    row: int
    stratum: Stratum
    size: float
    """The relative standard error that it would cause with one sample."""


class Search:
    """Finds the stable states and samples their excursions, spending simulations where they help most.

    Each round either widens the search, to more stable states and more overlapping faults, or takes more
    samples. What it has not reached counts as truncated.
    """

    def __init__(self, simulator: Simulator, horizon: int, outage: int, restarts: bool) -> None:
        self.simulator, self.outage, self.restarts = simulator, outage, restarts
        rates = simulator.start.to.mean_rates().values()
        forever = _LONG_RUN * max([horizon, *(1 / rate for rate in rates)])
        self.clock = Clock()
        self.goals = {
            "long_run": Goal("downtime", forever),
            "mission": Goal("downtime", horizon),
            "lifetime": Goal("lifetime", forever),
            "failure": Goal("failure", horizon),
        }
        self.searched: dict[StableState, TermArrays] = {}
        self._enter(simulator.first)
        self._assess()

    def run(self, precision: float, budget: int, progress: Callable[[int, int], None], clock: Clock) -> None:
        """Search until the precision is reached, or the budget or the time is spent.

        Half of the precision is allowed for truncation, and half for sampling.
        """
        target, self.clock = precision / 2, clock
        for _ in range(_MOST_ROUNDS):
            before = self.simulator.excursions
            allowance = min(budget - before, max(before // 3, _SMALLEST_ROUND))
            truncation, sampling = (
                max(errors[name] for name in _STEERING) for errors in (self.truncation, self.sampling)
            )
            if truncation > _ROUGH or not self._sample_evenly(allowance):
                if truncation > min(max(target, sampling), _ROUGH):
                    self._widen(min(target, _ROUGH), allowance)
                if self.simulator.excursions == before and sampling > target:
                    self._sample_more(target, allowance)
            if self.simulator.excursions == before and len(self.searched) == len(self.graph.stable_states):
                break
            self._assess()
            progress(min(self.simulator.excursions, budget), budget)
            if clock.is_late():
                break

    def may_be_lost(self, goal: str) -> bool:
        """Say whether what was truncated is taken to end the service for good.

        In the long run any such chance comes true. So there it is taken only while a stable state is unknown.
        """
        return not self.restarts and (goal != "long_run" or not self.graph.known.all())

    def _has_room(self, end: int) -> bool:
        return self.simulator.excursions < end and not self.clock.is_late()

    def _enter(self, stable: StableState) -> None:
        self.searched[stable] = TermArrays.of(Tree(self.simulator, stable))

    def _is_new_loss(self, stable: StableState) -> bool:
        if not stable.down or stable in self.searched:
            return False
        return not stable.snapshot or all(stable.down != other.down for other in self.searched)

    def _assess(self) -> None:
        """Work out each goal's errors from truncation and from sampling, as the search now stands."""
        # A stable state that is down stands in for the others like it, so the first cannot wait.
        while stable := next(filter(self._is_new_loss, self.simulator.stable_states.values()), None):
            self._enter(stable)
        stable_states = list(self.simulator.stable_states.values())
        self.graph = graph = StateGraph(stable_states, self.searched)
        self.influences = {
            name: Influence(graph, goal, goal.horizon if self.may_be_lost(name) else self.outage)
            for name, goal in self.goals.items()
        }
        self.truncated_rates = np.array(
            [sum(each.closed.values()) + each.rate[~graph.known[each.to]].sum() for each in graph.searched]
        )
        self.truncation = {
            name: float(influence.harm @ self.truncated_rates) for name, influence in self.influences.items()
        }
        self.spreads = {name: list(self._spreads(influence)) for name, influence in self.influences.items()}
        self.sampling = {
            name: STANDARD_ERRORS * math.sqrt(sum(s.size**2 / len(s.stratum.samples) for s in spreads))
            for name, spreads in self.spreads.items()
        }

    def _spreads(self, influence: Influence) -> Iterator[_Spread]:
        """Yield each stratum's spread.

        Two samples that happen to agree prove little, so like strata lend each other their spread.
        """
        own, squares, freedom = [], defaultdict(float), Counter()
        for row, each in enumerate(self.graph.searched):
            for (stratum, rate), variance in zip(
                each.strata.items(), influence.spreads(row).tolist(), strict=True
            ):
                family, count = (each.tree.stable.name, stratum.kinds), len(stratum.samples) - 1
                own.append((row, stratum, rate, family, variance, count))
                squares[family] += variance * count
                freedom[family] += count
        weights = influence.weights.tolist()
        for row, stratum, rate, family, variance, count in own:
            pooled = (count * variance + 8 * squares[family] / freedom[family]) / (count + 8)
            if pooled:
                yield _Spread(row, stratum, weights[row] * rate * math.sqrt(pooled))

    def _sample_evenly(self, allowance: int) -> bool:
        shares = np.max(
            [influence.weights / influence.weights.sum() for influence in self.influences.values()], axis=0
        )
        wanted = [
            (row, stratum, round(_FIRST_SAMPLES * share))
            for row, share in enumerate(shares.tolist())
            for stratum in self.graph.searched[row].tree.roots
            if 2 * len(stratum.samples) < _FIRST_SAMPLES * share
        ]
        self._sample(wanted, allowance)
        return bool(wanted)

    def _sample_more(self, target: float, allowance: int) -> None:
        """Add samples by Neyman's allocation, for the figure that is least sure."""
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
            if self._has_room(end) and count > len(stratum.samples):
                tree = changed[row] = self.graph.searched[row].tree
                tree.sample(stratum, min(count, len(stratum.samples) + end - self.simulator.excursions))
        for tree in changed.values():
            self.searched[tree.stable] = TermArrays.of(tree)

    def _widen(self, target: float, allowance: int) -> None:
        """Search the stable states and open the windows whose truncation may do most harm."""
        graph, stable_states = self.graph, list(self.simulator.stable_states.values())
        # A figure that is still zero would otherwise have all the say.
        harm = sum(
            self.influences[name].harm / max(self.truncation[name], 1.0)
            for name in _STEERING
            if self.truncation[name] > target
        )
        assert isinstance(harm, np.ndarray)
        entering = np.zeros(len(stable_states))
        choices: list[tuple[float, Tree | None, StableState | Window]] = []
        for each, weight in zip(graph.searched, harm.tolist(), strict=True):
            entering += weight * np.bincount(each.to, each.rate, len(stable_states))
            choices += [(weight * rate, each.tree, window) for window, rate in each.closed.items()]
        unknown = np.flatnonzero(~graph.known) if len(self.searched) < MOST_STABLE_STATES else []
        choices += [(float(entering[number]), None, stable_states[number]) for number in unknown]
        choices.sort(key=lambda choice: -choice[0])
        end, changed = self.simulator.excursions + allowance, {}
        for gain, tree, choice in choices:
            # What lies behind a large one is often worth more than a small one.
            if not self._has_room(end) or gain <= choices[0][0] / 30:
                break
            if isinstance(choice, StableState):
                self._enter(choice)
            elif tree:
                tree.open(choice)
                changed[tree.stable] = tree
        self.searched |= {stable: TermArrays.of(tree) for stable, tree in changed.items()}
