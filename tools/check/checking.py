"""A whole check: its stages in turn, up to the first violation, and one verdict from them all."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from ...emulator.port import FIRMWARE_REQUIREMENTS
from ...hil import LoadedFirmware
from ..campaign.simulation import guarded, random_stream
from ..campaign.waivers import terms
from ..explore.exploration import Explorer
from ..explore.findings import shrink_mission
from ..explore.forks import in_turn_or_forked
from ..explore.machine import NotDeterministic
from ..fmea.analysis import fdir_warnings
from ..fmea.warning import describe_warnings
from ..inputs import InputError
from ..inputs.errors import counted
from .plan import Missions, Plan, Review
from .stages import SEARCH_STEPS, Outcome, Stages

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
    first_log = _first_log(plan, firmware)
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
    if _first_log(plan, firmware) != first_log:
        raise NotDeterministic("one mission gave another log after other missions had been simulated")
    last, name = outcomes[-1], [*stages][len(outcomes) - 1]
    simulated = next((each for each in plan.missions if each.name == name), None)
    violations = [each | {"stage": name} for each in _shrunk(explorer, last, simulated, depth, effort)]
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
    if violations and name == "counters":
        # A counter may be the cause, so it would be wrong to advise leaving it out.
        search = search | {"notes": _without_advice(search["notes"], explorer)}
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
            f"More than {counted(depth, 'fault')} at once, except as missions draw them. See --depth.",
        ],
    }


def _without_advice(notes: list[str], explorer: Explorer) -> list[str]:
    driver = explorer.driver
    if driver.replay or not driver.counters.names:
        return notes
    counters = f"The firmware's counters are: {', '.join(driver.counters.names)}."
    return [counters, *(note for note in notes if note not in driver.notes())]


def _first_log(plan: Plan, firmware: LoadedFirmware) -> list[tuple[Any, ...]]:
    """Simulate one mission, and return its log without the causes, which may quote an address in memory.

    If state outlasts a mission, firmware can fail in a way that no scenario shows.
    """
    if not plan.missions or not (stage := plan.missions[0]).numbers:
        return []
    setup, case = stage.mission(number := stage.numbers[0])
    with guarded(setup):
        testbed = setup.testbed()
        mission = testbed.simulate(testbed.factory(firmware), case, random_stream(stage.seed, number))
    return [row[:-1] for row in mission.log.rows]


def _run(
    stages: list[Callable[[], Outcome]], plan: Plan, firmware: LoadedFirmware, jobs: int, progress: Progress
) -> list[Outcome]:
    """Run the stages.

    The first stage is quick, and catches most. The others may run side by side, with the same results. The
    histories, which come last, go on from the stable states of the stage before them, so those two share a
    process.
    """

    def run(numbers: Sequence[int]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        with guarded(plan.setup):
            for number in numbers:
                outcomes.append(stages[number]())
                if outcomes[-1].is_broken():
                    break
        return outcomes

    outcomes = run([0])
    if outcomes[0].is_broken():
        return outcomes
    if jobs > 1:
        firmware.close()
    *others, before, last = range(1, len(stages))
    tasks = [*([number] for number in others), [before, last]]
    with closing(
        in_turn_or_forked(lambda task: run(tasks[task]), len(tasks), jobs, last_apart=True)
    ) as results:
        for more in results:
            outcomes += more
            if outcomes[-1].is_broken():
                break
            progress(len(outcomes), len(stages))
    return outcomes


def _shrunk(
    explorer: Explorer, outcome: Outcome, stage: Missions | None, depth: int, effort: float
) -> list[dict[str, Any]]:
    if stage is None or (number := outcome.mission) is None:
        with guarded(explorer.testbed.setup):
            return explorer.shrunk(outcome.findings)
    setup, case = stage.mission(number)
    _, found = shrink_mission(setup.testbed(), explorer.firmware, case, stage.seed, number, explorer.folder)
    return [_with_fewer_faults(explorer, each, depth, effort) or each | {"mission": number} for each in found]


def _with_fewer_faults(
    explorer: Explorer, violation: dict[str, Any], depth: int, effort: float
) -> dict[str, Any] | None:
    """Search a violation's kinds of fault for a shorter way to it.

    Shrinking stops at a case from which no fault can be dropped. With other timing, fewer may still do.
    """
    kinds = {fault["kind"] for fault in violation["faults"]}
    if len(violation["faults"]) <= depth or not kinds <= explorer.kinds:
        return None
    setup = explorer.testbed.setup
    with guarded(setup):
        narrow = Explorer(setup, explorer.firmware, {kind.lower() for kind in kinds}, explorer.folder)
        _, findings = narrow.search(depth, stop_at_first=True, budget=SEARCH_STEPS * effort / 10)
        found = narrow.shrunk([each for each in findings if each.name == violation["requirement"]][:1])
    if found and violation["scenario"]:
        Path(violation["scenario"]).unlink()
    return next(iter(found), None)
