"""The command that works out a fault tree."""

from pathlib import Path
from typing import Annotated

from ..inputs.errors import counted
from ..report.numbers import hours, number
from .analyses import Evidence, Plot, Time, figure_row, show_footer, with_intervals
from .app import Json, Set, answer, app, argument, option, read_overrides
from .terminal import Result, say, table

_MEASURES = {
    "probability": "Probability",
    "birnbaum": "Birnbaum",
    "criticality": "Criticality",
    "diagnostic": "Diagnostic",
    "raw": "RAW",
    "rrw": "RRW",
}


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
    )
    answer(result, as_json, _show)


def _show(result: Result) -> None:
    over = "" if result["time"] is None else f", at {hours(result['time'])}, with rates per hour"
    others = len(result["files"]) - 1
    files = result["file"] + (f" and {counted(others, 'more file')}" if others else "")
    say(f"{files}: {counted(result['basic_events'], 'basic event')}{over}")
    known = result["probability"] is not None
    row = figure_row(result, result["top"], "probability", result["probability"])
    row = row if known else [result["top"], "unknown"]
    table(with_intervals(result, "Top event", "Probability"), [row])
    if result["cut_set_count"] is not None:
        orders = ", ".join(
            f"{count:,} of order {order}" for order, count in result["cut_sets_by_order"].items()
        )
        say(f"{counted(result['cut_set_count'], 'minimal cut set')}{orders and ': ' + orders}")
        table(
            ["Likeliest cut sets" if known else "Smallest cut sets", "Probability"],
            [
                (" & ".join(cut["events"]) or "(always)", number(cut["probability"]) if known else "unknown")
                for cut in result["cut_sets"]
            ],
        )
    undefined = "∞" if result["probability"] else "-"
    table(
        ["Basic event", *_MEASURES.values()],
        [
            [row["event"], *(undefined if row[key] is None else f"{row[key]:.4g}" for key in _MEASURES)]
            for row in result.get("importance", ())
        ],
    )
    show_footer(result)
