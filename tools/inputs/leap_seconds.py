"""The leap seconds of UTC, as the IERS has announced them up to mid-2026."""

from bisect import bisect_right
from calendar import timegm

_JUNE = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_DECEMBER = (*range(1972, 1980), 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016)

MIDNIGHTS = sorted(
    [timegm((year, 7, 1, 0, 0, 0)) for year in _JUNE]
    + [timegm((year + 1, 1, 1, 0, 0, 0)) for year in _DECEMBER]
)
"""The Unix time of the midnight that follows each."""

_ENDS = [midnight + count for count, midnight in enumerate(MIDNIGHTS, 1)]


def before(unix_seconds: float) -> int:
    """Count the leap seconds that have passed by a Unix time, which leaves them out."""
    return bisect_right(MIDNIGHTS, unix_seconds)


def within(elapsed_seconds: float) -> int:
    """Count the leap seconds that have passed by a time since 1970 that includes them."""
    return bisect_right(_ENDS, elapsed_seconds)
