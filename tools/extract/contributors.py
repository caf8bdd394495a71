"""The fault sequences that cause most failures and most downtime."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ...emulator import MINUTE
from ..campaign.testbed import Case
from .excursions import Excursion, Rest, real_faults
from .walk import Walk

_LEAST_SHARE = 1e-4
_MOST = 20


def contributors(walk: Walk, meaning: Callable[[str], str]) -> list[dict[str, Any]]:
    """By the logged state that they start from and the kinds of their faults."""
    failures, downtime = defaultdict[Any, float](float), defaultdict[Any, float](float)
    heaviest: dict[Any, tuple[float, Rest, Excursion]] = {}
    before_failure, long_run = (walk.lenses[name].weights.tolist() for name in ("lifetime", "long_run"))
    for row, (rest, each) in enumerate(walk.walked.items()):
        for stratum, excursion, rate, _ in each.terms:
            if excursion.went_down:
                key = rest.name, stratum.kinds
                failures[key] += before_failure[row] * rate
                lost = excursion.downtime if excursion.to.snapshot else walk.goals["long_run"].horizon
                downtime[key] += long_run[row] * rate * lost
                weight = (before_failure[row] + long_run[row]) * each.strata[stratum]
                if key not in heaviest or weight > heaviest[key][0]:
                    heaviest[key] = weight, rest, excursion
    all_failures, all_downtime = sum(failures.values()) or 1, sum(downtime.values()) or 1
    rows = [
        {
            "state": key[0],
            "meaning": meaning(key[0]),
            "faults": list(key[1]),
            "share_of_failures": failures[key] / all_failures,
            "share_of_downtime": downtime[key] / all_downtime,
            "example": [f"{fault.kind} {fault.target}" for fault in (*rest.path, *excursion.faults)],
        }
        for key, (_, rest, excursion) in heaviest.items()
    ]

    def share(row: dict[str, Any]) -> float:
        return max(row["share_of_failures"], row["share_of_downtime"])

    return [row for row in sorted(rows, key=share, reverse=True) if share(row) >= _LEAST_SHARE][:_MOST]


def violations(walk: Walk) -> dict[str, Case]:
    """For each requirement that was broken on the way, the case with the fewest faults."""
    found = [((), walk.simulator.start)]
    found += [(rest.path, term.excursion) for rest, each in walk.walked.items() for term in each.terms]
    cases: dict[str, Case] = {}
    for path, excursion in found:
        for name, time in excursion.broken.items():
            faults = path + real_faults(excursion.faults)
            if name not in cases or len(faults) < len(cases[name].faults):
                cases[name] = Case(faults, time + MINUTE)
    return cases
