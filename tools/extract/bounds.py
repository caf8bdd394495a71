"""Bounds on the figures, for what the search truncated and for its sampling of moments and bits.

What was truncated is made as bad and as good as it can be, and the change in each figure is worked out on the
stable states alone. At worst, the computer is down for its restart time, and then in the worst stable state
known; hardware with no restart is instead down for ever. At best, it is at once in the best stable state.

The chain has the mean times of a recovery but not their shape, which matters in a short mission.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...emulator import HOUR
from ..estimators.chains import solver
from .search import Search

Bounds = dict[str, dict[str, float | None]]

_LOSSES = {
    "steady_unavailability": ("long_run",),
    "unavailability": ("long_run", "mission"),
    "mission_unavailability": ("mission",),
    "unreliability": ("failure", "lifetime"),
    "failure_rate": ("lifetime", "failure"),
    "unreadiness": ("long_run", "failure", "lifetime"),
}
"""Figures that are small in a good system. Each takes the largest sampling error of the goals listed."""
_LONG_RUN = ("steady_unavailability", "unreadiness")


class _Flows(NamedTuple):
    """The rates per hour between the stable states, and to one more state that is down for ever."""

    quiet: np.ndarray
    failing: np.ndarray
    """The flows that pass through a down state."""
    downtime: np.ndarray


def bounds_of(search: Search, figures: dict[str, Any], hours: float) -> Bounds:
    """Return the low and the high bound of each figure. None stands for an infinite MTTF."""
    ahead = [search.influences[name].ahead for name in ("long_run", "mission")] + [
        -search.influences["lifetime"].ahead
    ]
    centre = _losses(search, _flows(search), hours)
    extremes = [_flows(search, worst=row) for row in {int(each.argmax()) for each in ahead}]
    extremes += [_flows(search, best=row) for row in {int(each.argmin()) for each in ahead}]
    cases = [centre, *(_losses(search, flows, hours) for flows in extremes)]
    mttf = figures["mttf"]
    values = figures | {"failure_rate": 0 if mttf is None else 1 / max(mttf, 1e-300)}
    values["unreadiness"] = 1 - figures["readiness"]
    lost = [] if search.restarts else [_losses(search, _flows(search, worst=len(search.searched)), hours)]
    ends, shape_errors = {}, shape_errors_of(search, hours)
    for key, influences in _LOSSES.items():
        more = lost if search.may_be_lost("long_run" if key in _LONG_RUN else "mission") else []
        least, most = (end(case[key] for case in cases + more) for end in (min, max))
        value, error = values[key], max(search.sampling[name] for name in influences)
        if key == "failure_rate" and mttf and mttf * HOUR < search.goals["lifetime"].horizon / 100:
            error = search.sampling["lifetime"]
        error += shape_errors.get(key, 0)
        low = value * least / centre[key] if centre[key] else value
        high = value + (most - centre[key]) * max(value / centre[key] if centre[key] else 1, 1)
        ends[key] = low * max(1 - error, 0), min(high * (1 + error), math.inf if key == "failure_rate" else 1)
    rates, unready = ends.pop("failure_rate"), ends.pop("unreadiness")
    opposites = {"availability": ends["mission_unavailability"], "reliability": ends["unreliability"]}
    pairs: dict[str, Any] = ends | {
        key: (1 - high, 1 - low) for key, (low, high) in (opposites | {"readiness": unready}).items()
    }
    pairs["mttf"] = [1 / rate if rate > 1e-300 else None for rate in rates[::-1]]
    return {key: {"low": low, "high": high} for key, (low, high) in pairs.items()}


def shape_errors_of(search: Search, hours: float) -> dict[str, float]:
    """Bound each figure's relative error from taking the stages of an excursion to be exponential.

    That moves a failure, or its downtime, by no more than the time into the excursion at which it comes.
    A figure that grows as the square of the time changes by twice that share of the mission.
    """
    first = last = 0.0
    for each in search.searched.values():
        for stages in {term.excursion.stages for term in each.terms if term.excursion.went_down}:
            shares = [ticks / HOUR / hours for _, ticks in stages]
            down = [place for place, (name, _) in enumerate(stages) if name in search.simulator.down] or [
                len(stages)
            ]
            # An outage that outlasts the mission never ends in it, and the chain's does with this chance.
            errors = [
                1 / share if share > 1 and place in down else 2 * share for place, share in enumerate(shares)
            ]
            first, last = max(first, sum(errors[: down[0]])), max(last, sum(errors[: down[-1] + 1]))
    # A long wait for another stable state moves all that follows it.
    waits = (
        sum(ticks for _, ticks in term.excursion.stages)
        for stable, each in search.searched.items()
        for term in each.terms
        if term.excursion.to is not stable and not term.excursion.went_down
    )
    wait = 2 * max(waits, default=0) / HOUR / hours
    # Faults are taken to fall evenly in a cycle, which needs many rounds for each fault and each mission.
    cycles = [
        (stable.cycle.period, sum(each.tree.roots.values()))
        for stable, each in search.searched.items()
        if stable.varies
    ]
    uneven = max((period * rate for period, rate in cycles), default=0.0)
    short = 2 * max((period for period, _ in cycles), default=0) / HOUR / hours
    shape_errors = {"unreliability": first, "unavailability": last, "mission_unavailability": last}
    return dict.fromkeys(_LOSSES, uneven) | {
        key: max(own, wait) + uneven + short for key, own in shape_errors.items()
    }


def precision_of(figures: dict[str, Any], bounds: dict[str, dict[str, Any]]) -> float | None:
    """Return the largest relative distance of an unavailability's bounds from its value.

    None means that it is unbounded.
    """
    widest = 0.0
    for key in ("steady_unavailability", "mission_unavailability"):
        value, ends = figures[key], bounds[key]
        if not value and ends["high"]:
            return None
        widest = max(widest, *(abs(end / value - 1) if value else 0.0 for end in ends.values()))
    return widest


def _flows(search: Search, worst: int | None = None, best: int | None = None) -> _Flows:
    graph, size = search.graph, len(search.graph.stable_states) + 1
    flows = _Flows(np.zeros((size, size)), np.zeros((size, size)), np.zeros(size))
    for row, (each, to) in enumerate(zip(graph.searched, graph.to, strict=True)):
        rate, truncated = each.rate, np.zeros(len(each.rate))
        if worst is not None:
            truncated = np.where(graph.known[each.to], each.truncated, rate)
            flows.failing[row, worst] += truncated.sum() * HOUR
            flows.downtime[row] += truncated @ (each.downtime + search.outage)
        elif best is not None:
            truncated, to = each.truncated, np.where(graph.known[each.to], to, best)
            flows.quiet[row, best] += truncated.sum() * HOUR
        rate = np.maximum(rate - truncated, 0)
        flows.quiet[row] += np.bincount(to, rate * ~each.went_down, size) * HOUR
        flows.failing[row] += np.bincount(to, rate * each.went_down, size) * HOUR
        flows.downtime[row] += rate @ each.downtime
    return flows


def _losses(search: Search, flows: _Flows, hours: float) -> dict[str, float]:
    size = len(flows.downtime)
    down = (np.append(search.graph.down, 1) + flows.downtime) / (1 + flows.downtime)
    rates = flows.quiet + flows.failing
    until_failure = np.zeros((size + 1, size + 1))
    until_failure[:size] = np.column_stack([flows.quiet, flows.failing.sum(axis=1)])
    for matrix in (rates, until_failure):
        np.fill_diagonal(matrix, 0)
    steady, mission = solver.steady_state(rates, 0), solver.advance(rates, hours)
    failed = np.append(search.graph.failed, [True, True])
    fails = solver.transition_matrix(until_failure, hours)[:size] @ failed
    return {
        "steady_unavailability": float(steady @ down),
        "unavailability": float(mission.moved[0] @ down),
        "mission_unavailability": float(mission.spent[0] @ down / hours),
        "unreliability": float(fails[0]),
        "failure_rate": 1 / max(solver.mean_time_to(until_failure, 0, failed), 1e-300),
        "unreadiness": float(steady @ (down + (1 - down) * fails)),
    }
