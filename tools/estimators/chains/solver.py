"""Solving stiff chains with dense matrices.

Nothing here subtracts, so small probabilities keep their digits.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

_FIRST_STEP = 2.0**-4
"""The most jumps that a state expects in the step from which the squaring starts."""
_TERMS = 12
_HORIZON_BITS = 30


class Step(NamedTuple):
    """What a chain does in so many hours, from each state."""

    hours: float
    moved: np.ndarray
    """The probability of ending in each column's state, from each row's."""
    spent: np.ndarray
    """The expected hours in each column's state on the way."""


def _doublings(rates: np.ndarray, hours: float, occupancy: bool, at_least: int = 0) -> Iterator[Step]:
    """Yield steps that double until they reach `hours`."""
    exits = rates.sum(axis=1)
    fastest = float(exits.max()) or 1.0
    # More steps than states, so that the series need not reach far along a long chain.
    count = max(math.ceil(math.log2(max(fastest * hours / _FIRST_STEP, 16 * len(rates)))), at_least)
    step = math.ldexp(hours, -count)
    jumps = fastest * step
    jump = csr_array((rates + np.diag(fastest - exits)) / fastest)
    weights = np.array([math.exp(-jumps) * jumps**k / math.factorial(k) for k in range(_TERMS + 1)])
    term = np.eye(len(rates))
    moved, spent = np.zeros_like(term), np.zeros_like(term)
    for k in range(_TERMS):
        moved += weights[k] * term
        spent += weights[k + 1 :].sum() / fastest * term
        term = jump @ term
    for _ in range(count):
        yield Step(step, moved, spent)
        step *= 2
        if occupancy:
            spent = spent + moved @ spent
        moved = moved @ moved
        moved /= moved.sum(axis=1, keepdims=True)
        # Denormal numbers would slow every later product a hundredfold.
        moved[moved < 1e-150] = 0
    yield Step(step, moved, spent)


def transition_matrix(rates: np.ndarray, hours: float) -> np.ndarray:
    """Return the probability of being in each column's state after `hours`, from each row's."""
    return deque(_doublings(rates, hours, occupancy=False), maxlen=1)[0].moved


def advance(rates: np.ndarray, hours: float) -> Step:
    """Return where the chain is after `hours` and the time in each state on the way, from every state."""
    return deque(_doublings(rates, hours, occupancy=True), maxlen=1)[0]


def advance_from(rates: np.ndarray, hours: float, start: int) -> Step:
    """Do as `advance` does at half the cost, with only the row of `spent` for the state `start`."""
    steps = _doublings(rates, hours, occupancy=False)
    _, moved, spent = next(steps)
    spent = spent[start]
    for step in steps:
        spent, moved = spent + spent @ moved, step.moved
    return Step(hours, moved, spent)


def occupancy(
    rates: np.ndarray, starts: np.ndarray, horizons: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sum the expected hours in each state over missions with these starts, horizons and weights.

    Also return the hours in each column's state from each row's, over the longest horizon.
    """
    longest = float(horizons.max())
    if (horizons == longest).all():
        spent = advance(rates, longest).spent
        return weights @ spent[starts], spent
    # Each horizon is a sum of the doubled steps, by its binary digits.
    where = np.zeros((len(starts), len(rates)))
    where[np.arange(len(starts)), starts] = weights
    total, spent = np.zeros(len(rates)), np.zeros_like(rates)
    for size, moved, spent in _doublings(rates, longest, occupancy=True, at_least=_HORIZON_BITS):
        digit = np.floor(horizons / size) % 2 == 1
        total += where[digit].sum(axis=0) @ spent
        where[digit] = where[digit] @ moved
    return total, spent


class Transient:
    """A set of states that is surely left, factorised by Grassmann, Taksar and Heyman's elimination."""

    def __init__(self, rates: np.ndarray, inside: np.ndarray) -> None:
        flows = rates[np.ix_(inside, inside)]
        leaving = rates[np.ix_(inside, ~inside)].sum(axis=1)
        pivots = np.empty(len(flows))
        for k in range(len(flows)):
            pivots[k] = leaving[k] + flows[k, k + 1 :].sum()
            rows = k + 1 + np.flatnonzero(flows[k + 1 :, k])
            flows[rows, k] /= pivots[k]
            flows[rows, k + 1 :] += np.outer(flows[rows, k], flows[k, k + 1 :])
            leaving[rows] += flows[rows, k] * leaving[k]
        self.factors = -flows
        np.fill_diagonal(self.factors, pivots)

    def hours_in_each(self, start: np.ndarray) -> np.ndarray:
        """Return the expected hours in each state before the set is left, from a starting distribution."""
        half = solve_triangular(self.factors, start, trans=1)
        return solve_triangular(self.factors, half, trans=1, lower=True, unit_diagonal=True)

    def hours_to_leave(self) -> np.ndarray:
        """Return the expected hours until the set is left, from each state."""
        half = solve_triangular(self.factors, np.ones(len(self.factors)), lower=True, unit_diagonal=True)
        return solve_triangular(self.factors, half)


def reachable(rates: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the mask of the states that can be reached from a mask of states."""
    graph = np.zeros((len(rates) + 1, len(rates) + 1), bool)
    graph[:-1, :-1], graph[-1, :-1] = rates > 0, starts
    seen = np.zeros(len(graph), bool)
    seen[breadth_first_order(csr_array(graph), len(rates), return_predecessors=False)] = True
    return seen[:-1]


def steady_state(rates: np.ndarray, initial: int) -> np.ndarray:
    """Return the long-run distribution. In a reducible chain it depends on the initial state."""
    start = np.arange(len(rates)) == initial
    _, component = connected_components(csr_array(rates > 0), connection="strong")
    origins, destinations = np.nonzero(rates)
    passing = np.isin(component, component[origins[component[origins] != component[destinations]]])
    arrivals = start.astype(float)
    if passing[initial]:
        arrivals = Transient(rates, passing).hours_in_each(arrivals[passing]) @ rates[passing]
    distribution = np.zeros(len(rates))
    for closed in np.unique(component[~passing & (arrivals > 0)]):
        members = component == closed
        first = int(members.argmax())
        others = members & (np.arange(len(rates)) != first)
        distribution[first] = 1
        if others.any():
            distribution[others] = Transient(rates, others).hours_in_each(rates[first, others])
        distribution[members] *= arrivals[members].sum() / distribution[members].sum()
    return distribution


def stopped_at(rates: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Return the rates of the same chain with its down states made absorbing."""
    return rates * ~down[:, None]


def mean_time_to(rates: np.ndarray, initial: int, down: np.ndarray) -> float:
    """Return the mean hours until a down state is entered, or infinity if that may never happen."""
    if down[initial]:
        return 0.0
    rates = stopped_at(rates, down)
    start = np.arange(len(rates)) == initial
    visited = reachable(rates, start) & ~down
    if not reachable(rates.T, down)[visited].all():
        return math.inf
    return float(Transient(rates, visited).hours_in_each(start[visited].astype(float)).sum())
