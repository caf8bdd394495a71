"""The command that gives the indicators of fault tolerance."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import number
from .analyses import Evidence, Time, interval_cells, show_footer, with_intervals
from .app import Json, Set, answer, app, argument, read_overrides
from .terminal import Result, say, table

_TITLES = {
    "single_tolerated": "Single failures survived",
    "max_tolerated": "Largest failed set survived",
    "min_fatal": "Smallest fatal set",
    "coefficient": "Share of single failures survived",
    "conditional": "Chance of working, given one failure",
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
    table(
        with_intervals(result, "Indicator", "Value"),
        [
            [title, "none" if result[key] is None else number(result[key]), *interval_cells(result, key)]
            for key, title in _TITLES.items()
        ],
    )
    say(f"Single points of failure: {', '.join(result['single_points']) or 'none'}")
    show_footer(result)
