"""Running a whole FMEA, or only its checks for warnings."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...emulator import HOUR
from ...emulator.budget import Budget, Clock
from ...hil import LoadedFirmware
from ..campaign.setup import Campaign
from ..campaign.simulation import guarded
from ..inputs.documents import Document
from ..inputs.errors import counted
from ..inputs.rounding import rounded
from ..search.driving import Driver
from ..search.effects import phrases
from ..search.effects.checks import warnings_of
from ..search.effects.survey import Order, Progress, Survey
from ..search.effects.trials import Trial, trials_of
from ..search.effects.warning import describe_warnings
from ..search.moments.branches import Branch, FaultClass, from_the_start
from .combinations import MOST_BRANCHES, Combinations
from .rows import Scenarios, row
from .scores import CRITICAL_FROM, DEFAULTS, PROBABILITY_NUMBERS, SEVERITY_NUMBERS, Severities, likelihood
from .static_tree import StaticTree
from .worst_moments import at_worst_moments


def analyse(
    campaign: Campaign,
    document: Document,
    firmware: LoadedFirmware,
    length: int,
    depth: int | None,
    folder: Path | None,
    progress: Progress,
    clock: Clock,
) -> tuple[dict[str, Any], StaticTree | None]:
    """Make the FMEA of a mission of `length` ticks, and return its result and its tree.

    Only with a `depth` are the combinations of faults searched, and a tree made of them.
    """
    testbed = campaign.testbed()
    severities = Severities(testbed, [*testbed.failure_notes().severities, (campaign.severity, document)])
    settings = campaign.storable() | {"severity": campaign.severity}
    scenarios = Scenarios(testbed, firmware, folder)

    def work(start: Branch) -> tuple[dict[str, Any], StaticTree | None]:
        survey = Survey(testbed, start)
        single: dict[FaultClass, list[Trial]] = {}
        rows, tree = {}, None

        def add_row(mode: FaultClass, trials: list[Trial], orders: list[Order]) -> None:
            worst, likely = at_worst_moments(trials), likelihood(survey, mode, orders, length)
            rows[mode] = row(survey.modes[mode], worst, severities, likely, scenarios)

        with Budget(clock).applied() as budget:
            for mode in survey.first_faults():
                add_row(mode, trials := trials_of(survey, mode, [()]), [()])
                single[mode] = trials
            enabling = survey.enabling_orders()
            for mode in (mode for mode in survey.modes if mode in enabling):
                add_row(mode, trials_of(survey, mode, enabling[mode]), enabling[mode])
            tree = StaticTree(Combinations(survey, depth, progress), length) if depth else None
        if clock.interrupted:
            raise KeyboardInterrupt
        return summary(survey, start, single, rows, tree, clock.why_cut() * budget.ran_out)

    def summary(
        survey: Survey,
        start: Branch,
        single: dict[FaultClass, list[Trial]],
        rows: dict[FaultClass, dict[str, Any]],
        tree: StaticTree | None,
        why_cut: str,
    ) -> tuple[dict[str, Any], StaticTree | None]:
        first = [rows[mode] for mode in single]
        result = {
            **testbed.about,
            "firmware": {"name": firmware.name, "sha256": firmware.sha256},
            "settings_sha256": hashlib.sha256(json.dumps(settings, default=str).encode()).hexdigest(),
            "time": length / HOUR,
            "time_unit": "h",
            "rows": first,
            "conditional_rows": [each for mode, each in rows.items() if mode not in single],
            "unreached": [_unreached(survey, mode, why_cut) for mode in survey.modes if mode not in rows],
            "single_points": [each["name"] for each in first if each["single_point"]],
            "unobservable": [each["name"] for each in first if not each["observable"]],
            "fdir_warnings": describe_warnings(warnings_of(survey, single), testbed, firmware, folder),
            "depth": tree and tree.search.depth,
            "combinations": tree and _combinations(tree, scenarios),
            "tree": tree and tree.summary(),
            "requirements": dict(testbed.wording.requirements),
            "waived": testbed.waivers,
            "scales": _scales(severities),
            "runs": survey.runs.count,
            "left_out": list(_left_out(survey)),
            "notes": [
                *start.notes,
                *_notes(survey, tree, depth),
                *[f"This analysis is not whole. {why_cut}"] * bool(why_cut),
            ],
            "complete": not why_cut,
        }
        for number, each in enumerate((*first, *result["conditional_rows"], *result["unreached"]), 1):
            each["number"] = number
        return result, tree

    with guarded(campaign):
        return from_the_start(testbed, Driver(testbed, firmware, None, clock), work)


def _unreached(survey: Survey, mode: FaultClass, why_cut: str) -> dict[str, Any]:
    earlier = f", or after up to {counted(survey.earlier_tried, 'other fault')}" * bool(survey.earlier_tried)
    return survey.modes[mode]._asdict() | {
        "remarks": [
            f"Not analysed. {why_cut}"
            if why_cut
            else f"Not analysed: it could not strike by itself{earlier}."
        ]
    }


def _combinations(tree: StaticTree, scenarios: Scenarios) -> list[dict[str, Any]]:
    """Describe the combinations: the smallest first, and of those the likeliest."""
    search, described = tree.search, []

    def names(order: Order) -> list[str]:
        return [search.survey.modes[mode].name for mode in order]

    survived: dict[Order, list[Order]] = {}
    for order in sorted(search.survived):
        survived.setdefault(tuple(sorted(order)), []).append(order)
    for faults, found in search.minimal.items():
        struck = names(
            tuple((each.kind, each.target) for each in found.example.faults if each[1:3] in faults)
        )
        title = f"The service is lost by {', then '.join(struck)}."
        described.append(
            {
                "modes": names(found.orders[0]),
                "any_order": found.in_any_order,
                "orders": list(map(names, found.orders)),
                "orders_survived": list(map(names, survived.get(faults, ()))),
                "longer_orders": list(map(names, search.longer_orders(faults))),
                "timing_matters": found.timing_matters,
                "probability": tree.probability_of(faults),
                **scenarios.keys(found.example.case, title, "loss", *struck[:5]),
            }
        )
    return sorted(described, key=lambda each: (len(each["modes"]), -rounded(each["probability"])))


def _scales(severities: Severities) -> dict[str, Any]:
    return {
        "severities": severities.as_given,
        "default_severities": {key: name for key, name in DEFAULTS.items() if key not in severities.given},
        "severity_numbers": SEVERITY_NUMBERS,
        "probability_numbers": {str(number): least for number, least in PROBABILITY_NUMBERS.items()},
        "critical_from": CRITICAL_FROM,
    }


def _left_out(survey: Survey) -> Iterator[str]:
    yield "A row is the worst of the moments that were tried, which is no proof that none is worse."
    # These runs go on after a requirement is broken.
    yield from (line for line in survey.testbed.left_out if "requirement is broken" not in line)


def _notes(survey: Survey, tree: StaticTree | None, depth: int | None) -> Iterator[str]:
    if broken := {e.name: None for run in survey.fault_free for e in run.entries if e.event == "violation"}:
        yield f"With no fault, the firmware can break {phrases.listed(broken)}. No row is blamed for that."
    if any(map(survey.is_lost, survey.fault_free)):
        yield "The service can be lost for good with no fault. No row is blamed for that."
    elif any(end > start for run in survey.fault_free for start, end in run.outages):
        yield "The service is down at times with no fault. An outage in a row is what comes on top of that."
    if unsettled := survey.runs.unsettled:
        yield (
            f"The state never repeated in {counted(unsettled, 'run')}, which were followed only for a while. "
            "Timers of unlike periods can cause that. "
            "If the firmware keeps a count or a log that decides nothing, leave that out of its state."
        )
    if tree and depth and tree.search.depth < depth and tree.search.untried:
        yield f"Depth {tree.search.depth + 1} has over {MOST_BRANCHES:,} orders of faults, and was not tried."
