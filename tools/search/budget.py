"""The limits on a search. Work is counted, so that a result is the same on any machine; time only on request."""

import math
import time


class Spent(BaseException):
    """A budget has run out. It is no Exception, since it passes through the emulator."""


class Budget:
    """An allowance of work, in steps, within an allowance of time. A step costs about as much as one instant."""

    def __init__(self, steps: float = math.inf, seconds: float | None = None) -> None:
        self.steps, self.spent = steps, 0.0
        self.ends_at = math.inf if seconds is None else time.monotonic() + seconds

    def share(self, steps: float = math.inf) -> "Budget":
        """Return a new allowance of work, within the same time."""
        share = Budget(steps)
        share.ends_at = self.ends_at
        return share

    def spend(self, steps: float = 1) -> None:
        """Count some work, and raise Spent if that was too much or the time is up."""
        self.spent += steps
        if self.is_spent():
            raise Spent

    def is_spent(self) -> bool:
        return self.spent > self.steps or self.is_late()

    def is_late(self) -> bool:
        return self.ends_at != math.inf and time.monotonic() > self.ends_at

    def advice(self) -> str:
        return "The time limit was reached." if self.is_late() else "Raise --effort for more."
