"""Availability, readiness, reliability, MTTF and transition rates, measured on a log."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import intervals
from .histories import ROUNDING, Histories
from .survival import FirstFailures
from .tally import Sums, Tally

BATCHES = 30


def figure(value: float, low: float, high: float) -> dict[str, Any]:
    """Return a value and its interval as they stand in JSON, where None means unbounded or unknown.

    The interval is widened, if need be, to hold the value.
    """
    if math.isfinite(value):
        low, high = min(low, value), max(high, value)
    ends = {"value": value, "low": low, "high": high}
    return {key: float(end) if math.isfinite(end) else None for key, end in ends.items()}


class Measures:
    """Accumulates histories, and gives their dependability figures with intervals.

    Readiness is measured for each of the `windows`, in hours.
    """

    def __init__(self, windows: Sequence[float], confidence: float) -> None:
        self.alpha = 1 - confidence
        self.tally = Tally()
        self.first_failures = FirstFailures()
        self.unready = {window: (Sums(), Sums()) for window in (0.0, *windows)}

    def add(self, histories: Histories, down: np.ndarray, whole_log: bool = False) -> None:
        self.tally.add(histories)
        self.first_failures.add(histories, down)
        for piece in histories.pieces():
            self._add_unready(piece, down)
        outages = self.unready[0.0][0].events
        if whole_log and self.tally.horizons.effective_count < BATCHES and outages >= 4 * BATCHES:
            windows = [
                window for window, (_, room) in self.unready.items() if 4 * BATCHES * window < room.total
            ]
            for window, (hours, moments) in _in_batches(histories, down, windows).items():
                events, lost, room = self.unready[window][0].events, Sums(), Sums()
                lost.add(hours, moments, events)
                room.add(moments, moments, BATCHES)
                self.unready[window] = lost, room

    def _add_unready(self, histories: Histories, down: np.ndarray) -> None:
        size = len(histories.horizons)
        outages, hours_down = np.zeros(size), np.zeros(size)
        ready = {window: np.zeros(size) for window in self.unready if window}
        for spells in histories.spells(down):
            mission, is_down = spells.mission.astype(np.intp), spells.state == 1
            outages += np.bincount(mission, is_down, size)
            hours_down += np.bincount(mission, is_down * spells.hours, size)
            for window, hours in ready.items():
                hours += np.bincount(mission, ~is_down * np.maximum(spells.hours - window, 0), size)
        for window, (lost, room) in self.unready.items():
            moments = _moments(histories.horizons, window)
            hours = np.where(outages > 0, np.maximum(moments - ready[window], 0), 0) if window else hours_down
            lost.add(hours, moments, int(outages[moments > 0].sum()))
            room.add(moments, moments, int((moments > 0).sum()))

    def merge(self, other: "Measures") -> None:
        self.tally.merge(other.tally)
        self.first_failures.merge(other.first_failures)
        for window, (lost, room) in other.unready.items():
            self.unready[window][0].merge(lost)
            self.unready[window][1].merge(room)

    def unavailability(self) -> dict[str, Any]:
        return figure(*self._lost(0.0))

    def readiness(self, window: float) -> dict[str, Any]:
        """Estimate the share of moments at which the system is up and stays up for the window.

        With a window of 0, this is the availability.
        """
        if not self.unready[window][1].events:
            return self.reliability(window)
        value, low, high = self._lost(window)
        return figure(1 - value, 1 - high, 1 - low)

    def reliability(self, hours: float) -> dict[str, Any]:
        return figure(*self.first_failures.reliability(hours, self.alpha))

    def mttf(self) -> dict[str, Any]:
        return figure(*self.first_failures.mttf(self.alpha))

    def rates(self) -> list[dict[str, Any]]:
        """Estimate the rate of each transition, per hour in the state that is left.

        Counts that scatter more than Poisson's widen the interval.
        """
        rows = []
        for (origin, destination), counts in self.tally.counts_by_exposure.items():
            exposure = self.tally.hours[origin]
            dispersion = max(counts.scatter(exposure) / counts.total, 1)
            ends = (
                counts.total,
                *(dispersion * end for end in intervals.poisson(counts.total / dispersion, self.alpha)),
            )
            rate = figure(*(end / exposure.total if exposure.total else math.inf for end in ends))
            rows.append(
                {"from": origin, "to": destination, "count": counts.events, "hours": exposure.total, **rate}
            )
        return sorted(rows, key=lambda row: (-row["count"], row["from"], row["to"]))

    def unseen_rate_limits(self) -> dict[str, float]:
        """Give each state an upper bound on the rate of any one transition out of it that was never seen."""
        none = intervals.poisson(0, self.alpha)[1]
        return {name: none / sums.total for name, sums in self.tally.hours.items() if sums.total}

    def _lost(self, window: float) -> tuple[float, float, float]:
        lost, room = self.unready[window]
        return min(lost.total / room.total, 1.0), *intervals.lost_share(lost, room, self.alpha)


def _moments(horizons: np.ndarray, window: float) -> np.ndarray:
    """The hours of each mission from which a whole window lies ahead."""
    return np.where(horizons > window * (1 + ROUNDING), horizons - window, 0)


def _in_batches(
    histories: Histories, down: np.ndarray, windows: list[float]
) -> dict[float, tuple[np.ndarray, np.ndarray]]:
    """For each window, the unready hours in equal parts of the log, which stand in for missions.

    Also the lengths of those parts.
    """
    # The missions are put end to end in an order of their own, so that the file's order does not matter.
    totals = np.zeros(len(histories.horizons))
    for spells in histories.spells(down):
        np.add.at(totals, spells.mission, spells.state * (spells.hours + spells.start))
    order, batches = np.lexsort((totals, histories.horizons.astype(np.float32))), {}
    for window in windows:
        moments, offsets = _moments(histories.horizons, window), np.empty(len(order))
        offsets[order] = np.cumsum(moments[order]) - moments[order]
        edges, ready_by = np.linspace(0, moments.sum(), BATCHES + 1), np.zeros(BATCHES + 1)
        for spells in histories.spells(down):
            up = (spells.state == 0) & (spells.hours > window)
            starts, ready = offsets[spells.mission[up]] + spells.start[up], spells.hours[up] - window
            ready_by += [np.clip(edge - starts, 0, ready).sum() for edge in edges]
        batches[window] = np.maximum(np.diff(edges) - np.diff(ready_by), 0), np.diff(edges)
    return batches
