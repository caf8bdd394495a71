"""The dependability figures of a chain."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array

from ...inputs import InputError
from . import solver
from .chain import MAX_STATES, Chain
from .sparse import long_run, transient
from .sparse.sojourns import Unsolved

_SMALL = 1000
"""Up to this many states, squaring a dense matrix takes seconds, however stiff the chain."""


def solve(chain: Chain, down: np.ndarray, hours: float) -> dict[str, Any]:
    """Compute a chain's availability, reliability, readiness and MTTF for a mission of these hours.

    Small figures are sums over down states, never 1 minus something. An infinite MTTF is None.
    """
    rates, initial = chain.sparse, chain.initial
    start = (np.arange(len(down)) == initial).astype(float)
    try:
        steady, mttf = _long_run(chain, down)
        ((_, unavailability),) = _up_and_down(rates, np.array([start]), down, hours)
        (reliability, unreliability), (readiness, _) = _up_and_down(
            long_run.stopped_at(rates, down), np.array([start, steady]), down, hours
        )
    except Unsolved as cause:
        raise InputError(chain.source, f"this chain {cause}") from None
    return {
        "steady_unavailability": min(float(steady[down].sum()), 1.0),
        "unavailability": min(float(unavailability), 1.0),
        "reliability": min(float(reliability), 1.0),
        "unreliability": min(float(unreliability), 1.0),
        "mttf": mttf if math.isfinite(mttf) else None,
        "readiness": min(float(readiness), 1.0),
    }


def solve_with_means(chain: Chain, hours: float) -> dict[str, Any]:
    """Solve a chain, and add the means over a mission, which are what a campaign measures."""
    down = chain.down()
    lost = _mean_unavailability(chain, down, hours)
    return solve(chain, down, hours) | {"mission_unavailability": lost, "availability": 1 - lost}


def _mean_unavailability(chain: Chain, down: np.ndarray, hours: float) -> float:
    """Compute the mean unavailability over a mission.

    The down states leak into one more state, too slowly to change anything but to fill it.
    """
    leak, size = (1e-13 if len(down) < _SMALL else 1e-9) / hours, len(down)
    rates = block_array(
        [[chain.sparse, csr_array(leak * down[:, None])], [None, csr_array((1, 1))]], format="csr"
    )
    start, leaked = (np.arange(size + 1) == chain.initial).astype(float), np.arange(size + 1) == size
    try:
        ((_, chance),) = _up_and_down(rates, np.array([start]), leaked, hours)
    except Unsolved as cause:
        raise InputError(chain.source, f"this chain {cause}") from None
    return min(float(chance) / leak / hours, 1.0)


def _long_run(chain: Chain, down: np.ndarray) -> tuple[np.ndarray, float]:
    if len(down) <= _SMALL:
        # The dense method scales by the first state, and overflows if that is vanishingly unlikely.
        with np.errstate(all="raise", under="ignore"), suppress(FloatingPointError, ValueError):
            steady = solver.steady_state(chain.rates, chain.initial)
            mttf = solver.mean_time_to(chain.rates, chain.initial, down)
            if np.isfinite(steady).all() and not math.isnan(mttf):
                return steady, mttf
    rates = chain.sparse
    return long_run.steady_state(rates, chain.initial), long_run.mean_time_to(rates, chain.initial, down)


def _up_and_down(rates: Any, starts: np.ndarray, down: np.ndarray, hours: float) -> np.ndarray:
    if len(down) > _SMALL:
        try:
            return transient.up_and_down(rates, starts, down, hours)
        except Unsolved:
            if len(down) > MAX_STATES:
                raise
    return starts @ solver.transition_matrix(rates.toarray(), hours) @ np.array([~down, down], float).T


def mission_figures(chain: Chain, down: np.ndarray, horizon: float, parts: int) -> dict[str, list[float]]:
    """Predict the reliability and readiness that a log of such missions shows, at `parts` equal steps.

    Readiness here averages over the moments of a mission that leave room for the window, not over a
    steady state.
    """
    step, moved, spent = solver.advance_from(chain.rates, horizon / parts, chain.initial)
    # To stay up, it does not matter which down state ends it, so they are merged into one, the last.
    up = np.flatnonzero(~down)
    merged = np.zeros((len(up) + 1, len(up) + 1))
    merged[:-1, :-1], merged[:-1, -1] = chain.rates[np.ix_(up, up)], chain.rates[np.ix_(up, down)].sum(axis=1)
    stays_up = np.zeros_like(moved)
    stays_up[np.ix_(up, up)] = solver.transition_matrix(merged, step)[:-1, :-1]
    hours, survival = [np.zeros(len(down))], [(~down).astype(float)]
    for _ in range(parts):
        hours.append(hours[-1] + spent)
        spent = spent @ moved
        survival.append(stays_up @ survival[-1])
    return {
        "reliability": [float(chance[chain.initial]) for chance in survival],
        "readiness": [
            float(hours[parts - part] @ survival[part] / (step * (parts - part))) for part in range(parts)
        ],
    }
