"""Availability, readiness, reliability, MTTF and transition rates, measured on a log."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ..chains.chain import PUBLISHED_DOWN, PUBLISHED_STATES
from . import intervals
from .histories import Histories
from .survival import FirstFailures
from .tally import Sums, Tally

BATCHES = 30

_NUMBER = re.compile(r"\d+")
_PLAIN_NAMES = {"up": False, "ok": False, "down": True, "failed": True}


def figure(value: float, low: float, high: float) -> dict[str, Any]:
    """As it stands in JSON, where None means unbounded."""
    ends = {"value": value, "low": low, "high": high}
    return {key: float(end) if math.isfinite(end) else None for key, end in ends.items()}


def down_states(
    source: object, names: list[str], down: Sequence[str] | None, up: Sequence[str] | None
) -> tuple[np.ndarray, list[str]]:
    """The mask of the down states, and notes on how it was chosen."""
    if down is not None and up is not None:
        raise InputError("give --down or --up, not both")
    given = up if down is None else down
    if given is None:
        if all(name.upper() in PUBLISHED_STATES or name.startswith("(") for name in names):
            note = f"The down states are those of the published chain: {', '.join(PUBLISHED_DOWN)}."
            return np.array([name.upper() in PUBLISHED_DOWN for name in names]), [note]
        if any(_PLAIN_NAMES.get(name.lower()) for name in names) or all(
            n.lower() in _PLAIN_NAMES for n in names
        ):
            mask = np.array([_PLAIN_NAMES.get(name.lower(), False) for name in names])
            return mask, ["Only a state named 'down' or 'failed' counts as down."]
        raise InputError(
            source, f"say which states are down, with --down NAMES or --up NAMES; {suggest('', names)}"
        )
    matches = [match_name(word, names) for word in given]
    notes = []
    for word, match in zip(given, matches, strict=True):
        # A log with no failure never shows its down state, but a near miss is a slip of the pen.
        hint = suggest(word, [name for name in names if name not in matches])
        numbered_alike = any(
            name != word and _NUMBER.sub("#", name) == _NUMBER.sub("#", word) for name in names
        )
        if match is None and (
            (up is not None and not any(matches)) or (hint.startswith("did") and not numbered_alike)
        ):
            raise InputError(
                source, f"the log has no state {quote(word)} (if it was never entered, use --up); {hint}"
            )
        if match is None:
            notes.append(f"The log never enters {quote(word)}.")
    chosen = np.array([name in matches for name in names])
    return (~chosen if down is None else chosen), notes


class Measures:
    """Readiness is measured for each of the `windows`, in hours."""

    def __init__(self, windows: Sequence[float], confidence: float) -> None:
        self.alpha = 1 - confidence
        self.tally = Tally()
        self.first_failures = FirstFailures()
        self.unready = {window: (Sums(), Sums()) for window in (0.0, *windows)}

    def add(self, histories: Histories, down: np.ndarray, whole_log: bool = False) -> None:
        self.tally.add(histories)
        self.first_failures.add(histories, down)
        spells = histories.relabelled(["up", "down"], down.astype(int))
        horizons, is_down = spells.horizons, spells.state == 1
        outages = np.bincount(spells.mission, is_down)
        few_long_missions = (
            whole_log and self.tally.horizons.effective_count < BATCHES and outages.sum() >= 4 * BATCHES
        )
        for window, (lost, room) in self.unready.items():
            moments = np.maximum(horizons - window, 0)
            if window:
                ready = np.bincount(spells.mission, ~is_down * np.maximum(spells.hours - window, 0))
                hours = np.where(outages > 0, np.maximum(moments - ready, 0), 0)
            else:
                hours = np.bincount(spells.mission, is_down * spells.hours)
            events = int(outages[moments > 0].sum())
            if few_long_missions and 4 * BATCHES * window < moments.sum():
                hours, moments = _in_batches(spells, moments, window)
            lost.add(hours, moments, events)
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
        """The share of moments at which the system is up and stays up for the window. At 0, availability."""
        if not self.unready[window][1].events:
            return self.reliability(window)
        value, low, high = self._lost(window)
        return figure(1 - value, 1 - high, 1 - low)

    def reliability(self, hours: float) -> dict[str, Any]:
        return figure(*self.first_failures.reliability(hours, self.alpha))

    def mttf(self) -> dict[str, Any]:
        return figure(*self.first_failures.mttf(self.alpha))

    def rates(self) -> list[dict[str, Any]]:
        """Per hour in the state that is left. Counts that scatter more than Poisson's widen the interval."""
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
        return sorted(rows, key=lambda row: -row["count"])

    def unseen_rate_limits(self) -> dict[str, float]:
        """For each state, the upper end for the rate of any one transition out of it that was never seen."""
        none = intervals.poisson(0, self.alpha)[1]
        return {name: none / sums.total for name, sums in self.tally.hours.items() if sums.total}

    def _lost(self, window: float) -> tuple[float, float, float]:
        lost, room = self.unready[window]
        return lost.total / room.total, *intervals.lost_share(lost, room, self.alpha)


def _in_batches(spells: Histories, moments: np.ndarray, window: float) -> tuple[np.ndarray, np.ndarray]:
    """The unready hours in equal pieces of the log, which stand in for missions, and the pieces' lengths."""
    room = moments[spells.mission]
    starts = (np.cumsum(moments) - moments)[spells.mission] + np.minimum(spells.start, room)
    ready = (spells.state == 0) * np.maximum(spells.hours - window, 0)
    edges = np.linspace(0, moments.sum(), BATCHES + 1)
    ready_in = np.diff([np.clip(edge - starts, 0, ready).sum() for edge in edges])
    return np.maximum(np.diff(edges) - ready_in, 0), np.diff(edges)
