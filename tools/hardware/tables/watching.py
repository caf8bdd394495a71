"""The table engine with a watch on it, which notes what a search should know about each instant."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from ....emulator.spacecraft.model import Model
from ....firmware_py.logic import Telemetry
from ....firmware_py.names import LEAST, MOST
from ....firmware_py.tables.definitions import VIOLATIONS, Request, Tables
from ....firmware_py.tables.engine import TableLogic
from ....firmware_py.tables.monitors import MonitorState

TRIPPED, FIGHT = "tripped", "fight"
DISARMED, NEEDED = "disarmed", "needed"
"""A monitor is out of service; and besides, no sequence runs, and what it is to watch is valid and good."""
DROPPED, GOOD = "dropped", "good"
"""A count of violations has been lost twice with no good sample between; and now a sample is good."""

Remark = tuple[str, ...]


class Effect(NamedTuple):
    """A change that a request makes."""

    source: str
    request: str
    subject: str
    """A variable of the spacecraft, a monitor or an action."""
    value: Any


class Memory(NamedTuple):
    effects: frozenset[tuple[str, Effect]] = frozenset()
    """Each with a sequence that has been running ever since."""
    drops: frozenset[tuple[str, int]] = frozenset()
    remarks: frozenset[Remark] = frozenset()

    def __deepcopy__(self, memo: object) -> "Memory":
        return self


class WatchedLogic(TableLogic):
    """A TableLogic that also notes the effects of its requests. It sends just what TableLogic sends."""

    def __init__(self, tables: Tables, model: Model, starts: Mapping[str, Collection[str]]) -> None:
        """`starts` has the sequences that each sequence starts, itself or through others."""
        super().__init__(tables)
        self.model, self.starts, self.memory = model, starts, Memory()
        self.effects, self.remarks = set[tuple[str, Effect]](), set[Remark]()
        self.sampled: dict[str, MonitorState] = {}
        """The monitors in this instant, before any request has changed them."""
        self.older = set[str]()
        """The sequences that started before this instant."""

    def on_timer(self, tm: Telemetry) -> None:
        before, self.sampled = self.monitors.copy(), {}
        self.effects, self.remarks = set(self.memory.effects), set()
        self.older = {name for name, at in self.running.items() if at.step}
        super().on_timer(tm)
        drops = self._note_samples(before, self.sampled or self.monitors)
        self.remarks.update(self._disarmed())
        effects = frozenset(each for each in self.effects if each[0] in self.running)
        self.memory = Memory(effects, drops, frozenset(self.remarks))

    def request(self, request: Request, target: str, source: str) -> None:
        self.sampled = self.sampled or self.monitors.copy()
        # What has ended or been aborted is forgotten before it can be started again.
        self.effects = {each for each in self.effects if each[0] in self.running}
        for effect in self._effects(request, target, source):
            for during, earlier in self.effects:
                if during in (source, earlier.source) and self._fight(earlier, effect):
                    self.remarks.add((FIGHT, *earlier[:2], *effect[:3]))
            # A sequence that has yet to take a step overlaps only with what has started in this instant too.
            begun = (name for name, at in self.running.items() if at.step or source not in self.older)
            self.effects.update((name, effect) for name in begun)
        super().request(request, target, source)

    def snapshot(self) -> Any:
        return super().snapshot(), self.memory

    def restore(self, saved: Any) -> None:
        super().restore(saved[0])
        self.memory = saved[1]

    def _effects(self, request: Request, target: str, source: str) -> Iterator[Effect]:
        """Yield the effects of a request that do not depend on the spacecraft's state."""
        if request.verb in ("enable", "disable"):
            yield Effect(source, f"{request.verb}s {target}", f"whether {target} is enabled", request.verb)
        elif request.verb == "send" and LEAST <= (value := request.value(self.read)) <= MOST:
            argument, written = self.model.argument, f"sends {target}{f' {value:g}' if value else ''}"
            for variable, formula in self.model.commands[self.model.names.command_numbers[target]].sets:
                if not formula.mask & ~argument.mask:
                    yield Effect(source, written, variable.name, formula(argument.field(value)))

    def _fight(self, earlier: Effect, later: Effect) -> bool:
        """Say whether two effects conflict. A sequence and one that it starts were written to go together."""
        one, other = earlier.source, later.source
        related = one == other or one in self.starts.get(other, ()) or other in self.starts.get(one, ())
        return earlier.subject == later.subject and earlier.value != later.value and not related

    def _note_samples(
        self, before: Mapping[str, MonitorState], after: Mapping[str, MonitorState]
    ) -> frozenset[tuple[str, int]]:
        drops = dict(self.memory.drops)
        for name, new in after.items():
            old = before[name]
            if new.status in VIOLATIONS:
                drops.pop(name, None)
                if old.status not in VIOLATIONS:
                    self.remarks.add((TRIPPED, name))
            elif new.result == "good" or (new.status == "good" and not new.repeats):
                if drops.pop(name, None):
                    self.remarks.add((GOOD, name))
            elif old.repeats and old.result != "good" and (not new.repeats or new.result != old.result):
                drops[name] = min(drops.get(name, 0) + 1, 2)
                if drops[name] == 2:
                    self.remarks.add((DROPPED, name, "invalid" if not new.repeats else "alternating"))
        return frozenset(drops.items())

    def _disarmed(self) -> Iterator[Remark]:
        for name, monitor in (*self.tables.monitors.items(), *self.tables.functional.items()):
            state = self.monitors[name]
            if not state.armed or state.status == "failed" or (monitor.enabled and not state.enabled):
                yield DISARMED, name
                if not self.running and self._is_good(name):
                    yield NEEDED, name

    def _is_good(self, name: str) -> bool:
        try:
            if functional := self.tables.functional.get(name):
                violating = sum(self.read("failed", member) for member in functional.members)
                return functional.valid(self.read) and violating < functional.at_least
            monitor = self.tables.monitors[name]
            if not monitor.valid(self.read):
                return False
            return bool(monitor.deltas) or monitor.check.judge(monitor.parameter(self.read)) == "good"
        except ValueError:
            return False
