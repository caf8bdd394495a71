"""Fitting a chain to a polled log, by Kalbfleisch and Lawless's likelihood for panel data."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.special import xlogy

from ..chains import solver
from . import intervals
from .polling import Polling
from .survival import Estimate

MAX_FREE_STATES = 5
MAX_FITTED_STATES = 20
MAX_FITTED_TRANSITIONS = 60

_FASTEST = 30
"""In jumps from one sample to the next. Samples cannot tell such a rate from any higher one."""
_TINY = 1e-300

Figure = Callable[[np.ndarray], float]
"""A quantity from 0 to infinity, as a function of the matrix of rates."""


class PanelFit:
    """A chain fitted to the samples of a polled log, whose figures have profile-likelihood intervals.

    The chain may have any transition, or with many states only those seen from one sample to the next.
    """

    def __init__(self, polling: Polling, size: int, alpha: float) -> None:
        self.size, self.period, self.alpha = size, polling.period, alpha
        self.gaps, group = np.unique(polling.gap, return_inverse=True)
        self.pairs = np.zeros((len(self.gaps), size, size))
        np.add.at(self.pairs, (group, polling.origin, polling.destination), polling.count)
        self.counts, self.exposure = self.pairs.sum(axis=0), self.gaps @ self.pairs.sum(axis=2)
        possible = (self.exposure > 0)[:, None] if size <= MAX_FREE_STATES else self.counts > 0
        self.moves = np.nonzero(possible & ~np.eye(size, dtype=bool))
        # A parameter is near linear in a rate that may be 0, and otherwise its logarithm in standard errors.
        self.floor, self.scale = 0.1 / self.exposure[self.moves[0]], np.sqrt(self.counts[self.moves] + 1)
        self.best = self._parameters(self.counts[self.moves] / self.exposure[self.moves[0]])
        if len(self.best):
            options = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 2000}
            bounds = self._bounds(_FASTEST)
            self.best = minimize(self._cost, self.best, jac=True, bounds=bounds, options=options).x
        self.least_cost = self._cost(self.best)[0]

    def rate(self, origin: int, destination: int) -> Estimate:
        seen, small = self.counts[origin, destination], 0.1 / self.exposure[origin]
        return self.estimate(lambda rates: rates[origin, destination], seen, small)

    def mttf(self, start: np.ndarray, down: np.ndarray) -> Estimate:
        def hours(rates: np.ndarray) -> float:
            return sum(
                start[at] * solver.mean_time_to(rates, at, down) for at in np.flatnonzero(start).tolist()
            )

        return self.estimate(hours, self._failures(down))

    def reliability(self, start: np.ndarray, down: np.ndarray, hours: float) -> Estimate:
        return self._probability(lambda rates: float(start @ _survival(rates, down, hours)), down)

    def readiness(self, start: np.ndarray, down: np.ndarray, window: float, length: float) -> Estimate:
        def share(rates: np.ndarray) -> float:
            block = np.zeros((self.size + 1,) * 2)
            block[:-1, :-1] = _generator(rates) * max(length - window, 0)
            block[:-1, -1] = _survival(rates, down, window)
            return float(start @ expm(block)[:-1, -1])

        return self._probability(share, down)

    def estimate(self, figure: Figure, events: float, small: float = _TINY) -> Estimate:
        """Return a figure at the best fit, or NaN if any value would fit, and its interval.

        The figure rests on so many `events` in the samples. A value far below `small` is as good as 0.
        """
        value = float(figure(self._rates(self.best)))
        if not math.isfinite(value):
            return math.nan, 0.0, math.inf
        value *= value > 1e-4 * small
        scale, most_cost = max(value, small), self.least_cost + _likelihood_drop(events, self.alpha)
        low = self._end(figure, -1, scale, most_cost) if value else 0.0
        high = self._end(figure, 1, scale, most_cost)
        faster = self._rates(self.best)
        # Rates that samples cannot follow leave the likelihood flat, so the best fit is then arbitrary.
        is_fast = faster * self.period > 3
        faster[is_fast | is_fast.T] *= 3
        if self._cost(self._parameters(faster[self.moves]))[0] < self.least_cost + 1e-3 and not math.isclose(
            figure(faster), value, rel_tol=0.1, abs_tol=small
        ):
            return math.nan, low, high
        return value, min(low, value), max(high, value)

    def _failures(self, down: np.ndarray) -> float:
        return float(self.counts[np.ix_(~down, down)].sum())

    def _probability(self, chance: Figure, down: np.ndarray) -> Estimate:
        value, low, high = self.estimate(
            lambda rates: -math.log(min(max(chance(rates), _TINY), 1)), self._failures(down), 1e-9
        )
        return math.exp(-value), math.exp(-high), math.exp(-low)

    def _end(self, figure: Figure, sign: int, scale: float, most_cost: float) -> float:
        """The most, or the least, that a figure is among the chains that fit nearly as well as the best."""
        unbounded = math.inf if sign > 0 else 0.0
        near, at = self._extreme(figure, sign, scale, most_cost, self.best, _FASTEST)
        if at is None:
            return unbounded
        if self._rates(at).max() * self.period > _FASTEST / 5:
            rates = self._rates(at)
            is_fast = rates * self.period > _FASTEST / 5
            rates[is_fast | is_fast.T] *= 5
            start = self._parameters(rates[self.moves])
            far, at = self._extreme(figure, sign, scale, most_cost, start, 10 * _FASTEST)
            if at is None or (sign * (far - near) > 0 and not math.isclose(far, near, rel_tol=0.1)):
                return unbounded
        return near if sign > 0 or near > 1e-4 * scale else 0.0

    def _extreme(
        self, figure: Figure, sign: int, scale: float, most_cost: float, start: np.ndarray, fastest: float
    ) -> tuple[float, np.ndarray | None]:
        """The extreme and its parameters, which are None if the search failed."""
        weight, last = float(self.scale.min()), {}

        def objective(x: np.ndarray) -> float:
            return -sign * weight * math.log(min(figure(self._rates(x)) / scale, 1e30) + 0.1)

        def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
            if last.get("at") != x.tobytes():
                last.update(at=x.tobytes(), cost=self._cost(x))
            return last["cost"]

        fits = {
            "type": "ineq",
            "fun": lambda x: most_cost - cost(x)[0],
            "jac": lambda x: -cost(x)[1],
        }
        options = {"maxiter": 200, "ftol": 1e-5, "eps": 1e-6}
        # A move that the start does without can lead the search to a lesser extreme, so it is also held at 0.
        free, unused = self._bounds(fastest), start < 1e-6
        held = [
            (low, low if is_unused else high) for (low, high), is_unused in zip(free, unused, strict=True)
        ]
        searches = [
            minimize(objective, start, method="SLSQP", bounds=bounds, constraints=fits, options=options)
            for bounds in ([free, held] if unused.any() and not unused.all() else [free])
        ]
        sound = [one for one in searches if one.status in (0, 8) and cost(one.x)[0] < most_cost + 0.05]
        if not sound or sound[0] is not searches[0]:
            return math.nan, None
        at = min(sound, key=lambda one: one.fun).x
        return float(figure(self._rates(at))), at

    def _parameters(self, rates: np.ndarray) -> np.ndarray:
        return self.scale * np.log1p(rates / self.floor)

    def _bounds(self, fastest: float) -> list[tuple[float, float]]:
        return [(1e-9, end) for end in self._parameters(np.full(len(self.floor), fastest / self.period))]

    def _rates(self, parameters: np.ndarray) -> np.ndarray:
        rates = np.zeros((self.size, self.size))
        rates[self.moves] = self.floor * np.expm1(np.maximum(parameters, 1e-9) / self.scale)
        return rates

    def _cost(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log-likelihood, and its gradient."""
        rates, size = self._rates(parameters), self.size
        steps = self.gaps[:, None, None] * _generator(rates)
        chances = np.maximum(expm(steps), 1e-100)
        weights = self.pairs / chances
        # The corner of this block's exponential is the derivative of exp along the weights.
        largest = weights.max(axis=(1, 2), keepdims=True)
        block = np.zeros((len(steps), 2 * size, 2 * size))
        block[:, :size, :size] = block[:, size:, size:] = steps.transpose(0, 2, 1)
        block[:, :size, size:] = weights / largest
        slope = np.tensordot(self.gaps, largest * expm(block)[:, :size, size:], 1)
        by_rate = (slope - np.diag(slope)[:, None])[self.moves]
        gradient = by_rate * (rates[self.moves] + self.floor) / self.scale
        return -float((self.pairs * np.log(chances)).sum()), -gradient


def _likelihood_drop(events: float, alpha: float) -> float:
    """How far the log-likelihood may fall within an interval that rests on so many events.

    Half of the chi-square quantile is too little for a few events. This tends to it for many, and for a
    Poisson count it gives an interval that holds the exact one.
    """
    ends = intervals.poisson(events, alpha)
    return max(float(end - events + xlogy(events, events / end)) for end in ends if end)


def _generator(rates: np.ndarray) -> np.ndarray:
    return rates - np.diag(rates.sum(axis=1))


def _survival(rates: np.ndarray, down: np.ndarray, hours: float) -> np.ndarray:
    """From each state, the chance of no down state within the hours."""
    return expm(_generator(solver.stopped_at(rates, down)) * hours) @ ~down
