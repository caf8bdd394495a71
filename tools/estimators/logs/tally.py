"""Sums over missions, from which every interval follows. Their size does not grow with the log."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .histories import PIECE, Histories

_MOST_PLANS = 2000
_GRID_STEPS = 128
"""Of the grid of mission lengths, from one length to twice that."""


@dataclass
class Sums:
    """The sums of a quantity x, measured on each mission against a base b, such as the mission's length."""

    events: int = 0
    """How many stays or transitions make up the total."""
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0
    times_base: float = 0.0

    def add(self, x: np.ndarray, base: np.ndarray, events: int) -> None:
        self.events += events
        self.total += float(x.sum())
        self.squares += float(x @ x)
        self.largest = max(self.largest, float(x.max(initial=0)))
        self.times_base += float(x @ base)

    def merge(self, other: "Sums") -> None:
        self.events += other.events
        self.total += other.total
        self.squares += other.squares
        self.largest = max(self.largest, other.largest)
        self.times_base += other.times_base

    @property
    def effective_count(self) -> float:
        """The number of equal missions that a base is worth. A long one among short ones counts as 1."""
        return self.total**2 / self.squares if self.squares else float(self.events)

    def scatter(self, base: "Sums") -> float:
        """Return the sum of the squares of x − r·b, where r is the ratio of the totals."""
        ratio = self.total / base.total if base.total else 0.0
        return max(self.squares - 2 * ratio * self.times_base + ratio**2 * base.squares, 0.0)


def merge_sums(ours: defaultdict[Any, Sums], theirs: Mapping[Any, Sums]) -> None:
    for key, sums in theirs.items():
        ours[key].merge(sums)


class Tally:
    """Accumulates the hours in each state and the count of each transition."""

    def __init__(self) -> None:
        self.horizons = Sums()
        self.plans: defaultdict[tuple[str, float], float] = defaultdict(float)
        """How many missions have each first state and length."""
        self.hours: defaultdict[str, Sums] = defaultdict(Sums)
        self.counts: defaultdict[tuple[str, str], Sums] = defaultdict(Sums)
        self.counts_by_exposure: defaultdict[tuple[str, str], Sums] = defaultdict(Sums)
        """The same counts, with the hours in the state that is left as their base."""

    @property
    def missions(self) -> int:
        return self.horizons.events

    def add(self, histories: Histories) -> None:
        for piece in histories.pieces():
            self._add_plans(piece)
            self._add_stays(piece)

    def _add_plans(self, histories: Histories) -> None:
        horizons, starts = histories.horizons, histories.state[histories.first]
        self.horizons.add(horizons, horizons, len(horizons))
        for start in np.unique(starts):
            lengths, counts = np.unique(horizons[starts == start], return_counts=True)
            if len(lengths) > _MOST_PLANS:
                lengths, counts = _on_a_grid(lengths, counts)
            for length, count in zip(lengths.tolist(), counts.tolist(), strict=True):
                self.plans[histories.names[start], length] += count

    def _add_stays(self, histories: Histories) -> None:
        names, horizons = histories.names, histories.horizons
        mission, state, following, spent, visits = _stays(histories)
        order = np.argsort(state, kind="stable")
        for stays in np.split(order, np.flatnonzero(np.diff(state[order])) + 1):
            name = names[state[stays[0]]]
            visitors, visitor = np.unique(mission[stays], return_inverse=True)
            hours, onward, times = np.bincount(visitor, spent[stays]), following[stays], visits[stays]
            self.hours[name].add(hours, horizons[visitors], int(times.sum()))
            for destination in np.unique(onward):
                if destination >= 0:
                    counts = np.bincount(visitor, (onward == destination) * times)
                    row, events = (name, names[destination]), int(counts.sum())
                    self.counts[row].add(counts, horizons[visitors], events)
                    self.counts_by_exposure[row].add(counts, hours, events)

    def merge(self, other: "Tally") -> None:
        self.horizons.merge(other.horizons)
        for plan, count in other.plans.items():
            self.plans[plan] += count
        merge_sums(self.hours, other.hours)
        merge_sums(self.counts, other.counts)
        merge_sums(self.counts_by_exposure, other.counts_by_exposure)


def _stays(histories: Histories) -> tuple[np.ndarray, ...]:
    """The mission, state, next state, hours and number of the stays. A very long mission's are summed."""
    mission, state, hours = histories.mission, histories.state, histories.hours
    following = np.where(np.roll(histories.first, -1), -1, np.roll(state, -1))
    if len(state) <= 2 * PIECE:
        return mission, state, following, hours, np.ones(len(state))
    size, keys, spent, visits = len(histories.names) + 1, np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    for part in histories.slices():
        new = (mission[part].astype(np.int64) * size + state[part]) * size + following[part] + 1
        keys, place = np.unique(np.append(keys, new), return_inverse=True)
        spent = np.bincount(place, np.append(spent, hours[part]))
        visits = np.bincount(place, np.append(visits, np.ones(len(new))))
    return keys // size**2, keys // size % size, keys % size - 1, spent, visits


def _on_a_grid(lengths: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move mission lengths onto a grid, to have fewer of them.

    Each mission is shared between two near lengths, which moves an expectation by millionths of itself.
    """
    step = np.floor(np.log2(np.maximum(lengths, 1e-300)) * _GRID_STEPS)
    below, above = 2 ** (step / _GRID_STEPS), 2 ** ((step + 1) / _GRID_STEPS)
    share = np.clip((lengths - below) / (above - below), 0, 1)
    grid, place = np.unique(np.append(below, above), return_inverse=True)
    return grid, np.bincount(place, np.append(counts * (1 - share), counts * share))
