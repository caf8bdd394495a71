"""A whole check: its stages in turn, up to the first violation, and the account of what they covered."""

from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from ...emulator.port import FIRMWARE_REQUIREMENTS
from ...hil import LoadedFirmware
from ..campaign.simulation import guarded
from ..campaign.waivers import terms
from ..explore.exploration import explore_firmware
from ..explore.findings import shrink_mission
from ..fmea.analysis import fdir_warnings
from ..fmea.warning import describe_warnings
from ..inputs.errors import InputError, counted
from .missions import simulate_missions
from .plan import Plan, Review

Progress = Callable[[int, int], None]
"""Told the stages that are done, and the stages in all."""


def check_firmware(
    plan: Plan,
    firmware: LoadedFirmware,
    depth: int,
    jobs: int,
    progress: Progress,
    folder: Path | None,
    review: Review | None = None,
) -> dict[str, Any]:
    jobs = 1 if firmware.exclusive else jobs
    search = explore_firmware(
        plan.setup,
        review.firmware if review else firmware,
        depth,
        [*plan.kinds],
        jobs,
        stop_at_first=True,
        folder=folder,
        watch=review.watch if review else None,
    )
    covered = f"{counted(search['sequences'], 'sequence')} of up to {counted(search['depth'], 'fault')}"
    stages = [_stage("search", search["passed"], covered, sequences=search["sequences"])]
    violations = [each | {"stage": "search"} for each in search["violations"]]
    untested = search["untested"]
    waived = {each["requirement"] for each in search["waivers"] if each["broken"]}
    for stage in plan.missions:
        progress(len(stages), len(plan.missions) + 1)
        if violations:
            stages.append(_stage(stage.name, None, "not run, since a requirement was already broken"))
            continue
        testbed, outcome = (
            stage.setup.testbed(),
            simulate_missions(stage, firmware, jobs),
        )
        if (number := outcome.broken_in) is not None:
            _, found = shrink_mission(testbed, firmware, stage.case(number), stage.seed, number, folder)
            violations = [each | {"stage": stage.name, "mission": number} for each in found]
        faults = outcome.faults.total()
        covered = (
            f"{counted(outcome.missions, 'mission')} {stage.about}, with {counted(faults, 'fault')} in all"
        )
        stages.append(_stage(stage.name, not violations, covered, missions=outcome.missions, faults=faults))
        waived |= {name for event, name in outcome.logged if event == "waived"}
        broken = {name for event, name in outcome.logged if event in ("violation", "waived")}
        idle = testbed.untested(outcome.faults, outcome.logged, broken)
        untested = [name for name in untested if name in idle]
    # Firmware that crashes or hangs has no design to warn of yet.
    runs = not any(each["title"] in FIRMWARE_REQUIREMENTS.values() for each in violations)
    warnings = []
    # These runs go on past a violation. A mistake in the description that they meet there must not hide it.
    with suppress(InputError) if violations else nullcontext():
        warnings = fdir_warnings(plan.setup, firmware, plan.kinds, folder) if runs else []
    if review and runs:
        testbed = plan.setup.testbed()
        every_kind = all(kind.lower() in plan.kinds for kind, _ in testbed.fault_classes())
        with guarded(plan.setup):
            found = review.warnings(depth if every_kind and search["complete"] else None)
            warnings += describe_warnings(found, testbed, firmware, folder)
    return search | {
        "fdir_warnings": warnings,
        "passed": not violations,
        "complete": search["complete"] and not violations,
        "violations": violations,
        "violation_counts": dict(Counter(each["requirement"] for each in violations)),
        "untested": untested,
        **terms(plan.setup.testbed(), dict.fromkeys(waived)),
        "kinds": [*plan.kinds],
        "stages": stages,
        "left_out": [*plan.left_out, *search["left_out"]],
    }


def _stage(name: str, passed: bool | None, covered: str, **counts: int) -> dict[str, Any]:
    """`passed` is None for a stage that was not run."""
    return {"name": name, "passed": passed, "covered": covered, **counts}
