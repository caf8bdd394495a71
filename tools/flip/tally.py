"""Add up the points that experiments stand for, in groups, with intervals where they were sampled."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .campaign import Findings
from .plans import CONFIDENCE
from .subject import DETECTED, FAILING, OUTCOMES

COLUMNS = (*OUTCOMES, "failing")


@dataclass
class Tally:
    """Counts of points with their bounds. Each array has a row for each group, and the columns of COLUMNS."""

    counts: np.ndarray
    low: np.ndarray
    high: np.ndarray
    sampled: bool

    def __add__(self, other: "Tally") -> "Tally":
        """Add two tallies. Adding the bounds makes the interval of a sum wider than it need be."""
        sums = self.counts + other.counts, self.low + other.low, self.high + other.high
        return Tally(*sums, self.sampled or other.sampled)

    def with_masked(self, points: np.ndarray) -> "Tally":
        """Take each group up to so many points, with those that pruning showed to be masked."""
        pruned = np.zeros_like(self.counts)
        pruned[:, 0] = points - self.counts[:, : len(OUTCOMES)].sum(axis=1)
        return self + Tally(pruned, pruned, pruned, False)

    def row(self, group: int) -> dict[str, Any]:
        row: dict[str, Any] = dict(zip(COLUMNS, self.counts[group].tolist(), strict=True))
        if self.sampled:
            bounds = zip(COLUMNS, self.low[group].tolist(), self.high[group].tolist(), strict=True)
            row["intervals"] = {name: [low, high] for name, low, high in bounds}
        return row


def tally(findings: Findings, groups: np.ndarray | None = None, size: int = 1, strata: bool = False) -> Tally:
    """Add up the findings by group.

    `groups` has the group of each experiment. With `strata`, each group was sampled apart.
    """
    plan = findings.plan
    groups = np.zeros(len(plan), np.int64) if groups is None else groups
    counts = np.zeros((size, len(COLUMNS)), np.int64)
    np.add.at(counts, (groups, findings.outcome), plan.weights)
    counts[:, -1] = counts[:, [OUTCOMES.index(outcome) for outcome in FAILING]].sum(axis=1)
    if not plan.sampled:
        return Tally(counts, counts, counts, False)
    from scipy.special import betaincinv

    # Clopper and Pearson's interval, as if every draw had the largest weight. Strata only lessen the error.
    whole, largest = np.full((size, 1), plan.weights.sum()), np.full((size, 1), plan.weights.max(initial=1))
    if strata:
        whole, largest = counts[:, : len(OUTCOMES)].sum(axis=1, keepdims=True), np.ones((size, 1), np.int64)
        np.maximum.at(largest[:, 0], groups, plan.weights)
    hits, misses, tail = counts / largest, (whole - counts) / largest, (1 - CONFIDENCE) / 2
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1e-9), misses + 1, tail), 0) * whole
    high = np.where(misses > 0, betaincinv(hits + 1, np.maximum(misses, 1e-9), 1 - tail), 1) * whole
    high[:, OUTCOMES.index(DETECTED)] *= findings.has_detectors
    return Tally(counts, np.floor(low).astype(np.int64), np.ceil(high).astype(np.int64), True)
