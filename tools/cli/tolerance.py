"""The command that gives the indicators of fault tolerance."""

from pathlib import Path
from typing import Annotated

from ..report.results.analyses import footer
from ..report.results.trees import indicators
from .analyses import Evidence, Time
from .app import Json, Report, Set, answer, app, argument, read_overrides
from .terminal import Result, say, show


@app.command()
def tolerance(
    system: Annotated[
        Path | None, argument("Default: simulate the navigation system's sensors.", "[SYSTEM]")
    ] = None,
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Find how many failures a system survives."""
    from .. import api

    result = api.tolerance(
        system, time=time, campaign=campaign, overrides=read_overrides(assignments), report=report
    )
    answer(result, as_json, _show)


def _show(result: Result) -> None:
    say(f"{result['system']}: {result['units']} units")
    points = result["single_points"]
    say(f"Single points of failure: {', '.join(points) or 'none'}", "bold red" if points else "bold green")
    show(indicators(result), *footer(result))
