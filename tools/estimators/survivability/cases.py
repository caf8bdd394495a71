"""Putting together the result of `survive`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ..structure.system import System
from . import exact
from .genome import Genome
from .measures import CASES
from .orders import Outcome, states_along, trapezoid
from .search import Search


def survivability(
    system: System,
    fail: Sequence[str] | None = None,
    failures: int | None = None,
    estimate: bool = False,
    seed: int = 1,
) -> dict[str, Any]:
    """Compute the twelve cases, when `failures` of the units in `fail` fail. By default every unit fails."""
    genome = Genome(system)
    failing = _failing(genome, fail)
    failures = len(failing) if failures is None else failures
    if not 1 <= failures <= len(failing):
        raise InputError(system.source, "--failures", f"should be from 1 to {len(failing)}, not {failures}")
    is_exact, notes = exact.within_limit(genome) and not estimate, []
    if is_exact:
        outcomes, measures = exact.all_orders(genome, failing, failures)
    else:
        search = Search(genome, failing, failures, seed)
        outcomes, measures = search.outcomes(), search.measures
        notes.append(
            f"These are estimates, from a search with seed {seed}. The mean is over "
            f"{len(search.orders)} random orders. The true minimum may be lower, and the true maximum higher."
        )
    extremes = (end for outcome in outcomes for end in (outcome.worst, outcome.best))
    states = sorted({state for end in extremes for state in states_along(end.order)})
    errors = measures.error(np.array(states[:: 1 + len(states) // 60], np.uint64))
    return {
        "system": system.source,
        "units": len(genome.units),
        "modes": genome.modes,
        "failures": failures,
        "method": "exact" if is_exact else "estimate",
        "seed": None if is_exact else seed,
        "cases": {
            case: _describe(outcome, genome.units, float(error) if case.endswith("possibilistic") else 0.0)
            for case, outcome, error in zip(CASES, outcomes, errors, strict=True)
        },
        "genome": genome.terms(),
        "notes": notes,
    }


def _failing(genome: Genome, names: Sequence[str] | None) -> list[int]:
    if names is None:
        return list(range(len(genome.units)))
    chosen = set()
    for word in names or [""]:
        if (name := match_name(word, genome.units)) is None:
            raise InputError(genome.source, "--fail", f"no unit {quote(word)}; {suggest(word, genome.units)}")
        chosen.add(genome.units.index(name))
    return sorted(chosen)


def _describe(outcome: Outcome, units: list[str], quadrature_error: float) -> dict[str, Any]:
    trajectories = {"min": outcome.worst.trajectory, "mean": outcome.mean, "max": outcome.best.trajectory}
    least, mean, most = (float(trapezoid(len(line) - 1) @ line) for line in trajectories.values())
    # Where all orders are alike, rounding alone could put the mean outside.
    mean = min(max(mean, least), most)
    return {
        "min": least,
        "mean": mean,
        "max": most,
        "triangular": [mean, mean - least, most - mean],
        "worst_order": [units[unit] for unit in outcome.worst.order],
        "best_order": [units[unit] for unit in outcome.best.order],
        "trajectories": {key: line.tolist() for key, line in trajectories.items()},
        "mean_standard_error": outcome.mean_error,
        "quadrature_error": quadrature_error,
    }
