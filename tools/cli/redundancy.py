"""The commands that choose redundancy and share out a reliability budget."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import number
from .analyses import Evidence, Plot, Time, interval_cells, show_footer, with_intervals
from .app import Json, Set, answer, app, argument, read_overrides
from .terminal import Result, say, table


@app.command()
def redundancy(
    file: Annotated[Path, argument("A SYSTEM file with a table [redundancy].", "FILE")],
    time: Time = None,
    plot: Plot = None,
    campaign: Evidence = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Choose a redundancy scheme within mass, power and cost limits."""
    from .. import api

    result = api.redundancy(
        file, time=time, plot=plot, campaign=campaign, overrides=read_overrides(assignments)
    )
    answer(result, as_json, _show_choice, broken=result["chosen"] is None)


@app.command()
def allocate(
    file: Annotated[Path, argument("A SYSTEM file with a table [allocation].", "FILE")],
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Share a reliability budget among units in series."""
    from .. import api

    result = api.allocate(file, time=time, campaign=campaign, overrides=read_overrides(assignments))
    answer(result, as_json, _show_allocation, broken=bool(result["unmet"]))


def _known(value: float | None) -> str:
    return "-" if value is None else number(value)


def _show_choice(result: Result) -> None:
    limits = [f"{key} up to {limit:g}" for key, limit in result["limits"].items() if limit is not None]
    say(", ".join([f"{result['file']}: reliability at least {result['required']}", *limits]))
    table(
        [*with_intervals(result, "Scheme", "Reliability"), "Mass", "Power", "Cost", "Fails on"],
        [
            [
                row["name"],
                number(row["reliability"]),
                *interval_cells(result, f"options/{row['name']}"),
                *(_known(row[key]) for key in result["limits"]),
                ", ".join(row["breaks"]),
            ]
            for row in result["options"]
        ],
    )
    if result["chosen"]:
        say(f"Chosen: {result['chosen']['name']}", "bold")
    else:
        say(
            f"No scheme passes. {'Any one of these' if result['remedies'] else 'No single change'} would do.",
            "bold",
        )
    for remedy in result["remedies"]:
        say(f"  {_change(remedy)}, with {remedy['option']}")
    show_footer(result)


def _change(remedy: Result) -> str:
    if remedy["change"] == "standby":
        return f"{remedy['to']} standby"
    if remedy["unit"]:
        return f"a better {remedy['unit']}, of reliability above {number(remedy['to'], 6)}"
    return f"a {remedy['change']} limit of {remedy['to']:.10g}"


def _show_allocation(result: Result) -> None:
    budget = "" if result["rate"] is None else f", a budget of {number(result['rate'])} failures per hour"
    say(f"{result['file']}: reliability at least {result['required']}{budget}")
    table(
        [*with_intervals(result, "Unit", "Share", "Rate", "Required", "One section", "Sections"), "Achieved"],
        [
            [
                row["unit"],
                *(
                    _known(row[key])
                    for key in ("share", "rate", "required", "section_reliability", "multiplicity")
                ),
                *interval_cells(result, f"units/{row['unit']}/multiplicity"),
                _known(row["reliability"]),
            ]
            for row in result["units"]
        ],
    )
    if result["reliability"] is not None:
        say(f"The system then has a reliability of {number(result['reliability'])}.")
    if result["unmet"]:
        say(f"No number of sections is enough for {', '.join(result['unmet'])}.", "bold")
    show_footer(result)
