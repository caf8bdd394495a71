"""A whole check: its stages, up to the first violation, and one verdict from them all."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...emulator.budget import Budget, Clock
from ...emulator.port import FIRMWARE_REQUIREMENTS
from ...hil import LoadedFirmware
from ..campaign.simulation import guarded
from ..campaign.waivers import terms
from ..inputs import InputError
from ..inputs.errors import counted
from ..search.effects.warning import describe_warnings
from ..search.findings import shrink_mission
from ..search.moments.explorer import Explorer
from ..search.searched import Searched, verdict_of
from ..search.target import Target
from .at_moments import check_at_moments
from .on_graph import check_on_graph
from .plan import Plan, Review
from .stages import SEARCH_STEPS, WARNING_STEPS, WARNINGS, Outcome, Progress, Stages


class Options(NamedTuple):
    depth: int = 2
    effort: float = 1.0
    jobs: int = 1
    folder: Path | None = None
    progress: Progress = lambda done, total: None
    on_violation: Callable[[dict[str, Any]], None] = lambda violation: None
    """Told of each violation as soon as it has been shrunk and replayed."""


def check_firmware(
    plan: Plan, firmware: LoadedFirmware, options: Options, clock: Clock, review: Review | None = None
) -> dict[str, Any]:
    """Run the stages of a plan up to the first violation, and return the result of `check`."""
    target = Target(plan.setup, review.firmware if review else firmware, plan.kinds, options.folder, clock)
    target.remarks = review.remarks if review else None
    stages = Stages(Explorer(target), firmware, options.effort)
    arguments = stages, plan, options.depth, options.jobs, options.progress
    outcomes, searched = check_on_graph(*arguments) or check_at_moments(*arguments)
    violations, warned = [], outcomes.pop(WARNINGS, None)
    shrunk = _violations(outcomes, target, plan, options)
    while True:
        with guarded(plan.setup):
            violation = next(shrunk, None)
        if not violation:
            break
        options.on_violation(violation)
        violations.append(violation)
    with guarded(plan.setup):
        result = target.describe(searched, options.depth)
        warnings, unwarned = _warnings(stages, warned, searched, violations, review)
    if any(each["stage"] == "counters" for each in violations):
        # A counter may be the cause, so it would be wrong to advise leaving it out.
        result["notes"] = _without_advice(result["notes"], stages.explorer)
    if clock.is_late() and not violations and not any(clock.why_cut() in note for note in result["notes"]):
        result["notes"].append(f"The check did not finish. {clock.why_cut()}")
    waived = dict.fromkeys(
        [*searched.waived(), *(name for each in outcomes.values() for name in each.waived)]
    )
    is_cut = bool(unwarned) or clock.is_late() or not all(each.complete for each in outcomes.values())
    more = f"More than {counted(options.depth, 'fault')} at once, except as missions draw them. See --depth."
    return result | {
        "verdict": verdict_of(bool(violations), searched.proved, options.depth),
        "fdir_warnings": warnings,
        "passed": not violations,
        "complete": not violations and not is_cut,
        "violations": violations,
        "violation_counts": dict(Counter(each["requirement"] for each in violations)),
        "untested": [
            name
            for name in result["untested"]
            if all(each.untested is None or name in each.untested for each in outcomes.values())
            and all(name != each["requirement"] for each in violations)
        ],
        **terms(target.testbed, waived),
        "kinds": [*plan.kinds],
        "stages": [each.row(name) for name, each in outcomes.items()],
        "left_out": [
            *plan.left_out,
            *(line for each in outcomes.values() for line in each.left_out),
            *unwarned,
            *result["left_out"],
            *[more] * ("guided" not in outcomes),
        ],
    }


def _violations(
    outcomes: dict[str, Outcome], target: Target, plan: Plan, options: Options
) -> Iterator[dict[str, Any]]:
    """Shrink what the first stage that is broken has found."""
    name, outcome = next((each for each in outcomes.items() if each[1].is_broken()), ("", None))
    if not outcome:
        return
    if (number := outcome.mission) is None:
        yield from (each | {"stage": name} for each in target.shrunk(outcome.findings, outcome.examples))
        return
    stage = next(each for each in plan.missions if each.name == name)
    setup, case = stage.mission(number)
    _, found = shrink_mission(
        setup.testbed(),
        target.firmware,
        case,
        stage.seed,
        number,
        target.folder,
        outcome.broken,
        target.clock,
    )
    for each in found:
        yield (_with_fewer_faults(target, each, options) or each | {"mission": number}) | {"stage": name}


def _with_fewer_faults(target: Target, violation: dict[str, Any], options: Options) -> dict[str, Any] | None:
    """Search a violation's kinds of fault for a shorter way to it.

    Shrinking stops at a case from which no fault can be dropped. With other timing, fewer may still do.
    """
    kinds = {fault["kind"] for fault in violation["faults"]}
    if (
        len(violation["faults"]) <= options.depth
        or not kinds <= target.kinds
        or target.testbed.graph(target.firmware)
    ):
        return None
    narrow = Target(
        target.setup, target.firmware, {kind.lower() for kind in kinds}, target.folder, target.clock
    )
    searched = Explorer(narrow).search(
        options.depth, stop_at_first=True, steps=SEARCH_STEPS * options.effort / 10
    )
    found = next(
        narrow.shrunk([each for each in searched.findings if each.name == violation["requirement"]][:1]), None
    )
    if found and violation["scenario"]:
        Path(violation["scenario"]).unlink()
    return found


def _warnings(
    stages: Stages,
    outcome: Outcome | None,
    searched: Searched,
    violations: list[dict[str, Any]],
    review: Review | None,
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the warnings about the design, and what they leave out. A stage may have found most."""
    warnings, left_out = [], []
    target, firmware, steps = stages.explorer.target, stages.firmware, WARNING_STEPS * max(stages.effort, 1)
    # Firmware that crashes or hangs has no design to warn of yet.
    if any(each["title"] in FIRMWARE_REQUIREMENTS.values() for each in violations):
        return warnings, left_out
    # These runs go on past a violation. A mistake in the description that they meet there must not hide it.
    with suppress(InputError) if violations else nullcontext(), guarded(target.setup):
        outcome = outcome or stages.warnings(steps / 4 if violations else steps)
        warnings, left_out = [*outcome.warnings], [*outcome.left_out]
    if review:
        is_whole = target.has_every_kind and searched.complete and not violations
        found = []
        with Budget(target.clock, steps).applied() as budget:
            found.extend(review.warnings(searched.met, len(searched.depths) if is_whole else None))
        warnings += describe_warnings(found, target.testbed, firmware, target.folder)
        left_out += [f"Some warnings about the tables. {target.clock.why_cut()}"] * budget.ran_out
    return warnings, left_out


def _without_advice(notes: list[str], explorer: Explorer) -> list[str]:
    driver = explorer.driver
    if driver.replay or not driver.counters.names:
        return notes
    counters = f"The firmware's counters are: {', '.join(driver.counters.names)}."
    return [counters, *(note for note in notes if note not in driver.notes() and "left this out" not in note)]
