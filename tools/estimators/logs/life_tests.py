"""Telling whether missions were ended by their failures, as in a life test, or at times set beforehand."""

import math
from enum import Enum

import numpy as np
from scipy.special import gammaincc

from .histories import ROUNDING, Histories
from .polling import common_step

_MOST_MISSIONS = 100_000
"""A larger log is judged by an even sample of its missions."""


class Ending(Enum):
    """What ended the missions of a log."""

    PLANNED = "planned"
    UNCLEAR = "unclear"
    """Some missions may have been ended by a failure, but too few to tell."""
    AT_FAILURE = "at failure"


def never_left(histories: Histories) -> np.ndarray:
    """Return the mask of the states that no mission leaves."""
    left, last = np.zeros(len(histories.names), bool), np.roll(histories.first, -1)
    for part in histories.slices():
        left[histories.state[part][~last[part]]] = True
    return ~left


def examine_endings(histories: Histories, failed: np.ndarray, surely_down: bool = True) -> Ending:
    """Judge whether missions end because they enter one of the `failed` states.

    Unless those are `surely_down`, they may be the normal ones after a start-up, which last by plan.
    """
    histories = _sampled(histories)
    inside, last = histories.among(failed), np.roll(histories.first, -1)
    ends_failed, horizons = inside[last], histories.horizons
    entered, lag = histories.start[last], histories.hours[last]
    if not ends_failed.any() or (not surely_down and np.median((lag - entered)[ends_failed]) > 0):
        return Ending.PLANNED
    is_repaired = bool((inside & ~last & ~np.roll(inside, -1)).any())
    chance = _log_rank(histories, inside, last)
    if chance < 1e-3:
        return Ending.AT_FAILURE
    at_once = ends_failed & (lag <= horizons * ROUNDING)
    times = np.append(entered[ends_failed], horizons)
    # Where times are coarse, a failure falls on the very end of a mission by chance.
    is_coincidence = at_once.sum() < 20 * ends_failed.sum() * common_step(times) / horizons.max()
    if not is_repaired and at_once.any() and not is_coincidence:
        return Ending.AT_FAILURE
    free = ends_failed & ~_shares_a_planned_end(horizons, entered, ends_failed)
    if not free.any():
        return Ending.PLANNED
    if 2 * free.sum() >= ends_failed.sum():
        alike = free & (abs(lag - np.quantile(lag[free], 0.5, method="lower")) <= horizons * ROUNDING)
        has_one_lag = alike.sum() >= 0.8 * free.sum() and np.ptp(horizons[alike]) > 0
        if has_one_lag and (not is_repaired or alike.sum() >= 3 or at_once[alike].all()):
            return Ending.AT_FAILURE
        # By plan, a failure is as likely early in a mission as late. This is Fisher's test of that.
        lateness = -np.log(np.maximum(lag[free] / np.maximum(horizons[free], 1e-300), 1e-300))
        if not is_repaired and free.sum() < 30 and gammaincc(free.sum(), lateness.sum()) < 0.02:
            return Ending.AT_FAILURE
        if not is_repaired and (free.sum() < 50 or chance < 0.1):
            return Ending.UNCLEAR
    return Ending.UNCLEAR if (at_once & free).any() else Ending.PLANNED


def _sampled(histories: Histories) -> Histories:
    step = math.ceil(len(histories.horizons) / _MOST_MISSIONS)
    if step == 1:
        return histories
    kept = histories.mission % step == 0
    arrays = (array[kept] for array in (histories.state, histories.start, histories.hours))
    return Histories(histories.names, histories.horizons[::step], histories.mission[kept] // step, *arrays)


def _shares_a_planned_end(horizons: np.ndarray, entered: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """The mask of the missions that end about when another does, which did not fail when they did."""
    order = np.lexsort((entered, horizons))
    ends, entered, failed = horizons[order], entered[order], failed[order]
    apart, lag = np.diff(ends), (ends - entered) * failed
    same = apart <= ends[1:] * ROUNDING
    both = failed[1:] & failed[:-1]
    shared = np.where(
        both, apart < 0.05 * abs(np.diff(entered)), same | (apart < 0.05 * (lag[1:] + lag[:-1]))
    )
    group = np.append(0, np.cumsum(~same))
    planned = np.empty(len(ends), bool)
    planned[order] = np.bincount(group, np.append(shared, False) | np.append(False, shared))[group] > 0
    return planned


def _log_rank(histories: Histories, inside: np.ndarray, last: np.ndarray) -> float:
    """A bound on the chance that so many missions would end failed, if failing made no mission end sooner.

    At each time that missions end, it compares them with all that were still going.
    """
    horizons, ends_failed = histories.horizons, inside[last]
    times, ending = np.unique(horizons, return_counts=True)
    going = np.cumsum(ending[::-1])[::-1]
    failed = -np.searchsorted(np.sort(horizons[ends_failed]), times)
    left = inside & ~last
    for part in histories.slices():
        start, following = histories.start[part], histories.start[1:][part]
        failed += np.searchsorted(np.sort(start[inside[part]]), times, "right")
        failed -= np.searchsorted(np.sort(following[left[part][: len(following)]]), times, "right")
    share = failed / going
    excess = ends_failed.sum() - ending @ share
    variance = float((ending * share * (1 - share) * (going - ending) / np.maximum(going - 1, 1)).sum())
    if excess <= 1e-6 or variance <= 0:
        return 1.0
    # Bennett's inequality, since the normal law fails where few missions are failed at a time.
    return math.exp(excess - (variance + excess) * math.log1p(excess / variance))
