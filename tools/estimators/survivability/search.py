"""A seeded search over orders, for systems beyond the exact limit. Its results are estimates."""

from collections.abc import Iterable

import numpy as np

from ...inputs import InputError
from .genome import Genome
from .measures import CASES, Measures
from .orders import Extreme, Outcome, states_along, trapezoid

ORDERS = 1000
MAX_WORK = 2e10
"""States times nodes times points."""

_FEWEST_ORDERS = 100
_PASSES = 40
_BATCH_VALUES = 1 << 22


class Search:
    """Estimates each case's outcome from a sample of orders.

    The mean is over random orders. The extremes are the best of those and a greedy order, improved.
    """

    def __init__(self, genome: Genome, failing: list[int], failures: int, seed: int) -> None:
        self.genome, self.failing, self.failures = genome, failing, failures
        self.weights = trapezoid(failures)
        self.state_work = len(genome.diagram.level) * len(genome.points)
        greedy_states = 6 * len(failing) * failures
        count = min(int((MAX_WORK / self.state_work - greedy_states) / failures), ORDERS)
        if count < _FEWEST_ORDERS:
            cause = f"the search outgrows its limit of {MAX_WORK:g} steps; fail fewer units, with --failures"
            raise InputError(genome.source, cause)
        random = np.random.default_rng(seed)
        self.orders = [random.permutation(failing).tolist() for _ in range(count)]
        self.measures = Measures.for_states(genome, count * failures + greedy_states)
        self.known: dict[int, np.ndarray] = {}

    def outcomes(self) -> list[Outcome]:
        trajectories = self._trajectories(self.orders)
        areas = self.weights @ trajectories
        errors = areas.std(axis=0, ddof=1) / np.sqrt(len(areas))
        found = []
        for case in range(len(CASES)):
            for sign in (1, -1):
                starts = self.orders[int((sign * areas[:, case]).argmin())], self._greedy(case, sign)
                found += [self._improved(start, case, sign) for start in starts]
        # What is extreme in one case often is in another.
        candidates = self._trajectories(found)
        scores, outcomes = self.weights @ candidates, []
        for case, score in enumerate(scores.T):
            worst, best = (
                Extreme(found[row][: self.failures], candidates[row, :, case])
                for row in (score.argmin(), score.argmax())
            )
            outcomes.append(Outcome(worst, best, trajectories[:, :, case].mean(axis=0), float(errors[case])))
        return outcomes

    def _greedy(self, case: int, sign: int) -> list[int]:
        order, rest = [], list(self.failing)
        while len(order) < self.failures:
            state = states_along(order)[-1]
            order.append(
                rest.pop(int((sign * self._at(state | 1 << unit for unit in rest)[:, case]).argmin()))
            )
        return order + rest

    def _improved(self, order: list[int], case: int, sign: int) -> list[int]:
        """Improve an order by swapping neighbours.

        A swap changes one state only, so every other swap can be tried at once.
        """
        order, idle = list(order), 0
        for sweep in range(_PASSES):
            places = range(sweep % 2, min(self.failures, len(order) - 1), 2)
            states = states_along(order)
            now = self._at(states[place + 1] for place in places)[:, case]
            swapped = self._at(states[place] | 1 << order[place + 1] for place in places)[:, case]
            better = [
                place for place, gain in zip(places, sign * (now - swapped), strict=True) if gain > 1e-12
            ]
            for place in better:
                order[place], order[place + 1] = order[place + 1], order[place]
            idle = 0 if better else idle + 1
            if idle == 2:
                break
        return order

    def _trajectories(self, orders: list[list[int]]) -> np.ndarray:
        states = (state for order in orders for state in states_along(order[: self.failures]))
        return self._at(states).reshape(len(orders), self.failures + 1, len(CASES))

    def _at(self, states: Iterable[int]) -> np.ndarray:
        states = list(states)
        new = [state for state in dict.fromkeys(states) if state not in self.known]
        step = max(_BATCH_VALUES // (self.state_work + len(self.genome.points) * 256), 1)
        for first in range(0, len(new), step):
            batch = new[first : first + step]
            values = self.measures.of(self.genome.samples(np.array(batch, np.uint64)))
            self.known.update(zip(batch, values, strict=True))
        return np.array([self.known[state] for state in states]).reshape(-1, len(CASES))
