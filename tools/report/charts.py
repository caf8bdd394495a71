"""The report's charts, as inline SVG."""

import io
import re
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .numbers import row_cells

COLOURS = {"agrees": "#1a7f4b", "departs": "#c0272d", "unresolved": "#6b7683"}
_MEASURED, _MODEL, _PUBLISHED = "#12355b", "#1a7f4b", "#b7791f"
_MOST_ROWS = 24
_LARGEST_RATIO = 2.0
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fdirlab",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa4af",
    "text.parse_math": False,
}


def ratios(rows: list[dict[str, Any]], margin: float) -> Markup:
    """Measured over expected, for the busiest rows, with counts on the left and times on the right."""
    with matplotlib.rc_context(STYLE):
        panels = [
            sorted(
                (r for r in rows if r["quantity"] == quantity and r["expected"] and r["events"]),
                key=lambda r: -r["events"],
            )[:_MOST_ROWS]
            for quantity in ("count", "time")
        ]
        figure = Figure((10, 1.1 + 0.2 * max(len(panels[0]), len(panels[1]), 4)), layout="constrained")
        for axes, shown, title in zip(
            figure.subplots(1, 2), panels, ("Transitions", "Time in states"), strict=True
        ):
            axes.axvspan(1 - margin, 1 + margin, color=_MODEL, alpha=0.12, linewidth=0)
            axes.axvline(1, color=_MODEL, linewidth=0.8)
            for place, row in enumerate(shown):
                _plot_ratio(axes, place, row)
            axes.set_yticks(range(len(shown)), [row_cells(row)[0] for row in shown])
            axes.set(
                xlim=(0, _LARGEST_RATIO), ylim=(max(len(shown), 1) - 0.4, -0.6), xlabel="measured ÷ model"
            )
            axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        return _inline(figure, "ratios", "Measured over expected, for each row")


def over_time(curves: list[dict[str, Any]], models: dict[str, dict[str, list[float]]]) -> Markup:
    with matplotlib.rc_context(STYLE):
        figure = Figure((10, 3.3), layout="constrained")
        times = [point["time"] for point in curves]
        panels = (
            ("readiness", "Operational readiness", "hours of work demanded"),
            ("reliability", "Reliability", "hours from the start"),
        )
        for axes, (key, title, label) in zip(figure.subplots(1, 2), panels, strict=True):
            value, low, high = ([point[key][end] for point in curves] for end in ("value", "low", "high"))
            axes.fill_between(
                times, low, high, color=_MEASURED, alpha=0.15, linewidth=0, label="95 % interval"
            )
            axes.plot(times, value, "o", color=_MEASURED, markersize=4, label="measured")
            for (name, model), colour, dashes in zip(
                models.items(), (_MODEL, _PUBLISHED), ("-", "--"), strict=False
            ):
                axes.plot(times, model[key][: len(times)], dashes, color=colour, label=name)
            axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
            axes.set_xlabel(label)
            axes.ticklabel_format(useOffset=False)
            axes.legend(frameon=False, loc="lower left")
        return _inline(figure, "time", "Readiness and reliability over time")


def _plot_ratio(axes: Axes, place: int, row: dict[str, Any]) -> None:
    colour, expected = COLOURS[row["status"]], row["expected"]
    low, middle, high = (
        _LARGEST_RATIO if row[key] is None else min(row[key] / expected, _LARGEST_RATIO)
        for key in ("low", "observed", "high")
    )
    axes.plot([low, high], [place, place], color=colour, linewidth=1.6)
    axes.plot(
        middle, place, ">" if middle == _LARGEST_RATIO else "o", color=colour, markersize=4, clip_on=False
    )


def _inline(figure: Figure, name: str, description: str) -> Markup:
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    view_box, body = re.split(r'<svg[^>]*viewBox="([^"]*)"[^>]*>', svg, maxsplit=1)[1:]
    # Several drawings share the page, so their ids must differ, and their style must not leak.
    body = re.sub(r'(id="|url\(#|href="#)', rf"\1{name}-", re.sub(r"<style.*?</style>", "", body, flags=re.S))
    return Markup(f'<svg class="chart" role="img" aria-label="{description}" viewBox="{view_box}">{body}')
