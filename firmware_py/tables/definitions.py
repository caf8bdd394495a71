"""What the tables hold. Every name in them has been checked, and every time is in milliseconds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

Status = Literal["unchecked", "invalid", "good", "low", "high", "unexpected", "failed"]
VIOLATIONS = frozenset(("low", "high", "unexpected", "failed"))

Read = Callable[[str, str], Any]
"""Gives ("telemetry", ITEM), ("failed", MONITOR) or ("running", SEQUENCE) its present value."""
Expression = Callable[[Read], Any]


@dataclass(frozen=True)
class Limits:
    """A check that a value lies between two limits."""

    low: float
    high: float

    def judge(self, value: float) -> Status:
        return "low" if value < self.low else "high" if value > self.high else "good"


@dataclass(frozen=True)
class Expected:
    """A check that a value, or its bits under a mask, is as expected."""

    value: Any
    mask: int | None = None

    def judge(self, value: Any) -> Status:
        seen = value if self.mask is None else int(value) & self.mask
        return "good" if seen == self.value else "unexpected"


@dataclass(frozen=True)
class ParameterMonitor:
    """A monitor that samples one parameter at an interval, and checks it."""

    parameter: Expression
    check: Limits | Expected
    deltas: int
    """If not 0, the check is of the mean of so many changes from one sample to the next."""
    interval_ms: int
    repetitions: int
    valid: Expression
    disarms: bool
    """Whether it trips once and waits to be enabled, as in cFS, or trips at each change, as in PUS."""
    enabled: bool


@dataclass(frozen=True)
class FunctionalMonitor:
    """A monitor that fails when at least so many of its member monitors are in violation."""

    members: tuple[str, ...]
    at_least: int
    valid: Expression
    enabled: bool


class Request(NamedTuple):
    """One thing that an action or a step asks for, such as to send a command or to start a sequence."""

    verb: Literal["send", "start", "abort", "enable", "disable", "reset"]
    targets: tuple[str, ...]
    value: Expression
    """A command's argument."""
    when: Expression


@dataclass(frozen=True)
class Action:
    """The response to a monitor's event, with its levels of escalation."""

    levels: tuple[Request, ...]
    """The first event releases the first, the next event the second, and so on. The last is repeated."""
    forget_ms: int
    """If not 0, so long a time without an event takes it back to the first level."""
    enabled: bool


class Step(NamedTuple):
    request: Request | None
    wait_ms: int
    """The wait after the request."""


@dataclass(frozen=True)
class Tables:
    monitors: Mapping[str, ParameterMonitor]
    functional: Mapping[str, FunctionalMonitor]
    actions: Mapping[str, Action]
    triggers: Mapping[tuple[str, Status], str]
    """The action for each event, which is a monitor and its new status."""
    sequences: Mapping[str, tuple[Step, ...]]
    at_start: tuple[str, ...]

    @cached_property
    def intervals_ms(self) -> tuple[int, ...]:
        return tuple(sorted({monitor.interval_ms for monitor in self.monitors.values()}))
