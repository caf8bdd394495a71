"""The command `check`."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import hardware_of
from ..report.terms import all_met
from .app import (
    Computer,
    Firmware,
    Json,
    Junit,
    Policy,
    Report,
    Set,
    Spacecraft,
    answer,
    app,
    argument,
    option,
    read_overrides,
)
from .campaigns import Jobs, or_default
from .explorations import show_losses, show_violations
from .fdir_warnings import show_fdir_warnings
from .terminal import Result, say, show_terms, table

_VERDICTS = {True: "passed", False: "FAILED", None: ""}


@app.command()
def check(
    file: Annotated[
        Path | None,
        argument("A campaign: only the kinds of fault with a rate in it are tried. Default: all.", "[FILE]"),
    ] = None,
    firmware: Firmware = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    policy: Policy = None,
    out: Annotated[
        Path, option("The folder for minimal scenarios. Default: ./checked.", "DIR", "--out")
    ] = Path("checked"),
    junit: Junit = None,
    depth: Annotated[int, option("The most faults that overlap in the search. Default: 2.", "K")] = 2,
    kinds: Annotated[
        str | None,
        option("Only these kinds of fault, with commas; or computer, links, sensors or all.", "NAMES"),
    ] = None,
    missions: Annotated[
        int | None, option("The most missions of each stage that simulates them.", "N")
    ] = None,
    effort: Annotated[float, option("Multiplies the work that each stage may do. Default: 1.", "X")] = 1.0,
    jobs: Jobs = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Look for a broken requirement in every way. Start here with new firmware."""
    from .. import api
    from .progress import progress_bar

    with progress_bar("stages") as progress:
        result = api.check(
            or_default(file, spacecraft),
            firmware=firmware,
            computer=computer,
            spacecraft=spacecraft,
            policy=policy,
            out=out,
            junit=junit,
            depth=depth,
            # A campaign.toml that lies here gives the firmware and the settings, and narrows nothing.
            kinds="all" if kinds is None and file is None else kinds,
            missions=missions,
            effort=effort,
            jobs=jobs,
            overrides=read_overrides(assignments),
            progress=progress,
            report=report,
        )
    answer(result, as_json, _show_check, broken=not result["passed"])


def _show_check(result: Result) -> None:
    say(f"Check of firmware {result['firmware']['name']}, {hardware_of(result)}")
    if result["passed"]:
        say(all_met(result), "bold green")
    show_violations(result["violations"])
    show_terms(result)
    show_fdir_warnings(result)
    if result["passed"]:
        show_losses(result)
    for note in result["notes"]:
        say(note, "yellow")
    rows = [(each["name"], _VERDICTS[each["passed"]], each["covered"]) for each in result["stages"]]
    table(("Stage", "Result", "Covered"), rows)
    if result["passed"]:
        say(f"Kinds of fault: {', '.join(result['kinds']) or 'none'}")
        say("Not covered:")
        for line in result["left_out"]:
            say(f"  {line}")
