"""The commands that search and shrink: explore, shrink and mutants."""

import shlex
from pathlib import Path
from typing import Annotated

from ..report.numbers import fault_sequence, hardware_of, point_name
from ..report.results import searches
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
from .campaigns import CampaignFile, Jobs, or_default
from .missions import show_entry
from .terminal import Result, say, show, show_terms
from .verdicts import Effort, RequireProof, TimeLimit, conclude, show_verdict

Scenarios = Annotated[Path, option("The folder for minimal scenarios. Default: ./explored.", "DIR", "--out")]

_FOLDER = Path("explored")
_TIMELINE_LINES = 40


@app.command()
def explore(
    file: CampaignFile = None,
    depth: Annotated[
        int, option("The most faults in a sequence. Default: 2. Depth 3 takes minutes.", "K")
    ] = 2,
    kinds: Annotated[str | None, option("Only these kinds of fault, with commas.", "NAMES")] = None,
    first: Annotated[bool, option("Stop at the first violation.", None, "--first")] = False,
    out: Scenarios = _FOLDER,
    junit: Junit = None,
    effort: Effort = 1.0,
    time_limit: TimeLimit = None,
    require_proof: RequireProof = False,
    jobs: Jobs = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Try every sequence of up to K faults, at every step of each recovery."""
    from .. import api
    from .progress import progress_bar

    def search() -> Result:
        return api.explore(
            or_default(file, spacecraft),
            depth=depth,
            kinds=kinds,
            first=first,
            out=out,
            junit=junit,
            jobs=jobs,
            computer=computer,
            spacecraft=spacecraft,
            firmware=firmware,
            policy=policy,
            overrides=read_overrides(assignments),
            progress=lambda reached, done, total: progress(done, total) if reached == depth > 1 else None,
            report=report,
            effort=effort,
            time_limit=time_limit,
        )

    with progress_bar(f"parts of depth {depth}", estimates=False) as progress:
        conclude(search, as_json, _show_exploration, require_proof)


@app.command()
def shrink(
    source: Annotated[Path, argument("A scenario file, or a campaign folder.", "SOURCE")],
    mission: Annotated[int | None, option("Of a campaign: the mission's number, from 0.", "K")] = None,
    out: Scenarios = _FOLDER,
    firmware: Firmware = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Reduce a mission that breaks a requirement to a minimal scenario."""
    from .. import api

    result = api.shrink(source, mission=mission, out=out, firmware=firmware, report=report)
    answer(result, as_json, _show_shrunk, bool(result["violations"]))


@app.command()
def mutants(
    names: Annotated[list[str] | None, argument("Default: all of them.", "[NAME]...")] = None,
    depth: Annotated[int, option("As for check. Default: 2.", "K")] = 2,
    missions: Annotated[int | None, option("As for check.", "N")] = None,
    jobs: Jobs = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Test `check` itself, on firmware with known mistakes."""
    from .. import api
    from .progress import progress_bar

    with progress_bar("mutants") as progress:
        result = api.mutants(
            names, depth=depth, missions=missions, jobs=jobs, progress=progress, report=report
        )
    answer(result, as_json, _show_mutants, broken=not result["passed"])


def _show_exploration(result: Result) -> None:
    coverage = result["coverage"]
    say(f"Depth {result['depth']}, {hardware_of(result)}, firmware {result['firmware']['name']}")
    show_verdict(result)
    show_violations(result["violations"])
    show_terms(result)
    show_losses(result)
    for note in result["notes"]:
        say(note, "yellow")
    show(searches.depths(coverage))
    say(f"Faults: {', '.join(coverage['faults'])}, each in every target")
    say(f"Injection points: {'; '.join(map(point_name, coverage['points']))}")
    say(f"States logged: {' '.join(coverage['logged_states'])}")
    say("Not covered:")
    for line in result["left_out"]:
        say(f"  {line}")


def show_losses(result: Result) -> None:
    for key, title in searches.LOSSES.items():
        if result[key]:
            say(f"{title}:", "bold yellow")
        for loss in result[key]:
            say(f"  {loss['cause']}: {fault_sequence(loss['faults'])} ({loss['scenario']})")


def _show_shrunk(result: Result) -> None:
    if not result["violations"]:
        say("This mission breaks no requirement, so there is nothing to shrink")
    show_violations(result["violations"])


def show_violations(violations: list[Result], with_timeline: bool = True) -> None:
    for number, violation in enumerate(violations):
        faults = fault_sequence(violation["faults"])
        say(f"{violation['requirement']} broken by {faults}: {violation['title']}", "bold red")
        if with_timeline and not number:
            timeline = violation["timeline"]
            end = next(place for place, entry in enumerate(timeline) if entry["event"] == "violation") + 1
            for entry in timeline[max(end - _TIMELINE_LINES, 0) : end]:
                show_entry(entry)
        else:
            say(f"  {violation['cause']}")
        say(f"  fdirlab inject {shlex.quote(violation['scenario'])}")


def _show_mutants(result: Result) -> None:
    show(searches.mutants(result), searches.caught(result))
    say("Try one with --firmware mutant:NAME. --json says what each gets wrong.")
