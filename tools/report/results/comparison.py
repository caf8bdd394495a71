"""The page of `compare`: one campaign on each of the built-in computers."""

from collections.abc import Iterator

from ...inputs.errors import counted
from .. import findings
from ..blocks import Block, Cell, Command, Figure, Finding, Items, Page, Result, Section, Table, Text
from ..charts import Line, line_chart
from ..numbers import hours
from ..subject import Subject
from ..svg import SERIES
from .logs import TONES, figure_rows


def comparison_page(result: Result, subject: Subject) -> Page:
    runs = result["computers"]
    first, failed = next(iter(runs.values())), [name for name, run in runs.items() if not run["passed"]]
    waived = any(waiver["broken"] for run in runs.values() for waiver in run["waivers"])
    verdict = Text(
        f"All tested requirements are met{' or waived' * waived} on each computer",
        "open" if waived else "good",
    )
    notes = (f"{name}: {note}" for name, run in runs.items() for note in run["estimates"]["notes"])
    return Page(
        "Comparison of computers",
        Text(f"The campaign fails on {', '.join(failed)}", "bad") if failed else verdict,
        [
            f"On the {name} computer: {subject.named(text)}"
            for name, run in runs.items()
            for text in (run["verdict"] == "departs" and run["reason"], *findings.qualifications(run))
            if text
        ],
        {
            "Hardware": f"The computers {', '.join(runs)}",
            "Missions": f"{counted(first['missions'], 'mission')} of {hours(first['duration'])} on each, "
            f"from seed {first['seed']}",
        },
        [
            Section("violations", "Violations", [*_violations(runs)]),
            Section("figures", "Figures, with 95 % intervals", [_figures(runs), *_curves(runs)]),
            Section("pages", "Each computer's own page", [Items([run["report"] for run in runs.values()])]),
        ],
        [Items([*map(subject.named, notes)])],
        uses_rates=first["mode"] == "random",
    )


def _violations(runs: dict[str, Result]) -> Iterator[Block]:
    for computer, run in runs.items():
        for name, (first, *_) in findings.by_requirement(run["violations"]).items():
            times = counted(run["violation_counts"][name], "time")
            text = f"Broken {times}, first in mission {first['mission']}: {first['cause']}."
            blocks = [
                Text(text),
                Text(f"Its timeline is in {run['report']}.", "soft"),
                Command(first["replay"]),
            ]
            yield Finding(f"{name} on {computer}: {first['title']}", "bad", blocks)


def _figures(runs: dict[str, Result]) -> Table:
    rows: list[list[Cell]] = []
    for figures in zip(*(figure_rows(run["estimates"]) for run in runs.values()), strict=True):
        rows.append([figures[0][1], *(f"{value.text} ({ends})" for _, _, value, ends in figures)])
    for key, title in (("wrong_outputs", "Wrong outputs"), ("held_outputs", "Held outputs")):
        rows.append([title, *(f"{run['estimates']['totals'][key]:,}" for run in runs.values())])
    rows.append(["Against as-built", *(Text(run["verdict"], TONES[run["verdict"]]) for run in runs.values())])
    return Table(("Figure", *runs), rows)


def _curves(runs: dict[str, Result]) -> Iterator[Figure]:
    lines = []
    for (name, run), colour in zip(runs.items(), SERIES, strict=False):
        if curves := run["estimates"]["curves"]:
            points = [(point["time"], point["reliability"]["value"]) for point in curves]
            band = [(point["reliability"]["low"], point["reliability"]["high"]) for point in curves]
            lines.append(Line(name, points, colour, dots=True, band=band))
    if lines:
        title = f"Reliability, in a mission of {hours(lines[0].points[-1][0])}"
        yield Figure([line_chart(title, "time from the start, h", "reliability", lines)])
