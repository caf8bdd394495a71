"""Symmetric Gauss-Seidel as a sum of positive terms, with a bound on the error in every state."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import spsolve_triangular

_NEGLIGIBLE = 1e-280
_ROUNDING = 4e-16
_CHECK_EVERY = 4


class Sweeps:
    """Finds the hours in each state by iteration.

    Visits are passed on to later states in one half of a sweep, and to earlier ones in the other.
    """

    def __init__(self, flows: Any, leaving: np.ndarray) -> None:
        size = len(leaving)
        self.exits = flows @ np.ones(size) + leaving
        into = flows.tocsc()
        origins, ends = into.indices, into.indptr
        chances = into.data / self.exits.take(origins)
        is_onward = origins < np.repeat(np.arange(size, dtype=origins.dtype), np.diff(ends))
        self.onward = csr_array((chances * is_onward, origins.copy(), ends.copy()), (size, size))
        # With the states in reverse, so that this is lower triangular too.
        reverse = (chances * ~is_onward)[::-1].copy(), size - 1 - origins[::-1], len(chances) - ends[::-1]
        self.back = csr_array(reverse, (size, size))
        self.onward.eliminate_zeros()
        self.back.eliminate_zeros()

    def hours_in_each(self, waiting: np.ndarray, sweeps: int, error: float) -> np.ndarray | None:
        """Return the hours in each state, or None if so many sweeps cannot bound each within `error`.

        If a sweep scales what waits at each state by between `least` and `most`, so does every later one.
        That brackets the rest of the sum between two geometric series.
        """
        pass_on, visits = _substitution(), np.zeros(len(waiting))
        for sweep in range(1, sweeps + 1):
            first = pass_on(self.onward, waiting.copy())
            second = pass_on(self.back, self.back @ first[::-1])[::-1]
            term, before, waiting = first + second, waiting, self.onward @ second
            visits += term
            if sweep % _CHECK_EVERY:
                continue
            waiting[(before <= _NEGLIGIBLE) & (waiting <= _NEGLIGIBLE)] = 0
            ratios = np.divide(waiting, np.maximum(before, _NEGLIGIBLE))
            most = ratios.max() + _ROUNDING
            if most < 1:
                least = min(ratios.min(where=before > _NEGLIGIBLE, initial=1), most)
                low, high = least / (1 - least), most / (1 - most)
                if ((high - low) * term <= error * (visits + low * term) + _NEGLIGIBLE).all():
                    return (visits + (low + high) / 2 * term) / self.exits
        return None


def _in_place(lower: Any, visits: np.ndarray) -> np.ndarray:
    """Substitute forwards, by giving SciPy's product kernel one array as both its input and its output.

    This works because the kernel adds to its output a row at a time.
    """
    from scipy.sparse._sparsetools import csr_matvec  # pyright: ignore

    csr_matvec(*lower.shape, lower.indptr, lower.indices, lower.data, visits, visits)
    return visits


def _by_solver(lower: Any, visits: np.ndarray) -> np.ndarray:
    return spsolve_triangular(csr_array(eye_array(len(visits)) - lower), visits)


@cache
def _substitution() -> Callable[[Any, np.ndarray], np.ndarray]:
    """Solves x = b + lower @ x. The kernel is many times quicker, but private, so it is tried out first."""
    size = 1000
    try:
        counted = _in_place(csr_array(eye_array(size, k=-1)), np.ones(size))
    except (ImportError, TypeError, ValueError):
        return _by_solver
    return _in_place if (counted == np.arange(1, size + 1)).all() else _by_solver
