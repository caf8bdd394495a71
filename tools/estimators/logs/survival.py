"""Reliability and MTTF, from each mission's time up to its first failure."""

import math
from collections import Counter

import numpy as np
from scipy.special import betaincinv

from ..chains import solver
from . import intervals
from .histories import Histories
from .tally import Sums

Estimate = tuple[float, float, float]
"""The value, and the two ends of its interval."""


class FirstFailures:
    def __init__(self) -> None:
        self.failed_at: list[np.ndarray] = []
        self.survived_to: Counter[float] = Counter()
        self.first_states: Counter[int] = Counter()
        self.hours: Counter[int] = Counter()
        self.moves: Counter[tuple[int, int]] = Counter()
        self.down = np.zeros(0, bool)

    def add(self, histories: Histories, down: np.ndarray) -> None:
        mission, state, first = histories.mission, histories.state, histories.first
        self.down = down
        has_failed = np.maximum.accumulate(np.where(down[state], mission, -1)) == mission
        was_up = ~first & ~np.roll(has_failed, 1)
        failures = has_failed & (first | was_up)
        self.failed_at.append(histories.start[failures])
        self.survived_to.update(np.delete(histories.horizons, mission[failures]).tolist())
        self.first_states.update(state[first].tolist())
        self.hours.update(
            dict(enumerate(np.bincount(state[~has_failed], histories.hours[~has_failed]).tolist()))
        )
        moves, counts = np.unique(np.roll(state, 1)[was_up] * len(down) + state[was_up], return_counts=True)
        self.moves.update(
            {divmod(int(move), len(down)): int(n) for move, n in zip(moves, counts, strict=True)}
        )

    def merge(self, other: "FirstFailures") -> None:
        self.down = other.down
        self.failed_at += other.failed_at
        self.survived_to.update(other.survived_to)
        self.first_states.update(other.first_states)
        self.hours.update(other.hours)
        self.moves.update(other.moves)

    @property
    def failures(self) -> int:
        return sum(map(len, self.failed_at))

    def reliability(self, hours: float, alpha: float) -> Estimate:
        """Kaplan and Meier's estimate, with the beta product interval of Fay, Brittain and Proschan.

        That is Clopper and Pearson's interval when no mission ends before `hours`.
        """
        failed = np.sort(np.concatenate(self.failed_at))
        ends = np.array(sorted(self.survived_to), float)
        ended = np.append(0, np.cumsum([self.survived_to[end] for end in ends]))
        missions = len(failed) + ended[-1]
        failed = failed[failed <= hours]
        at_risk = (missions - np.arange(len(failed)) - ended[np.searchsorted(ends, failed)]).astype(float)
        still = missions - len(failed) - ended[np.searchsorted(ends, hours)]
        value = float(np.prod(1 - 1 / at_risk))
        low = _beta_product(np.append(at_risk, still), alpha / 2) if still else 0.0
        return value, low, _beta_product(at_risk, 1 - alpha / 2) if len(failed) else 1.0

    def mttf_floor(self, alpha: float) -> float:
        """A lower end that assumes nothing about the time after the missions, which all have one length."""
        (horizon,), failed = self.survived_to, np.concatenate(self.failed_at)
        missions, lost = len(failed) + self.survived_to.total(), Sums()
        lost.add(horizon - failed, np.full(len(failed), horizon), len(failed))
        room = Sums(missions, missions * horizon, missions * horizon**2, horizon, missions * horizon**2)
        return horizon * (1 - intervals.lost_share(lost, room, alpha)[1])

    def mttf(self, alpha: float) -> Estimate:
        """The MTTF of the chain fitted to the log, which carries on the missions that ended unfailed.

        If every mission failed, this is their mean time to failure.
        """
        exposure, failures = sum(self.hours.values()), self.failures
        if not exposure:
            return 0.0, 0.0, math.inf
        if not failures:
            return math.inf, exposure / intervals.poisson(0, alpha)[1], math.inf
        size = len(self.down)
        # A state that was passed in no time is left at once, by the moves that were seen.
        hours = np.maximum([self.hours[state] for state in range(size)], exposure * 1e-15)
        counts, start = np.zeros((size, size)), np.zeros(size)
        for move, count in self.moves.items():
            counts[move] = count
        for state, count in self.first_states.items():
            start[state] = count / self.first_states.total()
        up = ~self.down
        rates = counts / hours[:, None]
        # From a state with no known way to failure, assume the log's overall failure rate.
        stranded = up & ~solver.reachable(rates.T, self.down)
        rates[stranded, int(self.down.argmax())] = failures / exposure

        transient = solver.Transient(rates, up)
        spent, remaining = np.zeros(size), np.zeros(size)
        spent[up], remaining[up] = transient.hours_in_each(start[up]), transient.hours_to_leave()
        value = float(spent.sum())
        if not value:
            return 0.0, 0.0, math.inf
        influence = spent[:, None] * (remaining[None, :] - remaining[:, None])
        variance = (influence**2 * counts / hours[:, None] ** 2).sum()
        variance += (spent[stranded] * remaining[stranded] * failures / exposure).sum() ** 2 / failures
        variance += start @ (remaining - value) ** 2 / self.first_states.total()
        # The number of exponential failure times that would be as precise.
        worth = min(value**2 / variance, failures * (1 + failures / 10))
        fewest, most = intervals.poisson(worth, alpha)
        return value, value * worth / most, value * worth / fewest if fewest else math.inf


def _beta_product(at_risk: np.ndarray, level: float) -> float:
    """A quantile of the product of Beta(n, 1) variables, by the beta distribution with its two moments."""
    log_mean = -np.log1p(1 / at_risk).sum()
    relative_variance = math.expm1(np.log1p(1 / (at_risk * (at_risk + 2))).sum())
    mean, complement = math.exp(log_mean), -math.expm1(log_mean)
    size = complement / (mean * relative_variance) - 1
    return float(betaincinv(mean * size, complement * size, level))
