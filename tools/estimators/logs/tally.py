"""Sums over missions, from which every interval follows. Their size does not grow with the log."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .histories import Histories


@dataclass
class Sums:
    """Of one quantity x, measured on each mission against a base b, such as the mission's length."""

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
        """For a base: as how many equal missions it counts. A long one among short ones counts as 1."""
        return self.total**2 / self.squares if self.squares else float(self.events)

    def scatter(self, base: "Sums") -> float:
        """The sum of the squares of x − r·b, where r is the ratio of the totals."""
        ratio = self.total / base.total if base.total else 0.0
        return max(self.squares - 2 * ratio * self.times_base + ratio**2 * base.squares, 0.0)


def merge_sums(ours: defaultdict[Any, Sums], theirs: Mapping[Any, Sums]) -> None:
    for key, sums in theirs.items():
        ours[key].merge(sums)


class Tally:
    """The hours in each state and the count of each transition."""

    def __init__(self) -> None:
        self.horizons = Sums()
        self.plans: Counter[tuple[str, float]] = Counter()
        """How many missions have each first state and length."""
        self.hours: defaultdict[str, Sums] = defaultdict(Sums)
        self.counts: defaultdict[tuple[str, str], Sums] = defaultdict(Sums)
        self.counts_by_exposure: defaultdict[tuple[str, str], Sums] = defaultdict(Sums)
        """The same counts, with the hours in the state that is left as their base."""

    @property
    def missions(self) -> int:
        return self.horizons.events

    def add(self, histories: Histories) -> None:
        names, horizons, first = histories.names, histories.horizons, histories.first
        mission, state, size = histories.mission, histories.state.astype(np.int64), len(horizons)
        self.horizons.add(horizons, horizons, size)
        self.plans.update(zip((names[number] for number in state[first]), horizons.tolist(), strict=True))
        following = np.where(np.roll(first, -1), -1, np.roll(state, -1))
        order = np.argsort(state, kind="stable")
        for stays in np.split(order, np.flatnonzero(np.diff(state[order])) + 1):
            name = names[state[stays[0]]]
            visitors, visitor = np.unique(mission[stays], return_inverse=True)
            hours = np.bincount(visitor, histories.hours[stays])
            self.hours[name].add(hours, horizons[visitors], len(stays))
            for destination in np.unique(following[stays]):
                if destination >= 0:
                    counts = np.bincount(visitor, following[stays] == destination)
                    row, events = (name, names[destination]), int(counts.sum())
                    self.counts[row].add(counts, horizons[visitors], events)
                    self.counts_by_exposure[row].add(counts, hours, events)

    def merge(self, other: "Tally") -> None:
        self.horizons.merge(other.horizons)
        self.plans.update(other.plans)
        merge_sums(self.hours, other.hours)
        merge_sums(self.counts, other.counts)
        merge_sums(self.counts_by_exposure, other.counts_by_exposure)
