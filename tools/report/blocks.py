"""The parts that every page is made of. `page.html` has a macro for each, and the terminal shows the text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from markupsafe import Markup

Result = dict[str, Any]
Tone = Literal["", "good", "bad", "open", "soft", "strong"]
"""`open` is for what is neither passed nor failed."""


class Text(NamedTuple):
    text: str
    tone: Tone = ""


class Heading(NamedTuple):
    text: str


class Command(NamedTuple):
    text: str


class Items(NamedTuple):
    items: Sequence[str]


class Bar(NamedTuple):
    """A table cell with a bar for a share from 0 to 1."""

    text: str
    share: float


class Split(NamedTuple):
    """A table cell with a bar that is divided among outcomes."""

    counts: Mapping[str, float]
    text: str = ""


class Ratio(NamedTuple):
    """A table cell that plots an interval against a band. Its numbers are shares of the cell's width."""

    low: float
    value: float
    high: float
    band: float
    tone: Tone
    text: str = ""


Cell = str | Text | Bar | Split | Ratio


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


class Figure(NamedTuple):
    """Pictures that stand side by side where there is room."""

    pictures: Sequence[Markup]
    caption: str = ""


class Step(NamedTuple):
    """A row of a timeline: events in their lanes, or else a remark across all lanes."""

    clock: str
    since: str
    side: str
    """The side of the true state: `initial`, `up` or `down`."""
    lanes: Sequence[list[tuple[str, str]]] = ()
    """Each event's text and style."""
    remark: Text | None = None


class Timeline(NamedTuple):
    steps: Sequence[Step]


class Unit(NamedTuple):
    """A unit of a spacecraft, or several that are alike."""

    names: Sequence[str]
    function: str
    faults: Sequence[str]
    telemetry: Sequence[str]
    commands: Sequence[str]
    depends_on: Sequence[str]


class Units(NamedTuple):
    units: Sequence[Unit]


class Finding(NamedTuple):
    """A violation or a warning, with its evidence."""

    title: str
    tone: Tone
    blocks: Sequence["Block"]


class Folded(NamedTuple):
    """Detail that opens on a click, and is printed only if it is open."""

    title: str
    blocks: Sequence["Block"]


Block = Text | Heading | Command | Items | Table | Figure | Timeline | Units | Finding | Folded


class Section(NamedTuple):
    """A titled part of a page. It is left out if it has no blocks."""

    id: str
    title: str
    blocks: Sequence[Block]


@dataclass
class Page:
    """What is particular to one result. The hardware, the firmware, the rates and the record are added."""

    kind: str
    verdict: Text
    summary: Sequence[str]
    tested: Mapping[str, str]
    sections: Sequence[Section]
    assumptions: Sequence[Block]
    uses_rates: bool = True
