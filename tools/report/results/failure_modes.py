"""The page of `fmea`."""

from collections.abc import Iterator, Sequence

from ...fmea import sentences
from ...fmea.worksheet import FOR_GOOD, severity
from ...inputs.errors import counted
from .. import findings
from ..blocks import Block, Cell, Finding, Folded, Heading, Items, Page, Result, Section, Table, Text
from ..numbers import hours, listed, number
from ..subject import Subject
from ..timeline import timeline

_COLUMNS = ("Failure mode", "End effect", "Detected", "Recovered", "Outage", "Breaks", "Severity", "CN")
_MOST_SHOWN = 5


def fmea_page(result: Result, subject: Subject) -> Page:
    rows, points = [*result["rows"], *result["conditional_rows"]], result["single_points"]
    broken = [name for name in result["requirements"] if any(name in r["requirements_broken"] for r in rows)]
    text = f"{counted(len(points), 'single point')} of failure" if points else "No single point of failure"
    text += f" among {counted(len(rows), 'failure mode')}"
    if unwaived := [name for name in broken if name not in result["waived"]]:
        text = f"Failure modes break {listed(unwaived, 6)}. {text}"
    is_open = broken or result["unobservable"] or result["unreached"] or not result["complete"]
    summary = {
        "Single points of failure": points,
        "Broken, and waived": [name for name in broken if name in result["waived"]],
        "Failure modes that firmware cannot always see": result["unobservable"],
        "Not analysed": [row["name"] for row in result["unreached"]],
    }
    critical = [row for row in rows if row["single_point"] or row["requirements_broken"]]
    return Page(
        "Failure modes and effects",
        Text(
            text,
            "bad" if points or unwaived else "open" if is_open else "good",
        ),
        [f"{title}: {listed(names, 12)}." for title, names in summary.items() if names],
        {
            "Analysis": f"The worst case of each failure mode, from {counted(result['runs'], 'simulation')}",
            "Combinations": f"Up to {counted(result['depth'], 'fault')}" if result["tree"] else "",
            "Mission time": sentences.mission_length(result),
        },
        [
            Section("violations", "Single points and violations", [*_critical(critical, result, subject)]),
            findings.fdir_warnings(result["fdir_warnings"], subject),
            Section("figures", "Worksheet", [*_worksheet(result, subject)]),
            Section("combinations", "Combinations that lose the service", [*combinations(result)]),
        ],
        [
            Items([*filter(None, (sentences.default_severities(result), *result["notes"]))]),
            Heading("Not covered"),
            Items([*result["left_out"], *(f"{r['name']}: {r['remarks'][0]}" for r in result["unreached"])]),
        ],
    )


def _critical(rows: Sequence[Result], result: Result, subject: Subject) -> Iterator[Block]:
    """Show the rows, the most critical first. Only a few timelines are unfolded."""
    for place, row in enumerate(sorted(rows, key=lambda row: -row["criticality"])):
        blocks: list[Block] = [Text(subject.named(row["end_effect"]))]
        for name in row["requirements_broken"]:
            waived = f" It is waived: {result['waived'][name]}" if name in result["waived"] else ""
            blocks.append(
                Text(f"It breaks {name}: {findings.sentence(result['requirements'][name])}{waived}")
            )
        if place < _MOST_SHOWN and row["scenario"] in subject.timelines:
            blocks.append(timeline(subject.timelines[row["scenario"]], subject, most=30))
            blocks.append(findings.inject_command(row["scenario"]))
        yield Finding(_name(row) + ": a single point of failure" * row["single_point"], "bad", blocks)


def _worksheet(result: Result, subject: Subject) -> Iterator[Block]:
    yield Table(_COLUMNS, [_cells(row, subject) for row in result["rows"]])
    if later := result["conditional_rows"]:
        yield Heading("These can strike only after another fault")
        yield Table(_COLUMNS, [_cells(row, subject) for row in later])
    yield Text(
        "Each time is the worst of the moments tried. CN is the criticality number: the severity number "
        "times the probability number. The workbook that --out writes has every column.",
        "soft",
    )
    details = [Folded(row["name"], [*_details(row, subject)]) for row in (*result["rows"], *later)]
    yield Folded("Symptoms, actions and the timeline of each failure mode", details)


def _name(row: Result) -> str:
    return row["name"] + (f", after {', '.join(row['after'])}" if row["after"] else "")


def _cells(row: Result, subject: Subject) -> tuple[Cell, ...]:
    def time(key: str) -> str:
        return "–" if row[key] is None else hours(row[key])

    return (
        Text(_name(row), "bad" if row["single_point"] else ""),
        subject.named(row["end_effect"]),
        time("time_to_detect"),
        "loops" if row["loops"] else time("time_to_recover"),
        Text(FOR_GOOD, "bad") if row["outage"] is None else time("outage"),
        ", ".join(row["requirements_broken"]) or "–",
        severity(row),
        Text(str(row["criticality"]), "bad" if row["critical"] else ""),
    )


def _details(row: Result, subject: Subject) -> Iterator[Block]:
    facts = {
        "Local effect": row["local_effect"],
        "Symptoms": "; ".join(row["symptoms"]) or "none",
        "Actions": "; ".join(row["actions"]) or "none",
        "Remarks": " ".join(row["remarks"]),
    }
    yield Items([f"{title}: {text}" for title, text in facts.items() if text])
    if row["scenario"] in subject.timelines:
        yield timeline(subject.timelines[row["scenario"]], subject, most=60)
        yield findings.inject_command(row["scenario"])


def combinations(result: Result) -> Iterator[Block]:
    if not result["tree"]:
        return
    found = result["combinations"]
    yield Text(
        f"Minimal combinations that lose the service, to depth {result['depth']}: {len(found):,}", "strong"
    )
    yield Table(
        ("Faults", "Order", "Probability"),
        [
            (" + ".join(each["modes"]), sentences.order_of(each, 1), number(each["probability"]))
            for each in found
        ],
    )
    first, *reasons = sentences.tree_sentences(result)
    yield Text(first)
    yield from (Text(f"  {reason}") for reason in reasons)
