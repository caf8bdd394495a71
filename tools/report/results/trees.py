"""The pages of `tree` and `tolerance`, and the tables that they share with the terminal."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ...inputs.errors import counted
from ...inputs.rounding import rounded
from ..blocks import Bar, Block, Cell, Folded, Heading, Items, Page, Result, Section, Table, Text
from ..numbers import listed, number, over_mission
from ..subject import Subject
from .analyses import assumptions, figure_row, interval_cells, mission_time, with_intervals

if TYPE_CHECKING:
    from ...estimators.structure.system import System

_MEASURES = {
    "probability": "Probability",
    "birnbaum": "Birnbaum",
    "criticality": "Criticality",
    "diagnostic": "Diagnostic",
    "raw": "RAW",
    "rrw": "RRW",
}
_INDICATORS = {
    "single_tolerated": "Units that it can lose, one at a time",
    "max_tolerated": "Most failures that it can survive, at best",
    "min_fatal": "Fewest failures that bring it down",
    "coefficient": "Share of the units that it can lose",
    "conditional": "Chance of working, given exactly one failure",
}
_METHOD = (
    "The probability is exact, from a binary decision diagram. Basic events are independent, except as the "
    "tree's own common causes say."
)
_IMPORTANCE = (
    "Criticality is the share of the top event's probability that goes if the event never occurs. "
    "RAW is the risk achievement worth, and RRW the risk reduction worth."
)


def tree_page(result: Result, subject: Subject, chances: Mapping[str, float]) -> Page:
    """Make the page of a fault tree. `chances` has the probability of each basic event."""
    text = f"The top event has a probability of {number(result['probability'])}{over_mission(result)}"
    if result["probability"] is None:
        text = f"The top event has {counted(result['cut_set_count'], 'minimal cut set')}"
    alone = result.get("cut_sets_by_order", {}).get("1")
    events = Table(("Basic event", "Probability"), [(name, number(p)) for name, p in chances.items()])
    given = [Heading("Basic events"), events] if len(chances) <= 30 else [Folded("Basic events", [events])]
    return Page(
        "Fault tree",
        Text(text),
        [f"It can come from a single event, in {counted(alone, 'way')}." if alone else ""],
        {
            "Files": listed(result["files"], 10),
            "Top event": f"{result['top']}, over {counted(result['basic_events'], 'basic event')}",
            "Mission time": mission_time(result["time"]),
        },
        [
            Section("figures", "Figures", [*tree_figures(result)]),
            Section(
                "importance",
                "Importance",
                [importance(result), Text(_IMPORTANCE, "soft")] * ("importance" in result),
            ),
        ],
        [*assumptions(result, _METHOD), *given * bool(chances)],
    )


def tree_figures(result: Result) -> Iterator[Block]:
    known = result["probability"] is not None
    row = figure_row(result, result["top"], "probability", result["probability"])
    yield Table(
        with_intervals(result, "Top event", "Probability"), [row if known else [result["top"], "unknown"]]
    )
    if result["cut_set_count"] is not None:
        orders = ", ".join(
            f"{count:,} of order {order}" for order, count in result["cut_sets_by_order"].items()
        )
        yield Text(f"{counted(result['cut_set_count'], 'minimal cut set')}{orders and ': ' + orders}")
        yield Table(
            ["Likeliest cut sets" if known else "Smallest cut sets", "Probability"],
            [
                (" & ".join(cut["events"]) or "(always)", number(cut["probability"]) if known else "unknown")
                for cut in result["cut_sets"]
            ],
        )


def importance(result: Result) -> Table:
    def cell(key: str, value: float | None) -> Cell:
        if value is None:
            return "∞" if result["probability"] else "-"
        text = f"{rounded(value):.4g}"
        return Bar(text, min(max(value, 0), 1)) if key == "criticality" else text

    rows = [
        [row["event"], *(cell(key, row[key]) for key in _MEASURES)] for row in result.get("importance", ())
    ]
    return Table(["Basic event", *_MEASURES.values()], rows)


def tolerance_page(result: Result, subject: Subject, system: "System | None") -> Page:
    """Make the page of `tolerance`. With no `system`, the navigation system was simulated."""
    points = result["single_points"]
    verdict = Text("The system has no single point of failure", "good")
    if points:
        verdict = Text(f"The system has {counted(len(points), 'single point')} of failure", "bad")
    chances = result.get("failure_probabilities", {})
    return Page(
        "Fault tolerance",
        verdict,
        [f"It fails if it loses any one of these: {listed(points, 12)}." if points else ""],
        {
            "System": f"{result['system']}, with {counted(result['units'], 'unit')}",
            "Method": "Exact, from its logic"
            if system
            else "One simulated orbit for each set of dead sensors",
        },
        [
            Section("violations", "Single points of failure", [Items(points)]),
            Section("figures", "Figures", [indicators(result)]),
        ],
        [
            *assumptions(result, "Units fail independently, and every failure is covered.", system=system),
            Table(("Sensor", "Failure probability"), [(name, number(p)) for name, p in chances.items()]),
        ],
    )


def indicators(result: Result) -> Table:
    rows = [
        [title, "none" if result[key] is None else number(result[key]), *interval_cells(result, key)]
        for key, title in _INDICATORS.items()
    ]
    return Table(with_intervals(result, "Indicator", "Value"), rows)
