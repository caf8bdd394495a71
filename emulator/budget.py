"""The one budget. Work is counted where it is done, so that a result is the same on any machine.

A step is about the work of one instant on a graph that knows it. Time counts only if a limit is asked for.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_current: ContextVar["Budget | None"] = ContextVar("budget", default=None)


class Spent(BaseException):
    """A budget has run out. It is no Exception, since it passes through the emulator."""


class Clock:
    """When all the budgets of one command end."""

    def __init__(self, seconds: float | None = None) -> None:
        self.ends_at = math.inf if seconds is None else time.monotonic() + seconds
        self.interrupted = False
        self.spent = 0.0
        """By all its budgets, in this process."""

    def interrupt(self) -> None:
        self.interrupted, self.ends_at = True, -math.inf

    def is_late(self) -> bool:
        return self.ends_at != math.inf and time.monotonic() > self.ends_at

    def with_grace(self, seconds: float) -> "Clock":
        """Return a clock that ends so much later, for work that must be done to show what is known."""
        return Clock(None if self.ends_at == math.inf else max(self.ends_at - time.monotonic(), 0) + seconds)

    def why_cut(self) -> str:
        """Say why work was left undone, in a sentence."""
        if self.is_late():
            return "It was interrupted." if self.interrupted else "The time limit was reached."
        return "Raise --effort for more."


class Budget:
    """An allowance of steps, which is spent by all that is simulated within `with budget.applied()`."""

    def __init__(self, clock: Clock, steps: float = math.inf) -> None:
        self.clock, self.steps, self.spent = clock, steps, 0.0
        self.ran_out = False

    @contextmanager
    def applied(self) -> Iterator["Budget"]:
        """End the block early if the steps or the time run out, or at Ctrl-C. `ran_out` then says so."""
        token = _current.set(self)
        try:
            yield self
        except Spent:
            self.ran_out = True
        except KeyboardInterrupt:
            if self.clock.interrupted:
                raise
            self.ran_out = True
            self.clock.interrupt()
        finally:
            _current.reset(token)


def spend(steps: float = 1) -> None:
    """Count some work against the budget that applies, if any. Raise Spent if that has run out."""
    if budget := _current.get():
        budget.spent += steps
        budget.clock.spent += steps
        if budget.spent > budget.steps or budget.clock.is_late():
            raise Spent
