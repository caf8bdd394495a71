"""The commands that run campaigns."""

import shlex
from collections import Counter
from pathlib import Path
from typing import Annotated

from ..inputs.errors import counted
from ..report.numbers import hardware_of, headline_figures, hours, precision_sentence
from ..report.terms import all_met
from .app import (
    Campaign,
    Computer,
    Firmware,
    Json,
    Junit,
    Policy,
    Report,
    Seed,
    Set,
    Spacecraft,
    answer,
    app,
    argument,
    option,
    read_overrides,
)
from .logs import show_figures, show_verdict
from .terminal import Result, say, show_measured, show_terms, table, warn

LOCAL_CAMPAIGN = Path("campaign.toml")

CampaignFile = Annotated[
    Path | None, argument("Default: ./campaign.toml, or else the built-in campaign.", "[FILE]")
]
Out = Annotated[Path | None, option("The campaign folder. Default: one in ./campaigns.", "DIR")]
Missions = Annotated[int | None, option("How many missions to run. Raise it to extend a campaign.", "N")]
Jobs = Annotated[int | None, option("Worker processes. Default: one for each core.", "J")]
Scheduler = Annotated[str | None, option("Run on a Dask cluster, like tcp://host:8786.", "ADDRESS")]
Precision = Annotated[
    list[str] | None,
    option(
        "Stop before --missions once a figure is known this well, like 10% or reliability=5%. "
        "Default figure: availability. May be repeated.",
        "[FIGURE=]SHARE",
    ),
]


@app.command()
def run(
    file: CampaignFile = None,
    out: Out = None,
    missions: Missions = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    precision: Precision = None,
    junit: Junit = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Run a fault campaign, judge the firmware and write a report."""
    from .. import api
    from .progress import progress_bar

    with progress_bar() as progress:
        result = api.run(
            or_default(file, spacecraft),
            out=out,
            missions=missions,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            precision=precision,
            junit=junit,
            computer=computer,
            spacecraft=spacecraft,
            firmware=firmware,
            policy=policy,
            overrides=read_overrides(assignments),
            progress=progress,
            report=report,
        )
    answer(result, as_json, _show_campaign, broken=not result["passed"])


@app.command()
def report(folder: Campaign, as_json: Json = False) -> None:
    """Write a campaign's report.html again."""
    from .. import api

    result = api.report(folder)
    answer(result, as_json, _show_campaign, broken=not result["passed"])


@app.command()
def compare(
    file: CampaignFile = None,
    out: Out = None,
    missions: Missions = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Run one campaign on the dual, TMR and simplex computers."""
    from .. import api
    from .progress import progress_bar

    with progress_bar() as progress:
        result = api.compare(
            or_default(file),
            out=out,
            missions=missions,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            firmware=firmware,
            policy=policy,
            overrides=read_overrides(assignments),
            progress=progress,
            report=report,
        )
    answer(result, as_json, _show_comparison, broken=not result["passed"])


def or_default(file: Path | None, spacecraft: Path | None = None) -> Path | None:
    """Choose ./campaign.toml if no file or spacecraft is named and it exists, and say what is run."""
    if file is None and spacecraft is None:
        file = LOCAL_CAMPAIGN if LOCAL_CAMPAIGN.exists() else None
        warn(f"Running {file or 'the built-in campaign'}")
    return file


def _show_comparison(result: Result) -> None:
    runs = list(result["computers"].values())
    missions = counted(runs[0]["missions"], "mission")
    say(f"{missions} of {hours(runs[0]['duration'])} on each, with 95 % intervals")
    rows: list[tuple[str, ...]] = []
    for figures in zip(*(headline_figures(run["estimates"]) for run in runs), strict=True):
        rows += [
            (figures[0][1], *(figure[2] for figure in figures)),
            ("", *(figure[3] for figure in figures)),
        ]
    for key in ("wrong_outputs", "held_outputs"):
        rows.append(
            (key.replace("_", " ").capitalize(), *(f"{run['estimates']['totals'][key]:,}" for run in runs))
        )
    rows.append(("Requirements broken", *(", ".join(run["violation_counts"]) or "none" for run in runs)))
    rows.append(("Against as-built", *(run["verdict"] for run in runs)))
    table(("", *result["computers"]), rows)
    for run in runs:
        if run["set_aside"] or run["waivers"]:
            say(f"On the {run['computer']} computer:")
            show_terms(run)
        say(f"Report: {run['report']}")


def _show_campaign(result: Result) -> None:
    say(
        f"{counted(result['missions'], 'mission')} of {hours(result['duration'])}, "
        f"{hardware_of(result)}, firmware {result['firmware']['name']}"
    )
    if not result["violations"]:
        say(all_met(result), "bold green")
    for requirement, count in result["violation_counts"].items():
        first = next(item for item in result["violations"] if item["requirement"] == requirement)
        say(f"{requirement} broken {counted(count, 'time')}: {first['title']}", "bold red")
        say(f"  mission {first['mission']}: {first['cause']}")
        say(f"  {first['replay']}")
        if first["scenario"]:
            say(f"  shrunk: fdirlab inject {shlex.quote(first['scenario'])}")
    show_terms(result)
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in result["outcomes"].items() if count)
    say(f"{counted(result['faults'], 'fault')}{': ' if outcomes else ''}{outcomes}")
    show_figures(result["estimates"])
    if result["precision"]:
        say(precision_sentence(result["precision"]), "" if result["precision"]["reached"] else "bold yellow")
    if result["set_aside"]:
        say(f"Against as-built, for information: {result['verdict']}")
    elif result["validation"]["model"]:
        show_verdict(result["validation"])
        if result["verdict"] == "departs":
            say("Agreement with as-built is a rule of the published policy, which --policy any sets aside.")
    if kinds := Counter(row["kind"] for row in (result["published"] or {}).get("departures", ())):
        listed = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        say(f"Departures from published, which simplifies the algorithm: {listed}")
    show_measured(result)
    say(f"Digest: {result['digest']}")
