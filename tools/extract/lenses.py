"""How much each rest and each excursion matters to a figure. This steers the walk and sizes its errors.

It is worked out on the rests alone, with an exponential horizon. The figures themselves come from the chain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from .excursions import Rest
from .strata import Stratum, Term, Tree, Window


@dataclass
class Weighed:
    """A tree's terms as arrays."""

    tree: Tree
    terms: list[Term]
    strata: dict[Stratum, float]
    closed: dict[Window, float]
    rate: np.ndarray
    cut: np.ndarray
    to: np.ndarray
    downtime: np.ndarray
    went_down: np.ndarray
    stratum: np.ndarray

    @classmethod
    def of(cls, tree: Tree) -> "Weighed":
        terms, strata, closed = tree.weigh()
        numbers = {stratum: number for number, stratum in enumerate(strata)}
        return cls(
            tree,
            terms,
            strata,
            closed,
            np.array([term.rate for term in terms], float),
            np.array([term.cut for term in terms], float),
            np.array([term.excursion.to.number for term in terms], int),
            np.array([term.excursion.downtime for term in terms], float),
            np.array([term.excursion.went_down for term in terms], bool),
            np.array([numbers[term.stratum] for term in terms], int),
        )


class Map:
    """The walked rests, numbered as rows. For one that was only seen, a twin or the origin stands in."""

    def __init__(self, rests: Sequence[Rest], walked: Mapping[Rest, Weighed]) -> None:
        self.rests, self.walked = list(walked), list(walked.values())
        rows = {rest: row for row, rest in enumerate(self.rests)}
        twins = {rest.hardware: row for rest, row in reversed(rows.items())}
        self.known = np.array([rest in rows for rest in rests])
        down_alike = {rest.down: row for rest, row in reversed(rows.items()) if rest.down}
        self.row_of = np.array(
            [rows.get(rest, twins.get(rest.hardware, down_alike.get(rest.down, -1))) for rest in rests]
        )
        self.to = [
            np.where(self.row_of[each.to] < 0, row, self.row_of[each.to])
            for row, each in enumerate(self.walked)
        ]
        self.down = np.array([rest.down for rest in self.rests], float)
        self.failed = self.down > 0


class Goal(NamedTuple):
    measure: str
    """`downtime`, `failure` (its chance) or `lifetime` (up to the first failure)."""
    horizon: float


class Lens:
    def __init__(self, land: Map, goal: Goal, outage: float) -> None:
        """`outage` is the longest that something which was cut is taken to keep the computer down."""
        self.land, self.measure = land, goal.measure
        size = len(land.rests)
        system, costs = np.zeros((size, size)), np.zeros(size)
        for row, (each, to) in enumerate(zip(land.walked, land.to, strict=True)):
            moves = self._goes_on(each) & (to != row)
            system[row] -= np.bincount(to[moves], each.rate[moves], size)
            system[row, row] = 1 / goal.horizon + each.rate[moves | ~self._goes_on(each)].sum()
            costs[row] = each.rate @ self._costs(each)
        if self.measure == "lifetime":
            costs = (~land.failed).astype(float)
        elif self.measure == "downtime":
            costs += land.down
        factors = lu_factor(system)
        self.ahead = lu_solve(factors, costs)
        """The figure, from each rest."""
        self.weights = np.maximum(lu_solve(factors, np.eye(size)[0], trans=1), 0)
        """The time in each rest."""
        self.total = max(float(self.ahead[0]), 1e-200)
        spans = {"downtime": outage + np.ptp(self.ahead), "failure": 1, "lifetime": self.ahead.max()}
        self.harm = self.weights * spans[self.measure] / self.total
        """The relative error that a unit of rate may cause, if it is cut in each rest."""

    def gains(self, row: int) -> np.ndarray:
        """What each of a rest's samples does to the figure, as a share of it."""
        each = self.land.walked[row]
        after = self._costs(each) + self.ahead[self.land.to[row]] * self._goes_on(each)
        return (after - self.ahead[row]) / self.total

    def spreads(self, row: int) -> np.ndarray:
        """The variance of the gains in each of a rest's strata."""
        each, gains = self.land.walked[row], self.gains(row)
        counts = np.bincount(each.stratum)
        scatter = gains - (np.bincount(each.stratum, gains) / counts)[each.stratum]
        return np.bincount(each.stratum, scatter**2) / (counts - 1)

    def _costs(self, each: Weighed) -> np.ndarray:
        if self.measure == "downtime":
            return each.downtime
        return each.went_down * float(self.measure == "failure")

    def _goes_on(self, each: Weighed) -> np.ndarray:
        return ~each.went_down | (self.measure == "downtime")
