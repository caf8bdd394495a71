"""What bit flips do to one bare channel, with no comparator and no firmware."""

from collections import Counter
from functools import cache
from typing import NamedTuple

from ..firmware_py import task_a
from ..firmware_py.task import RING_WORDS, USED_WORDS, WORD_BITS
from .channel import USED_CONFIG_WORDS, Channel, flip
from .faults import KINDS, default_width
from .nominal import nominal_run


class Sensitivity(NamedTuple):
    spoils: list[float]
    """The share of the flips that first spoil a result in the next frame, in the one after, and so on."""
    overwritten: float
    """The share that the task overwrites unread. The rest lie in words that it never touches."""


@cache
def sensitivity(kind: str, frame: int) -> Sensitivity:
    """Try every bit, at every phase of the task's cycle, so that there is no sampling error."""
    positions, phases = range(KINDS[kind].bits), range(RING_WORDS)
    fates = Counter(_try(kind, position, start, frame) for position in positions for start in phases)
    trials = fates.total()
    longest = max(fate for fate in fates if fate is not None)
    return Sensitivity([fates[frames] / trials for frames in range(1, longest + 1)], fates[0] / trials)


def _try(kind: str, position: int, start: int, frame: int) -> int | None:
    """The frames until the flip spoils a result; 0 if it is overwritten; None if it stays unread."""
    nominal, channel = nominal_run(frame), Channel(0, task_a.step)
    channel.memory[:USED_WORDS] = nominal.memories[start]
    words, used = (channel.config, USED_CONFIG_WORDS) if kind == "config" else (channel.memory, USED_WORDS)
    if position < used * WORD_BITS:
        flip(words, position, default_width(kind))
        for epoch in range(start + 1, nominal.frames):
            if (
                channel.task(channel.memory, channel.config, nominal.readings[epoch])
                != nominal.results[epoch]
            ):
                return epoch - start
            if channel.memory[:USED_WORDS] == nominal.memories[epoch] and not channel.misconfigured():
                return 0
    return None
