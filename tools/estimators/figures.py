"""The dependability figures of a chain."""

import math
from typing import Any

import numpy as np

from . import solver
from .chain import Chain


def solve(chain: Chain, down: np.ndarray, hours: float) -> dict[str, Any]:
    """Small figures are sums over down states, never 1 minus something. An infinite MTTF is None."""
    rates, initial = chain.rates, chain.initial
    steady = solver.steady_state(rates, initial)
    stopped = solver.transition_matrix(solver.stopped_at(rates, down), hours)
    survival = stopped[:, ~down].sum(axis=1)
    mttf = solver.mean_time_to(rates, initial, down)
    return {
        "steady_unavailability": float(steady[down].sum()),
        "unavailability": float(solver.transition_matrix(rates, hours)[initial, down].sum()),
        "reliability": min(float(survival[initial]), 1.0),
        "unreliability": float(stopped[initial, down].sum()),
        "mttf": mttf if math.isfinite(mttf) else None,
        "readiness": min(float(steady @ survival), 1.0),
    }


def mission_figures(chain: Chain, down: np.ndarray, horizon: float, parts: int) -> dict[str, list[float]]:
    """What the estimators measure on missions of this length, at each of `parts` equal steps.

    Readiness here averages over the moments of a mission that leave room for the window, not over a
    steady state.
    """
    step, moved, spent = solver.advance(chain.rates, horizon / parts)
    stopped = solver.transition_matrix(solver.stopped_at(chain.rates, down), step)
    where = (np.arange(len(down)) == chain.initial).astype(float)
    hours, survival = [np.zeros(len(down))], [(~down).astype(float)]
    for _ in range(parts):
        hours.append(hours[-1] + where @ spent)
        where = where @ moved
        survival.append(stopped @ survival[-1])
    return {
        "reliability": [float(chance[chain.initial]) for chance in survival],
        "readiness": [
            float(hours[parts - part] @ survival[part] / (step * (parts - part))) for part in range(parts)
        ],
    }
