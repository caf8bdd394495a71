"""The expected hours in each of a set of states, before the set is left. Nothing here subtracts rates."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, tril, triu
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from .elimination import Elimination, TooFull

_QUICK_SWEEPS, _QUICK_ERROR = 150, 1e-13
_LAST_WORK, _LAST_ERROR = 4e9, 1e-10
_NEGLIGIBLE = 1e-280
_ROUNDING = 4e-16


class Unsolved(Exception):
    """No method reached its accuracy within its limit. The message completes 'this chain …'."""


class Sojourns:
    """`flows` are the rates within the set, and `leaving` the rates out of it, which it must surely take.

    Sweeps come first, since a repairable system needs few. A chain that mixes slowly is eliminated.
    """

    def __init__(self, flows: Any, leaving: np.ndarray) -> None:
        self.flows, self.leaving = flows, leaving
        self.eliminated: Elimination | None = None
        self.too_full = False
        self.onward, self.back = (csc_array(part(flows).T) for part in (triu, tril))
        exits = diags_array(flows.sum(axis=1) + leaving)
        # A triangular matrix is its own factor; SuperLU only does the substitution.
        self.forward, self.backward = (
            splu(csc_array(exits - part), "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
            for part in (self.onward, self.back)
        )

    def hours_in_each(self, start: np.ndarray) -> np.ndarray:
        if not self.eliminated and not self.too_full:
            if (hours := self._sweep(start, _QUICK_SWEEPS, _QUICK_ERROR)) is not None:
                return hours
            try:
                self.eliminated = Elimination(self.flows, self.leaving)
            except TooFull:
                self.too_full = True
        if self.eliminated:
            return self.eliminated.hours_in_each(start)
        hours = self._sweep(start, int(_LAST_WORK / (self.flows.nnz + 10 * len(start))), _LAST_ERROR)
        if hours is None:
            raise Unsolved("mixes too slowly to iterate, and is too tangled to eliminate; lump some states")
        return hours

    def _sweep(self, waiting: np.ndarray, sweeps: int, error: float) -> np.ndarray | None:
        """Symmetric Gauss-Seidel, as a sum of positive terms, until every state's error is surely small.

        If a sweep scales what waits at each state by between `least` and `most`, so does every later one.
        That brackets the rest of the sum between two geometric series.
        """
        hours = np.zeros(len(waiting))
        for _ in range(sweeps):
            first = self.forward.solve(waiting)
            second = self.backward.solve(self.back @ first)
            term, before, waiting = first + second, waiting, self.onward @ second
            hours += term
            seen = (before > _NEGLIGIBLE) | (waiting > _NEGLIGIBLE)
            waiting[~seen] = 0
            if not waiting.any():
                return hours
            ratios = waiting[seen] / np.maximum(before[seen], _NEGLIGIBLE)
            least, most = ratios.min(), ratios.max() + _ROUNDING
            if most < 1:
                low, high = least / (1 - least), most / (1 - most)
                if ((high - low) * term <= error * (hours + low * term) + _NEGLIGIBLE).all():
                    return hours + (low + high) / 2 * term
        return None


class Cycles:
    """A set of states, cut at one of them. The trips away from a much-visited state are short."""

    def __init__(self, flows: Any, leaving: np.ndarray, home: int) -> None:
        self.home, self.others = home, np.flatnonzero(np.arange(len(leaving)) != home)
        rows = flows[self.others]
        self.returning = rows[:, [home]].toarray().ravel()
        self.trips = Sojourns(rows[:, self.others], leaving[self.others] + self.returning)
        self.hours = np.ones(len(leaving))
        """In each state, for every hour at home."""
        self.hours[self.others] = self.trips.hours_in_each(flows[[home]].toarray().ravel()[self.others])
        self.loss = float(self.hours @ leaving)
        """How often the set is left, for every hour at home."""

    @classmethod
    def of(cls, flows: Any, leaving: np.ndarray, start: int) -> "Cycles":
        """Cut at the likeliest state that can be reached from `start`."""
        with np.errstate(all="ignore"):
            cycles = cls(flows, leaving, _likeliest(flows, leaving, start))
        if not np.isfinite(cycles.hours.sum()):
            raise Unsolved("has states whose probabilities differ by more than 1e300")
        return cycles

    def hours_in_each(self, start: np.ndarray) -> np.ndarray:
        before = self.trips.hours_in_each(start[self.others])
        hours = self.hours * ((start[self.home] + before @ self.returning) / self.loss)
        hours[self.others] += before
        return hours


def _likeliest(flows: Any, leaving: np.ndarray, start: int) -> int:
    """A guess, from the balance of flows along a spanning tree. It is right if the chain is reversible."""
    order, parents = breadth_first_order(flows, start)
    children = order[1:]
    if not len(children):
        return start
    flows = csr_array(flows)
    there, back = flows[parents[children], children], flows[children, parents[children]]
    exits = (flows.sum(axis=1) + leaving)[children]
    weight, above = np.zeros(len(leaving)), np.full(len(leaving), start)
    weight[children] = np.log(there) - np.log(np.where(back > 0, back + leaving[children], exits))
    above[children] = parents[children]
    while (above != start).any():
        weight, above = weight + weight[above], above[above]
    return int(order[weight[order].argmax()])
