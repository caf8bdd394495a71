"""The commands that run the emulator."""

import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

from ..report.numbers import hours
from .app import (
    Campaign,
    Computer,
    Firmware,
    Json,
    Set,
    answer,
    app,
    argument,
    option,
    read_overrides,
)
from .logs import show_figures, show_verdict
from .terminal import Result, say

LOCAL_CAMPAIGN = Path("campaign.toml")
_EVENT_STYLES = {
    "fault": "yellow",
    "action": "cyan",
    "violation": "bold red",
    "wrong_output": "red",
    "state": "bold",
}


@app.command()
def init(
    folder: Annotated[Path, argument("Where to write.", "[DIR]")] = Path(), as_json: Json = False
) -> None:
    """Write a campaign file, a scenario and firmware to edit."""
    from .. import api

    answer(api.init(folder), as_json, _show_project)


@app.command()
def run(
    file: Annotated[
        Path | None, argument("Default: ./campaign.toml, or else the built-in campaign.", "[FILE]")
    ] = None,
    out: Annotated[
        Path | None, option("The campaign folder. Default: a new one in ./campaigns.", "DIR")
    ] = None,
    missions: Annotated[int | None, option("How many missions to fly.", "N")] = None,
    seed: Annotated[int | None, option("One seed gives one log.", "S")] = None,
    jobs: Annotated[int | None, option("Worker processes. Default: one for each core.", "J")] = None,
    computer: Computer = None,
    firmware: Firmware = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run a fault campaign, judge the firmware and write a report."""
    from .. import api
    from .progress import progress_bar

    if file is None:
        file = LOCAL_CAMPAIGN if LOCAL_CAMPAIGN.exists() else None
        print(f"Running {file or 'the built-in campaign'}", file=sys.stderr)
    with progress_bar() as progress:
        result = api.run(
            file,
            out=out,
            missions=missions,
            seed=seed,
            jobs=jobs,
            computer=computer,
            firmware=firmware,
            overrides=read_overrides(assignments),
            progress=progress,
        )
    answer(result, as_json, _show_campaign, broken=not result["passed"])


@app.command()
def inject(
    file: Annotated[Path, argument("A scenario file.", "FILE")],
    computer: Computer = None,
    firmware: Firmware = None,
    every_frame: Annotated[
        bool, option("Execute quiet frames too. The log is the same.", None, "--every-frame")
    ] = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run one scripted scenario and show its timeline."""
    from .. import api

    overrides = read_overrides(assignments)
    result = api.inject(
        file, computer=computer, firmware=firmware, overrides=overrides, every_frame=every_frame
    )
    answer(result, as_json, _show_mission, broken=bool(result["violations"]))


@app.command()
def replay(
    folder: Campaign,
    mission: Annotated[int, option("The mission's number, from 0.", "K")],
    firmware: Annotated[str | None, option("Fly the same faults again with this firmware.", "F")] = None,
    as_json: Json = False,
) -> None:
    """Show the timeline of one mission of a campaign."""
    from .. import api

    result = api.replay(folder, mission, firmware=firmware)
    answer(result, as_json, _show_mission, broken=bool(result["violations"]))


@app.command()
def report(folder: Campaign, as_json: Json = False) -> None:
    """Write a campaign's report.html again."""
    from .. import api

    result = api.report(folder)
    answer(result, as_json, _show_campaign, broken=not result["passed"])


def _show_project(result: Result) -> None:
    for file in result["files"]:
        say(f"wrote {file}")
    say(f"Edit them, then: fdirlab run {shlex.quote(result['files'][0])}")


def _show_campaign(result: Result) -> None:
    say(
        f"{result['missions']:,} missions of {hours(result['duration'])}, "
        f"firmware {result['firmware']['name']}"
    )
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in result["outcomes"].items() if count)
    say(f"{result['faults']:,} faults{': ' if outcomes else ''}{outcomes}")
    show_figures(result["estimates"])
    if not result["violations"]:
        say("Requirements: all met", "bold green")
    for requirement, count in result["violation_counts"].items():
        first = next(item for item in result["violations"] if item["requirement"] == requirement)
        say(f"{requirement} broken {count:,} times: {first['title']}", "bold red")
        say(f"  mission {first['mission']}: {first['cause']}")
        say(f"  {first['replay']}")
    show_verdict(result["validation"])
    if kinds := Counter(departure["kind"] for departure in result["published"]["departures"]):
        listed = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        say(f"Departures from published, which simplifies the algorithm: {listed}")
    say(f"Digest: {result['digest']}")
    say(f"Report: {result['report']}")


def _show_mission(result: Result) -> None:
    for entry in result["timeline"]:
        say(
            f"{entry['clock']:>14}  {entry['event']:<14} {entry['text']}",
            _EVENT_STYLES.get(entry["event"], ""),
        )
    say(
        f"{result['frames']:,} frames: {result['wrong_outputs']:,} wrong outputs, "
        f"{result['held_outputs']:,} held"
    )
    broken = ", ".join(sorted({violation["requirement"] for violation in result["violations"]}))
    say(
        f"Requirements: {f'{broken} broken' if broken else 'all met'}", "bold red" if broken else "bold green"
    )
