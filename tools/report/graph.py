"""The state graph: processor A above the healthy state, B below, and down states to the right."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..estimators.models.design import DOWN, STATES
from ..inputs.errors import counted

_PLACES = {
    "S0": (90, 260),
    "S1": (300, 85), "S2": (355, 135), "S4": (355, 385), "S5": (300, 435),
    "S11": (110, 80), "S12": (110, 440),
    "S13": (205, 30), "S14": (400, 28), "S15": (400, 492), "S16": (205, 490),
    "S3": (650, 80), "S6": (650, 440), "S17": (800, 35), "S18": (800, 485),
    "S7": (560, 168), "S9": (650, 212), "S10": (650, 308), "S8": (560, 352),
    "S26": (880, 260),
    "triplex": (180, 130), "outvoted": (380, 50), "duplex": (580, 50), "failed": (780, 130),
    "running": (180, 130),
}  # fmt: skip


@dataclass
class Node:
    name: str
    meaning: str
    x: float
    y: float
    down: bool


@dataclass
class Edge:
    title: str
    path: str
    width: float
    departs: bool


def state_graph(
    computer: str,
    rates: list[dict[str, Any]],
    departures: list[dict[str, Any]],
    meaning: Callable[[str], str],
) -> dict[str, Any]:
    """The states and transitions that the campaign went through."""
    radius, height = (21, 520) if computer == "dual" else (38, 200)
    departing = {(row["from"], row["to"]) for row in departures}
    seen = {STATES[computer][0], *(rate[end] for rate in rates for end in ("from", "to"))}
    nodes = [
        Node(name, meaning(name), *place, name in DOWN) for name, place in _PLACES.items() if name in seen
    ]
    edges = [
        Edge(
            f"{rate['from']} → {rate['to']}: {counted(rate['count'], 'time')}",
            _arc(_PLACES[rate["from"]], _PLACES[rate["to"]], radius),
            round(0.7 + 0.65 * math.log10(rate["count"]), 2),
            (rate["from"], rate["to"]) in departing,
        )
        for rate in rates
    ]
    return {"nodes": nodes, "edges": edges, "radius": radius, "height": height}


def _arc(origin: tuple[int, int], destination: tuple[int, int], radius: int) -> str:
    """Bowed to one side, so that the way back does not hide it."""
    start, end = complex(*origin), complex(*destination)
    way = (end - start) / abs(end - start)
    bow = (start + end) / 2 + 22j * way
    start += radius * (bow - start) / abs(bow - start)
    end += (radius + 7) * (bow - end) / abs(bow - end)
    return "M{} Q{} {}".format(*(f"{point.real:.1f},{point.imag:.1f}" for point in (start, bow, end)))
