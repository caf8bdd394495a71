"""The command that follows faults along links and over shared buses."""

from pathlib import Path
from typing import Annotated

from ..report.results.analyses import footer
from ..report.results.propagation import buses, paths
from .analyses import Evidence, Plot, Seed, System, Time
from .app import Json, Report, Set, answer, app, option, read_overrides, share_option
from .terminal import Result, show


@app.command()
def propagate(
    system: System,
    start: Annotated[str | None, option("Only paths from this unit.", "UNIT", "--from")] = None,
    end: Annotated[str | None, option("Only paths to this unit.", "UNIT", "--to")] = None,
    spread: Annotated[float, share_option("How far each value may be off. Default: 20%.")] = 0.2,
    seed: Seed = 1,
    against: Annotated[Path | None, option("Check the bus figures against a campaign.", "DIR")] = None,
    plot: Plot = None,
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Find the weakest path, and what shared power buses cost."""
    from .. import api

    result = api.propagate(
        system,
        start=start,
        end=end,
        spread=spread,
        seed=seed,
        against=against,
        plot=plot,
        time=time,
        campaign=campaign,
        overrides=read_overrides(assignments),
        report=report,
    )
    answer(result, as_json, _show, broken=result.get("against", {}).get("common_cause") == "departs")


def _show(result: Result) -> None:
    show(*paths(result), *buses(result), *footer(result))
