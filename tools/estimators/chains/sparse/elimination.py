"""Grassmann, Taksar and Heyman's elimination for a sparse set of states that is surely left.

Each round removes states that have no transition between them, which takes only sparse products.
"""

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array, diags_array

MAX_FILL = 16_000_000
MAX_DENSE = 8000

_BLOCK = 64
_SPARSE_ROUND = 400
"""About how many times dearer an entry is in a sparse round than an operation in dense elimination."""


class TooFull(Exception):
    """The elimination would outgrow its limit."""


class Elimination:
    """A sparse set of transient states, factorised so that the hours in each can be found from any start."""

    def __init__(self, flows: Any, leaving: np.ndarray) -> None:
        self.rounds: list[tuple[np.ndarray, np.ndarray, np.ndarray, Any, Any]] = []
        stored = 0
        while len(leaving) > _BLOCK:
            chosen = _unconnected_states(flows)
            gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            if len(leaving) <= MAX_DENSE and _SPARSE_ROUND * flows.nnz > len(gone) * len(leaving) ** 2:
                break
            outward, staying = flows[gone][:, kept], flows[kept]
            exits = outward.sum(axis=1) + leaving[gone]
            inward, onward = staying[:, gone], diags_array(1 / exits) @ outward
            stored += inward.nnz + onward.nnz
            added = np.bincount(inward.indices, minlength=len(gone)) @ np.diff(outward.indptr)
            if stored + flows.nnz + added > MAX_FILL:
                raise TooFull
            self.rounds.append((gone, kept, exits, inward.T, onward.T))
            flows = without_loops(staying[:, kept] + inward @ onward)
            leaving = leaving[kept] + inward @ (leaving[gone] / exits)
        self.factors = np.negative(dense := flows.toarray(), out=dense)
        _factorise(self.factors, -leaving)

    def hours_in_each(self, start: np.ndarray) -> np.ndarray:
        starts = []
        for gone, kept, _, _, onward in self.rounds:
            starts.append(start[gone])
            start = start[kept] + onward @ starts[-1]
        hours = start
        if not (self.factors.diagonal() > 0).all():
            # The way out is so unlikely that it has underflowed.
            hours = np.full(len(start), np.inf)
        elif len(start):
            half = solve_triangular(self.factors, start, trans=1, check_finite=False)
            hours = solve_triangular(
                self.factors, half, 1, lower=True, unit_diagonal=True, check_finite=False
            )
        for (gone, kept, exits, inward, _), own in zip(self.rounds[::-1], starts[::-1], strict=True):
            wider = np.empty(len(gone) + len(kept))
            wider[kept], wider[gone] = hours, (own + inward @ hours) / exits
            hours = wider
        return hours


def without_loops(flows: Any) -> Any:
    """Return the flows without those from a state to itself."""
    flows = csr_array(flows)
    flows.data[flows.indices == np.repeat(np.arange(flows.shape[0]), np.diff(flows.indptr))] = 0
    flows.eliminate_zeros()
    return flows


def _unconnected_states(flows: Any) -> np.ndarray:
    """Choose states with few neighbours, no two of them neighbours themselves."""
    size = flows.shape[0]
    near = csr_array(flows + flows.T)
    degree = np.diff(near.indptr)
    # The fraction breaks ties, scattered so that a regular chain loses many states in each round.
    rank = degree + np.arange(size) * 0.6180339887498949 % 1
    free, chosen = degree <= np.median(degree), np.zeros(size, bool)
    for _ in range(3):
        ranks = np.append(np.where(free, rank, np.inf)[near.indices], np.inf)
        lowest = np.where(degree > 0, np.minimum.reduceat(ranks, near.indptr[:-1]), np.inf)
        chosen |= free & (rank < lowest)
        free &= ~chosen & (near @ chosen.astype(float) == 0)
    return chosen


def _factorise(block: np.ndarray, beyond: np.ndarray) -> None:
    """Factorise rows of negated rates as LU, in place. `beyond` sums the rest of each row, also negated.

    The diagonal is never read: each pivot is the sum of what leaves its row, so nothing cancels.
    """
    size = len(block)
    if size <= _BLOCK:
        for k in range(size):
            block[k, k] = -(beyond[k] + block[k, k + 1 :].sum())
            block[k + 1 :, k] /= block[k, k]
            block[k + 1 :, k + 1 :] -= np.outer(block[k + 1 :, k], block[k, k + 1 :])
            beyond[k + 1 :] -= block[k + 1 :, k] * beyond[k]
        return
    half = size // 2
    head, right, below, rest = (
        block[:half, :half],
        block[:half, half:],
        block[half:, :half],
        block[half:, half:],
    )
    _factorise(head, beyond[:half] + right.sum(axis=1))
    lower: dict[str, Any] = {"lower": True, "unit_diagonal": True, "check_finite": False}
    right[:] = solve_triangular(head, right, **lower)
    below[:] = solve_triangular(head, below.T, trans=1, check_finite=False).T
    rest -= below @ right
    _factorise(rest, beyond[half:] - below @ solve_triangular(head, beyond[:half], **lower))
