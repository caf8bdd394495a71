"""What a sample or a request does to a monitor. No count grows past the monitor's repetitions."""

from typing import NamedTuple

from .definitions import VIOLATIONS, FunctionalMonitor, ParameterMonitor, Read, Status


class MonitorState(NamedTuple):
    enabled: bool
    armed: bool = True
    """False once a monitor that disarms itself has tripped. It goes on counting."""
    status: Status = "unchecked"
    result: Status = "unchecked"
    """What is being counted, where only identical results count."""
    repeats: int = 0
    samples: tuple[float, ...] = ()
    """The latest samples, for a check of deltas."""


Outcome = tuple[MonitorState, Status | None]
"""The new state, and the event that is raised, if any."""


def sample(monitor: ParameterMonitor, state: MonitorState, read: Read) -> Outcome:
    """Take one sample for a parameter monitor, and return its new state and any event."""
    if not monitor.valid(read):
        return _with_status(MonitorState(True, state.armed, state.status), "invalid")
    value = monitor.parameter(read)
    if monitor.deltas:
        earlier = state.samples
        state = state._replace(samples=(*earlier, value)[-monitor.deltas :])
        if len(earlier) < monitor.deltas:
            return state, None
        value = (value - earlier[0]) / monitor.deltas
    count = _count_violations if monitor.disarms else _count_identical
    return count(state, monitor.check.judge(value), monitor.repetitions)


def evaluate(monitor: FunctionalMonitor, state: MonitorState, violating: int, read: Read) -> Outcome:
    """Evaluate a functional monitor, after one of its members has changed its status."""
    if state.status == "failed":
        return state, None
    if not monitor.valid(read):
        return _with_status(state, "invalid")
    return _with_status(state, "failed" if violating >= monitor.at_least else "good")


def obey(state: MonitorState, verb: str, disarms: bool) -> MonitorState:
    """Enable, disable or reset a monitor."""
    if verb == "reset":
        return MonitorState(state.enabled, state.armed)
    if disarms:
        # As in cFS, the count outlasts both requests.
        return state._replace(enabled=verb == "enable", armed=True)
    return state._replace(enabled=True) if verb == "enable" else MonitorState(False)


def _count_identical(state: MonitorState, result: Status, repetitions: int) -> Outcome:
    """Count as PUS does: so many identical results in a row set the status, be it good or bad."""
    repeats = state.repeats + 1 if result == state.result else 1
    if result != state.status and repeats < repetitions:
        return state._replace(result=result, repeats=repeats), None
    return _with_status(state._replace(result="unchecked", repeats=0) if state.repeats else state, result)


def _count_violations(state: MonitorState, result: Status, repetitions: int) -> Outcome:
    """Count as cFS does: any violation counts, and one good sample clears the count."""
    if result not in VIOLATIONS:
        return _with_status(state._replace(repeats=0) if state.repeats else state, result)
    repeats = min(state.repeats + 1, repetitions)
    if repeats < repetitions:
        return state._replace(repeats=repeats), None
    return state._replace(armed=False, status=result, repeats=repeats), result if state.armed else None


def _with_status(state: MonitorState, status: Status) -> Outcome:
    return (state, None) if status == state.status else (state._replace(status=status), status)
