"""Pictures of the design-time analyses."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .numbers import hours, over_mission, shortfall
from .svg import COLOURS, SERIES

Result = dict[str, Any]

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fdirlab",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa4af",
    "text.parse_math": False,
}
_MOST_BARS = 25


SubjectT = TypeVar("SubjectT")


def picture(draw: Callable[[Figure, SubjectT], None], result: SubjectT, suffix: str) -> bytes:
    """Draw a result with `draw`, and return the picture in the format of this file suffix."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is plain enough without a warning.
        warnings.filterwarnings("ignore", "Glyph")
        figure, buffer = Figure(layout="constrained"), io.BytesIO()
        draw(figure, result)
        figure.savefig(buffer, format=suffix.lower().removeprefix("."), dpi=130)
    return buffer.getvalue()


def sweeps(figure: Figure, result: Result) -> None:
    panels = {"unreliability": "Unreliability", "unavailability": "Unavailability", "mttf": "MTTF, hours"}
    figure.set_size_inches(11, 3.2 * len(result["sweeps"]))
    grid = figure.subplots(len(result["sweeps"]), len(panels), squeeze=False)
    for row, (name, points) in zip(grid, result["sweeps"].items(), strict=True):
        for axes, (key, title) in zip(row, panels.items(), strict=True):
            finite = sorted((point["value"], point[key]) for point in points if point[key] is not None)
            across, up = [x for x, _ in finite], [y for _, y in finite]
            axes.plot(across, up, "o-", color=SERIES[0], markersize=3)
            at = "" if name == "time" or key == "mttf" else f" at {hours(result['time'])}"
            heading = title.partition(",")[0] + (at if finite else ": infinite")
            axes.set_title(heading, loc="left", fontweight="bold")
            axes.set(xlabel="mission time, hours" if name == "time" else name, ylabel=title)
            for values, axis, set_scale in (
                (across, axes.xaxis, axes.set_xscale),
                (up, axes.yaxis, axes.set_yscale),
            ):
                if values and 0 < 50 * min(values) < max(values):
                    set_scale("log")
                    axis.set_major_formatter("{x:g}")
                    axis.set_minor_formatter("")


def importance(figure: Figure, result: Result) -> None:
    rows = result["importance"][:_MOST_BARS]
    figure.set_size_inches(8, 1.3 + 0.27 * len(rows))
    axes = figure.subplots()
    axes.barh(range(len(rows)), [row["criticality"] or 0 for row in rows], color=SERIES[0])
    axes.set_yticks(range(len(rows)), [row["event"][:50] for row in rows])
    axes.invert_yaxis()
    axes.set_xlabel("criticality: the share of that probability that goes if the event never occurs")
    axes.set_ylabel("basic event")
    title = f"Top event probability {result['probability']:.4g}{over_mission(result)}"
    axes.set_title(title, loc="left", fontweight="bold")


def trajectories(figure: Figure, result: Result) -> None:
    systems = [result, *result["compared"]]
    figure.set_size_inches(11, 11)
    grid = figure.subplots(4, 3, sharex=True, sharey="row")
    for axes, case in zip(grid.flat, result["cases"], strict=True):
        for number, system in enumerate(systems):
            lines, colour = system["cases"][case]["trajectories"], SERIES[number % len(SERIES)]
            name = Path(system["system"]).stem + (" (estimate)" if system["method"] == "estimate" else "")
            axes.plot(lines["mean"], color=colour, label=name)
            axes.plot(lines["max"], "--", color=colour, linewidth=0.8)
            axes.plot(lines["min"], ":", color=colour, linewidth=1.1)
        axes.set_title(case, loc="left", fontsize=10, fontweight="bold")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    lines = grid[0, 0].lines[::3]
    figure.legend(
        lines, [line.get_label() for line in lines], loc="outside upper center", ncols=4, frameon=False
    )
    figure.supxlabel(
        "failed units (solid: the mean of the orders; dashed: the best; dotted: the worst)", size=10
    )
    figure.supylabel("F, the chance that every demanded mode can run", size=10)


def schemes(figure: Figure, result: Result) -> None:
    rows = sorted(result["options"], key=lambda row: -shortfall(row["reliability"]))
    figure.set_size_inches(9, 4.5)
    axes = figure.subplots()
    for place, row in enumerate(rows):
        is_chosen = row == result["chosen"]
        colour = COLOURS["departs" if row["breaks"] else "agrees"]
        if ends := result.get("intervals", {}).get(f"options/{row['name']}"):
            axes.plot([max(1 - ends[end], 1e-16) for end in ("low", "high")], [place] * 2, color=colour)
        chance = max(1 - row["reliability"], 1e-16)
        axes.plot(chance, place, "*" if is_chosen else "o", color=colour, markersize=13 if is_chosen else 6)
        verdict = (
            f"fails on {', '.join(row['breaks'])}" if row["breaks"] else "chosen" if is_chosen else "passes"
        )
        axes.text(1.02, place, verdict, color=colour, va="center", transform=axes.get_yaxis_transform())
    axes.axvline(1 - result["required"], color=COLOURS["unresolved"], linestyle="--")
    axes.set_yticks(range(len(rows)), [row["name"] for row in rows])
    across = f"probability of failure{over_mission(result)} (dashed: the most allowed)"
    axes.set(xscale="log", xlabel=across, ylabel="scheme")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.grid(axis="y", color="#e3e7eb")
