"""The steady state and the mean time to failure of a sparse chain."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from .sojourns import Cycles, Unsolved


def stopped_at(rates: Any, down: np.ndarray) -> Any:
    """Return the rates of the same chain with its down states made absorbing."""
    stopped = csr_array(diags_array((~down).astype(float)) @ rates)
    stopped.eliminate_zeros()
    return stopped


def steady_state(rates: Any, initial: int) -> np.ndarray:
    """Return the long-run distribution. In a reducible chain it depends on the initial state."""
    if rates.nnz and connected_components(rates, connection="strong")[0] == 1:
        return _balance(rates, initial)
    visited, passing, component = _classes(rates, initial)
    arrivals = (np.arange(len(visited)) == initial).astype(float)
    if passing[initial]:
        arrivals = _hours_until_left(rates, passing, initial) @ rates[passing]
        if not np.isfinite(arrivals).all():
            raise Unsolved("takes more than 1e300 h to settle")
    ends = np.flatnonzero(visited & ~passing)
    ends = ends[np.argsort(component[ends], kind="stable")]
    distribution = np.zeros(len(visited))
    for members in np.split(ends, 1 + np.flatnonzero(np.diff(component[ends]))):
        shares = _balance(rates[members][:, members], 0) if len(members) > 1 else 1
        distribution[members] = shares * arrivals[members].sum()
    return distribution


def mean_time_to(rates: Any, initial: int, down: np.ndarray) -> float:
    """Return the mean hours until a down state is entered.

    They are infinite if the chain may stay up for ever, or if the time is beyond floating point.
    """
    if down[initial]:
        return 0.0
    rates = stopped_at(rates, down)
    visited, passing, _ = _classes(rates, initial)
    if (visited & ~passing & ~down).any():
        return math.inf
    hours = float(_hours_until_left(rates, passing, initial).sum())
    return hours if math.isfinite(hours) else math.inf


def _balance(rates: Any, start: int) -> np.ndarray:
    """The steady state of an irreducible chain."""
    hours = Cycles.of(rates, np.zeros(rates.shape[0]), start).hours
    return hours / hours.sum()


def _classes(rates: Any, initial: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states that can be reached, those of them that are left for good, and each state's class."""
    visited = np.zeros(rates.shape[0], bool)
    visited[breadth_first_order(rates, initial, return_predecessors=False)] = True
    count, component = connected_components(rates, connection="strong")
    origins = np.repeat(component, np.diff(rates.indptr))
    is_left = np.zeros(count, bool)
    is_left[origins[origins != component[rates.indices]]] = True
    return visited, visited & is_left[component], component


def _hours_until_left(rates: Any, inside: np.ndarray, initial: int) -> np.ndarray:
    rows, start = rates[inside], (np.flatnonzero(inside) == initial).astype(float)
    cycles = Cycles.of(rows[:, inside], rows @ (~inside).astype(float), int(start.argmax()))
    with np.errstate(all="ignore"):
        return cycles.hours_in_each(start)
