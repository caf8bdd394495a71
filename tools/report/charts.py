"""The report's charts, as inline SVG. Matplotlib would add more than a second to every run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from .numbers import row_cells

COLOURS = {"agrees": "#1a7f4b", "departs": "#c0272d", "unresolved": "#6b7683"}
_MEASURED, _MODEL, _PUBLISHED, _AXIS = "#12355b", "#1a7f4b", "#b7791f", "#9aa4af"
_MOST_ROWS = 24
_LARGEST_RATIO = 2.0
_PANEL_WIDTH, _TOP, _FOOT, _ROW_HEIGHT, _LETTER_WIDTH = 500, 30, 48, 21, 8.2

Ticks = list[tuple[float, str]]


@dataclass
class _Panel:
    """One of the two plots that stand side by side. Its methods take the data's coordinates."""

    column: int
    height: float
    x_limits: tuple[float, float]
    y_limits: tuple[float, float]
    """At the bottom, and at the top."""
    y_ticks: Ticks

    def __post_init__(self) -> None:
        labels = max((len(label) for _, label in self.y_ticks), default=0)
        self.left = self.column * _PANEL_WIDTH + 14 + _LETTER_WIDTH * labels
        self.right, self.bottom = (self.column + 1) * _PANEL_WIDTH - 20, _TOP + self.height

    def x(self, value: float) -> float:
        first, last = self.x_limits
        return self.left + (value - first) / (last - first) * (self.right - self.left)

    def y(self, value: float) -> float:
        first, last = self.y_limits
        return self.bottom - (value - first) / (last - first) * self.height

    def trace(self, xs: Iterable[float], ys: Iterable[float], **style: Any) -> Markup:
        points = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in zip(xs, ys, strict=False))
        return _tag("polyline", points=points, **({"fill": "none"} | style))

    def dot(self, x: float, y: float, colour: str) -> Markup:
        return _tag("circle", cx=self.x(x), cy=self.y(y), r=3.4, fill=colour)

    def axes(self, title: str, x_label: str) -> Iterator[Markup]:
        left, bottom = self.left, self.bottom
        yield _tag("text", title, x=left, y=_TOP - 10, font_size=15, font_weight="bold")
        yield _tag("text", x_label, x=(left + self.right) / 2, y=bottom + 40, text_anchor="middle")
        path = f"M{left:.1f},{_TOP}V{bottom:.1f}H{self.right}"
        for value, label in _ticks(*self.x_limits):
            path += f"M{self.x(value):.1f},{bottom:.1f}v5"
            yield _tag("text", label, x=self.x(value), y=bottom + 20, text_anchor="middle")
        for value, label in self.y_ticks:
            path += f"M{left:.1f},{self.y(value):.1f}h-5"
            yield _tag("text", label, x=left - 9, y=self.y(value) + 4.5, text_anchor="end")
        yield _tag("path", d=path, fill="none", stroke=_AXIS)


def ratios(rows: list[dict[str, Any]], margin: float) -> Markup:
    """Measured over expected, for the busiest rows, with counts on the left and times on the right."""
    busiest = sorted((row for row in rows if row["expected"] and row["events"]), key=lambda r: -r["events"])
    panels = [[r for r in busiest if r["quantity"] == kind][:_MOST_ROWS] for kind in ("count", "time")]
    height, parts = _ROW_HEIGHT * max(*map(len, panels), 4), []
    for column, (shown, title) in enumerate(zip(panels, ("Transitions", "Time in states"), strict=True)):
        bottom, top = ends = max(len(shown), 1) - 0.4, -0.6
        labels: Ticks = [(place, row_cells(row)[0]) for place, row in enumerate(shown)]
        panel = _Panel(column, height, (0, _LARGEST_RATIO), ends, labels)
        band = (1 - margin, 1 - margin, 1 + margin, 1 + margin)
        parts += [
            *panel.axes(title, "measured ÷ model"),
            panel.trace(band, (bottom, top, top, bottom), fill=_MODEL, opacity=0.12),
            panel.trace((1, 1), ends, stroke=_MODEL),
            *(part for place, row in enumerate(shown) for part in _ratio(panel, place, row)),
        ]
    return _chart(parts, height, "Measured over expected, for each row")


