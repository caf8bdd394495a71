"""The data for a picture of memory against time."""

from typing import Any

import numpy as np

from ...emulator.processor.debug_info import DebugInfo
from .campaign import Findings
from .subject import OUTCOMES

MOST_ROWS, MOST_COLUMNS = 96, 120


def memory_against_time(findings: Findings, debug: DebugInfo, instructions: int) -> dict[str, Any]:
    """Compute the share of each outcome but `masked`, for each row of memory and stretch of time.

    Memory that the run never reads is left out. A row is a word, or more if there would be too many.
    """
    plan, space = findings.plan, findings.plan.space
    edges = np.unique(np.linspace(0, instructions, MOST_COLUMNS + 1).round().astype(np.int64))
    cells, first_class = np.unique(space.classes.cells, return_index=True)
    holders = space.holder[first_class]
    row_of_cell = _rows(cells, holders)
    row = row_of_cell[np.searchsorted(cells, space.classes.cells[plan.classes])]
    first, end = space.classes.first[plan.classes], space.classes.time[plan.classes] + 1
    # Points pile up at a steady rate from `first` to `end`, so their sum up to an edge is piecewise linear.
    slopes, offsets = np.zeros((2, len(OUTCOMES), int(row_of_cell.max(initial=-1)) + 1, len(edges) + 1))
    for times, rate in ((first, plan.weights / (end - first)), (end, -plan.weights / (end - first))):
        place = findings.outcome, row, np.searchsorted(edges, times)
        np.add.at(slopes, place, rate)
        np.add.at(offsets, place, rate * times)
    points = np.diff(slopes.cumsum(axis=2)[..., :-1] * edges - offsets.cumsum(axis=2)[..., :-1])
    rows = []
    for number in range(points.shape[1]):
        own, names = cells[row_of_cell == number], holders[row_of_cell == number]
        shares = (points[:, number] / (8 * len(own) * np.diff(edges))).clip(0, 1).round(3) + 0.0
        symbol = space.holders[names[0]].name
        rows.append(
            {
                "symbol": symbol if names[0] == names[-1] else f"{symbol} … {space.holders[names[-1]].name}",
                "name": debug.program.describe(int(own[0])),
                "address": int(own[0]),
                "bytes": len(own),
            }
            | {outcome: shares[n].tolist() for n, outcome in enumerate(OUTCOMES) if n}
        )
    return {"times": edges.tolist(), "rows": rows}


def _rows(cells: np.ndarray, holders: np.ndarray) -> np.ndarray:
    """The row of each cell. Symbols share a row only if there are too many of them."""
    for shift in range(2, 33):
        is_new = (np.diff(cells >> shift, prepend=-1) != 0) | (np.diff(holders, prepend=-1) != 0)
        if is_new.sum() <= MOST_ROWS:
            return np.cumsum(is_new) - 1
    return np.arange(len(cells)) * MOST_ROWS // len(cells)
