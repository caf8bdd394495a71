"""The command that works out a fault tree."""

from pathlib import Path
from typing import Annotated

from ..inputs.errors import counted
from ..report.numbers import hours
from ..report.results import trees
from ..report.results.analyses import footer
from .analyses import Evidence, Plot, Time
from .app import Json, Report, Set, answer, app, argument, option, read_overrides
from .terminal import Result, say, show


@app.command()
def tree(
    files: Annotated[list[Path], argument("Open-PSA XML files, or one SYSTEM file (.toml).", "FILE...")],
    time: Time = None,
    top: Annotated[str | None, option("The top gate, or a SYSTEM's mode or block.", "NAME")] = None,
    cut_sets: Annotated[bool, option("Count the minimal cut sets.", None, "--cut-sets")] = False,
    listed: Annotated[
        int | None, option("List the N likeliest cut sets. Default: 10.", "N", "--list")
    ] = None,
    importance: Annotated[bool, option("Rank the basic events.", None, "--importance")] = False,
    export: Annotated[Path | None, option("Write the tree as Open-PSA XML.", "FILE.xml")] = None,
    plot: Plot = None,
    campaign: Evidence = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Work out a fault tree exactly."""
    from .. import api

    result = api.tree(
        files,
        time=time,
        top=top,
        cut_sets=cut_sets or listed is not None,
        listed=10 if listed is None else listed,
        importance=importance,
        export=export,
        plot=plot,
        campaign=campaign,
        overrides=read_overrides(assignments),
        report=report,
    )
    answer(result, as_json, _show)


def _show(result: Result) -> None:
    over = "" if result["time"] is None else f", at {hours(result['time'])}, with rates per hour"
    others = len(result["files"]) - 1
    files = result["file"] + (f" and {counted(others, 'more file')}" if others else "")
    say(f"{files}: {counted(result['basic_events'], 'basic event')}{over}")
    show(*trees.tree_figures(result), trees.importance(result), *footer(result))
