"""Line charts as inline SVG. Matplotlib would add more than a second to every run."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from .svg import LETTER_WIDTH, SERIES, drawing, shortened, tag

_WIDTH, _TOP, _PLOT_HEIGHT, _KEY_HEIGHT = 460, 30, 200, 19
_MOST_DOTS = 30

Points = Sequence[tuple[float, float]]


class Line(NamedTuple):
    name: str
    """For the key, which leaves out a line with no name."""
    points: Points
    colour: str = SERIES[0]
    dashes: str = "none"
    dots: bool = False
    band: Sequence[tuple[float, float]] = ()
    """The low and high ends at each point."""


class _Axis:
    def __init__(self, values: Sequence[float], may_be_log: bool, padding: float) -> None:
        low, high = min(values), max(values)
        self.is_log = may_be_log and 0 < 50 * low < high
        if self.is_log:
            low, high = math.log10(low), math.log10(high)
        flat = high - low <= 1e-12 * abs(high)
        room = (abs(high) / 20 or 0.05) if flat else (high - low) * padding
        self.low, self.high = low - room, high + room
        self.least_step = 1 if all(isinstance(value, int) for value in values) else 0

    def share(self, value: float) -> float:
        return ((math.log10(value) if self.is_log else value) - self.low) / (self.high - self.low)

    def ticks(self) -> list[tuple[float, str]]:
        """Up to six round numbers."""
        if self.is_log:
            powers = range(math.ceil(self.low), math.floor(self.high) + 1)
            return [(10.0**power, f"{10.0**power:g}") for power in powers[:: 1 + len(powers) // 7]]
        least = max((self.high - self.low) / 5.5, self.least_step)
        power = math.floor(math.log10(least))
        step = next(each for each in (1, 2, 5, 10) if each * 10.0**power >= least) * 10.0**power
        numbers = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        form = ".4g" if abs(self.high) >= 1e6 and step > 1e3 else ".14g"
        return [(number * step, f"{number * step:{form}}") for number in numbers]


def line_chart(
    title: str, x_label: str, y_label: str, lines: Sequence[Line], may_be_log: bool = False
) -> Markup:
    """Draw lines as SVG. With `may_be_log`, an axis that spans more than a factor of 50 is logarithmic."""
    xs = [x for line in lines for x, _ in line.points]
    ys = [y for line in lines for y in (*(y for _, y in line.points), *sum(line.band, ()))]
    across, up = _Axis(xs, may_be_log, 0), _Axis(ys, may_be_log, 0.05)
    # A probability's axis has no tick above 1.
    y_ticks = [tick for tick in up.ticks() if max(ys) > 1 or tick[0] <= 1 + 1e-12]
    left = 32 + LETTER_WIDTH * 1.1 * max((len(label) for _, label in y_ticks), default=0)
    right, bottom = _WIDTH - 26, _TOP + _PLOT_HEIGHT

    def place(x: float, y: float) -> tuple[float, float]:
        return left + across.share(x) * (right - left), bottom - up.share(y) * _PLOT_HEIGHT

    def trace(points: Points, **style: object) -> Markup:
        spelt = " ".join("{:.1f},{:.1f}".format(*place(*point)) for point in points)
        return tag("polyline", "", points=spelt, **({"fill": "none"} | style))

    def parts() -> Iterator[Markup]:
        yield tag("text", shortened(title, 52), x=2, y=15, font_weight="bold")
        middle = {"text_anchor": "middle"}
        yield tag("text", shortened(x_label, 52), x=(left + right) / 2, y=bottom + 39, **middle)
        yield tag("text", y_label, transform=f"translate(13,{_TOP + _PLOT_HEIGHT / 2}) rotate(-90)", **middle)
        for value, label in y_ticks:
            y = bottom - up.share(value) * _PLOT_HEIGHT
            yield tag("path", d=f"M{left:.1f},{y:.1f}H{right}", stroke="#e3e7eb")
            yield tag("text", label, x=left - 7, y=y + 4.5, text_anchor="end")
        frame = f"M{left:.1f},{_TOP}V{bottom}H{right}"
        for value, label in across.ticks():
            x = left + across.share(value) * (right - left)
            frame += f"M{x:.1f},{bottom}v5"
            yield tag("text", label, x=x, y=bottom + 20, **middle)
        yield tag("path", d=frame, fill="none", stroke="#9aa4af")
        for line in lines:
            if line.band:
                low, high = (
                    [(p[0], b[end]) for p, b in zip(line.points, line.band, strict=True)] for end in (0, 1)
                )
                yield trace([*low, *high[::-1]], fill=line.colour, opacity=0.14)
            yield trace(line.points, stroke=line.colour, stroke_width=1.8, stroke_dasharray=line.dashes)
            for point in line.points if line.dots and len(line.points) <= _MOST_DOTS else ():
                x, y = place(*point)
                yield tag("circle", cx=x, cy=y, r=3, fill=line.colour)
        for row, line in enumerate(keyed):
            y = bottom + 58 + _KEY_HEIGHT * row
            style = {"stroke": line.colour, "stroke_width": 2, "stroke_dasharray": line.dashes}
            yield tag("path", d=f"M{left:.1f},{y}h26", **style)
            yield tag("text", shortened(line.name, 42), x=left + 34, y=y + 4.5)

    keyed = [line for line in lines if line.name]
    return drawing(parts(), _WIDTH, bottom + 50 + _KEY_HEIGHT * len(keyed), title, "chart")
