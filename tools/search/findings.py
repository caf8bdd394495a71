"""Reducing what a search or a campaign has met to a few minimal, reproducible cases."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...emulator import MINUTE, Fault
from ...emulator.budget import Clock
from ...emulator.log import Row
from ...hil import LoadedFirmware, load_firmware
from ..campaign.simulation import guarded, random_stream
from ..campaign.testbed import Case, Testbed
from .machine import NotDeterministic
from .scenario_files import ScenarioFile
from .shrinking import Shrinker

MOST_EXAMPLES = 5
"""For each requirement."""
_MOST_SHRUNK = 20
_NO_NOISE = ""


class Finding(NamedTuple):
    """A sequence of faults that broke a requirement or lost the service, and when it did."""

    faults: tuple[Fault, ...]
    time: int
    name: str
    """A requirement, or the cause of a loss."""


def breaks(requirement: str) -> Callable[[Row], bool]:
    """Make a test for the rows that are violations of this requirement."""
    return lambda row: row[1] == "violation" and row[2] == requirement


def is_loss(row: Row) -> bool:
    return row[1] in ("wrong_output", "restart")


def describe_violation(
    file: ScenarioFile, requirement: str, folder: Path | None, name: str
) -> dict[str, Any]:
    """Describe a scenario's violation for a result, and write the scenario if there is a folder."""
    found = next((v for v in file.result["violations"] if v["requirement"] == requirement), None)
    if found is None:
        raise NotDeterministic(f"it broke {requirement} once, and not when given the same faults again")
    title = f"{requirement} is broken: {found['cause']}"
    path = file.write(folder, name, title) if folder else None
    return found | {
        "faults": file.faults,
        "scenario": path and str(path),
        "timeline": file.result["timeline"],
        "cycles_skipped": not file.is_plain,
    }


def shrink_mission(
    testbed: Testbed,
    firmware: LoadedFirmware,
    case: Case,
    seed: int,
    mission: int | None,
    folder: Path | None,
    requirements: Iterable[str] | None = None,
    clock: Clock | None = None,
) -> tuple[int, list[dict[str, Any]]]:
    """Return a mission's number of faults, and a minimal case for each requirement that it breaks."""
    stream, found = random_stream(seed, mission), []
    with guarded(testbed.setup):
        rows = testbed.simulate(testbed.factory(firmware), case, stream).log.rows
        testbed, case = testbed.scripted(case, rows)
        if requirements is None:
            requirements = dict.fromkeys(name for _, event, name, *_ in rows if event == "violation")
        for requirement in requirements:
            small = (
                Shrinker(
                    testbed, testbed.factory(firmware), stream, breaks(requirement), clock or Clock()
                ).shrink(case)
                or case
            )
            file = ScenarioFile(testbed, firmware, small, seed, mission, plainly=True)
            name = (
                _name(requirement, small) if mission is None else file_name(requirement, f"mission-{mission}")
            )
            found.append(describe_violation(file, requirement, folder, name))
    return len(case.faults), found


def minimal_violations(
    findings: Iterable[Finding],
    testbed: Testbed,
    firmware: LoadedFirmware,
    folder: Path | None,
    clock: Clock,
    most: int,
) -> Iterator[dict[str, Any]]:
    """Shrink the findings, and yield them. Those that shrink to the same kinds of fault come once."""
    testbed = testbed.scripted(Case((), 0), ())[0]
    for requirement, alike in _by_name(findings).items():
        shown: list[list[str]] = []
        for finding in _unlike(alike)[:_MOST_SHRUNK]:
            if (
                len(shown) == most
                or (shown and clock.is_late())
                or any(_within(earlier, finding) for earlier in shown)
            ):
                continue
            shrinker = Shrinker(testbed, testbed.factory(firmware), _NO_NOISE, breaks(requirement), clock)
            case = shrinker.shrink(_case(finding)) or _case(finding)
            if (kinds := [fault.kind for fault in case.faults]) not in shown:
                shown.append(kinds)
                file = ScenarioFile(testbed, firmware, case, plainly=True)
                if case != _case(finding) and not file.breaks(requirement):
                    # Shrinking skips cycles, which misleads it where the firmware has state that is not seen.
                    file = ScenarioFile(testbed, firmware, case := _case(finding), plainly=True)
                yield describe_violation(file, requirement, folder, _name(requirement, case))


def is_real(finding: Finding, testbed: Testbed, firmware: LoadedFirmware) -> bool:
    """Say whether the firmware itself breaks the requirement, given these faults."""
    testbed = testbed.scripted(Case((), 0), ())[0]
    rows, _ = testbed.replay(testbed.factory(firmware), _case(finding), _NO_NOISE)
    return any(map(breaks(finding.name), rows))


def sorted_losses(
    findings: Iterable[Finding], testbed: Testbed, firmware: LoadedFirmware, folder: Path | None
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Sort losses into limits of the architecture, and avoidable ones, which the reference survives."""
    reference = None
    if testbed.reference and testbed.reference != firmware.source:
        reference = load_firmware(testbed.reference)

    def long_enough(finding: Finding) -> Case:
        faults, duration = _case(finding)
        return Case(faults, duration + testbed.outage)

    def is_limit(finding: Finding) -> bool:
        if not reference or finding.name in testbed.known_limits:
            return True
        return any(map(is_loss, testbed.simulate(reference.make, long_enough(finding)).log.rows))

    sides: dict[bool, list[Finding]] = {True: [], False: []}
    for finding in findings:
        sides[is_limit(finding)].append(finding)

    def describe(findings: list[Finding], name: str) -> Iterator[dict[str, Any]]:
        for cause, alike in _by_name(findings).items():
            case = long_enough(alike[0])
            file = ScenarioFile(testbed, firmware, case)
            path = file.write(folder / "losses", _name(name, case), cause) if folder else None
            yield {
                "cause": cause,
                "sequences": len(alike),
                "faults": file.faults,
                "scenario": path and str(path),
            }

    return list(describe(sides[True], "limit")), list(describe(sides[False], "avoidable"))


def file_name(*parts: str) -> str:
    """Join parts into a safe file name, since a user's names may hold anything, such as a slash."""
    return "-".join(re.sub(r"[^A-Za-z0-9_-]", "_", part)[:30] for part in parts)


def _name(what: str, case: Case) -> str:
    return (
        file_name(what, case.faults[0].kind, "repeated")
        if case.repeats()
        else file_name(what, *(fault.kind for fault in case.faults[:5]))
    )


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
