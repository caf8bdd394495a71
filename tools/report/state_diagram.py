"""A diagram of states, in one column so that long names fit, with an arc for each transition."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from ..inputs.rounding import rounded
from .blocks import Figure
from .svg import COLOURS, drawing, tag

MOST_STATES, MOST_ARCS = 24, 70
_WIDTH, _BOX_WIDTH, _BOX_HEIGHT, _LETTERS = 500, 210, 36, 27


class Arc(NamedTuple):
    origin: str
    to: str
    weight: float
    """How often it is taken, in any unit."""
    note: str
    marked: bool = False


def state_diagram(
    start: str, arcs: Sequence[Arc], down: Container[str], name: Callable[[str], str], caption: str
) -> Figure:
    """Draw the busiest states, with the initial one at the top and the down ones at the bottom."""
    traffic = defaultdict(float, {start: math.inf})
    for arc in arcs:
        traffic[arc.origin] += arc.weight
        traffic[arc.to] += arc.weight
    busiest = sorted(traffic, key=lambda state: -rounded(traffic[state]))[:MOST_STATES]
    states = sorted(busiest, key=lambda state: state != start and state in down)
    among = (arc for arc in arcs if arc.origin in states and arc.to in states and arc.origin != arc.to)
    shown = sorted(among, key=lambda arc: (not arc.marked, -rounded(arc.weight)))[:MOST_ARCS]
    pitch = _BOX_HEIGHT + (30 if len(states) < 7 else 10)
    top = {state: 2 + pitch * row for row, state in enumerate(states)}
    parts = [*_arcs(shown, top, name), *(_box(name(state), top[state], state in down) for state in states)]
    caption += (
        " Green states are up and red ones down. Arcs lead downwards on the right, and back on the left."
    )
    if len(shown) < len(arcs):
        caption += (
            f" Only the busiest are drawn: {len(states):,} of {len(traffic):,} states, "
            f"and {len(shown):,} of {len(arcs):,} transitions."
        )
    height = max(top.values()) + _BOX_HEIGHT + 2
    return Figure([drawing(parts, _WIDTH, height, "States and transitions", "states")], caption)


def _box(text: str, top: float, is_down: bool) -> Markup:
    fill, stroke = ("#fcefef", COLOURS["departs"]) if is_down else ("#edf7f1", COLOURS["agrees"])
    left, lines = (_WIDTH - _BOX_WIDTH) / 2, textwrap.wrap(text, _LETTERS, max_lines=2, placeholder="…")
    first = top + _BOX_HEIGHT / 2 + 4.5 - 7 * (len(lines) - 1)
    parts = [
        tag("title", text),
        tag("rect", x=left, y=top, width=_BOX_WIDTH, height=_BOX_HEIGHT, rx=6, fill=fill, stroke=stroke),
        *(
            tag("text", line, x=_WIDTH / 2, y=first + 14 * row, text_anchor="middle")
            for row, line in enumerate(lines)
        ),
    ]
    return tag("g", Markup().join(parts))


def _arcs(arcs: Sequence[Arc], top: dict[str, int], name: Callable[[str], str]) -> Iterator[Markup]:
    """Draw the arcs. Each leaves a box on the half that faces its end, so that it hides no arrowhead."""
    sizes = [math.log10(arc.weight) for arc in arcs if arc.weight > 0] or [0]
    most, span = max(sizes), min(max(max(sizes) - min(sizes), 2), 6)
    longest = max((abs(top[arc.to] - top[arc.origin]) for arc in arcs), default=1)
    for arc in reversed(arcs):
        way = 1 if top[arc.to] > top[arc.origin] else -1
        reach = abs(top[arc.to] - top[arc.origin]) / longest
        x, offset = (_WIDTH + way * _BOX_WIDTH) / 2, way * (13 - 10 * reach)
        start, end = top[arc.origin] + _BOX_HEIGHT / 2 + offset, top[arc.to] + _BOX_HEIGHT / 2 - offset
        bow = x + way * (28 + min(155, longest * 0.7) * reach**0.75)
        strength = max(1 - (most - math.log10(arc.weight)) / span, 0) if arc.weight > 0 else 0
        colour = COLOURS["departs"] if arc.marked else "#56616d"
        path = f"M{x},{start:.1f}C{bow:.1f},{start:.1f} {bow:.1f},{end:.1f} {x + way * 7},{end:.1f}"
        parts = [
            tag("title", f"{name(arc.origin)} → {name(arc.to)}: {arc.note}"),
            tag("path", d=path, fill="none", stroke_width=0.7 + 2.0 * strength),
            tag("path", d=f"M{x},{end:.1f}l{way * 8},-3.5v7z", fill=colour, stroke="none"),
        ]
        opacity = 1 if arc.marked else 0.45 + 0.5 * strength
        yield tag("g", Markup().join(parts), stroke=colour, opacity=opacity, **{"class": "edge"})
