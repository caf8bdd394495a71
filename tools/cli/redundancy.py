"""The commands that choose redundancy and share out a reliability budget."""

from pathlib import Path
from typing import Annotated

from ..report.results.analyses import footer
from ..report.results.redundancy import allocation, choice
from .analyses import Evidence, Plot, Time
from .app import Json, Report, Set, answer, app, argument, read_overrides
from .terminal import Result, show


@app.command()
def redundancy(
    file: Annotated[Path, argument("A SYSTEM file with a table [redundancy].", "FILE")],
    time: Time = None,
    plot: Plot = None,
    campaign: Evidence = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Choose a redundancy scheme within mass, power and cost limits."""
    from .. import api

    result = api.redundancy(
        file, time=time, plot=plot, campaign=campaign, overrides=read_overrides(assignments), report=report
    )
    answer(result, as_json, _show_choice, broken=result["chosen"] is None)


@app.command()
def allocate(
    file: Annotated[Path, argument("A SYSTEM file with a table [allocation].", "FILE")],
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Share a reliability budget among units in series."""
    from .. import api

    result = api.allocate(
        file, time=time, campaign=campaign, overrides=read_overrides(assignments), report=report
    )
    answer(result, as_json, _show_allocation, broken=bool(result["unmet"]))


def _show_choice(result: Result) -> None:
    show(*choice(result), *footer(result))


def _show_allocation(result: Result) -> None:
    show(*allocation(result), *footer(result))
