"""The pages of `redundancy` and `allocate`, and the tables that they share with the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...inputs.errors import counted
from ..blocks import Block, Page, Result, Section, Table, Text
from ..numbers import number
from ..subject import Subject
from .analyses import assumptions, interval_cells, mission_time, with_intervals

if TYPE_CHECKING:
    from ...estimators.structure.system import System


def choice_page(result: Result, subject: Subject, system: "System") -> Page:
    verdict = Text("No scheme meets the reliability within the limits", "bad")
    summary = [f"It would pass with {_change(each)}, as {each['option']}." for each in result["remedies"]]
    if chosen := result["chosen"]:
        verdict = Text(
            f"Chosen: {chosen['name']}, with a reliability of {number(chosen['reliability'])}", "good"
        )
    if doubts := [note for note in result["notes"] if note.startswith("Take care")]:
        verdict = verdict._replace(tone="open")
    return Page(
        "Choice of redundancy",
        verdict,
        [*summary, *doubts],
        _tested(result, counted(len(result["options"]), "scheme")),
        [Section("figures", "The schemes", [*choice(result)])],
        assumptions(result, "Units fail independently.", system=system),
    )


def allocation_page(result: Result, subject: Subject, system: "System") -> Page:
    verdict = Text(f"The budget for a reliability of {result['required']} is shared out")
    if result["unmet"]:
        verdict = Text(f"No number of sections is enough for {', '.join(result['unmet'])}", "bad")
    elif result["reliability"] is not None:
        verdict = Text(f"With the sections below, the reliability is {number(result['reliability'])}", "good")
    return Page(
        "Reliability allocation",
        verdict,
        [],
        _tested(result, counted(len(result["units"]), "unit")),
        [Section("figures", "Each unit's share", [*allocation(result)])],
        assumptions(result, "The units are in series, and fail independently.", system=system),
    )


def _tested(result: Result, size: str) -> dict[str, str]:
    return {
        "System": f"{result['file']}, with {size}",
        "Required": f"A reliability of at least {result['required']}",
        "Mission time": mission_time(result["time"]),
    }


def _known(value: float | None) -> str:
    return "-" if value is None else number(value)


def choice(result: Result) -> Iterator[Block]:
    limits = [f"{key} up to {limit:g}" for key, limit in result["limits"].items() if limit is not None]
    yield Text(", ".join([f"{result['file']}: reliability at least {result['required']}", *limits]))
    yield Table(
        [*with_intervals(result, "Scheme", "Reliability"), "Mass", "Power", "Cost", "Fails on"],
        [
            [
                Text(row["name"], "strong" if row == result["chosen"] else ""),
                number(row["reliability"]),
                *interval_cells(result, f"options/{row['name']}"),
                *(_known(row[key]) for key in result["limits"]),
                Text(", ".join(row["breaks"]), "bad") if row["breaks"] else "",
            ]
            for row in result["options"]
        ],
    )
    if result["chosen"]:
        yield Text(f"Chosen: {result['chosen']['name']}", "strong")
    else:
        yield Text(
            f"No scheme passes. {'Any one of these' if result['remedies'] else 'No single change'} would do.",
            "strong",
        )
    for remedy in result["remedies"]:
        yield Text(f"  {_change(remedy)}, with {remedy['option']}")


def _change(remedy: Result) -> str:
    if remedy["change"] == "standby":
        return f"{remedy['to']} standby"
    if remedy["unit"]:
        return f"a better {remedy['unit']}, of reliability above {number(remedy['to'], 6)}"
    return f"a {remedy['change']} limit of {remedy['to']:.10g}"


def allocation(result: Result) -> Iterator[Block]:
    budget = "" if result["rate"] is None else f", a budget of {number(result['rate'])} failures per hour"
    yield Text(f"{result['file']}: reliability at least {result['required']}{budget}")
    yield Table(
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
        yield Text(f"The system then has a reliability of {number(result['reliability'])}.")
    if result["unmet"]:
        yield Text(f"No number of sections is enough for {', '.join(result['unmet'])}.", "strong")
