"""A drawing of a system's links, with the weakest path along the top and shared buses in colour."""

from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..estimators.structure.system import System
from .numbers import number, over_mission
from .svg import COLOURS

_FILLS = ("#fde9c4", "#d5e8f7", "#dcf0dc", "#eadcf5", "#f7dcdc")
_ROW = 7
_BOW = 0.2


def draw(figure: Figure, system: System, result: dict[str, Any]) -> None:
    path = result["weakest_path"] or []
    places = _places(path, [name for name in system.units if name not in path])
    columns, rows = (1 + max(abs(place[axis]) for place in places.values()) for axis in (0, 1))
    figure.set_size_inches(max(2.1 * columns, 7), min(1.4 * rows + 1.8, 60))
    axes = figure.subplots()
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(0.2 - rows, 0.8))
    axes.set_axis_off()
    fills = {row["bus"]: _FILLS[k % len(_FILLS)] for k, row in enumerate(result["shared_causes"])}
    boxes, on_path = {}, set(pairwise(path))
    for name, unit in system.units.items():
        text = name[:24] + ("" if unit.lost is None else f"\n{number(1 - unit.lost, 3)}")
        edge = COLOURS["departs" if name in path else "unresolved"]
        box = {"boxstyle": "round,pad=0.45", "facecolor": fills.get(unit.bus, "white"), "edgecolor": edge}
        boxes[name] = axes.text(*places[name], text, ha="center", va="center", bbox=box, zorder=3)
    for link in system.links:
        marked = (link.origin, link.to) in on_path
        arrow = {
            "arrowstyle": "-|>",
            "color": COLOURS["departs" if marked else "unresolved"],
            "linewidth": 2.4 if marked else 1,
            "connectionstyle": f"arc3,rad={0 if marked else -_BOW}",
            "patchA": boxes[link.origin].get_bbox_patch(),
            "patchB": boxes[link.to].get_bbox_patch(),
        }
        axes.annotate("", places[link.to], places[link.origin], arrowprops=arrow, zorder=4 if marked else 2)
        if marked:
            (x, y), (to_x, to_y) = places[link.origin], places[link.to]
            label = number(1 - link.failure, 3)
            axes.text((x + to_x) / 2, (y + to_y) / 2 + 0.05, label, ha="center", size=8, color=arrow["color"])
    if path:
        title = (
            f"Weakest path, in red: reliability {number(result['path_reliability'])}{over_mission(result)}"
        )
        axes.set_title(title, loc="left", fontweight="bold")
    if fills:
        patches = [Patch(facecolor=fill, label=f"shared bus {bus}") for bus, fill in fills.items()]
        figure.legend(handles=patches, loc="outside lower left", ncols=4, frameon=False)


def _places(path: list[str], others: list[str]) -> dict[str, tuple[float, float]]:
    """Place the units.

    The path winds down from the top left. The other units sit in rows below, between its columns.
    """
    places: dict[str, tuple[float, float]] = {}
    for step, name in enumerate(path):
        row, column = divmod(step, _ROW)
        places[name] = (_ROW - 1 - column if row % 2 else column, -row)
    first_row, width = -(-len(path) // _ROW), min(max(len(path), 4), _ROW)
    for step, name in enumerate(others):
        row, column = divmod(step, width)
        places[name] = (column + (0.5 if path else 0), -(first_row + row))
    return places
