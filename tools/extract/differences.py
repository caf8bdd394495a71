"""Where the extracted chain and an assumed model expect different things of a mission."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from ...emulator import HOUR
from ..estimators.chains import solver
from ..estimators.chains.chain import Chain
from ..estimators.chains.lumping import lump_rare_states
from ..estimators.validation.expectation import RowKey
from .search import STANDARD_ERRORS, Search

_STATES_KEPT = 500
_NEGLIGIBLE = 1e-4
"""A row with less than this share of all transitions is shown only if it is a way into a down state."""


def differences(
    search: Search | None, extracted: Chain, assumed: Chain, hours: float, margin: float
) -> list[dict[str, Any]]:
    """List the rows that differ by more than the margin and the search's uncertainty, largest first."""
    of_extracted, of_assumed = _rows(extracted, hours), _rows(assumed, hours)
    sampling = _sampling_errors(search) if search else {}
    truncated = float(search.influences["mission"].weights @ search.truncated_rates) if search else 0.0
    down = {extracted.logged_as[extracted.states[number]] for number in extracted.labels["down"]}
    visits = defaultdict[str, float](float)
    for (origin, to), count in (of_assumed | of_extracted).items():
        visits[to] += count if origin != to else 0
    rows = []
    for key in of_extracted.keys() | of_assumed.keys():
        value, model, is_time = of_extracted.get(key, 0.0), of_assumed.get(key, 0.0), key[0] == key[1]
        larger = max(value, model)
        doubt = value * sampling.get(key, 0.0) + truncated * (
            larger / (visits[key[0]] or 1) if is_time else 1
        )
        events = visits[key[0]] if is_time else larger
        matters = events >= _NEGLIGIBLE * sum(visits.values()) or key[1] in down
        if matters and abs(value - model) > margin * model + doubt:
            quantity = "time" if is_time else "count"
            row = {"from": key[0], "to": key[1], "quantity": quantity, "extracted": value, "assumed": model}
            rows.append((-events * abs(value - model) / larger, key, row))
    return [row for _, _, row in sorted(rows)]


def _rows(chain: Chain, hours: float) -> dict[RowKey, float]:
    """The transitions between logged names, and the hours under each name, that one mission expects."""
    chain, _ = lump_rare_states(chain, hours, _STATES_KEPT)
    names = [chain.folds_into.get(name, name) for name in chain.names]
    spent = solver.advance(chain.rates, hours).spent[chain.initial]
    rows: dict[RowKey, float] = defaultdict(float)
    for state, name in enumerate(names):
        rows[name, name] += float(spent[state])
        for to in np.flatnonzero(chain.rates[state]):
            if names[to] != name:
                rows[name, names[to]] += float(spent[state] * chain.rates[state, to])
    return {key: value for key, value in rows.items() if value}


def _sampling_errors(search: Search) -> dict[RowKey, float]:
    """Return the sampling error of each row, relative to the row."""
    totals, variances = defaultdict[RowKey, float](float), defaultdict[RowKey, float](float)
    for weight, (stable, each) in zip(
        search.influences["mission"].weights.tolist(), search.searched.items(), strict=True
    ):
        totals[stable.name, stable.name] += weight / HOUR
        for stratum, rate in each.strata.items():
            sums, squares = defaultdict[RowKey, float](float), defaultdict[RowKey, float](float)
            for excursion in stratum.samples:
                row = defaultdict[RowKey, float](float)
                for name, ticks in excursion.stages:
                    row[name, name] += ticks / HOUR
                for (origin, _), (to, _) in pairwise(excursion.stages):
                    row[origin, to] += 1
                for key, value in row.items():
                    sums[key] += value
                    squares[key] += value * value
            count, events = len(stratum.samples), weight * rate
            for key, total in sums.items():
                totals[key] += events * total / count
                variances[key] += events**2 * max(squares[key] - total**2 / count, 0) / count / (count - 1)
    return {
        key: STANDARD_ERRORS * math.sqrt(variances[key]) / total for key, total in totals.items() if total
    }
