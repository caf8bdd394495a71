"""What the two versions of the navigation task share: their specification.

Each frame the task turns the sensors' readings into two zenith angles and an altitude, with their
trends, and seals the result with a checksum that runs over the orbit. All arithmetic is on integers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

Vector = tuple[int, int, int]


class Readings(NamedTuple):
    """One sensor packet. Directions are scaled to UNIT_LENGTH."""

    orbit_starts: bool
    astro1: Vector
    astro2: Vector
    vertical: Vector
    altitude_m: int


Result = tuple[int, ...]
"""Epoch, zenith 1, zenith 2, altitude, change of zenith 1 and of zenith 2, recent altitude sum, checksum."""

Task = Callable[[list[int], list[int], Readings], Result]
"""One frame on a channel's memory, which it changes, and its configuration words."""

PACKETS_REMEMBERED = 1 << 14
"""The angles depend on the packet alone, and redone frames and later orbits bring the same packets again."""

WORD_BITS = 32
WORD_MASK = (1 << WORD_BITS) - 1
UNIT_LENGTH = 1 << 30
HALF_TURN = 1 << 30
"""Angles are in units of 180° / HALF_TURN."""

# Memory map, in words. The state passes from frame to frame; the scratch words are written before use.
EPOCH, LAST_ZENITH1, LAST_ZENITH2, ALTITUDE_SUM, CHECKSUM, ALTITUDE_RING = range(6)
RING_WORDS = 4
STATE_WORDS = ALTITUDE_RING + RING_WORDS
SCRATCH = STATE_WORDS
USED_WORDS = SCRATCH + 3

# The configuration words: corrections to zenith 1, zenith 2 and the altitude.
CALIBRATION: tuple[int, ...] = (0, 0, 0)

TANGENT_BITS = 28
STEP_BITS = 16
ARCTANGENT = tuple(
    round(math.atan(step / (1 << (TANGENT_BITS - STEP_BITS))) / math.pi * HALF_TURN)
    for step in range((1 << (TANGENT_BITS - STEP_BITS)) + 2)
)
"""Tangents 0 to 1 in equal steps, and one more so that 1 itself can be interpolated."""
