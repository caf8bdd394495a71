"""How much each basic event matters to the top event."""

from typing import Any

import numpy as np

from ...inputs.rounding import rounded
from ..structure.diagram import Diagram


def importance(diagram: Diagram, chances: np.ndarray) -> list[dict[str, Any]]:
    """Compute each basic event's importance measures, with the most critical event first.

    A ratio is None where it would divide by zero.
    """
    values, root = diagram.node_probabilities(chances), diagram.roots[0]
    top, layers = float(values[root]), dict(diagram.layers)
    reach = np.zeros(len(values))
    reach[root] = 1
    # The part of the top's probability that next tests each level. Summing it avoids a subtraction.
    headed_for = np.zeros(len(chances) + 1)
    headed_for[diagram.level[root]] = top
    rows = []
    for level, (event, chance) in enumerate(zip(diagram.events, chances.tolist(), strict=True)):
        nodes = layers.get(level, slice(0))
        here, high, low = reach[nodes], diagram.high[nodes], diagram.low[nodes]
        untested = headed_for[level + 1 :].sum()
        given, without = (float(untested + here @ values[side]) for side in (high, low))
        birnbaum = float(here @ (values[high] - values[low]))
        for side, share in ((high, chance), (low, 1 - chance)):
            np.add.at(reach, side, here * share)
            np.add.at(headed_for, diagram.level[side], here * share * values[side])
        rows.append(
            {
                "event": event,
                "probability": chance,
                "birnbaum": birnbaum,
                "criticality": _ratio(chance * birnbaum, top),
                "diagnostic": _ratio(chance * given, top),
                "raw": _ratio(given, top),
                "rrw": _ratio(top, without),
            }
        )
    return sorted(rows, key=lambda row: -rounded(abs(row["criticality"] or 0)))


def _ratio(above: float, below: float) -> float | None:
    return above / below if below and abs(above / below) < np.inf else None