def over_time(curves: list[dict[str, Any]], models: dict[str, dict[str, list[float]]]) -> Markup:
    times, height, parts = [point["time"] for point in curves], 250, []
    panels = (
        ("readiness", "Operational readiness", "hours of work demanded"),
        ("reliability", "Reliability", "hours from the start"),
    )
    for column, (key, title, label) in enumerate(panels):
        value, low, high = ([point[key][end] for point in curves] for end in ("value", "low", "high"))
        predicted = {name: model[key][: len(times)] for name, model in models.items()}
        limits = _padded([*low, *high, *(y for curve in predicted.values() for y in curve)])
        ticks = [tick for tick in _ticks(*limits) if 0 <= tick[0] <= 1 + 1e-12]
        panel = _Panel(column, height, _padded(times), limits, ticks)
        keys: dict[str, dict[str, Any]] = {
            "95 % interval": {"stroke": _MEASURED, "stroke_width": 11, "opacity": 0.15},
            "measured": {"stroke": _MEASURED, "stroke_width": 7, "stroke_linecap": "round"},
        }
        parts += panel.axes(title, label)
        parts.append(panel.trace([*times, *times[::-1]], [*low, *high[::-1]], fill=_MEASURED, opacity=0.15))
        for name, colour, dashes in zip(predicted, (_MODEL, _PUBLISHED), ("none", "7 4"), strict=False):
            keys[name] = {"stroke": colour, "stroke_width": 2, "stroke_dasharray": dashes}
            parts.append(panel.trace(times, predicted[name], **keys[name]))
        parts += (panel.dot(*point, _MEASURED) for point in zip(times, value, strict=True))
        for place, (name, style) in enumerate(reversed(keys.items())):
            x, y = panel.left + 14, panel.bottom - 16 - 20 * place
            sample = f"M{x + 13:.1f},{y}h0" if name == "measured" else f"M{x:.1f},{y}h26"
            parts += [_tag("path", d=sample, **style), _tag("text", name, x=x + 35, y=y + 4.5)]
    return _chart(parts, height, "Readiness and reliability over time")


def _ratio(panel: _Panel, place: int, row: dict[str, Any]) -> Iterator[Markup]:
    colour, expected = COLOURS[row["status"]], row["expected"]
    low, middle, high = (
        _LARGEST_RATIO if row[key] is None else min(row[key] / expected, _LARGEST_RATIO)
        for key in ("low", "observed", "high")
    )
    yield panel.trace((low, high), (place, place), stroke=colour, stroke_width=2.2)
    if middle == _LARGEST_RATIO:
        yield _tag("path", d=f"M{panel.right + 5},{panel.y(place):.1f}l-9,-4.5v9z", fill=colour)
    else:
        yield panel.dot(middle, place, colour)


def _padded(values: Sequence[float]) -> tuple[float, float]:
    padding = (max(values) - min(values)) / 20 or 0.05
    return min(values) - padding, max(values) + padding


def _ticks(low: float, high: float) -> Ticks:
    """Up to seven round numbers."""
    power = math.floor(math.log10((high - low) / 6))
    factor = next(factor for factor in (1, 2, 5, 10) if factor * 10.0**power >= (high - low) / 6)
    step, decimals = factor * 10.0**power, max(-power - (factor == 10), 0)
    numbers = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [(number * step, f"{number * step:.{decimals}f}") for number in numbers]


def _tag(name: str, content: str = "", **attributes: Any) -> Markup:
    """Text that is not already markup is escaped."""
    spelt = Markup().join(
        Markup(' {}="{}"').format(key.replace("_", "-"), round(item, 2) if isinstance(item, float) else item)
        for key, item in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, spelt, content)


def _chart(parts: Iterable[Markup], height: float, description: str) -> Markup:
    view_box = f"0 0 {2 * _PANEL_WIDTH} {_TOP + height + _FOOT}"
    attributes = {"class": "chart", "role": "img", "aria_label": description, "viewBox": view_box}
    return _tag("svg", Markup("\n").join(parts), font_size=13.5, **attributes)
