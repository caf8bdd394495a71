"""Delivered service, from the frames that the excursions lost."""

import numpy as np
from scipy.linalg import expm

from ...emulator import HOUR
from .search import Search


def loss_beyond_downtime(search: Search, hours: float) -> float:
    """Return the mean share of a mission without service, less the share in which the system is down."""
    graph = search.graph
    size = len(graph.stable_states)
    # Two more columns sum up the loss and the time, for each tick that is spent in a stable state.
    flows = np.zeros((size + 2, size + 2))
    for row, (stable, each, to) in enumerate(zip(graph.stable_states, graph.searched, graph.to, strict=True)):
        excursions = [term.excursion for term in each.terms]
        flows[row, :size] = np.bincount(to, each.rate, size)
        flows[row, row] -= each.rate.sum()
        beyond = each.rate @ np.array([one.lost - one.downtime for one in excursions], float)
        lengths = each.rate @ np.array([sum(ticks for _, ticks in one.stages) for one in excursions], float)
        flows[row, size:] = beyond + (stable.lost - stable.down if stable.snapshot else 0), 1 + lengths
        flows[row] /= 1 + lengths
    flows[:, :size] *= hours * HOUR
    loss, time = expm(flows)[0, size:]
    return float(loss / time)
