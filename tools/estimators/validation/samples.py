"""Testing a polled log against a chain. Each kind of change from one sample to the next is one row."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...inputs.errors import counted
from ..chains import solver
from ..chains.chain import Chain
from ..logs import intervals
from ..logs.polling import Polling
from .verdict import FALSE_REJECTION, RESOLVED_SHARE, logged_names, natural_order, round_up

MAX_POLLED_STATES = 300


def validate_samples(
    polling: Polling, logged: list[str], missions: int, chain: Chain, margin: float
) -> dict[str, Any]:
    """Compare each row with the chain's probability of that change, given the earlier sample.

    The result therefore does not depend on how missions start or end.
    """
    names = logged_names(logged, chain)
    known = list(dict.fromkeys([*logged, *names]))
    seen = np.zeros((len(known),) * 2)
    np.add.at(seen, (polling.origin, polling.destination), polling.count)
    least, most, slope, allowed = _expected(
        polling, chain, np.array([known.index(name) for name in names]), len(known)
    )
    samples = seen.sum(axis=1)
    keys = [
        (origin, to)
        for origin, to in np.argwhere((seen > 0) | (allowed & (samples > 0)[:, None])).tolist()
        if origin != to or not allowed[origin, to]
    ]
    keys.sort(key=lambda key: natural_order((known[key[0]], known[key[1]])))
    # These intervals are nearly exact, so only part of the allowance is spent, to keep well within it.
    alpha = FALSE_REJECTION / 4 / max(sum(allowed[key] for key in keys), 1)
    rows, needs = [], []
    for key in keys:
        origin, to = known[key[0]], known[key[1]]
        count, trials, mean = int(seen[key]), int(samples[key[0]]), (least[key] + most[key]) / 2
        low, high = (trials * end for end in intervals.binomial(count, trials, alpha))
        # The slower the polling, the less a change in the rates shows, and the closer a row must be to agree.
        close = margin * min(abs(slope[key]) / mean, 1) if mean else 0.0
        what = f"{origin} → {to} from one sample to the next" if origin != to else f"the state {origin}"
        status, cause = "unresolved", ""
        if not allowed[key]:
            status, cause = "departs", f"{what} was seen {counted(count, 'time')}, and the model forbids it"
        elif low > most[key] * (1 + margin) or high < least[key] * (1 - margin):
            status = "departs"
            cause = f"{what} is {count / missions:.4g} a mission, and the model says {mean / missions:.4g}"
        elif low >= most[key] * (1 - close) and high <= least[key] * (1 + close):
            status = "agrees"
        if room := max(close * mean - (most[key] - least[key]) / 2, 0):
            deviations = float(-ndtri(alpha / 2) - ndtri(0.005 / 2))
            needs.append((missions * mean * (deviations / room) ** 2, mean))
        rows.append(
            {
                "from": origin,
                "to": to,
                "quantity": "count",
                "events": count,
                "observed": count / missions,
                "low": low / missions,
                "high": high / missions,
                "expected": float(mean / missions),
                "forbidden": not allowed[key],
                "status": status,
                "cause": cause,
            }
        )
    return _conclude(rows, sorted(needs), missions, margin) | {"model": chain.source}


def _expected(polling: Polling, chain: Chain, name_of: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """By name: the least and most changes expected, their slope as all rates grow, and which can happen.

    Where several states share a name, a sample does not show which one the system was in.
    """
    rates = chain.rates
    shown = (name_of[:, None] == np.arange(size)).astype(float)
    flows = (rates - np.diag(rates.sum(axis=1))) @ shown
    least, most, slope = np.zeros((3, size, size))
    allowed = np.zeros((size, size), bool)
    members = {name: name_of == name for name in np.unique(polling.origin) if name in name_of}
    for name, states in members.items():
        allowed[name, name_of[solver.reachable(rates, states)]] = True
    for gap in np.unique(polling.gap):
        moved = solver.transition_matrix(rates, gap)
        chances, growth = moved @ shown, gap * moved @ flows
        samples = np.bincount(polling.origin, polling.count * (polling.gap == gap))
        for name, states in members.items():
            least[name] += samples[name] * chances[states].min(axis=0)
            most[name] += samples[name] * chances[states].max(axis=0)
            slope[name] += samples[name] * growth[states].mean(axis=0)
    return least, most, slope, allowed


def _conclude(
    rows: list[dict[str, Any]], needs: list[tuple[float, float]], missions: int, margin: float
) -> dict[str, Any]:
    departures = [row for row in rows if row["status"] == "departs"]
    traffic = sum(row["expected"] for row in rows)
    resolved = sum(row["expected"] for row in rows if row["status"] == "agrees") / traffic if traffic else 0.0
    verdict, needed = "inconclusive", None
    if departures:
        verdict, reason = (
            "departs",
            f"{len(departures)} of {len(rows)} rows depart; first, {departures[0]['cause']}",
        )
    elif not traffic:
        reason = "the model expects no transitions, so there is nothing to compare"
    elif not margin:
        reason = "no row departs, and with no margin none can agree"
    elif resolved >= RESOLVED_SHARE:
        verdict = "agrees"
        reason = (
            f"no row departs, and those within ±{margin * 100:g}% carry {resolved:.1%} of the changes seen"
        )
    else:
        carried = np.cumsum([mean for _, mean in needs]) >= RESOLVED_SHARE * traffic * missions
        enough = needs[int(carried.argmax())][0] if carried.any() else math.inf
        reason = "no row departs, but the samples are too far apart, or hide too much, to show agreement"
        if enough < 1e9:
            needed = round_up(max(enough, 2 * missions, 10))
            reason = f"no row departs, but it would take about {needed:,} missions to show agreement"
    return {
        "verdict": verdict,
        "reason": reason,
        "missions": missions,
        "missions_needed": needed,
        "margin": margin,
        "resolved_share": resolved,
        "outside": None,
        "departures": departures,
        "rows": rows,
    }
