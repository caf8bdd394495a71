"""Putting mutants through the check that any firmware gets."""

from collections.abc import Callable, Mapping
from typing import Any

from ..hardware.computers.mutants import Mutant
from ..search.forks import in_turn_or_forked
from .checks import check

_SEARCHES = ("single faults", "sequences", "histories")


def try_mutants(
    mutants: Mapping[str, type[Mutant]],
    depth: int,
    missions: int | None,
    jobs: int,
    progress: Callable[[int, int], None],
) -> list[dict[str, Any]]:
    named, rows = list(mutants.items()), []
    for row in in_turn_or_forked(lambda number: _try(*named[number], depth, missions), len(named), jobs):
        rows.append(row)
        progress(len(rows), len(named))
    return rows


def _try(name: str, mutant: type[Mutant], depth: int, missions: int | None) -> dict[str, Any]:
    result = check(firmware=mutant, computer=mutant.computer, depth=depth, missions=missions, jobs=1)
    row = {
        "name": name,
        "mistake": (mutant.__doc__ or "").strip(),
        "computer": mutant.computer,
        "caught": not result["passed"],
        **dict.fromkeys(("stage", "by", "campaign", "links", "validation", "explore")),
    }
    for found in result["violations"][:1]:
        by = "explore" if found["stage"] in _SEARCHES else "campaign"
        row |= {"stage": found["stage"], "by": by}
        row[by] = {key: found.get(key) for key in ("requirement", "cause", "faults", "mission")}
    return row
