"""Reading the parameter monitors and the functional monitors."""

import math
from collections.abc import Collection

from ....emulator.spacecraft.terms import Constant
from ....firmware_py.tables.definitions import Expected, FunctionalMonitor, Limits, ParameterMonitor, Status
from ...inputs.errors import quote
from ..spacecraft.expressions import NUMBER
from .entries import Entry
from .expressions import Compiled

_CHECKS = "low or high, expected, or fails_when"


def parameter_monitor(entry: Entry, top: Entry) -> ParameterMonitor:
    """Read a parameter monitor. `top` gives the interval and the way to re-arm, unless the entry does."""
    keys = entry.keys
    parameter, check = _check(entry)
    if not (interval_ms := entry.milliseconds("interval") or top.milliseconds("interval")):
        raise entry.error('say how often it samples, as in interval = "1 s", here or at the top of the file')
    if not (rearm := keys.rearm or top.keys.rearm):
        raise entry.error(
            'say how it re-arms, here or at the top of the file: rearm = "on_change" trips at each new '
            'violation, as in PUS, and rearm = "on_command" trips once and waits to be enabled, as in cFS'
        )
    valid, disarms = entry.expression("valid"), rearm == "on_command"
    return ParameterMonitor(
        parameter, check, keys.delta or 0, interval_ms, keys.repetitions, valid, disarms, keys.enabled
    )


def functional_monitor(entry: Entry, monitors: Collection[str]) -> FunctionalMonitor:
    members, at_least = entry.names("members", monitors, "parameter monitor"), entry.keys.at_least
    if len(set(members)) < len(members):
        raise entry.error(f"{quote(max(members, key=members.count))} is listed twice", "members")
    if at_least > len(members):
        raise entry.error(f"this is more than the number of members, {len(members)}", "at_least")
    return FunctionalMonitor(members, at_least, entry.expression("valid"), entry.keys.enabled)


def violations_of(monitor: ParameterMonitor | FunctionalMonitor) -> list[Status]:
    """List the statuses with which a monitor can trip."""
    if isinstance(monitor, FunctionalMonitor):
        return ["failed"]
    if isinstance(monitor.check, Expected):
        return ["unexpected"]
    limits: dict[Status, float] = {"low": monitor.check.low, "high": monitor.check.high}
    return [status for status, limit in limits.items() if math.isfinite(limit)]


def _check(entry: Entry) -> tuple[Compiled, Limits | Expected]:
    keys = entry.keys
    if entry.given("fails_when"):
        others = ("parameter", "low", "high", "delta", "expected", "mask")
        entry.refuse(others, "fails_when is the whole check, so leave this out")
        return entry.expression("fails_when"), Expected(False)
    if not entry.given("low", "high", "expected"):
        raise entry.error(f"give it a check: {_CHECKS}")
    if not entry.given("parameter"):
        raise entry.error('name the telemetry that it checks, with parameter = "…"')
    if entry.given("expected"):
        entry.refuse(("low", "high", "delta"), f"a monitor has one check: {_CHECKS}")
        return entry.expression("parameter", NUMBER if keys.mask else None), _expected(entry)
    entry.refuse(("mask",), "a mask goes with expected, not with limits")
    low, high = -math.inf if keys.low is None else keys.low, math.inf if keys.high is None else keys.high
    if low > high:
        raise entry.error(f"this is above high, which is {high:g}, so no value would be good", "low")
    return entry.expression("parameter", NUMBER), Limits(low, high)


def _expected(entry: Entry) -> Expected:
    parameter, mask = entry.typed("parameter", None), entry.keys.mask
    term = entry.typed("expected", parameter.type, parameter.names).term
    if not isinstance(term, Constant):
        raise entry.error(
            'this should be a fixed value; to compare two, write fails_when = "a != b"', "expected"
        )
    if mask and (term.value != int(term.value) or int(term.value) % 2**32 & ~mask):
        raise entry.error(f"it has bits outside the mask {mask:#x}, so no value would be good", "expected")
    return Expected(int(term.value) & mask, mask) if mask else Expected(term.value)
