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
from .walk import STANDARD_ERRORS, Walk

_STATES_KEPT = 500
_NEGLIGIBLE = 1e-4
"""A row with less than this share of all transitions is shown only if it is a way into a down state."""


def differences(
    walk: Walk | None, extracted: Chain, assumed: Chain, hours: float, margin: float
) -> list[dict[str, Any]]:
    """The rows that differ by more than the margin and the walk's own uncertainty, the largest first."""
    ours, theirs = _rows(extracted, hours), _rows(assumed, hours)
    sampling = _sampling_errors(walk) if walk else {}
    cut = float(walk.lenses["mission"].weights @ walk.cut_rates) if walk else 0.0
    down = {extracted.logged_as[extracted.states[number]] for number in extracted.labels["down"]}
    visits = defaultdict[str, float](float)
    for (origin, to), count in (theirs | ours).items():
        visits[to] += count if origin != to else 0
    rows = []
    for key in ours.keys() | theirs.keys():
        value, model, is_time = ours.get(key, 0.0), theirs.get(key, 0.0), key[0] == key[1]
        larger = max(value, model)
        doubt = value * sampling.get(key, 0.0) + cut * (larger / (visits[key[0]] or 1) if is_time else 1)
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


def _sampling_errors(walk: Walk) -> dict[RowKey, float]:
    """Relative to each row."""
    totals, variances = defaultdict[RowKey, float](float), defaultdict[RowKey, float](float)
    for weight, (rest, each) in zip(
        walk.lenses["mission"].weights.tolist(), walk.walked.items(), strict=True
    ):
        totals[rest.name, rest.name] += weight / HOUR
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
