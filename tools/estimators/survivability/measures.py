"""The measure F of a state, in each of the twelve cases."""

from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import roots_sh_jacobi

from .genome import Genome

_DEMANDS = list(product(("exclusive", "joint"), ("equal", "unequal")))
CASES = [
    "/".join((*demand, kind))
    for demand in _DEMANDS
    for kind in ("homogeneous", "heterogeneous", "possibilistic")
]

_MOST_ROOTS = 4e7
"""A possibilistic F takes a root for each state and each value of β. This many take some seconds."""
_MOST_POINTS, _HIGHEST_ORDER = 5000, 12
_BATCH = 8192
_SECANT_STEPS = 4


class Measures:
    """Computes F from samples of the genome.

    The average over β is by Gauss quadrature, which is exact in all but the possibilistic cases.
    """

    def __init__(self, genome: Genome, order: int) -> None:
        self.genome, self.order, self.monotone = genome, order, genome.monotone
        degree = len(genome.units)
        self.to_series = np.linalg.inv(chebyshev.chebvander(2 * genome.points - 1, degree))
        integral = chebyshev.chebval(1, chebyshev.chebint(np.eye(degree + 1), lbnd=-1)) / 2
        self.linear = np.array([integral, chebyshev.chebvander(0, degree)[0]]) @ self.to_series
        # Peaks need a finer grid than roots do, but no finer than the quadrature can make use of.
        self.grid = np.linspace(0, 1, 33 if self.monotone else 1 + 2 ** min(order + 3, 7))
        self.on_grid = chebyshev.chebvander(2 * self.grid - 1, degree)
        self.rules = [_rule(*demand, len(genome.modes), order) for demand in _DEMANDS]

    @classmethod
    def for_states(cls, genome: Genome, states: int) -> "Measures":
        """Build the measures with as fine a quadrature as this many states leave time for."""
        points = min(_MOST_ROOTS / (2 if genome.monotone else 4) / states, _MOST_POINTS)
        return cls(genome, int(np.clip(points ** (1 / len(genome.modes)), 2, _HIGHEST_ORDER)))

    def of(self, samples: np.ndarray) -> np.ndarray:
        """Compute F, with a row for each state and a column for each case."""
        columns = []
        linear = samples @ self.linear.T
        series = np.ascontiguousarray((samples @ self.to_series.T).transpose(2, 0, 1))
        for factors, weights in self.rules:
            columns.extend((weights @ factors @ linear).T)
            step = max(_BATCH // len(weights), 1)
            possibilities = []
            for first in range(0, len(samples), step):
                success = series[:, first : first + step].reshape(-1, series.shape[2]) @ factors.T
                possibility = self._possibility(success.reshape(len(series), -1))
                possibilities.append(possibility.reshape(-1, len(weights)) @ weights)
            columns.append(np.concatenate(possibilities))
        return np.clip(np.array(columns).T, 0, 1)

    def error(self, states: np.ndarray) -> np.ndarray:
        """Estimate each case's error, as how far a finer quadrature moves F in these states."""
        samples, finer = self.genome.samples(states), self.order + (2 if len(self.genome.modes) < 6 else 1)
        return abs(Measures(self.genome, finer).of(samples) - self.of(samples)).max(axis=0)

    def _possibility(self, series: np.ndarray) -> np.ndarray:
        """sup min(R(μ), 1 − μ) for each column: where R first meets 1 − μ, or a higher peak before that."""

        def success(at: np.ndarray) -> np.ndarray:
            return chebyshev.chebval(2 * at - 1, series, tensor=False)

        grid, cases = self.grid, np.arange(series.shape[1])
        values = series.T @ self.on_grid.T
        met = values >= 1 - grid
        met[:, -1] = True
        after = np.maximum(met.argmax(axis=1), 1)
        left, right = grid[after - 1], grid[after]
        old, old_gap = left, values[cases, after - 1] - (1 - left)
        new, new_gap = right, values[cases, after] - (1 - right)
        for step in range(_SECANT_STEPS):
            rise = new_gap - old_gap
            move = np.divide(new_gap * (new - old), rise, out=np.zeros(len(cases)), where=abs(rise) > 1e-14)
            old, old_gap, new = new, new_gap, np.clip(new - move, left, right)
            if step < _SECANT_STEPS - 1:
                new_gap = success(new) - (1 - new)
        if self.monotone:
            return 1 - new
        values = np.minimum(values, 1 - grid)
        top = np.where(np.arange(len(grid)) < after[:, None], values, -1).argmax(axis=1)
        middle = np.clip(top, 1, len(grid) - 2)
        before, here, behind = (values[cases, middle + side] for side in (-1, 0, 1))
        bend = np.minimum(before - 2 * here + behind, -1e-14)
        peak = np.clip(grid[middle] + grid[1] * np.clip((before - behind) / (2 * bend), -1, 1), 0, 1)
        return np.max([1 - new, values[cases, top], np.minimum(success(peak), 1 - peak)], axis=0)


def _rule(demand: str, spread: str, modes: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """For each value of β, the factor of each set of modes in success; and the weights of those values."""
    if spread == "equal":
        shares, weights = roots_sh_jacobi(max(2 * order, 5), 1, 1)
        betas = np.outer(shares, np.ones(modes)) / (modes if demand == "exclusive" else 1)
    else:
        # On the simplex, each mode takes a share of what those before it left.
        powers = range(modes, 0, -1) if demand == "exclusive" else [1] * modes
        shares, weights = zip(*(roots_sh_jacobi(order, power, 1) for power in powers), strict=True)
        betas, weights = np.array([*product(*shares)]), np.prod([*product(*weights)], axis=1)
        if demand == "exclusive":
            betas[:, 1:] *= np.cumprod(1 - betas, axis=1)[:, :-1]
    factors = np.ones((len(betas), 1))
    for beta in betas.T:
        factors = np.hstack([factors, -beta[:, None] * factors])
    if demand == "exclusive":
        factors[:, [mask.bit_count() > 1 for mask in range(1 << modes)]] = 0
    return factors, weights / weights.sum()
