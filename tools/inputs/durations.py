"""Durations as people write them: "100 ms", "1,5 h", "15 y", or a bare number of hours."""

import math
import re

from .errors import quote
from .rounding import rounded

_SECONDS = {
    **dict.fromkeys(("us", "µs", "μs"), 1e-6),
    "ms": 1e-3,
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("", "h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("y", "yr", "year", "years"), 8766 * 3600.0),
}
_DURATION = re.compile(r"([-+]?[\d.,]+(?:e[-+]?\d+)?)\s*([a-zµμ]*)")
DURATION_PATTERN = rf"^ *\+?[0-9.,]+([eE][-+]?[0-9]+)? *({'|'.join(filter(None, _SECONDS))})? *$"
"""For JSON Schemas."""
MAX_HOURS = 1e12

UNIT_SECONDS = {unit: _SECONDS[unit] for unit in ("us", "ms", "s", "min", "h", "d", "y")}
UNIT_SECONDS |= {"ns": 1e-9, "week": 7 * 86400.0}
"""The length of each unit that a table may be in."""
_UNIT_WORDS = {
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "us": "us µs μs usec µsec μsec micros microsecond microseconds",
    "ms": "ms msec msecs millis millisecond milliseconds millisekunden",
    "s": "s sec secs second seconds sek sekunden secondes segundos secondi",
    "min": "min mins minute minutes minuten minutos minuti",
    "h": "h hr hrs hour hours stunden heures horas",
    "d": "d day days tage jours",
    "week": "wk wks week weeks",
    "y": "y yr yrs year years",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}


def time_unit(word: str) -> str | None:
    """Return the key of UNIT_SECONDS that a word such as "Seconds" or "[ms]" stands for, if any."""
    return _UNITS.get(word.strip(" []().").lower())


def parse_hours(value: object) -> float:
    """Parse a duration into hours, or raise ValueError with the cause. A year is 365.25 days."""
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        hours = float(min(value, 1e300))
    else:
        match = _DURATION.fullmatch(value.strip().lower()) if isinstance(value, str) else None
        if not match or match[2] not in _SECONDS:
            raise ValueError(
                f"{quote(value)} is not a duration; write a number and us, ms, s, min, h, d or y"
            )
        number = match[1]
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
            raise ValueError(f"in {quote(value)} the comma may mark decimals or thousands; leave it out")
        try:
            hours = float(number.replace(",", ".")) * (_SECONDS[match[2]] / 3600)
        except ValueError:
            raise ValueError(f"{quote(value)} is not a duration; write the number without grouping") from None
    if hours < 0:
        raise ValueError(f"a duration cannot be negative, but this is {quote(value)}")
    if math.isnan(hours) or hours > MAX_HOURS:
        raise ValueError(f"a duration is at most {MAX_HOURS:g} h, but this is {quote(value)}")
    return hours


def format_hours(hours: float, digits: int = 4) -> str:
    """Write a duration in the largest unit, from hours down, of which it is at least one."""
    for unit in ("h", "min", "s", "ms"):
        size = _SECONDS[unit] / 3600
        if hours >= size * (1 - 1e-12):
            value = rounded(hours / size)
            return f"{value:.0f} {unit}" if 10**digits <= value < 1e9 else f"{value:.{digits}g} {unit}"
    return f"{rounded(hours * 3.6e9):.{digits}g} us" if hours else "0 s"
