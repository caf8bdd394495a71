"""Reducing a large chain to a smaller one that a log could hardly tell from it."""

import numpy as np
from scipy.sparse import csr_array

from ...inputs import InputError
from ...inputs.rounding import rounded
from .chain import Chain
from .sparse.sojourns import Cycles, Unsolved

MOST_LUMPED = 0.01
"""The share of the visits, or of the time, that may fall in states that are lumped."""


def lump_rare_states(chain: Chain, hours: float, most: int) -> tuple[Chain, float]:
    """Merge the least visited states by logged name. Also return the share of visits or time that they have.

    Each is weighted by its time in a mission of exponential length, which keeps every flow of such a mission.
    """
    size, names, rates = len(chain.states), chain.names, chain.sparse
    kept = most - len(set(names))
    if size <= most or kept < 1:
        return chain, 0.0
    try:
        cycles = Cycles.of(rates, np.full(size, 1 / hours), chain.initial, 1e-10)
        time = cycles.hours_in_each((np.arange(size) == chain.initial).astype(float)) + 1e-300
    except Unsolved as cause:
        raise InputError(chain.source, f"this chain {cause}") from None
    visits = time * rates.sum(axis=1)
    shares = np.array([time / time.sum(), visits / (visits.sum() or 1)])
    importance = np.array([*map(rounded, shares.max(axis=0))])
    importance[chain.initial] = np.inf
    rare = np.ones(size, bool)
    rare[np.argsort(-importance, kind="stable")[:kept]] = False
    wanted = [f"{names[n]} (lumped)" if rare[n] else state for n, state in enumerate(chain.states)]
    numbers = {state: number for number, state in enumerate(dict.fromkeys(wanted))}
    group = np.array([numbers[state] for state in wanted])
    members = csr_array((np.ones(size), (np.arange(size), group)))
    weights = csr_array((time / np.bincount(group, time)[group], (group, np.arange(size))))
    matrix = (weights @ rates @ members).toarray()
    np.fill_diagonal(matrix, 0)
    lumped = Chain(chain.source, list(numbers), matrix, int(group[chain.initial]))
    lumped.logged_as = dict(zip(wanted, names, strict=True))
    lumped.labels = {label: sorted(set(group[states].tolist())) for label, states in chain.labels.items()}
    lumped.unresolved_rate, lumped.folds_into = chain.unresolved_rate, chain.folds_into
    return lumped, float(shares[:, rare].sum(axis=1).max())
