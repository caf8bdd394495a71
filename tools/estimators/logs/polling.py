"""Recognising polled logs, whose rows sample the state now and then, and miss what happens in between."""

from dataclasses import dataclass

import numpy as np

from ...inputs.durations import format_hours
from .histories import END, PIECE, Histories

_BIN = np.log(1.1)
"""Gaps between samples that are this close, as a ratio, are pooled at their mean."""
_TICKS_PER_HOUR = 3.6e9


@dataclass
class Polling:
    """How often each state was followed by each, one sample later. The arrays have an entry for each kind."""

    period: float
    """The median hours between samples."""
    declared: bool
    """Whether the user says that the log is polled. Otherwise it only looks so."""
    changes_only: bool
    """Whether the samples that found no change are left out of the log."""
    origin: np.ndarray
    destination: np.ndarray
    gap: np.ndarray
    count: np.ndarray

    def evidence(self) -> str:
        """Say, for a message, what makes the log look polled."""
        period = format_hours(self.period)
        if self.changes_only:
            return f"its states change only at multiples of {period}, and many last just that long"
        return f"its rows repeat the state about every {period}, and changes show only at those times"


def examine_polling(time: np.ndarray, state: np.ndarray, size: int, declared: bool) -> Polling | None:
    """Count the samples of a polled log, from its rows in order and in hours.

    Returns None if the log is neither said nor seen to be polled.
    """
    gap, before, after = np.diff(time[: 4 * PIECE]), state[: 4 * PIECE][:-1], state[: 4 * PIECE][1:]
    inside = (before != END) & (after != END)
    repeats, changes = inside & (before == after) & (gap > 0), inside & (before != after)
    if not (gap[inside] > 0).any():
        return None
    has_samples = repeats.sum() >= 0.25 * changes.sum()
    if has_samples and (declared or _changes_wait_for_samples(gap, repeats, changes)):
        period = float(np.median(gap[inside & (gap > 0)]))
        return Polling(period, declared, False, *_pairs(time, state, size, period, False))
    period = common_step(gap[inside])
    # A mission's first stay may be a start-up, which takes the same time in each.
    changes &= np.append(False, before[:-1] != END)
    if declared or _stays_are_few_steps(gap[changes] / period, before[changes]):
        return Polling(period, declared, True, *_pairs(time, state, size, period, True))
    return None


def as_if_polled(histories: Histories) -> Polling | None:
    """Return the samples that would have left this log, or None unless its changes all fall on a grid."""
    hours = histories.hours[~np.roll(histories.first, -1)]
    if (
        not 3 <= len(hours) <= 4 * PIECE
        or not hours.all()
        or hours.max() > 1e6 * (period := common_step(hours))
    ):
        return None
    ends = np.flatnonzero(np.roll(histories.first, -1)) + 1
    time, state = np.insert(histories.start, ends, histories.horizons), np.insert(histories.state, ends, END)
    return Polling(period, False, True, *_pairs(time, state, len(histories.names), period, True))


def common_step(hours: np.ndarray) -> float:
    """Return the longest step of which all these times are multiples. Some must be above 0."""
    hours = hours[hours > 0]
    # A poller's clock jitters, and its log rounds, so a step is first sought within a tolerance.
    step = float(np.median(hours[hours < 1.2 * hours.min()]))
    for reach in (3, 10, 100, np.inf):
        near = hours[hours < reach * step]
        step = float(near.sum() / np.round(near / step).sum())
    # A few values would fit some step by chance.
    tolerance = 0.1 if len(np.unique(np.round(hours / step, 3))) >= 8 else 0.002
    if np.mean(abs(hours / step - np.round(hours / step)) < tolerance) >= 0.95:
        return step
    ticks = np.round(np.minimum(hours, 1e9) * _TICKS_PER_HOUR).astype(np.int64)
    return max(int(np.gcd.reduce(ticks)), 1) / _TICKS_PER_HOUR


def _changes_wait_for_samples(gap: np.ndarray, repeats: np.ndarray, changes: np.ndarray) -> bool:
    """Say whether changes show only on the beat of the repeated rows.

    A log of events may have a heartbeat too, but there a change comes sooner than the next beat would.
    """
    beats = gap[repeats & ~np.roll(changes, 1)]
    beats = beats if len(beats) else gap[repeats]
    short, usual, long = np.quantile(beats, [0.1, 0.5, 0.9])
    gaps = gap[repeats | changes]
    if repeats.sum() < 5 and (len(gaps) < 3 or np.ptp(gaps) > 0.1 * usual):
        return False
    soonest = 0.98 * max(2 * short - usual, short / 2)
    is_regular = long < 1.25 * short
    early = np.count_nonzero(gap[changes] < soonest)
    return early <= 0.35 * changes.sum() and (is_regular or repeats.sum() >= 0.4 * changes.sum())


def _stays_are_few_steps(steps: np.ndarray, state: np.ndarray) -> bool:
    """Say whether the stays last only a few steps of the grid, as polling would make them.

    Rounded times would also give stays of no length, and lose nothing.
    """
    steps = np.round(steps)
    if len(steps) < 10 or steps.min() < 1 or len(np.unique(steps)) < 4:
        return False
    single = np.bincount(state, steps == 1)
    return bool(((single >= 3) & (single >= 0.05 * np.bincount(state))).any())


def _pairs(
    time: np.ndarray, state: np.ndarray, size: int, period: float, changes_only: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    keys, counts, hours = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    for at in range(0, len(time) - 1, PIECE):
        gap, states = np.diff(time[at : at + PIECE + 1]), state[at : at + PIECE + 1].astype(np.int64)
        before, after = states[:-1], states[1:]
        weight = (before != END) & (after != END) & (gap > 0)
        if changes_only:
            steps = np.where(after == END, np.ceil(gap / period - 0.1), np.round(gap / period))
            weight = np.append(weight, (before != END) * np.maximum(steps - 1, 0))
            before, after, gap = np.tile(before, 2), np.append(after, before), np.full(len(weight), period)
        kept = weight > 0
        bins = np.round(np.log(gap[kept] / period) / _BIN).astype(np.int64)
        new = (bins * size + before[kept]) * size + after[kept]
        keys, place = np.unique(np.append(keys, new), return_inverse=True)
        counts = np.bincount(place, np.append(counts, weight[kept]))
        hours = np.bincount(place, np.append(hours, weight[kept] * gap[kept]))
    group = np.unique(keys // size**2, return_inverse=True)[1]
    mean_gap = np.bincount(group, hours) / np.bincount(group, counts)
    return keys // size % size, keys % size, mean_gap[group], counts
