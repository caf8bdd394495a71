"""The navigation task, version B: Lagrange's identity, and the whole state rebuilt each frame."""

from functools import lru_cache
from math import isqrt

from .task import (
    ARCTANGENT,
    HALF_TURN,
    PACKETS_REMEMBERED,
    RING_WORDS,
    STATE_WORDS,
    STEP_BITS,
    TANGENT_BITS,
    USED_WORDS,
    WORD_BITS,
    Readings,
    Result,
    Vector,
)

_MODULUS = 2**WORD_BITS
_TANGENT_ONE = 2**TANGENT_BITS
_STEP = 2**STEP_BITS
_BLANK = (0,) * STATE_WORDS


def step(memory: list[int], config: list[int], readings: Readings) -> Result:
    """Run one frame: turn the readings into a result, and update the memory."""
    count, before1, before2, total, seal, *ring = _BLANK if readings.orbit_starts else memory[:STATE_WORDS]
    to_star1, to_star2 = _zeniths(readings)
    first = (config[0] + to_star1) % _MODULUS
    second = (config[1] + to_star2) % _MODULUS
    height = (config[2] + readings.altitude_m) % _MODULUS

    place = count & (RING_WORDS - 1)
    leaving, ring[place] = ring[place], height
    total = (height - leaving + total) % _MODULUS
    seal = ((seal << 5) + seal + total + second + first) % _MODULUS

    memory[:USED_WORDS] = [(count + 1) % _MODULUS, first, second, total, seal, *ring, first, second, height]
    return (
        count,
        first,
        second,
        height,
        (first - before1) % _MODULUS,
        (second - before2) % _MODULUS,
        total,
        seal,
    )


@lru_cache(PACKETS_REMEMBERED)
def _zeniths(readings: Readings) -> tuple[int, int]:
    up = readings.vertical
    up_squared = up[0] * up[0] + up[1] * up[1] + up[2] * up[2]
    return _zenith(readings.astro1, up, up_squared), _zenith(readings.astro2, up, up_squared)


def _zenith(star: Vector, up: Vector, up_squared: int) -> int:
    x, y, z = star
    along = x * up[0] + y * up[1] + z * up[2]
    across = isqrt((x * x + y * y + z * z) * up_squared - along * along)
    # The octant gives the angle to start from, the way to turn, and the tangent of that turn.
    if across > along > -across:
        start, way, rise, run = HALF_TURN >> 1, -1 if along >= 0 else 1, abs(along), across
    elif along >= 0:
        start, way, rise, run = 0, 1, across, along
    else:
        start, way, rise, run = HALF_TURN, -1, across, -along
    whole, part = divmod(rise * _TANGENT_ONE // run, _STEP) if run else (0, 0)
    return start + way * ((ARCTANGENT[whole] * (_STEP - part) + ARCTANGENT[whole + 1] * part) // _STEP)
