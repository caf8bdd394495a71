"""Feasibility-of-objectives allocation for a series system, and the parallel sections that meet it."""

import math
from typing import Any

from ...inputs import InputError
from ...inputs.rounding import complement
from ..structure.logic import names_below
from ..structure.system import WORKS, System

MAX_SECTIONS = 1000


def allocate(system: System) -> dict[str, Any]:
    """Share out the failure budget, and find how many parallel sections each unit needs.

    A multiplicity is None if the unit has no figure, or if no number of sections is enough.
    """
    if system.keys.allocation is None:
        raise InputError(system.source, "give the required reliability in a table [allocation]")
    required, products = system.keys.allocation.reliability, {}
    for name, unit in system.units.items():
        if unit.keys.ratings is None:
            cause = "give its ratings: intricacy, state_of_the_art, operating_time and environment"
            raise system.document.error(["units", name.lower()], cause)
        products[name] = math.prod(unit.keys.ratings.model_dump().values())
    _check_series(system)
    budget, rows = -(math.log1p(-complement(required)) if required > 0.5 else math.log(required)), []
    for name, unit in system.units.items():
        share = products[name] / math.fsum(products.values())
        allowed, failure = -math.expm1(-share * budget), unit.lost
        sections, achieved = (None, None) if failure is None else _sections(failure, unit.coverage, allowed)
        rows.append(
            {
                "unit": name,
                "rating": products[name],
                "share": share,
                "rate": share * budget / system.hours if system.hours else None,
                "required": 1 - allowed,
                "section_reliability": None if failure is None else 1 - failure,
                "multiplicity": sections,
                "reliability": achieved,
            }
        )
    known = [row for row in rows if row["reliability"] is not None]
    return {
        "required": required,
        "rate": budget / system.hours if system.hours else None,
        "units": rows,
        "reliability": math.prod(row["reliability"] for row in rows) if known == rows else None,
        "unmet": [row["unit"] for row in known if row["multiplicity"] is None],
    }


def _sections(failure: float, coverage: float | None, allowed: float) -> tuple[int | None, float]:
    """Return the fewest sections that are enough and their reliability, or else None and the best one.

    A failure that is not covered takes all sections, so beyond some number more of them do harm.
    """
    uncovered, least = failure * complement(1 if coverage is None else coverage), 1.0
    for sections in range(1, MAX_SECTIONS + 1) if failure < 1 else ():
        lost = (failure - uncovered) ** sections - math.expm1(sections * math.log1p(-uncovered))
        if lost <= allowed * (1 + 1e-12):
            return sections, 1 - lost
        least = min(least, lost)
    return None, 1 - least


def _check_series(system: System) -> None:
    if WORKS in system.gates:
        below = names_below([WORKS], system.gates)
        only_series = all(system.gates[name].operator == "or" for name in below if name in system.gates)
        if not only_series or system.units.keys() - below:
            raise system.document.error(["works"], "allocation is for all units in series, joined by &")
