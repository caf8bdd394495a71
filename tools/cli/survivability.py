"""The command that works out survivability."""

from pathlib import Path
from typing import Annotated

from ..report.results import survivability
from ..report.results.analyses import footer
from .analyses import Evidence, Plot, Seed, Time
from .app import Json, Report, Set, answer, app, argument, option, read_overrides
from .terminal import Result, say, show


@app.command()
def survive(
    systems: Annotated[list[Path], argument("A SYSTEM file with modes, or several to compare.", "SYSTEM...")],
    fail: Annotated[str | None, option("The units that fail, with commas. Default: all.", "NAMES")] = None,
    failures: Annotated[int | None, option("Stop after this many failures.", "N")] = None,
    estimate: Annotated[bool, option("Search, even within the exact limit.", None, "--estimate")] = False,
    seed: Seed = 1,
    genome: Annotated[bool, option("Show the parametric genome.", None, "--genome")] = False,
    plot: Plot = None,
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Find how a multi-mode system degrades as its units fail."""
    from .. import api

    result = api.survive(
        *systems,
        fail=fail,
        failures=failures,
        estimate=estimate,
        seed=seed,
        plot=plot,
        time=time,
        campaign=campaign,
        overrides=read_overrides(assignments),
        report=report,
    )
    answer(result, as_json, lambda result: _show([result, *result["compared"]], genome))


def _show(results: list[Result], genome: bool) -> None:
    for result in results:
        say(f"{result['system']}: {survivability.extent(result)}")
        show(*survivability.cases(result))
        if genome:
            show(*survivability.genome(result))
        show(survivability.modes(result), *footer(result))
    show(*survivability.comparison(results))
