"""The command that gives the indicators of fault tolerance."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import number
from .analyses import Evidence, Time, interval_cells, show_footer, with_intervals
from .app import Json, Set, answer, app, argument, read_overrides
from .terminal import Result, say, table

_TITLES = {
    "single_tolerated": "Units that it can lose, one at a time",
    "max_tolerated": "Most failures that it can survive, at best",
    "min_fatal": "Fewest failures that bring it down",
    "coefficient": "Share of the units that it can lose",
    "conditional": "Chance of working, given exactly one failure",
}


@app.command()
def tolerance(
    system: Annotated[
        Path | None, argument("Default: simulate the navigation system's sensors.", "[SYSTEM]")
    ] = None,
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Find how many failures a system survives."""
    from .. import api

    result = api.tolerance(system, time=time, campaign=campaign, overrides=read_overrides(assignments))
    answer(result, as_json, _show)


def _show(result: Result) -> None:
    say(f"{result['system']}: {result['units']} units")
    points = result["single_points"]
    say(f"Single points of failure: {', '.join(points) or 'none'}", "bold red" if points else "bold green")
    table(
        with_intervals(result, "Indicator", "Value"),
        [
            [title, "none" if result[key] is None else number(result[key]), *interval_cells(result, key)]
            for key, title in _TITLES.items()
        ],
    )
    show_footer(result)
