"""Testing a log against a chain. Each transition's count and each state's time is one row."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...inputs.errors import counted
from ...inputs.names import match_name
from ..chains.chain import MAX_STATES, OUTSIDE, Chain
from ..chains.lumping import MOST_LUMPED, lump_rare_states
from ..logs import intervals
from ..logs.tally import Sums, Tally
from ..models.as_built import SCOPE_LIMIT
from .expectation import Expected, RowKey, expect

FALSE_REJECTION = 0.01
RESOLVED_SHARE = 0.95
DEFAULT_MARGIN = 0.05
_STATES_KEPT = 1000


@dataclass
class Scope:
    """The limits within which a model can speak for a log."""

    objections: list[str] = field(default_factory=list)
    """Reasons why the model cannot speak for this log."""
    fault_rate: float | None = None
    """The rate of all faults, for a model that stops at the first one that it does not describe."""
    looks: int = 1
    """At how many points the log might have ended."""
    omission: str = ""
    """What keeps the model from agreeing, although the log can still depart from it."""


def logged_names(logged: Iterable[str], chain: Chain) -> list[str]:
    """Return the name under which a log with these names shows each state of the chain."""
    names = chain.names
    shown = {match_name(name, names) or name: name for name in logged}
    folds = {} if shown.keys() & chain.folds_into.keys() else chain.folds_into
    return [shown.get(name, name) for name in (folds.get(name, name) for name in names)]


def validate(tally: Tally, chain: Chain, margin: float, scope: Scope) -> dict[str, Any]:
    """Compare each row of a log with what the chain expects, and give the verdict."""
    lumped = 0.0
    if len(chain.states) > MAX_STATES:
        chain, lumped = lump_rare_states(chain, tally.horizons.total / tally.missions, _STATES_KEPT)
    expected = expect(tally, chain, logged_names(tally.hours, chain))
    observed = {(name, name): sums for name, sums in tally.hours.items()} | tally.counts

    keys = [key for key in sorted({*expected, *observed}, key=natural_order) if OUTSIDE not in key]
    alpha = FALSE_REJECTION / scope.looks / max(sum(key in expected for key in keys), 1)
    rough = chain.unresolved_rate * tally.horizons.total
    rows = [
        _row(key, observed.get(key, Sums()), expected.get(key), tally, margin, alpha, rough) for key in keys
    ]
    departures = [row for row in rows if row["status"] == "departs"]
    departures.sort(key=lambda row: row["quantity"] == "time")
    counts = [row for row in rows if row["quantity"] == "count" and row["expected"]]
    traffic = sum(row["expected"] for row in counts)
    resolved = (
        sum(row["expected"] for row in counts if row["status"] == "agrees") / traffic if traffic else 0.0
    )

    outside = _outside(tally, expected, scope.fault_rate) if scope.fault_rate else None
    objections = list(scope.objections)
    if outside and outside["expected_share"] > SCOPE_LIMIT:
        objections.append(f"{outside['expected_share']:.1%} of the faults are expected outside its scope")
    if lumped > MOST_LUMPED:
        objections.append(
            f"its states beyond the {_STATES_KEPT:,} most visited have {lumped:.1%} of the visits"
        )
    verdict, needed = "inconclusive", None
    if objections:
        reason, departures, resolved = f"the model does not apply: {'; '.join(objections)}", [], 0.0
        rows = [row | {"status": "unresolved", "cause": ""} for row in rows]
    elif departures:
        verdict = "departs"
        reason = f"{len(departures)} of {len(rows)} rows depart; first, {departures[0]['cause']}"
    elif scope.omission:
        reason = f"no row departs, but {scope.omission}"
    elif not traffic:
        reason = "the model expects no transitions, so there is nothing to compare"
    elif not margin:
        reason = "no row departs, and with no margin none can agree"
    elif resolved < RESOLVED_SHARE:
        needed = _missions_needed(counts, observed, expected, tally, margin, alpha)
        reason = f"no row departs, but it would take about {needed:,} missions to show agreement"
    elif outside and outside["share"] > SCOPE_LIMIT:
        reason = f"{outside['share']:.1%} of the faults were outside the model's scope"
    else:
        verdict = "agrees"
        reason = (
            f"no row departs, and those within ±{margin * 100:g}% carry {resolved:.1%} of the transitions"
        )
    return {
        "verdict": verdict,
        "reason": reason,
        "model": chain.source,
        "missions": tally.missions,
        "missions_needed": needed,
        "margin": margin,
        "resolved_share": resolved,
        "outside": outside,
        "departures": departures,
        "rows": rows,
    }


def _row(
    key: RowKey,
    sums: Sums,
    expected: Expected | None,
    tally: Tally,
    margin: float,
    alpha: float,
    rough: float,
) -> dict[str, Any]:
    """Judge one row.

    `rough` visits, which the model does not resolve, may have been added to any row or taken from it.
    """
    is_time, missions = key[0] == key[1], tally.missions
    burst = expected.burst if expected else 0.0
    if not is_time and burst == 1 and sums.largest <= 1:
        low, high = (missions * end for end in intervals.binomial(sums.events, missions, alpha))
    else:
        variance = expected.variance if expected else None
        unseen = max(burst, sums.largest) if variance is None else burst
        low, high = intervals.total(sums, tally.horizons, unseen, alpha, variance)
        high = max(min(high, tally.horizons.total), sums.total) if is_time else high
    mean = expected.total if expected else 0.0
    what = f"time in {key[0]}" if is_time else f"{key[0]} → {key[1]}"
    status, cause = "unresolved", ""
    leeway = rough * (sums.total / max(sums.events, 1) if is_time else 1)
    if expected is None and (not rough or (sums.events > rough and low > leeway)):
        seen = counted(sums.events, "time")
        status, cause = "departs", f"{what} was seen {seen}, and the model forbids it"
    elif low > mean * (1 + margin) + leeway or high < mean * (1 - margin) - leeway:
        unit = " h" if is_time else ""
        status = "departs"
        measured, modelled = (f"{value / missions:.4g}{unit}" for value in (sums.total, mean))
        cause = f"{what} is {measured} a mission, and the model says {modelled}"
    elif expected and low >= mean * (1 - margin) and high <= mean * (1 + margin):
        status = "agrees"
    return {
        "from": key[0],
        "to": key[1],
        "quantity": "time" if is_time else "count",
        "events": sums.events,
        "observed": sums.total / missions,
        "low": low / missions,
        "high": high / missions if math.isfinite(high) else None,
        "expected": mean / missions,
        "forbidden": expected is None,
        "status": status,
        "cause": cause,
    }


def _outside(tally: Tally, expected: dict[RowKey, Expected], fault_rate: float) -> dict[str, Any]:
    seen = tally.hours.get(OUTSIDE, Sums())
    foreseen = sum(row.total for (origin, to), row in expected.items() if to == OUTSIDE != origin)
    inside = sum(row.total for (origin, to), row in expected.items() if origin == to != OUTSIDE)
    compared = tally.horizons.total - seen.total
    return {
        "situations": seen.events,
        "share": min(seen.events / (fault_rate * compared), 1.0) if compared > 0 else 1.0,
        "expected_share": foreseen / (fault_rate * inside),
        "time_compared": compared / tally.horizons.total,
    }


def _missions_needed(
    rows: list[dict[str, Any]],
    observed: dict[RowKey, Sums],
    expected: dict[RowKey, Expected],
    tally: Tally,
    margin: float,
    alpha: float,
) -> int:
    """Count the missions with which, if the model is true, each needed row resolves 199 times in 200."""
    deviations = float(-ndtri(alpha / 2) - ndtri(0.005 / 2))
    # Fewer missions than this cannot rule out a share of others, as large as the margin, that differ.
    fewest = math.log(alpha / 2) / math.log1p(-margin / 2)
    needs = []
    for row in rows:
        key, mean = (row["from"], row["to"]), row["expected"]
        variance = mean * max(expected[key].burst - mean, 0.25)
        if tally.missions >= 30 and row["events"] >= 30:
            variance = observed[key].scatter(tally.horizons) / tally.missions
        if (known := expected[key].variance) is not None:
            variance = known / tally.missions
        spread = variance / mean / mean * (deviations / margin) ** 2
        needs.append((max(spread + expected[key].burst / mean / margin, fewest * (known is None)), mean))
    needs.sort()
    carried = np.cumsum([mean for _, mean in needs])
    needed = needs[int(np.argmax(carried >= RESOLVED_SHARE * carried[-1]))][0]
    return round_up(min(max(needed, 2 * tally.missions, 10), 1e18))


def round_up(needed: float) -> int:
    """Round up to two significant digits."""
    unit = 10 ** (int(math.log10(needed)) - 1)
    return math.ceil(needed / unit) * unit


def natural_order(key: RowKey) -> list[list[Any]]:
    """Return a key that sorts names by the numbers in them, so that S2 comes before S10."""
    return [
        [(len(part), part) if part.isdigit() else (0, part) for part in re.split(r"(\d+)", name)]
        for name in key
    ]
