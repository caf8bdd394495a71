"""The fault sequences that cause most failures and most downtime."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from ...emulator import MINUTE, Fault
from ...emulator.probe import StateSpace
from ..campaign.testbed import Case, Wording
from ..estimators.chains.chain import Chain
from ..inputs.rounding import rounded
from .exact import Paths
from .excursions import Excursion, StableState, real_faults
from .search import Search

_LEAST_SHARE = 1e-4
_MOST = 20
MOST_RANKED_STATES = 20_000


def contributors(search: Search, wording: Wording) -> list[dict[str, Any]]:
    """Rank the fault sequences of a search, grouped by their logged start state and kinds of fault."""
    failures, downtime = defaultdict[Any, float](float), defaultdict[Any, float](float)
    heaviest: dict[Any, tuple[float, StableState, Excursion]] = {}
    before_failure, long_run = (search.influences[name].weights.tolist() for name in ("lifetime", "long_run"))
    for row, (stable, each) in enumerate(search.searched.items()):
        for stratum, excursion, rate, _ in each.terms:
            if excursion.went_down and stable.down < 1:
                key = stable.name, tuple(wording.name_of(*source[:2]) for source in stratum.sources)
                failures[key] += before_failure[row] * rate
                lost = excursion.downtime + _time_down(search, excursion.to)
                downtime[key] += long_run[row] * rate * lost
                weight = (before_failure[row] + long_run[row]) * each.strata[stratum]
                if key not in heaviest or weight > heaviest[key][0]:
                    heaviest[key] = weight, stable, excursion
    examples = {
        key: stable.path + real_faults(excursion.faults) for key, (_, stable, excursion) in heaviest.items()
    }
    return _ranked(failures, downtime, examples, wording)


def _time_down(search: Search, stable: StableState) -> float:
    """Estimate roughly the time spent down in the stable state that an excursion ends in."""
    if not stable.down:
        return 0.0
    each = search.searched.get(stable)
    mending = sum(term.rate for term in each.terms if not term.excursion.to.down) if each else 0.0
    return stable.down / (mending + 1 / search.goals["long_run"].horizon)


def exact_contributors(
    space: StateSpace, chain: Chain, hours: float, wording: Wording
) -> list[dict[str, Any]]:
    """Rank the failures of an exact chain over about so many hours, by start state and last fault."""
    down, paths = chain.down(), Paths(space)
    if len(down) > MOST_RANKED_STATES or down[0] or not down.any():
        return []
    rates, start = chain.sparse, (np.arange(len(down)) == 0).astype(float)
    system = (diags_array(1 / hours + rates.sum(axis=1)) - rates).tocsc()
    before_failure, outage = np.zeros(len(down)), np.zeros(len(down))
    before_failure[~down] = splu(system[~down][:, ~down]).solve(start[~down], "T")
    outage[down] = splu(system[down][:, down]).solve(np.ones(down.sum()))
    spent, targets = splu(system).solve(start, "T"), np.asarray(space.targets)
    failures, downtime = defaultdict[Any, float](float), defaultdict[Any, float](float)
    heaviest: dict[Any, tuple[float, int, tuple[Fault, ...]]] = {}
    for move in np.flatnonzero(~down[paths.origins] & down[targets]).tolist():
        origin, faults, rate = int(paths.origins[move]), space.faults[space.causes[move]], space.rates[move]
        key = space.labels[origin], tuple(wording.name_of(*fault[1:3]) for fault in faults)
        failures[key] += float(before_failure[origin] * rate)
        downtime[key] += float(spent[origin] * rate * outage[targets[move]])
        heaviest[key] = max(heaviest.get(key, (-1.0, 0, ())), (rounded(spent[origin] * rate), origin, faults))
    examples = {key: (*paths.to(origin), *faults) for key, (_, origin, faults) in heaviest.items()}
    return _ranked(failures, downtime, examples, wording)


def _ranked(
    failures: Mapping[Any, float],
    downtime: Mapping[Any, float],
    examples: Mapping[Any, tuple[Fault, ...]],
    wording: Wording,
) -> list[dict[str, Any]]:
    all_failures, all_downtime = sum(failures.values()) or 1, sum(downtime.values()) or 1
    rows = [
        {
            "state": key[0],
            "meaning": wording.meaning(key[0]),
            "faults": list(key[1]),
            "share_of_failures": failures[key] / all_failures,
            "share_of_downtime": downtime[key] / all_downtime,
            "example": [f"{fault.kind} {fault.target}".strip() for fault in faults],
        }
        for key, faults in examples.items()
    ]

    def share(row: dict[str, Any]) -> float:
        return rounded(max(row["share_of_failures"], row["share_of_downtime"]))

    return [row for row in sorted(rows, key=share, reverse=True) if share(row) >= _LEAST_SHARE][:_MOST]


def violations(search: Search) -> dict[str, Case]:
    """Return, for each requirement that was broken on the way, the case with the fewest faults."""
    found = [((), search.simulator.start)]
    found += [
        (stable.path, term.excursion) for stable, each in search.searched.items() for term in each.terms
    ]
    cases: dict[str, Case] = {}
    for path, excursion in found:
        for name, time in excursion.broken.items():
            faults = path + real_faults(excursion.faults)
            if name not in cases or len(faults) < len(cases[name].faults):
                cases[name] = Case(faults, time + MINUTE)
    return cases
