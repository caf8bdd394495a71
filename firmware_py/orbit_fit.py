"""Iterated least squares for the initial offset from the reference orbit, in km and m/s."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .orbit import KM_AND_M_S, Geometry, Propagator

AXES = ("x", "y", "z", "vx", "vy", "vz")
MAX_ITERATIONS = 40
LARGEST_SIGMA = 100.0
"""A direction that the data fix no better than this, in km and m/s, counts as unobservable."""
LARGEST_OFFSET = 1000.0

_HALVINGS = 12
_COST_OF_SHRINKING = 1.0
"""A move along an unobservable direction may raise the sum of squares by this much."""
_EPOCHS_AT_A_TIME = 1250
"""Few enough to stay in the processor's cache, which keeps the time linear in the epochs."""


class NoSolution(Exception):
    """The measurements give no fit. The message says why."""


@dataclass
class Solution:
    """The fitted offset, and how well the measurements determine it."""

    offset: np.ndarray
    covariance: np.ndarray
    """Within the observable directions."""
    unobservable: np.ndarray
    """An orthonormal row for each direction that the measurements do not fix. The offset has none of it."""
    chi_square: float
    """For each degree of freedom: near 1 if the residuals are only noise."""

    @property
    def rank(self) -> int:
        return 6 - len(self.unobservable)

    @property
    def sigma(self) -> np.ndarray:
        """Each axis's standard deviation, which is infinite if it is part of an unobservable direction."""
        blind = np.linalg.norm(self.unobservable, axis=0) > 0.01
        return np.where(blind, np.inf, np.sqrt(np.diag(self.covariance)))


class _Linearised(NamedTuple):
    normal: np.ndarray
    pull: np.ndarray
    cost: float


def fit_orbit(
    geometry: Geometry, times: np.ndarray, measured: np.ndarray, used: np.ndarray, prior: float = 0.0
) -> Solution:
    """Fit the initial offset to the measurements, or raise NoSolution.

    `measured` and the mask `used` have a row for each time: zenith 1, zenith 2, altitude.

    An offset in an unobservable direction still bends the others a little. The covariance allows for one of
    the size `prior`.
    """
    if not used[:, :2].any():
        raise NoSolution(
            "there are no usable zenith angles" if used.any() else "there are no usable measurements"
        )
    propagate, measured = Propagator(geometry, times, float(times[-1])), np.where(used, measured, 0)

    def linearise(offset: np.ndarray) -> _Linearised:
        arc = propagate(geometry.reference + offset / KM_AND_M_S)
        products = np.zeros((7, 7))
        for first in range(0, len(times), _EPOCHS_AT_A_TIME):
            part = slice(first, first + _EPOCHS_AT_A_TIME)
            values, gradients = geometry.measure(arc.positions[part])
            residuals = (measured[part] - values)[:, :, None]
            rows = np.concatenate([gradients @ arc.partials[part] / KM_AND_M_S, residuals], axis=2)
            rows = geometry.whiten(rows, gradients, used[part]).reshape(-1, 7)
            products += rows.T @ rows
        return _Linearised(products[:6, :6], products[:6, 6], float(products[6, 6]))

    offset, gained = np.zeros(6), np.inf
    here = linearise(offset)
    for _ in range(MAX_ITERATIONS):
        information, directions = np.linalg.eigh(here.normal)
        seen = information > max(LARGEST_SIGMA**-2, 1e-13 * information[-1])
        if not seen.any():
            raise NoSolution("the usable measurements are too few to fix any direction")
        covariance = directions[:, seen] / information[seen] @ directions[:, seen].T
        blind = directions[:, ~seen].T
        # Of all offsets that fit equally well, this heads for the smallest.
        improvement, shrinking = covariance @ here.pull, blind.T @ (blind @ offset)
        chi_square = here.cost / max(used.sum() - seen.sum(), 1)
        negligible = 1e-4 * max(chi_square, 1)
        # The kinks of the angles can stop a fit short of a zero gradient.
        if min(improvement @ here.pull, gained) < negligible and abs(shrinking).max() < 1e-3:
            last_step = improvement if gained >= negligible else 0
            bends = [covariance @ (linearise(offset + prior * way).pull - here.pull) for way in blind]
            covariance = covariance + sum(np.outer(bend, bend) for bend in bends)
            return Solution(offset + last_step, covariance, blind, chi_square)
        step = improvement - shrinking
        step *= min(1, LARGEST_OFFSET / 4 / abs(step).max())
        there = linearise(offset + step)
        for _ in range(_HALVINGS):
            if there.cost <= here.cost + _COST_OF_SHRINKING * shrinking.any():
                break
            step /= 2
            there = linearise(offset + step)
        offset, here, gained = offset + step, there, abs(here.cost - there.cost)
        if not abs(offset).max() < LARGEST_OFFSET:
            raise NoSolution(
                "the fit ran away from the reference orbit: the measurements fit no orbit near it"
            )
    raise NoSolution(f"the fit did not settle in {MAX_ITERATIONS} iterations")


def name_directions(geometry: Geometry, solution: Solution) -> list[str]:
    """Put the unobservable directions into words."""
    state = geometry.reference + solution.offset / KM_AND_M_S
    meanings = {
        "rotation about Z: the position along the orbit (y with vx)": (0, 0, 1),
        "rotation about Y: the distance from the orbit plane (z)": (0, 1, 0),
        "rotation about X: the velocity out of the orbit plane (vz)": (1, 0, 0),
    }
    rest, names = solution.unobservable, []
    for name, axis in meanings.items():
        turn = np.cross(axis, state.reshape(2, 3)).ravel() * KM_AND_M_S
        within = rest @ turn / np.linalg.norm(turn)
        if np.linalg.norm(within) > 0.999:
            names.append(name)
            rest = np.linalg.svd(within[None])[2][1:] @ rest
    for direction in rest:
        direction = direction * np.sign(direction[abs(direction).round(9).argmax()])
        terms = (
            f"{weight:+.2f} {axis}"
            for weight, axis in zip(direction, AXES, strict=True)
            if abs(weight) > 0.05
        )
        names.append(f"the combination {' '.join(terms)} (km and m/s)")
    return names
