"""Which sensors the findings of a check point to. The requirements hold firmware to no more than this.

It shares no table with the reference firmware, so that a mistake there cannot excuse itself.
"""

from ....firmware_py.interface import (
    ALTIMETER,
    ALTITUDE,
    ASTRO1,
    ASTRO2,
    STAR_PAIR,
    VERTICAL,
    ZENITH1,
    ZENITH2,
    Event,
)

SOURCES = {ZENITH1: ASTRO1 | VERTICAL, ZENITH2: ASTRO2 | VERTICAL, ALTITUDE: ALTIMETER}
"""The sensors from which each measurement is made."""
ANGLES, ASTROS = ZENITH1 | ZENITH2, ASTRO1 | ASTRO2


def sources_of(measurements: int) -> int:
    """Return the sensors from which these measurements are made."""
    sensors = 0
    for measurement, sources in SOURCES.items():
        sensors |= sources if measurement & measurements else 0
    return sensors


def made_from(sensors: int) -> int:
    """Return the measurements that depend on any of these sensors."""
    return sum(measurement for measurement, sources in SOURCES.items() if sources & sensors)


def failing(event: Event) -> int:
    """Return the measurements that failed a test, or come from a sensor that failed its own check."""
    return (event.code & ~STAR_PAIR) | made_from(event.units)


def suspects(event: Event, known: int = 0) -> int:
    """Return the fewest sensors that explain a check, given that those in `known` are faulty.

    Any other sensor that would explain it as well is included.
    """
    known |= event.units
    tests = event.code & ~made_from(known) & ~(STAR_PAIR if known & ASTROS else 0)
    angles, named = tests & ANGLES, event.units | sources_of(tests & ALTITUDE)
    if not tests & STAR_PAIR:
        return named | (VERTICAL if angles == ANGLES else sources_of(angles))
    # The angle between the stars does not involve the vertical.
    return named | (sources_of(angles) if angles == ANGLES else sources_of(angles) & ASTROS or ASTROS)
