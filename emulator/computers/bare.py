"""What bit flips do to one bare channel, with no comparator and no firmware."""

from collections import Counter
from functools import cache
from typing import NamedTuple

from ...firmware_py import task_a
from ...firmware_py.task import RING_WORDS, USED_WORDS, WORD_BITS
from ..clock import MINUTE
from .channel import USED_CONFIG_WORDS, Channel, flip
from .faults import KINDS, default_width
from .nominal import nominal_run

_FRAME = MINUTE
"""The task treats its memory alike at any frame rate, and a slow one makes a short orbit."""


class Sensitivity(NamedTuple):
    """The shares of bit flips that have each fate in a bare channel."""

    spoils: list[float]
    """The share of the flips that first spoil a result in the next frame, in the one after, and so on."""
    overwritten: float
    """The share that the task overwrites unread. The rest lie in words that it never touches."""
    passing: float
    """The share that spoils one result and is then gone. The others last until the next orbit."""


@cache
def sensitivity(kind: str) -> Sensitivity:
    """Measure the fates of one kind of bit flip.

    Every bit is tried, at every phase of the task's cycle, so that there is no sampling error.
    """
    positions, phases = range(KINDS[kind].bits), range(RING_WORDS)
    fates = [_try(kind, position, start) for position in positions for start in phases]
    waits = Counter(wait for wait, _ in fates)
    spoils = [waits[frames] / len(fates) for frames in range(1, max(wait or 0 for wait in waits) + 1)]
    return Sensitivity(spoils, waits[0] / len(fates), sum(passing for _, passing in fates) / len(fates))


def _try(kind: str, position: int, start: int) -> tuple[int | None, bool]:
    """The frames until the flip spoils a result (0 if overwritten, None if unread), and whether it passes."""
    nominal, channel = nominal_run(_FRAME), Channel(0, task_a.step)
    channel.memory[:USED_WORDS] = nominal.memories[start]
    words, used = (channel.config, USED_CONFIG_WORDS) if kind == "config" else (channel.memory, USED_WORDS)
    if position < used * WORD_BITS:
        flip(words, position, default_width(kind))
        for epoch in range(start + 1, nominal.frames):
            spoilt = (
                channel.task(channel.memory, channel.config, nominal.readings[epoch])
                != nominal.results[epoch]
            )
            gone = channel.memory[:USED_WORDS] == nominal.memories[epoch] and not channel.misconfigured()
            if spoilt or gone:
                return epoch - start if spoilt else 0, spoilt and gone
    return None, False
