"""Plain stepping, which is the meaning of a description: what one cause leads to in no time.

It knows which timers are pending, but keeps no clock.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ...firmware_py import Event
from ...firmware_py.names import LEAST, signed
from ..budget import spend
from ..clock import MILLISECOND
from ..log import Log
from ..plant import ModelError
from ..port import FirmwareFailure
from ..timed_graph import JUDGE, MISTAKE
from . import link
from .journal import Fields
from .judge import Watch
from .model import Facts, Model, Transition

if TYPE_CHECKING:
    from .graph import Node

MOST_CALLS = 1000
"""Of the firmware, after one cause."""
START = -1
"""The slot that is due when a mission begins."""
RANDOM = "random"
BOOT: Fields = "boot", "", "", 0, ""

_HALT: Fields = "halt", "", "", 0, ""
_RUNNING = -1
"""In place of the delay of a timer that was started by an earlier cause."""


class Restless(FirmwareFailure):
    """The firmware and the hardware answer each other for ever."""


class Demand(NamedTuple):
    """A command that can fail is carried out. `state` includes its argument."""

    command: Transition
    state: int
    failures: Sequence[Transition]
    """Those that have a chance."""


Decide = Callable[[Demand], Transition | None]


class Pilot(Protocol):
    """The firmware, as the stepping drives it."""

    @property
    def runs(self) -> bool: ...

    def boot(self, events: Sequence[Event]) -> link.Commands: ...

    def deliver(self, events: Sequence[Event]) -> link.Commands: ...

    def halt(self) -> None: ...


class Edge:
    """All that one cause has led to."""

    __slots__ = (
        "broken",
        "clears",
        "demands",
        "error",
        "facts",
        "firmware",
        "period",
        "rows",
        "sets",
        "settled",
        "to",
    )

    def __init__(self, facts: Facts, rows: tuple[Fields, ...], demands: Sequence[Demand]) -> None:
        self.facts, self.rows, self.demands = facts, rows, demands
        self.sets: dict[int, int] = {}
        self.clears: Sequence[int] = ()
        self.settled = False
        self.error: FirmwareFailure | ModelError | None = None
        self.to: Node | None = None
        self.period = 0
        self.firmware: Sequence[Any] = ()
        """On the graph, the states that the firmware went through."""
        self.broken: Sequence[str] = ()

    @property
    def halts(self) -> bool:
        return _HALT in self.rows


class Stepper:
    """The state of a spacecraft and its requirements, which each cause changes."""

    def __init__(self, model: Model, pilot: Pilot | None, waived: frozenset[str]) -> None:
        self.model, self.pilot = model, pilot
        self.facts = model.facts[model.start]
        self.telemetry: tuple[int, ...] = ()
        self.arguments: dict[int, int] = {}
        """Of the commands under way."""
        self.timers = dict.fromkeys(first_timers(model), _RUNNING)
        self.watch, self.log = Watch(self.timers, model.timer + 1), Log()
        self.log.waived = waived
        self.rows: list[Fields] = []
        self.demands: list[Demand] = []

    def key(self) -> tuple[Hashable, ...]:
        """Return a value that is equal for equal states, apart from the firmware's."""
        arguments = tuple(sorted(self.arguments.items())) if self.arguments else ()
        return self.facts.state, tuple(sorted(self.timers)), arguments, self.watch.holding, self.watch.expired

    def go_to(self, facts: Facts, key: tuple[Any, ...]) -> None:
        """Take up the state that had this key."""
        _, slots, arguments, self.watch.holding, self.watch.expired = key
        self.facts, self.arguments = facts, dict(arguments)
        self.telemetry = () if slots and slots[0] == START else facts.telemetry
        self.timers = self.watch.due = dict.fromkeys(slots, _RUNNING)

    def take(self, cause: int | Transition, decide: Decide) -> Edge:
        """Let a timer fall due, let something happen by chance, or judge the instant."""
        spend(self.model.cost)
        before, error, settled = [*self.timers], None, False
        try:
            self._begin(cause, decide)
            settled = self.facts.holding == self.watch.holding and not self.watch.expired
        except (FirmwareFailure, ModelError) as failure:
            error = failure.with_traceback(None)
        edge, timers = Edge(self.facts, tuple(self.rows), tuple(self.demands)), self.timers
        edge.settled, edge.error = settled, error
        if isinstance(error, FirmwareFailure):
            edge.broken = [firmware_requirement(self.model, error.requirement)]
        elif error or cause == JUDGE:
            edge.broken = [MISTAKE] if error else [row[1] for row in edge.rows if row[0] == "violation"]
        edge.sets = {slot: delay for slot, delay in timers.items() if delay != _RUNNING}
        edge.clears = tuple([slot for slot in before if slot not in timers])
        for slot in edge.sets:
            timers[slot] = _RUNNING
        self.rows.clear()
        self.demands.clear()
        return edge

    def _begin(self, cause: int | Transition, decide: Decide) -> None:
        model = self.model
        if isinstance(cause, Transition):
            self._happen(cause)
        elif cause == JUDGE:
            self.rows += self.watch.rows(model.requirements, self.facts.holding, self.log)
            return
        else:
            del self.timers[cause]
            if cause == model.timer:
                assert self.pilot
                self._obey(self.pilot.deliver(link.RING), decide)
            elif cause > model.timer:
                self.watch.expire(cause)
            elif cause >= model.first_command:
                self._carry_out(
                    model.commands[cause - model.first_command], self.arguments.pop(cause), decide
                )
            elif cause != START:
                event = model.timed[cause]
                self.timers[cause] = event.delay
                self._fire(event, event.apply(self.facts.state))
        self._settle(decide, is_start=cause == START)

    def _settle(self, decide: Decide, is_start: bool) -> None:
        """Fire the immediate events, tell the firmware, and take its commands, until nothing changes."""
        pilot, reports = self.pilot, self.model.reports
        for _ in range(MOST_CALLS):
            for event, state in self.facts.firings:
                self._fire(event, state)
            telemetry, events = self.facts.telemetry, ()
            if telemetry != self.telemetry:
                rows, events = reports[self.telemetry, telemetry]
                self.telemetry = telemetry
                self.rows += rows
            if not pilot:
                return
            if not pilot.runs and self.facts.runs:
                self.rows += [BOOT] * (not is_start)
                self._obey(pilot.boot(reports[(), telemetry].events), decide)
            elif pilot.runs and events:
                self._obey(pilot.deliver(events), decide)
            else:
                return
        raise Restless("R9", f"the firmware and the hardware answer each other {MOST_CALLS} times in no time")

    def _obey(self, commands: link.Commands, decide: Decide) -> None:
        for kind, target, value in commands:
            if kind == link.SET_TIMER:
                if value and self.pilot and self.pilot.runs:
                    self.timers[self.model.timer] = value * MILLISECOND
                else:
                    self.timers.pop(self.model.timer, None)
            elif kind == link.SEND and target < len(self.model.commands):
                self._send(target, signed(value), decide)
            else:
                raise link.impossible(kind, target)

    def _send(self, number: int, argument: int, decide: Decide) -> None:
        command, slot = self.model.commands[number], self.model.first_command + number
        under_way = slot in self.timers
        self.rows.append(("action", command.name, command.unit, argument, "under way" if under_way else ""))
        if not command.delay:
            self._carry_out(command, argument, decide)
        elif not under_way:
            self.timers[slot], self.arguments[slot] = command.delay, argument

    def _carry_out(self, command: Transition, argument: int, decide: Decide) -> None:
        field = argument - LEAST << self.model.argument.shift
        state = self.facts.state | field
        if not command.when(state):
            self.rows.append(("refused", command.name, command.unit, 0, ""))
            return
        if command.failures:
            self.demands.append(demand := Demand(command, state, self.model.odds(command, state).failures))
            if failure := decide(demand):
                self._happen(failure, field)
                return
        if command.delay:
            self.rows.append(("done", command.name, command.unit, 0, ""))
        self._move(command.apply(state) & ~self.model.argument.mask)

    def _happen(self, transition: Transition, argument: int = 0) -> None:
        self.rows.append(chance_row(transition, "" if transition.is_fault else RANDOM))
        self._move(transition.apply(self.facts.state | argument) & ~self.model.argument.mask)

    def _fire(self, event: Transition, state: int) -> None:
        if state != self.facts.state:
            self.rows.append(("event", event.name, event.unit, 0, ""))
            self._move(state)

    def _move(self, state: int) -> None:
        """Enter a state. A break in `when` or in `runs` counts even if it lasts no time."""
        before, facts = self.facts, self.model.facts[state]
        self.facts = facts
        if facts.timed is not before.timed:
            for number in before.timed - facts.timed:
                del self.timers[number]
            for number in facts.timed - before.timed:
                self.timers[number] = self.model.timed[number].delay
        if not facts.runs and self.pilot and self.pilot.runs:
            self.pilot.halt()
            self.timers.pop(self.model.timer, None)
            self.rows.append(_HALT)


def first_timers(model: Model) -> dict[int, int]:
    """Return when each timer is due at the start of a mission."""
    return {START: 0} | {number: model.timed[number].delay for number in model.facts[model.start].timed}


def chance_row(transition: Transition, detail: str) -> Fields:
    return "fault" if transition.is_fault else "event", transition.name, transition.unit, 0, detail


def firmware_requirement(model: Model, name: str) -> str:
    """Name R7, R8 or R9 on this spacecraft, which may have its own requirement of that name."""
    taken = any(requirement.full_name.upper() == name for requirement in model.requirements)
    return f"{name} (firmware)" if taken else name
