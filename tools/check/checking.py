"""A whole check: its stages in turn, up to the first violation, and one verdict from them all."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from ...emulator.port import FIRMWARE_REQUIREMENTS
from ...hil import LoadedFirmware
from ..campaign.simulation import guarded
from ..campaign.waivers import terms
from ..explore.exploration import Explorer
from ..explore.findings import shrink_mission
from ..explore.forks import in_turn_or_forked
from ..fmea.analysis import fdir_warnings
from ..fmea.warning import describe_warnings
from ..inputs import InputError
from .plan import Missions, Plan, Review
from .stages import Outcome, Stages

Progress = Callable[[int, int], None]
"""Told the stages that are done, and the stages in all."""


def check_firmware(
    plan: Plan,
    firmware: LoadedFirmware,
    depth: int,
    effort: float,
    jobs: int,
    progress: Progress,
    folder: Path | None,
    review: Review | None = None,
) -> dict[str, Any]:
    """Run the stages of a plan up to the first violation, and return the result of `check`."""
    with guarded(plan.setup):
        explorer = Explorer(
            plan.setup,
            review.firmware if review else firmware,
            plan.kinds,
            folder,
            review.watch if review else None,
        )
    stages = Stages(explorer, effort).in_order(plan, depth)
    outcomes = _run([*stages.values()], plan, firmware, 1 if firmware.exclusive else jobs, progress)
    last, name = outcomes[-1], [*stages][len(outcomes) - 1]
    simulated = next((each for each in plan.missions if each.name == name), None)
    violations = [each | {"stage": name} for each in _shrunk(explorer, last, simulated)]
    rows = [
        {"name": name, "passed": not each.is_broken() if each.ran else None, "complete": each.complete}
        | {"covered": each.covered, **each.counts}
        for name, each in zip(stages, outcomes, strict=False)
    ]
    not_run = {
        "passed": None,
        "complete": False,
        "covered": "not run, since a requirement was already broken",
    }
    rows += [{"name": name} | not_run for name in [*stages][len(outcomes) :]]
    search, met = [(each.search, each.met) for each in outcomes if each.search][-1]
    waived = dict.fromkeys(name for each in outcomes for name in each.waived)
    # Firmware that crashes or hangs has no design to warn of yet.
    runs = not any(each["title"] in FIRMWARE_REQUIREMENTS.values() for each in violations)
    warnings = []
    # These runs go on past a violation. A mistake in the description that they meet there must not hide it.
    with suppress(InputError) if violations else nullcontext():
        warnings = fdir_warnings(plan.setup, firmware, plan.kinds, folder) if runs else []
    if review and runs:
        every_kind, review.watch.met = len(explorer.classes) == len(explorer.testbed.fault_classes()), met
        with guarded(plan.setup):
            found = review.warnings(
                search["depth"] if every_kind and search["complete"] and not violations else None
            )
            warnings += describe_warnings(found, explorer.testbed, firmware, folder)
    return search | {
        "fdir_warnings": warnings,
        "passed": not violations,
        "complete": not violations and all(row["complete"] for row in rows),
        "violations": violations,
        "violation_counts": dict(Counter(each["requirement"] for each in violations)),
        "untested": [
            name
            for name in search["untested"]
            if all(each.untested is None or name in each.untested for each in outcomes)
            and all(name != each["requirement"] for each in violations)
        ],
        **terms(explorer.testbed, waived),
        "kinds": [*plan.kinds],
        "stages": rows,
        "left_out": [
            *plan.left_out,
            *(line for each in outcomes for line in each.left_out),
            *search["left_out"],
        ],
    }


def _run(
    stages: list[Callable[[], Outcome]], plan: Plan, firmware: LoadedFirmware, jobs: int, progress: Progress
) -> list[Outcome]:
    """Run the stages.

    The first stage is quick, and catches most. The others may run side by side, with the same results.
    """

    def run(number: int) -> Outcome:
        with guarded(plan.setup):
            return stages[number]()

    outcomes = [run(0)]
    if outcomes[0].is_broken():
        return outcomes
    if jobs > 1:
        firmware.close()
    with closing(in_turn_or_forked(lambda number: run(number + 1), len(stages) - 1, jobs)) as others:
        for outcome in others:
            outcomes.append(outcome)
            if outcome.is_broken():
                break
            progress(len(outcomes), len(stages))
    return outcomes


def _shrunk(explorer: Explorer, outcome: Outcome, stage: Missions | None) -> list[dict[str, Any]]:
    if stage is None or (number := outcome.mission) is None:
        with guarded(explorer.testbed.setup):
            return explorer.shrunk(outcome.findings)
    setup, case = stage.mission(number)
    _, found = shrink_mission(setup.testbed(), explorer.firmware, case, stage.seed, number, explorer.folder)
    return [each | {"mission": number} for each in found]
