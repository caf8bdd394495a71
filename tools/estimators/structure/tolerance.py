"""The indicators of a SYSTEM, read off its decision diagram without trying every set of failures."""

from typing import Any

import numpy as np

from .diagram import FALSE, TRUE, Diagram
from .indicators import summarise
from .system import System


def system_indicators(system: System, diagram: Diagram) -> dict[str, Any]:
    """Compute the indicators from a diagram that is true when the system has failed."""
    units, root = list(system.units), diagram.roots[0]
    # The fewest failures that reach true, and the fewest sound units that reach false.
    failures, sound = np.full((2, len(diagram.level)), np.inf)
    failures[TRUE] = sound[FALSE] = 0
    for _, nodes in diagram.layers:
        high, low = diagram.high[nodes], diagram.low[nodes]
        failures[nodes] = np.minimum(failures[high] + 1, failures[low])
        sound[nodes] = np.minimum(sound[high], sound[low] + 1)
    # One failure leaves the path of no failures at the node that tests it, if there is one.
    fatal, node = {}, root
    while node > TRUE:
        fatal[diagram.events[diagram.level[node]]] = failures[diagram.high[node]] == 0
        node = diagram.low[node]
    has_figures = any(unit.lost is not None for unit in system.units.values())
    return summarise(
        units,
        [unit for unit in units if not fatal.get(unit, node == TRUE)],
        len(units) - int(sound[root]) if np.isfinite(sound[root]) else None,
        int(failures[root]) if np.isfinite(failures[root]) else None,
        {unit: system.loss_of(unit) for unit in units} if has_figures else None,
    )
