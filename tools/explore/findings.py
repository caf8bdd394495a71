"""From what a search or a campaign has met to a few minimal, reproducible cases."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from ...emulator import MINUTE
from ...emulator.log import Row
from ...hil import LoadedFirmware, load_firmware
from ...hil.loader import REFERENCE
from ..campaign.flight import Flights, guarded, noise_stream
from ..campaign.sections import Setup
from .machine import NotDeterministic
from .scenario_files import ScenarioFile
from .search import Finding
from .shrinking import Case, Shrinker

MOST_EXAMPLES = 5
"""For each requirement."""
_MOST_SHRUNK = 20
_NO_NOISE = ""


def breaks(requirement: str) -> Callable[[Row], bool]:
    return lambda row: row[1] == "violation" and row[2] == requirement


def is_loss(row: Row) -> bool:
    return row[1] in ("wrong_output", "restart")


def describe_violation(
    file: ScenarioFile, requirement: str, folder: Path | None, name: str
) -> dict[str, Any]:
    found = next((v for v in file.result["violations"] if v["requirement"] == requirement), None)
    if found is None:
        raise NotDeterministic(f"it broke {requirement} once, and not when given the same faults again")
    title = f"{requirement} is broken: {found['cause']}"
    path = file.write(folder, name, title) if folder else None
    return found | {
        "faults": file.faults,
        "scenario": path and str(path),
        "timeline": file.result["timeline"],
    }


def shrink_mission(
    setup: Setup,
    firmware: LoadedFirmware,
    case: Case,
    seed: int,
    mission: int | None,
    folder: Path | None,
    requirements: Iterable[str] | None = None,
) -> list[dict[str, Any]]:
    """A minimal case for each of these requirements, or else for each that the mission breaks."""
    stream, found = noise_stream(seed, mission), []
    with guarded(setup):
        if requirements is None:
            rows = Flights(setup, firmware, case.duration).fly(case.faults, stream).log.rows
            requirements = dict.fromkeys(name for _, event, name, *_ in rows if event == "violation")
        for requirement in requirements:
            small = Shrinker(setup, firmware, stream, breaks(requirement)).shrink(case) or case
            file = ScenarioFile(setup, firmware, small, seed, mission)
            name = _name(requirement, small) if mission is None else f"{requirement}-mission-{mission}"
            found.append(describe_violation(file, requirement, folder, name))
    return found


def minimal_violations(
    findings: Iterable[Finding], setup: Setup, firmware: LoadedFirmware, folder: Path | None
) -> Iterator[dict[str, Any]]:
    """Those that shrink to the same kinds of fault are shown once."""
    for requirement, alike in _by_name(findings).items():
        shown: list[list[str]] = []
        for finding in _unlike(alike)[:_MOST_SHRUNK]:
            if len(shown) == MOST_EXAMPLES or any(_within(earlier, finding) for earlier in shown):
                continue
            shrinker = Shrinker(setup, firmware, _NO_NOISE, breaks(requirement))
            case = shrinker.shrink(_case(finding)) or _case(finding)
            if (kinds := [fault.kind for fault in case.faults]) not in shown:
                shown.append(kinds)
                name = _name(requirement, case)
                yield describe_violation(ScenarioFile(setup, firmware, case), requirement, folder, name)


def sorted_losses(
    findings: Iterable[Finding], setup: Setup, firmware: LoadedFirmware, folder: Path | None
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The limits of the architecture; and losses that cannot be such, since the reference survives them."""
    reference = Flights(setup, load_firmware(REFERENCE), 0)

    def is_limit(finding: Finding) -> bool:
        faults, reference.duration = _case(finding)
        reference.duration += reference.hardware.restart
        return firmware.source == REFERENCE or any(map(is_loss, reference.fly(faults, _NO_NOISE).log.rows))

    sides: dict[bool, list[Finding]] = {True: [], False: []}
    for finding in findings:
        sides[is_limit(finding)].append(finding)

    def describe(findings: list[Finding], name: str) -> Iterator[dict[str, Any]]:
        for cause, alike in _by_name(findings).items():
            faults, duration = _case(alike[0])
            case = Case(faults, duration + reference.hardware.restart)
            file = ScenarioFile(setup, firmware, case)
            path = file.write(folder / "losses", _name(name, case), cause) if folder else None
            yield {
                "cause": cause,
                "sequences": len(alike),
                "faults": file.faults,
                "scenario": path and str(path),
            }

    return list(describe(sides[True], "limit")), list(describe(sides[False], "avoidable"))


def _name(what: str, case: Case) -> str:
    return "-".join((what, *(fault.kind for fault in case.faults[:5])))


def _case(finding: Finding) -> Case:
    return Case(finding.faults, finding.time + MINUTE)


def _by_name(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.name].append(finding)
    return groups


def _unlike(findings: list[Finding]) -> list[Finding]:
    """The first for each sequence of kinds, in the order found, which is the shortest first."""
    first: dict[tuple[str, ...], Finding] = {}
    for finding in findings:
        first.setdefault(tuple(fault.kind for fault in finding.faults), finding)
    return list(first.values())


def _within(kinds: list[str], finding: Finding) -> bool:
    longer = iter(fault.kind for fault in finding.faults)
    return all(kind in longer for kind in kinds)
