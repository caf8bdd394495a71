"""The commands that simulate one mission."""

from pathlib import Path
from typing import Annotated

from ..inputs import InputError
from ..inputs.errors import counted
from ..report.numbers import hours, number
from ..report.results.missions import navigation
from ..report.terms import all_met
from .app import (
    Campaign,
    Computer,
    Firmware,
    Json,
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
from .terminal import Result, say, show, show_measured, show_terms

Plot = Annotated[
    Path | None, option("Draw a navigation mission's residuals and errors (PNG, SVG, PDF).", "FILE")
]

_EVENT_STYLES = {
    "fault": "yellow",
    "action": "cyan",
    "violation": "bold red",
    "waived": "yellow",
    "wrong_output": "red",
    "state": "bold",
}


@app.command()
def inject(
    file: Annotated[Path, argument("A scenario file.", "FILE")],
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    firmware: Firmware = None,
    policy: Policy = None,
    every_frame: Annotated[
        bool, option("Execute quiet frames too. The log is the same.", None, "--every-frame")
    ] = False,
    plot: Plot = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Run one scripted scenario and show its timeline."""
    from .. import api

    overrides = read_overrides(assignments)
    result = api.inject(
        file,
        computer=computer,
        spacecraft=spacecraft,
        firmware=firmware,
        policy=policy,
        overrides=overrides,
        every_frame=every_frame,
        plot=plot,
        report=report,
    )
    answer(result, as_json, _show_mission, broken=not result["passed"])


@app.command()
def replay(
    folder: Campaign,
    mission: Annotated[int, option("The mission's number, from 0.", "K")],
    firmware: Annotated[str | None, option("Simulate the same faults with this firmware.", "F")] = None,
    plot: Plot = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Show the timeline of one mission of a campaign."""
    from .. import api

    result = api.replay(
        folder, mission, firmware=firmware, overrides=read_overrides(assignments), plot=plot, report=report
    )
    answer(result, as_json, _show_mission, broken=not result["passed"])


@app.command()
def navigate(
    file: Annotated[Path | None, argument("A scenario. Default: the reference case.", "[FILE]")] = None,
    fail: Annotated[
        str | None, option("Dead from the start: astro1, astro2, vertical, altimeter.", "SENSORS")
    ] = None,
    offset: Annotated[
        str | None, option("Of the true orbit, in km and m/s. Default: 10 on each.", "X,Y,Z,VX,VY,VZ")
    ] = None,
    seed: Seed = None,
    computer: Computer = None,
    firmware: Firmware = None,
    plot: Plot = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Navigate for one orbit, and show how far off the solution is."""
    from .. import api

    try:
        numbers = None if offset is None else [float(part) for part in offset.split(",")]
    except ValueError:
        numbers = []
    if numbers is not None and len(numbers) != 6:
        raise InputError(
            "--offset", "write six numbers with commas between them: x,y,z in km and vx,vy,vz in m/s"
        )
    result = api.navigate(
        file,
        fail=fail,
        offset=numbers,
        seed=seed,
        computer=computer,
        firmware=firmware,
        overrides=read_overrides(assignments),
        plot=plot,
        report=report,
    )
    answer(result, as_json, _show_mission, broken=not result["passed"])


def _show_mission(result: Result) -> None:
    for entry in result["timeline"]:
        show_entry(entry)
    show_outcome(result)


def show_entry(entry: Result) -> None:
    say(f"{entry['clock']:>14}  {entry['event']:<14} {entry['text']}", _EVENT_STYLES.get(entry["event"], ""))


def show_outcome(result: Result) -> None:
    if "frames" in result:
        wrong = counted(result["wrong_outputs"], "wrong output")
        say(f"{counted(result['frames'], 'frame')}: {wrong}, {result['held_outputs']:,} held")
    else:
        say(f"Down for {hours(result['downtime'])} of {hours(result['duration'])}")
    if result["service"] is not None:
        say(f"Availability {number(result['availability'])}, delivered service {number(result['service'])}")
    broken = ", ".join(sorted({violation["requirement"] for violation in result["violations"]}))
    say(
        f"Requirements: {broken} broken" if broken else all_met(result),
        "bold red" if broken else "bold green",
    )
    show_terms(result)
    show_measured(result)
    for unmet in result["unmet"]:
        say(f"Not as expected: {unmet}", "bold red")
    if "status" in result:
        show(*navigation(result))
