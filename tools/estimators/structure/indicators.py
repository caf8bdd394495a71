"""The five indicators of fault tolerance."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

from ...inputs import InputError

MAX_UNITS = 20


def indicators(
    units: Sequence[str],
    works: Callable[[frozenset[str]], bool],
    failure_probabilities: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """Compute the indicators by asking `works` once about every set of failed units."""
    if len(units) > MAX_UNITS:
        raise InputError(f"{len(units)} units are too many to try every failed set; the limit is {MAX_UNITS}")
    sizes: dict[bool, list[int]] = {True: [], False: []}
    tolerated = []
    for size in range(len(units) + 1):
        for failed in combinations(units, size):
            survived = bool(works(frozenset(failed)))
            sizes[survived].append(size)
            if survived and size == 1:
                tolerated.append(failed[0])
    most, fewest = max(sizes[True], default=None), min(sizes[False], default=None)
    return summarise(units, tolerated, most, fewest, failure_probabilities)


def summarise(
    units: Sequence[str],
    tolerated: Sequence[str],
    max_tolerated: int | None,
    min_fatal: int | None,
    failure_probabilities: Mapping[str, float] | None,
) -> dict[str, Any]:
    """Put the indicators into the form of a result.

    `conditional` is None without probabilities, or if exactly one failure cannot happen.
    """
    survived, conditional = set(tolerated), None
    if failure_probabilities is not None:
        chances = {unit: failure_probabilities[unit] for unit in units}
        certain = [unit for unit in units if chances[unit] == 1]
        # Each weight divided by the chance that nothing fails, which would underflow in a large system.
        odds = dict.fromkeys(certain, 1.0) or {unit: q / (1 - q) for unit, q in chances.items()}
        if len(certain) < 2 and any(odds.values()):
            conditional = math.fsum(odds[unit] for unit in survived & {*odds}) / math.fsum(odds.values())
    return {
        "single_tolerated": len(tolerated),
        "max_tolerated": max_tolerated,
        "min_fatal": min_fatal,
        "coefficient": len(tolerated) / len(units),
        "conditional": conditional,
        "units": len(units),
        "single_points": [unit for unit in units if unit not in survived],
    }
