"""How much each stable state and each excursion matters to a figure.

This steers the search and sizes its errors. It is worked out on the stable states alone, with an exponential
horizon. The figures themselves come from the chain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from .excursions import StableState
from .strata import Stratum, Term, Tree, Window


@dataclass
class TermArrays:
    """The terms of one stable state's tree, as arrays with an entry for each sampled excursion."""

    tree: Tree
    terms: list[Term]
    strata: dict[Stratum, float]
    closed: dict[Window, float]
    rate: np.ndarray
    truncated: np.ndarray
    to: np.ndarray
    downtime: np.ndarray
    went_down: np.ndarray
    stratum: np.ndarray

    @classmethod
    def of(cls, tree: Tree) -> "TermArrays":
        terms, strata, closed = tree.weigh()
        numbers = {stratum: number for number, stratum in enumerate(strata)}
        return cls(
            tree,
            terms,
            strata,
            closed,
            np.array([term.rate for term in terms], float),
            np.array([term.truncated for term in terms], float),
            np.array([term.excursion.to.number for term in terms], int),
            np.array([term.excursion.downtime for term in terms], float),
            np.array([term.excursion.went_down for term in terms], bool),
            np.array([numbers[term.stratum] for term in terms], int),
        )


class StateGraph:
    """The stable states that have been searched, numbered as rows, and where their excursions lead.

    For a state that was only seen, one with the same hardware state stands in, or else one that is down
    alike, or else the excursion's origin.
    """

    def __init__(
        self, stable_states: Sequence[StableState], searched: Mapping[StableState, TermArrays]
    ) -> None:
        self.stable_states, self.searched = list(searched), list(searched.values())
        rows = {stable: row for row, stable in enumerate(self.stable_states)}
        twins = {stable.hardware: row for stable, row in reversed(rows.items())}
        self.known = np.array([stable in rows for stable in stable_states])
        down_alike = {stable.down: row for stable, row in reversed(rows.items()) if stable.down}
        self.row_of = np.array(
            [
                rows.get(stable, twins.get(stable.hardware, down_alike.get(stable.down, -1)))
                for stable in stable_states
            ]
        )
        self.to = [
            np.where(self.row_of[each.to] < 0, row, self.row_of[each.to])
            for row, each in enumerate(self.searched)
        ]
        self.down = np.array([stable.down for stable in self.stable_states], float)
        self.failed = self.down > 0


class Goal(NamedTuple):
    """A figure by which the search is steered: a measure, over a horizon in ticks."""

    measure: str
    """`downtime`, `failure` (its chance) or `lifetime` (up to the first failure)."""
    horizon: float


class Influence:
    """How much one goal's figure depends on each stable state and each sample."""

    def __init__(self, graph: StateGraph, goal: Goal, outage: float) -> None:
        """Solve for a goal. `outage` is the longest downtime that a truncated fault is taken to cause."""
        self.graph, self.measure = graph, goal.measure
        size = len(graph.stable_states)
        system, costs = np.zeros((size, size)), np.zeros(size)
        for row, (each, to) in enumerate(zip(graph.searched, graph.to, strict=True)):
            moves = self._goes_on(each) & (to != row)
            system[row] -= np.bincount(to[moves], each.rate[moves], size)
            system[row, row] = 1 / goal.horizon + each.rate[moves | ~self._goes_on(each)].sum()
            costs[row] = each.rate @ self._costs(each)
        if self.measure == "lifetime":
            costs = (~graph.failed).astype(float)
        elif self.measure == "downtime":
            costs += graph.down
        factors = lu_factor(system)
        self.ahead = lu_solve(factors, costs)
        """The figure, from each stable state."""
        self.weights = np.maximum(lu_solve(factors, np.eye(size)[0], trans=1), 0)
        """The time in each stable state."""
        self.total = max(float(self.ahead[0]), 1e-200)
        spans = {"downtime": outage + np.ptp(self.ahead), "failure": 1, "lifetime": self.ahead.max()}
        self.harm = self.weights * spans[self.measure] / self.total
        """The relative error that a unit of rate may cause, if it is truncated in each stable state."""

    def gains(self, row: int) -> np.ndarray:
        """Return what each of a stable state's samples does to the figure, as a share of it."""
        each = self.graph.searched[row]
        after = self._costs(each) + self.ahead[self.graph.to[row]] * self._goes_on(each)
        return (after - self.ahead[row]) / self.total

    def spreads(self, row: int) -> np.ndarray:
        """Return the variance of the gains in each of a stable state's strata."""
        each, gains = self.graph.searched[row], self.gains(row)
        counts = np.bincount(each.stratum)
        scatter = gains - (np.bincount(each.stratum, gains) / counts)[each.stratum]
        return np.bincount(each.stratum, scatter**2) / (counts - 1)

    def _costs(self, each: TermArrays) -> np.ndarray:
        if self.measure == "downtime":
            return each.downtime
        return each.went_down * float(self.measure == "failure")

    def _goes_on(self, each: TermArrays) -> np.ndarray:
        return ~each.went_down | (self.measure == "downtime")
