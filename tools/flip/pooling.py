"""Pool a space's sample of points with its sample of mission time, so that all figures rest on both.

Apart, one sample may find a failure that the other misses, and their figures then contradict each other.
"""

from dataclasses import replace

import numpy as np

from .campaign import Findings
from .plans import Plan


def pool(by_points: Findings, by_time: Findings, waits: np.ndarray) -> tuple[Findings, Findings]:
    """Return the experiments of both samples, weighted by points and weighted by mission time.

    `waits` is the time of each class. This is Veach and Guibas's balance heuristic: the two samples share
    each flip in proportion to how likely each was to draw it.
    """
    space, plans = by_points.plan.space, (by_points.plan, by_time.plan)
    classes, bits, weights = (
        np.concatenate([getattr(plan, column) for plan in plans]) for column in ("classes", "bits", "weights")
    )
    source = np.repeat([0, 1], [len(plan) for plan in plans])
    holder, measures = space.holder[classes], np.array([space.lengths[classes], waits[classes]])
    draws, totals = np.zeros((2, 2, len(space.holders)), np.int64)
    np.add.at(draws, (source, holder), 1)
    np.add.at(totals, (source, holder), weights)
    density = (draws / np.maximum(totals, 1))[:, holder]
    # How many flips like it each experiment stands for.
    flips = weights * density[source, np.arange(len(source))] / (density * measures).sum(axis=0)
    is_first = np.zeros(len(classes), bool)
    is_first[np.unique(np.column_stack([classes, bits]), axis=0, return_index=True)[1]] = True
    order = np.argsort(space.classes.time[classes], kind="stable")
    verdict = np.concatenate([by_points.verdict, by_time.verdict])[order]

    def weighted(measure: np.ndarray, total: np.ndarray) -> Findings:
        whole = _apportion(flips * measure, is_first & (measure > 0), holder, total)
        plan = Plan(space, classes[order], bits[order], whole[order], sampled=True)
        return replace(by_points, plan=plan, verdict=verdict)

    return weighted(measures[0], totals[0]), weighted(measures[1], totals[1])


def _apportion(wanted: np.ndarray, least: np.ndarray, holder: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Scale weights to whole numbers that add up to each holder's total, with none below its `least`."""
    weights, order = least.astype(np.int64), np.argsort(holder, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(holder[order])) + 1):
        ends = np.cumsum(np.maximum(wanted[own] - least[own], 1e-9 * wanted[own]))
        if rest := int(totals[holder[own[0]]] - weights[own].sum()):
            weights[own] += np.diff(np.rint(ends / ends[-1] * rest).astype(np.int64), prepend=0)
    return weights
