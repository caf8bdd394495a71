"""Emulated time: whole microseconds from the start of the mission."""

MILLISECOND = 1_000
"""The ticks in a millisecond. A tick is one microsecond."""
SECOND = 1_000 * MILLISECOND
"""The ticks in a second."""
MINUTE = 60 * SECOND
"""The ticks in a minute."""
HOUR = 60 * MINUTE
"""The ticks in an hour."""
NEVER = 1 << 62
