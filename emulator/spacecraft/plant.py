"""A described spacecraft as a plant: what is due, and what happens in one instant."""

from collections.abc import Hashable, Iterable

from ...firmware_py.names import LEAST, signed
from ..clock import MILLISECOND, NEVER
from ..plant import Fault, Happening, ModelError, Plant
from ..port import FirmwareFailure, Port
from ..probe import Span
from . import link
from .chance import Chance
from .journal import Fields, Journal
from .judge import Judge
from .model import Model, Transition
from .skipping import Skipper

MOST_CALLS = 1000
"""Of the firmware, in one instant."""
MOST_HAPPENINGS = 200_000
"""By chance, in one mission."""
NO_EFFECT, RANDOM = "no effect", "random"

_START = -1


class SpacecraftPlant(Plant):
    """A described spacecraft and its firmware, as a mission drives them.

    Each thing that can be due has a slot. At one instant, the lowest slot comes first.
    """

    def __init__(
        self,
        model: Model,
        journal: Journal,
        port: Port,
        chance: Chance,
        skipper: Skipper,
        has_firmware: bool = True,
    ) -> None:
        super().__init__(journal.log, port)
        self.model, self.journal, self.chance = model, journal, chance
        self.skipper, self.has_firmware = skipper, has_firmware
        self.first_command = len(model.timed)
        self.timer = self.first_command + len(model.commands)
        self.due: dict[int, int] = {}
        self.judge = Judge(model, journal, self.due, self.timer + 1)
        self.facts = model.facts[model.start]
        self.arguments: dict[int, int] = {}
        """Of the commands under way."""
        self.telemetry: tuple[int, ...] = ()
        self.timer_set_at = self.slot = self.happenings = 0
        self.random_at = NEVER
        self.rows: list[Fields] = []
        """Of the present instant."""
        self.unjudged = False
        self.armed: list[Fault] = []
        """The scripted failures on demand that have yet to happen."""
        self.demanded: dict[Transition, int] = {}
        """How often each command that can fail has been carried out in the present instant."""
        self.demands: list[Span] | None = None
        """If a list, it collects the demands that could have failed since the last fault."""
        self.varied_at: int | None = None
        """If a time, the last at which rates or the logged state changed. No such change is then skipped."""
        self.outlook: object = None

    def expect(self, faults: Iterable[Fault]) -> None:
        """Take the failures on demand beforehand, since each may replace a command at its very time."""
        on_demand = self.model.on_demand
        self.armed += [each for each in faults if self.model.by_source[each[1:3]] in on_demand]

    def start(self) -> None:
        self.due[_START] = 0
        self.due |= {number: self.model.timed[number].delay for number in self.facts.timed}

    def next_happening(self, until: int) -> Happening | None:
        now = self.log.now
        if self.unjudged and until > now and now not in self.due.values():
            self.conclude_instant(until)
        due = min(self.due.values()) if self.due else NEVER
        if self.random_at < due and not self.unjudged:
            return (self.random_at, self._happen_by_chance) if self.random_at <= until else None
        return (due, self._fall_due) if due <= until else None

    def strike(self, fault: Fault) -> None:
        transition = self.model.by_source[fault[1:3]]
        if transition in self.model.on_demand:
            self.skipper.reset()
        elif transition.when(self.facts.state):
            self._happen(transition)
            self._settle()
        else:
            self._note_chance(transition, NO_EFFECT)

    def conclude_instant(self, until: int) -> None:
        """Judge the settled instant, and skip the rounds of a cycle that end before `until`."""
        now, facts, judge = self.log.now, self.facts, self.judge
        self._record()
        judge.judge(facts, now)
        if self.varied_at is not None and (self.demanded or (judge.label, facts.rates) != self.outlook):
            self.varied_at, self.outlook = now, (judge.label, facts.rates)
        self.state, self.unjudged, self.demanded = judge.label, False, {}
        self.random_at = self.chance.follow(facts, now)
        if self.due:
            self.skipper.skip(self, until)
            if self.log.now > now:
                self.random_at = self.chance.follow(facts, self.log.now)

    def abandon(self, cause: Exception) -> None:
        assert isinstance(cause, FirmwareFailure)
        name = firmware_requirement(self.model, cause.requirement)
        self.rows += [("violation", name, "", 0, str(cause)), ("abandoned", "", "", 0, "")]
        self._record()
        self.judge.fail(self.log.now)
        self.state, self.unjudged = self.judge.label, False
        self.due.clear()

    def close(self, abandoned: bool) -> None:
        if self.unjudged:
            self.conclude_instant(self.log.now)
        self.judge.enter(self.judge.logged, self.log.now)
        self.journal.flush()
        for fault in self.armed:
            self.log.add("unused", fault.kind, fault.target)
        self.log.add("total", "downtime_us", "", self.judge.downtime)
        self.log.add("end", self.judge.logged[0], "", int(self.judge.logged[1]))

    def key(self) -> tuple[int, frozenset[int], Hashable, Hashable]:
        """Return a value that is equal for equal states, whatever time is left on the timers."""
        armed = tuple(fault[1:4] for fault in self.armed if fault.time <= self.log.now) if self.armed else ()
        return self.facts.state, frozenset(self.due), frozenset(self.arguments.items()), armed

    def _fall_due(self) -> None:
        now, model = self.log.now, self.model
        slot = self.slot = min([slot for slot, due in self.due.items() if due == now])
        del self.due[slot]
        if slot == self.timer:
            self._take(link.ring(self.port))
        elif slot > self.timer:
            self.judge.expire(slot)
        elif slot >= self.first_command:
            self._carry_out(model.commands[slot - self.first_command], self.arguments.pop(slot))
        elif slot != _START:
            event = model.timed[slot]
            self.due[slot] = now + event.delay
            self._fire(event, event.apply(self.facts.state))
        self._settle()

    def _happen_by_chance(self) -> None:
        self._happen(self.chance.choose(self.facts, self.log.now))
        self._settle()

    def _happen(self, transition: Transition, demands: int = 0, argument: int = 0) -> None:
        self._note_chance(transition, "" if transition.is_fault else RANDOM, demands)
        self._move(transition.apply(self.facts.state | argument) & ~self.model.argument.mask)

    def _note_chance(self, transition: Transition, detail: str, demands: int = 0) -> None:
        self.happenings += 1
        if self.happenings > MOST_HAPPENINGS:
            raise ModelError(
                f"{transition.place}: a mission has over {MOST_HAPPENINGS:,} faults and random events; "
                "use more and shorter missions"
            )
        self.journal.flush()
        self.skipper.reset()
        if self.demands:
            self.demands.clear()
        event = "fault" if transition.is_fault else "event"
        self.rows.append((event, transition.name, transition.unit, demands, detail))
        self.unjudged = True

    def _settle(self) -> None:
        """Fire the immediate events, tell the firmware, and take its commands, until nothing changes."""
        self.unjudged = True
        for _ in range(MOST_CALLS):
            for event, state in self.facts.firings:
                self._fire(event, state)
            telemetry, events = self.facts.telemetry, ()
            if telemetry != self.telemetry:
                rows, events = self.model.reports[self.telemetry, telemetry]
                self.telemetry = telemetry
                self.rows += rows
            if self.port.firmware is None:
                if not (self.has_firmware and self.facts.runs):
                    return
                if self.slot != _START or self.log.now:
                    self.rows.append(("boot", "", "", 0, ""))
                self._take(link.boot(self.port, self.model.names, self.model.reports[(), telemetry].events))
            elif events:
                self._take(link.deliver(self.port, events))
            else:
                return
        del self.rows[50:]
        raise FirmwareFailure(
            "R9", f"the firmware and the hardware answer each other {MOST_CALLS} times in no time"
        )

    def _take(self, commands: link.Commands) -> None:
        now = self.log.now
        for kind, target, value in commands:
            if kind == link.SET_TIMER:
                self.timer_set_at = now
                if value and self.port.firmware is not None:
                    self.due[self.timer] = now + value * MILLISECOND
                else:
                    self.due.pop(self.timer, None)
            elif kind == link.SEND and target < len(self.model.commands):
                self._send(target, signed(value))
            else:
                raise link.impossible(kind, target)

    def _send(self, number: int, argument: int) -> None:
        command, slot = self.model.commands[number], self.first_command + number
        under_way = slot in self.due
        self.rows.append(("action", command.name, command.unit, argument, "under way" if under_way else ""))
        if not command.delay:
            self._carry_out(command, argument)
        elif not under_way:
            self.due[slot], self.arguments[slot] = self.log.now + command.delay, argument

    def _carry_out(self, command: Transition, argument: int) -> None:
        field = argument - LEAST << self.model.argument.shift
        state = self.facts.state | field
        if not command.when(state):
            self.rows.append(("refused", command.name, command.unit, 0, ""))
        elif command.failures and (failure := self._failure(command, state)):
            self._happen(failure, self.demanded[command] - 1, field)
        else:
            if command.delay:
                self.rows.append(("done", command.name, command.unit, 0, ""))
            self._move(command.apply(state) & ~self.model.argument.mask)

    def _failure(self, command: Transition, state: int) -> Transition | None:
        """Whether this demand fails, as scripted or by chance."""
        now, earlier = self.log.now, self.demanded.get(command, 0)
        self.demanded[command] = earlier + 1
        failure, waiting = None, []
        for fault in self.armed:
            scripted = self.model.by_source[fault[1:3]]
            if fault.time > now or scripted not in command.failures:
                waiting.append(fault)
            elif fault.position or failure or not scripted.when(state):
                waiting.append(fault._replace(position=max(fault.position - 1, 0)))
            else:
                failure = scripted
        self.armed = waiting
        if failure or not (demand := self.model.demand(command, state)).failures:
            return failure
        if self.demands is not None:
            self.demands.append(Span(now, 1, demand.rates, earlier))
        return self.chance.fails(demand, now)

    def _fire(self, event: Transition, state: int) -> None:
        if state != self.facts.state:
            self.rows.append(("event", event.name, event.unit, 0, ""))
            self._move(state)

    def _move(self, state: int) -> None:
        """Enter a state. A break in `when` or in `runs` counts even if it lasts no time."""
        before, facts = self.facts, self.model.facts[state]
        self.facts = facts
        if facts.timed != before.timed:
            for number in before.timed - facts.timed:
                del self.due[number]
            for number in facts.timed - before.timed:
                self.due[number] = self.log.now + self.model.timed[number].delay
        if not facts.runs and self.port.firmware is not None:
            self.port.firmware = None
            self.due.pop(self.timer, None)
            self.rows.append(("halt", "", "", 0, ""))

    def _record(self) -> None:
        if self.rows:
            self.journal.record(tuple(self.rows))
            self.rows = []


def firmware_requirement(model: Model, name: str) -> str:
    """Name R7, R8 or R9 on this spacecraft, which may have its own requirement of that name."""
    taken = any(requirement.full_name.upper() == name for requirement in model.requirements)
    return f"{name} (firmware)" if taken else name
