"""The expected hours in each of a set of states, before the set is left. Nothing here subtracts rates."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from .elimination import Elimination, TooFull
from .sweeps import Sweeps

ERROR = 1e-10
"""The most relative error that sweeps may leave in any state."""

_QUICK_SWEEPS = 200
_LAST_WORK = 4e9


class Unsolved(Exception):
    """No method reached its accuracy within its limit. The message completes 'this chain …'."""


class Sojourns:
    """Finds the expected hours in each of a set of states, by sweeps or else by elimination.

    `flows` are the rates within the set, and `leaving` the rates out of it, which it must surely take.

    Sweeps come first, since a repairable system needs few. A chain that mixes slowly is eliminated.
    """

    def __init__(self, flows: Any, leaving: np.ndarray, error: float) -> None:
        self.flows, self.leaving, self.error = flows, leaving, error
        self.sweeps = Sweeps(flows, leaving)
        self.eliminated: Elimination | None = None
        self.too_full = False

    def hours_in_each(self, start: np.ndarray) -> np.ndarray:
        if not self.eliminated and not self.too_full:
            if (hours := self.sweeps.hours_in_each(start, _QUICK_SWEEPS, self.error)) is not None:
                return hours
            try:
                self.eliminated = Elimination(self.flows, self.leaving)
            except TooFull:
                self.too_full = True
        if self.eliminated:
            return self.eliminated.hours_in_each(start)
        hours = self.sweeps.hours_in_each(start, int(_LAST_WORK / (self.flows.nnz + 10 * len(start))), ERROR)
        if hours is None:
            raise Unsolved("mixes too slowly to iterate, and is too tangled to eliminate; lump some states")
        return hours


class Cycles:
    """A set of states, solved as a series of trips away from one home state and back.

    The trips away from a much-visited state are short.
    """

    def __init__(self, flows: Any, leaving: np.ndarray, home: int, error: float) -> None:
        at_home = np.zeros(len(leaving))
        at_home[home] = 1
        self.home, self.returning, away = home, flows @ at_home, flows.copy()
        away.data[away.indices == home] = 0
        away.eliminate_zeros()
        self.trips = Sojourns(away, leaving + self.returning, error)
        self.hours = self.trips.hours_in_each(at_home)
        self.hours /= self.hours[home]
        """In each state, for every hour at home."""
        self.loss = float(self.hours @ leaving)
        """How often the set is left, for every hour at home."""

    @classmethod
    def of(cls, flows: Any, leaving: np.ndarray, start: int, error: float = ERROR) -> "Cycles":
        """Solve with a likely state as home, since an unlikely one can make the hours overflow."""
        exits = flows @ np.ones(len(leaving)) + leaving
        # A repairable system starts in the state that it is slowest to leave, and keeps coming back to it.
        for guess in (False, True) if exits[start] == exits.min() else (True,):
            with np.errstate(all="ignore"):
                cycles = cls(flows, leaving, _likeliest(flows, leaving, start) if guess else start, error)
                if np.isfinite(cycles.hours.sum()):
                    return cycles
        raise Unsolved("has states whose probabilities differ by more than 1e300")

    def hours_in_each(self, start: np.ndarray) -> np.ndarray:
        before = self.trips.hours_in_each(np.where(np.arange(len(start)) == self.home, 0, start))
        return before + self.hours * ((start[self.home] + before @ self.returning) / self.loss)


def _likeliest(flows: Any, leaving: np.ndarray, start: int) -> int:
    """Guess the likeliest state, from the balance of flows along a spanning tree.

    The guess is right if the chain is reversible.
    """
    exits = flows @ np.ones(len(leaving)) + leaving
    order, parents = breadth_first_order(flows, start)
    children = order[1:]
    if not len(children):
        return start
    flows = csr_array(flows)
    there, back = flows[parents[children], children], flows[children, parents[children]]
    weight, above = np.zeros(len(leaving)), np.full(len(leaving), start)
    weight[children] = np.log(there) - np.log(np.where(back > 0, back + leaving[children], exits[children]))
    above[children] = parents[children]
    while (above != start).any():
        weight, above = weight + weight[above], above[above]
    return int(order[weight[order].argmax()])
