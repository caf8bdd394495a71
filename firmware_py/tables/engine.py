"""The logic that runs the tables.

It keeps no clock, only the time left until each thing is due. So its states are finite, and idle polling
comes back to the state that it left.
"""

from typing import Any, NamedTuple

from ..logic import Logic, Telemetry
from .definitions import VIOLATIONS, Request, Status, Tables
from .monitors import MonitorState, Outcome, evaluate, obey, sample


class ActionState(NamedTuple):
    enabled: bool
    level: int = 0
    forget_in_ms: int = 0


class Progress(NamedTuple):
    """The step that a running sequence has reached, and the time until it is due."""

    step: int
    due_in_ms: int


class Snapshot(NamedTuple):
    timer_ms: int | None
    sample_in_ms: tuple[int, ...]
    monitors: tuple[MonitorState, ...]
    actions: tuple[ActionState, ...]
    running: tuple[tuple[str, Progress], ...]

    def __deepcopy__(self, memo: object) -> "Snapshot":
        return self


class TableLogic(Logic):
    """The Logic that runs a set of tables.

    At each instant it samples the monitors that are due, releases the actions, and runs the sequences.
    """

    def __init__(self, tables: Tables) -> None:
        self.tables, self.tm = tables, Telemetry()
        self.timer_ms: int | None = None
        """What the timer was last set to. None before the start."""
        self.sample_in_ms = dict.fromkeys(tables.intervals_ms, 0)
        self.monitors = {
            name: MonitorState(monitor.enabled)
            for name, monitor in (*tables.monitors.items(), *tables.functional.items())
        }
        self.actions = {name: ActionState(action.enabled) for name, action in tables.actions.items()}
        self.running = {name: Progress(0, 0) for name in tables.at_start}

    def on_change(self, tm: Telemetry) -> None:
        """Start the tables at the first call. After that they see telemetry only when they sample it."""
        if self.timer_ms is None:
            self.on_timer(tm)

    def on_timer(self, tm: Telemetry) -> None:
        self.tm = tm
        self._count_down(self.timer_ms or 0)
        for event in self._check_monitors():
            if action := self.tables.triggers.get(event):
                self._release(action)
        while due := [name for name, progress in self.running.items() if not progress.due_in_ms]:
            self._take_step(due[0])
        waits = [*self.sample_in_ms.values(), *(progress.due_in_ms for progress in self.running.values())]
        self.timer_ms = delay_ms = min(waits, default=0)
        self.set_timer(delay_ms)

    def read(self, kind: str, name: str) -> Any:
        """Give an expression a telemetry value, or whether a sequence runs or a monitor is in violation."""
        if kind == "telemetry":
            return self.tm[name]
        return name in self.running if kind == "running" else self.monitors[name].status in VIOLATIONS

    def request(self, request: Request, target: str, source: str) -> None:
        """Carry out a request for one of its targets. `source` is the sequence or the action that made it."""
        verb = request.verb
        if verb == "send":
            self.send(target, request.value(self.read))
        elif verb == "start":
            self.running.setdefault(target, Progress(0, 0))
        elif verb == "abort":
            self.running.pop(target, None)
        elif state := self.actions.get(target):
            self.actions[target] = (
                ActionState(state.enabled) if verb == "reset" else state._replace(enabled=verb == "enable")
            )
        else:
            disarms = target in self.tables.monitors and self.tables.monitors[target].disarms
            self.monitors[target] = obey(self.monitors[target], verb, disarms)

    def snapshot(self) -> Any:
        tables = self.sample_in_ms, self.monitors, self.actions
        intervals, monitors, actions = (tuple[Any, ...](each.values()) for each in tables)
        return Snapshot(self.timer_ms, intervals, monitors, actions, (*self.running.items(),))

    def restore(self, saved: Any) -> None:
        self.timer_ms, self.running = saved.timer_ms, dict(saved.running)
        self.sample_in_ms = dict(zip(self.sample_in_ms, saved.sample_in_ms, strict=True))
        self.monitors = dict(zip(self.monitors, saved.monitors, strict=True))
        self.actions = dict(zip(self.actions, saved.actions, strict=True))

    def _count_down(self, elapsed_ms: int) -> None:
        for interval in self.sample_in_ms:
            self.sample_in_ms[interval] -= elapsed_ms
        for name, (step, due_in_ms) in self.running.items():
            self.running[name] = Progress(step, due_in_ms - elapsed_ms)
        for name, (enabled, level, left_ms) in self.actions.items():
            if left_ms > elapsed_ms:
                self.actions[name] = ActionState(enabled, level, left_ms - elapsed_ms)
            elif left_ms:
                self.actions[name] = ActionState(enabled)

    def _check_monitors(self) -> list[tuple[str, Status]]:
        events: list[tuple[str, Status]] = []
        changed = set[str]()

        def note(name: str, outcome: Outcome) -> None:
            state, event = outcome
            if state.status != self.monitors[name].status:
                changed.add(name)
            if event:
                events.append((name, event))
            self.monitors[name] = state

        for name, monitor in self.tables.monitors.items():
            if self.monitors[name].enabled and not self.sample_in_ms[monitor.interval_ms]:
                note(name, sample(monitor, self.monitors[name], self.read))
        for name, functional in self.tables.functional.items():
            if self.monitors[name].enabled and not changed.isdisjoint(functional.members):
                violating = sum(self.read("failed", member) for member in functional.members)
                note(name, evaluate(functional, self.monitors[name], violating, self.read))
        self.sample_in_ms = {interval: left or interval for interval, left in self.sample_in_ms.items()}
        return events

    def _release(self, name: str) -> None:
        action, (enabled, level, _) = self.tables.actions[name], self.actions[name]
        if not enabled:
            return
        request = action.levels[level]
        rejected = request.verb == "start" and request.targets[0] in self.running
        level = min(level + (not rejected), len(action.levels) - 1)
        self.actions[name] = ActionState(enabled, level, action.forget_ms if level else 0)
        self._carry_out(request, name)

    def _take_step(self, name: str) -> None:
        steps, step = self.tables.sequences[name], self.running[name].step
        if step == len(steps):
            del self.running[name]
            return
        request, wait_ms = steps[step]
        self.running[name] = Progress(step + 1, wait_ms)
        if request:
            self._carry_out(request, name)

    def _carry_out(self, request: Request, source: str) -> None:
        if request.when(self.read):
            for target in request.targets:
                self.request(request, target, source)
