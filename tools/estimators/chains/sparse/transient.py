"""Where a sparse chain is after a given time: the probabilities of an up state and of a down state."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from .sojourns import Cycles, Unsolved

_QUICK_WORK, _MOST_WORK = 1e9, 1e11
"""Transitions times steps, for uniformisation."""
_STEP_COST = 8000
_FEW_STEPS = 10_000
"""Extrapolation takes at least about as many passes over the transitions, however large the chain."""
_STAGES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MORE_STAGES = (384, 512, 768, 1024, 1536, 2048, 3072, 4096)
"""A reliability many MTTFs on needs these, to keep its digits."""
_MOST_STAGE_WORK = 5e8
"""Transitions times stages."""
_ORDER = 8
_RELATIVE = 1e-9
_STEP_ERROR = 1e-13
ABSOLUTE = np.array([1e-16, 1e-40])
"""For the up and the down probability. Extrapolation settles to this, or to _RELATIVE if that is more."""


def up_and_down(rates: Any, starts: np.ndarray, down: np.ndarray, hours: float) -> np.ndarray:
    """Return the probabilities of being up and down after `hours`, a row for each starting distribution."""
    sides = np.array([~down, down], float)
    steps = float(rates.sum(axis=1).max()) * hours
    work = steps * (rates.nnz + len(down) + _STEP_COST)
    if work > _MOST_WORK:
        more = [stages for stages in _MORE_STAGES if stages * rates.nnz <= _MOST_STAGE_WORK]
        return _extrapolated(rates, starts, sides, hours, (*_STAGES, *more))
    if work > _QUICK_WORK and steps > _FEW_STEPS:
        with suppress(Unsolved):
            return _extrapolated(rates, starts, sides, hours, _STAGES)
    return np.array([_uniformised(rates, start, sides, hours) for start in starts])


def _uniformised(rates: Any, where: np.ndarray, sides: np.ndarray, hours: float) -> np.ndarray:
    exits = rates.sum(axis=1)
    fastest = float(exits.max()) or 1.0
    jump = csr_array((rates + diags_array(fastest - exits)).T / fastest)
    first, weights = _poisson(fastest * hours)
    total = np.zeros(len(where))
    for step in range(first + len(weights)):
        if step >= first:
            total += weights[step - first] * where
        where = jump @ where
        if step % 16 == 0:
            # Denormal numbers would slow every later product.
            where[where < 1e-200] = 0
    return sides @ total / total.sum()


def _poisson(mean: float) -> tuple[int, np.ndarray]:
    """The first count that matters, and the weights from there on, built outwards from the mode."""
    mode, reach = int(mean), int(22 * math.sqrt(mean)) + 100
    first = max(mode - reach, 0)
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    weights = np.concatenate([below, [1], np.cumprod(mean / np.arange(mode + 1, mode + reach))])
    return first, weights / weights.sum()


def _extrapolated(
    rates: Any, starts: np.ndarray, sides: np.ndarray, hours: float, ladder: tuple[int, ...]
) -> np.ndarray:
    """Implicit Euler steps, whose cost does not grow with stiffness, extrapolated to a step of zero."""
    row: list[np.ndarray] = []
    for number, stages in enumerate(ladder):
        earlier, row = row, [_implicit_euler(rates, starts, hours, stages) @ sides.T]
        for order, coarser in enumerate(earlier[: _ORDER - 1], 1):
            row.append(row[-1] + (row[-1] - coarser) / (stages / ladder[number - order] - 1))
        if number >= 3 and (abs(row[-1] - earlier[-1]) <= _RELATIVE * abs(row[-1]) + ABSOLUTE).all():
            return np.where(row[-1] > ABSOLUTE, np.minimum(row[-1], 1), 0)
    raise Unsolved(f"is stiff and changes too sharply around {hours:g} h; try another time, or lump states")


def _implicit_euler(rates: Any, where: np.ndarray, hours: float, stages: int) -> np.ndarray:
    """Advance a distribution by implicit Euler steps.

    A step gives the distribution after an exponential time, whose mean is the step.
    """
    # Asking for no error forces an elimination, which pays for itself over many stages.
    error = 0 if stages in _MORE_STAGES else _STEP_ERROR
    cycles = Cycles.of(rates, np.full(where.shape[1], stages / hours), int(where[0].argmax()), error)
    for _ in range(stages):
        where = np.array([cycles.hours_in_each(start) for start in where])
        where /= where.sum(axis=1, keepdims=True)
    return where
