"""A device's response times, in a form that can be stored in parts and merged."""

import math
from collections import Counter
from typing import Any

_DIGITS = 3
_EXACT = 10**_DIGITS


class ResponseTimes:
    """A histogram of response times, in whole microseconds.

    It rounds them up to three digits, and keeps the slowest for each event exactly.
    """

    def __init__(self) -> None:
        self.histogram: Counter[int] = Counter()
        self.slowest: dict[str, int] = {}
        """By kind of event."""

    def add(self, event: str, time_us: int) -> None:
        step = 1 if time_us <= _EXACT else 10 ** (len(str(time_us)) - _DIGITS)
        self.histogram[time_us + -time_us % step] += 1
        if time_us > self.slowest.get(event, -1):
            self.slowest[event] = time_us

    def stored(self) -> dict[str, Any]:
        return {"histogram_us": [*map(list, sorted(self.histogram.items()))], "slowest_us": self.slowest}

    def merge(self, stored: dict[str, Any]) -> None:
        self.histogram.update(dict(stored["histogram_us"]))
        for event, time_us in stored["slowest_us"].items():
            self.slowest[event] = max(time_us, self.slowest.get(event, 0))

    @property
    def longest(self) -> int:
        return max(self.slowest.values(), default=0)

    def quantile(self, share: float) -> int:
        """Return the least time that this share of the responses kept within."""
        wanted = math.ceil(share * self.histogram.total())
        for time_us, count in sorted(self.histogram.items()):
            if (wanted := wanted - count) <= 0:
                return min(time_us, self.longest)
        return 0

    def later_than(self, deadline_us: int) -> int:
        """Count the responses that missed a deadline.

        The count is exact for a deadline of up to three digits. For any, it is 0 exactly when none was late.
        """
        if self.longest <= deadline_us:
            return 0
        return sum(count for time_us, count in self.histogram.items() if time_us > deadline_us)
