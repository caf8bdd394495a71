"""Emulated time: whole microseconds from the start of the mission."""

MILLISECOND = 1_000
SECOND = 1_000 * MILLISECOND
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
NEVER = 1 << 62
