"""The navigation task, version A: cross products, and every word updated in place."""

from functools import lru_cache
from math import isqrt

from .task import (
    ALTITUDE_RING,
    ALTITUDE_SUM,
    ARCTANGENT,
    CHECKSUM,
    EPOCH,
    HALF_TURN,
    LAST_ZENITH1,
    LAST_ZENITH2,
    PACKETS_REMEMBERED,
    RING_WORDS,
    SCRATCH,
    STATE_WORDS,
    STEP_BITS,
    TANGENT_BITS,
    WORD_MASK,
    Readings,
    Result,
    Vector,
)


def step(memory: list[int], config: list[int], readings: Readings) -> Result:
    """Run one frame: turn the readings into a result, and update the memory."""
    orbit_starts, angle1, angle2, altitude_m = _measure(readings)
    if orbit_starts:
        memory[:STATE_WORDS] = [0] * STATE_WORDS
    zenith1 = memory[SCRATCH] = (angle1 + config[0]) & WORD_MASK
    zenith2 = memory[SCRATCH + 1] = (angle2 + config[1]) & WORD_MASK
    altitude = memory[SCRATCH + 2] = (altitude_m + config[2]) & WORD_MASK

    change1 = (zenith1 - memory[LAST_ZENITH1]) & WORD_MASK
    change2 = (zenith2 - memory[LAST_ZENITH2]) & WORD_MASK
    memory[LAST_ZENITH1] = zenith1
    memory[LAST_ZENITH2] = zenith2

    epoch = memory[EPOCH]
    memory[EPOCH] = (epoch + 1) & WORD_MASK
    oldest = ALTITUDE_RING + epoch % RING_WORDS
    total = memory[ALTITUDE_SUM] = (memory[ALTITUDE_SUM] + altitude - memory[oldest]) & WORD_MASK
    memory[oldest] = altitude

    checksum = memory[CHECKSUM] = (memory[CHECKSUM] * 33 + zenith1 + zenith2 + total) & WORD_MASK
    return epoch, zenith1, zenith2, altitude, change1, change2, total, checksum


@lru_cache(PACKETS_REMEMBERED)
def _measure(readings: Readings) -> tuple[bool, int, int, int]:
    orbit_starts, astro1, astro2, vertical, altitude_m = readings
    return orbit_starts, _angle(astro1, vertical), _angle(astro2, vertical), altitude_m


def _angle(star: Vector, vertical: Vector) -> int:
    sx, sy, sz = star
    vx, vy, vz = vertical
    x, y, z = sy * vz - sz * vy, sz * vx - sx * vz, sx * vy - sy * vx
    sine = isqrt(x * x + y * y + z * z)
    cosine = sx * vx + sy * vy + sz * vz
    size = abs(cosine)
    acute = _arctangent(sine, size) if sine <= size else HALF_TURN // 2 - _arctangent(size, sine)
    return acute if cosine >= 0 else HALF_TURN - acute


def _arctangent(smaller: int, larger: int) -> int:
    tangent = (smaller << TANGENT_BITS) // (larger or 1)
    index = tangent >> STEP_BITS
    below = ARCTANGENT[index]
    return below + ((ARCTANGENT[index + 1] - below) * (tangent - (index << STEP_BITS)) >> STEP_BITS)
