"""Each command's result, for a terminal."""

import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..report.numbers import headline_figures, hours, interval, number, row_cells, scope_sentence, value_of

Result = dict[str, Any]

_MOST_ROWS = 40
_STYLES = {"agrees": "bold green", "departs": "bold red", "inconclusive": "bold yellow"}
_EVENT_STYLES = {
    "fault": "yellow",
    "action": "cyan",
    "violation": "bold red",
    "wrong_output": "red",
    "state": "bold",
}
_CONTROL_CHARACTERS = dict.fromkeys([*range(32), *range(127, 160)], " ")

_console = Console(markup=False, highlight=False, emoji=False)
if not _console.is_terminal:
    _console.width = 200


def project(result: Result) -> None:
    for file in result["files"]:
        _say(f"wrote {file}")
    _say(f"Edit them, then: fdirlab run {shlex.quote(result['files'][0])}")


def campaign(result: Result) -> None:
    _say(
        f"{result['missions']:,} missions of {hours(result['duration'])}, firmware {result['firmware']['name']}"
    )
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in result["outcomes"].items() if count)
    _say(f"{result['faults']:,} faults{': ' if outcomes else ''}{outcomes}")
    _figures(result["estimates"])
    if not result["violations"]:
        _say("Requirements: all met", "bold green")
    for requirement, count in result["violation_counts"].items():
        first = next(item for item in result["violations"] if item["requirement"] == requirement)
        _say(f"{requirement} broken {count:,} times: {first['title']}", "bold red")
        _say(f"  mission {first['mission']}: {first['cause']}")
        _say(f"  {first['replay']}")
    _verdict(result["validation"])
    if kinds := Counter(departure["kind"] for departure in result["published"]["departures"]):
        listed = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        _say(f"Departures from published, which simplifies the algorithm: {listed}")
    _say(f"Digest: {result['digest']}")
    _say(f"Report: {result['report']}")


def mission(result: Result) -> None:
    for entry in result["timeline"]:
        _say(
            f"{entry['clock']:>14}  {entry['event']:<14} {entry['text']}",
            _EVENT_STYLES.get(entry["event"], ""),
        )
    _say(
        f"{result['frames']:,} frames: {result['wrong_outputs']:,} wrong outputs, {result['held_outputs']:,} held"
    )
    broken = ", ".join(sorted({violation["requirement"] for violation in result["violations"]}))
    _say(
        f"Requirements: {f'{broken} broken' if broken else 'all met'}", "bold red" if broken else "bold green"
    )


def estimates(result: Result) -> None:
    _say(
        f"{result['missions']:,} missions, {hours(result['hours'])} in all; {result['failed_missions']:,} went down"
    )
    _figures(result)
    rates = [
        (f"{r['from']} → {r['to']}", f"{r['count']:,}", value_of(r), interval(r))
        for r in result["rates"] or ()
    ]
    _table(("Transition", "Count", "Rate per hour", "Interval"), rates)
    for note in result["notes"]:
        _say(note)


def validation(result: Result) -> None:
    rows = result["departures"] or sorted(result["rows"], key=lambda row: -row["events"])
    last = "kind" if rows and "kind" in rows[0] else "status"
    _table(
        ("Per mission", "Measured", "Interval", "Model", last.title()),
        [(*row_cells(r), r[last]) for r in rows],
    )
    _verdict(result)


def solution(result: Result) -> None:
    time = hours(result["time"])
    _say(f"{result['model']}: {result['states']} states")
    titles = {
        "steady_unavailability": "Steady-state unavailability",
        "unavailability": f"Unavailability at {time}",
        "reliability": f"Reliability over {time}",
        "mttf": "MTTF, hours",
        "readiness": f"Readiness for {time}",
        "readiness_sojourn": "Readiness, sojourn form",
    }
    columns = [result, *result.get("design_shares", ())]
    header = ["Figure", "Value", *(f"Design share {column['share']:g}" for column in columns[1:])]
    _table(
        header,
        [(title, *(number(c[key], 7) for c in columns)) for key, title in titles.items() if key in result],
    )
    for note in result["notes"]:
        _say(note)


def _figures(result: Result) -> None:
    _table(
        ("Measured", "Value", f"{result['confidence'] * 100:g} % interval"),
        [row[1:] for row in headline_figures(result)],
    )


def _verdict(result: Result) -> None:
    _say(f"Verdict against {result['model']}: {result['verdict']}", _STYLES[result["verdict"]])
    _say(f"  {result['reason']}")
    if result["outside"] and result["outside"]["situations"]:
        _say(f"  {scope_sentence(result['outside'])}")


def _table(header: Iterable[str], rows: Sequence[Sequence[str]]) -> None:
    if not rows:
        return
    table = Table(box=None, pad_edge=False, padding=(0, 2))
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows[:_MOST_ROWS]:
        table.add_row(*map(_text, row))
    _console.print("", table, "", sep="\n")
    if len(rows) > _MOST_ROWS:
        _say(f"{len(rows) - _MOST_ROWS} more rows are in --json.")


def _say(text: str, style: str = "") -> None:
    _console.print(_text(text), style=style, soft_wrap=True)


def _text(text: str) -> Text:
    return Text(text.translate(_CONTROL_CHARACTERS))
