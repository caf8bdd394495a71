"""Reliability and MTTF, from each mission's time up to its first failure."""

import math
from collections import Counter

import numpy as np
from scipy.special import betaincinv

from ..chains import solver
from . import intervals
from .histories import PIECE, ROUNDING, Histories
from .tally import Sums

Estimate = tuple[float, float, float]
"""The value, and the two ends of its interval."""


class FirstFailures:
    """Accumulates when each mission first failed, or for how long it survived."""

    def __init__(self) -> None:
        self.failed_at: list[np.ndarray] = []
        self.survived_to: list[tuple[np.ndarray, np.ndarray]] = []
        """The lengths of the missions that never failed, and how many had each."""
        self.first_states: Counter[int] = Counter()
        self.hours: Counter[int] = Counter()
        self.moves: Counter[tuple[int, int]] = Counter()
        self.down = np.zeros(0, bool)

    def add(self, histories: Histories, down: np.ndarray) -> None:
        self.down = down
        for piece in histories.pieces():
            self._add_piece(piece, down)

    def _add_piece(self, histories: Histories, down: np.ndarray) -> None:
        mission, state, first = histories.mission, histories.state, histories.first
        latest = np.where(histories.among(down), mission, -1)
        has_failed = np.maximum.accumulate(latest, out=latest) == mission
        was_up = ~first & ~np.roll(has_failed, 1)
        failures = has_failed & (first | was_up)
        self.failed_at.append(histories.start[failures])
        self.survived_to.append(
            np.unique(np.delete(histories.horizons, mission[failures]), return_counts=True)
        )
        self.first_states.update(state[first].tolist())
        before = np.roll(state, 1)
        for part in histories.slices():
            here, up, moved = state[part].astype(np.int64), ~has_failed[part], was_up[part]
            self.hours.update(dict(enumerate(np.bincount(here[up], histories.hours[part][up]).tolist())))
            keys = before[part][moved].astype(np.int64) * len(down) + here[moved]
            moves, counts = np.unique(keys, return_counts=True)
            self.moves.update(
                {divmod(int(move), len(down)): int(n) for move, n in zip(moves, counts, strict=True)}
            )

    def merge(self, other: "FirstFailures") -> None:
        self.down = other.down
        self.failed_at += other.failed_at
        self.survived_to += other.survived_to
        self.first_states.update(other.first_states)
        self.hours.update(other.hours)
        self.moves.update(other.moves)

    @property
    def failures(self) -> int:
        return sum(map(len, self.failed_at))

    def reliability(self, hours: float, alpha: float) -> Estimate:
        """Return Kaplan and Meier's estimate, with Fay, Brittain and Proschan's beta product interval.

        That is Clopper and Pearson's interval when no mission ends before `hours`.
        """
        failed = np.concatenate([times[times <= hours * (1 + ROUNDING)] for times in self.failed_at])
        failed.sort()
        # A mission that ends at the time of a failure was still at risk of it.
        reach = hours * (1 - ROUNDING)
        withdrawn = np.concatenate(
            [np.repeat(ends, counts * (ends < reach)) for ends, counts in self.survived_to]
        )
        withdrawn.sort()
        missions = self.first_states.total()
        still, sums = missions - len(failed) - len(withdrawn), np.zeros(3)
        for at in range(0, len(failed), PIECE):
            times = failed[at : at + PIECE] * (1 - ROUNDING)
            sums += _log_moments(missions - at - np.arange(len(times)) - np.searchsorted(withdrawn, times))
        low = _beta_product(sums + _log_moments(np.array([still])), alpha / 2) if still else 0.0
        return math.exp(sums[0]), low, _beta_product(sums, 1 - alpha / 2) if len(failed) else 1.0

    def mttf_floor(self, alpha: float) -> float:
        """Return a lower bound on the MTTF that assumes nothing about the time after the missions.

        The missions must all have one length.
        """
        horizon = max(float(ends.max(initial=0)) for ends, _ in self.survived_to)
        failed, missions, lost = np.concatenate(self.failed_at), self.first_states.total(), Sums()
        lost.add(horizon - failed, np.full(len(failed), horizon), len(failed))
        room = Sums(missions, missions * horizon, missions * horizon**2, horizon, missions * horizon**2)
        return horizon * (1 - intervals.lost_share(lost, room, alpha)[1])

    def mttf(self, alpha: float) -> Estimate:
        """Estimate the MTTF by the chain fitted to the log, which carries on the missions that survived.

        If every mission failed, this is their mean time to failure. The interval has no high end if a
        state was entered from which no way to failure was seen.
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
        if not fewest or spent[stranded].any():
            return value, value * worth / most, math.inf
        high = max(value * worth / fewest, value + _longer_stays(spent, counts.sum(axis=1), alpha))
        return value, value * worth / most, high


def _longer_stays(spent: np.ndarray, exits: np.ndarray, alpha: float) -> float:
    """The hours that the MTTF gains if the stays in each state are as long as its exits allow.

    The variance understates that for a state that was left only a few times. Each state gets its exact
    bound, and the gains add in squares, as in Zou and Donner's method of recovering variance estimates.
    """
    left = exits > 0
    fewest = np.array([intervals.poisson(count, alpha)[0] for count in exits[left]])
    return float(np.linalg.norm(spent[left] * (exits[left] / fewest - 1)))


def _log_moments(at_risk: np.ndarray) -> np.ndarray:
    """The logarithms of Kaplan and Meier's product, and of two moments of a product of Beta(n, 1)."""
    n = at_risk.astype(float)
    product = np.log1p(-1 / n).sum() if n.min() > 1 else -math.inf
    return np.array([product, -np.log1p(1 / n).sum(), np.log1p(1 / (n * (n + 2))).sum()])


def _beta_product(log_moments: np.ndarray, level: float) -> float:
    """A quantile of the product of Beta(n, 1) variables, by the beta distribution with its two moments."""
    log_mean, relative_variance = log_moments[1], math.expm1(log_moments[2])
    mean, complement = math.exp(log_mean), -math.expm1(log_mean)
    size = complement / (mean * relative_variance) - 1
    return float(betaincinv(mean * size, complement * size, level))
