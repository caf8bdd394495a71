"""The command `check`."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import hardware_of
from ..report.results.searches import stage_result
from .app import (
    Computer,
    Firmware,
    Json,
    Junit,
    Policy,
    Report,
    Set,
    Spacecraft,
    app,
    argument,
    option,
    read_overrides,
)
from .campaigns import Jobs, or_default
from .explorations import show_losses, show_violations
from .fdir_warnings import show_fdir_warnings
from .terminal import Result, say, show_terms, table, warn
from .verdicts import Effort, RequireProof, TimeLimit, conclude, show_verdict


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
    effort: Effort = 1.0,
    time_limit: TimeLimit = None,
    require_proof: RequireProof = False,
    jobs: Jobs = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Prove the requirements, or find how one breaks. Start here with new firmware."""
    from .. import api
    from .progress import progress_bar

    shown: list[Result] = []

    def show_at_once(violation: Result) -> None:
        if as_json:
            warn(f"{violation['requirement']} is broken: {violation['scenario']}")
        else:
            show_violations([violation], with_timeline=not shown)
        shown.append(violation)

    def search() -> Result:
        return api.check(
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
            time_limit=time_limit,
            on_violation=show_at_once,
        )

    with progress_bar("stages", estimates=False) as progress:
        conclude(search, as_json, _show_check, require_proof)


def _show_check(result: Result) -> None:
    say(f"Check of firmware {result['firmware']['name']}, {hardware_of(result)}")
    show_verdict(result)
    show_terms(result)
    show_fdir_warnings(result)
    if result["passed"]:
        show_losses(result)
    for note in result["notes"]:
        say(note, "yellow")
    rows = [(each["name"], stage_result(each).text, each["covered"]) for each in result["stages"]]
    table(("Stage", "Result", "Covered"), rows)
    if result["passed"]:
        say(f"Kinds of fault: {', '.join(result['kinds']) or 'none'}")
        say("Not covered:")
        for line in result["left_out"]:
            say(f"  {line}")
