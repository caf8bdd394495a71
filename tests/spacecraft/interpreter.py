"""The meaning of a blueprint, written from docs/spacecraft.md. It shares no code with the emulator."""

import re
from ast import literal_eval
from functools import cache
from typing import NamedTuple

from blueprint import MS, Integer

MOST_CALLS_IN_AN_INSTANT = 200
# Python's `not`, `and` and `or` bind as `!`, `&` and `|` do in a description.
PYTHON = {"!": " not ", "&": " and ", "|": " or ", "if(": "choose(", "true": "True", "false": "False"}


class State(NamedTuple):
    values: tuple
    timers: tuple
    """The time left, or None, on each of `Machine.timed` and then on the firmware's timer."""
    arguments: tuple
    """Of the commands under way, in the places of their timers."""
    memory: str | None
    """The logic's attributes, or None while it does not run."""
    seen: tuple | None
    """The telemetry at the logic's last call."""


class Reading(NamedTuple):
    """All that follows from the variables alone."""

    runs: bool
    telemetry: tuple
    waiting: tuple
    """Whether the `when` of each event with `after` holds."""
    immediate: tuple | None
    """The values after the first immediate event that would change them."""
    forbidden: tuple
    """The `never` requirements that are broken."""
    uncleared: tuple
    """Whether the `when` of each `clears_within` requirement holds."""


class Answer(NamedTuple):
    memory: str
    commands: tuple
    timer_ms: int | None


class FirmwareFails(Exception):
    """Its argument is the requirement that is broken."""


@cache
def _compiled(expression):
    python = re.sub(r"!(?!=)|&|\||\bif\(|\btrue\b|\bfalse\b", lambda match: PYTHON[match[0]], expression)
    return compile(python.strip(), "<expression>", "eval")


def _start(kind):
    return kind.start if isinstance(kind, Integer) else kind[0] if isinstance(kind, list) else kind


class Machine:
    """What does not change in a mission: the rules, and the logic as a function of its attributes."""

    def __init__(self, blueprint, logic):
        class Stubbed(logic):
            __slots__ = ("sent", "timer_ms")

            def send(self, command, value=0):
                self.sent.append((command, value))

            def set_timer(self, ms):
                self.timer_ms = ms

        self.blueprint, self.logic = blueprint, Stubbed
        self.delayed = [name for name, rule in blueprint.events.items() if rule.delay]
        self.timed = self.delayed + [name for name, rule in blueprint.commands.items() if rule.delay]
        self.rules = blueprint.faults | blueprint.events | blueprint.commands
        self.names = {
            name: name for kind in blueprint.variables.values() if isinstance(kind, list) for name in kind
        }
        self.names["choose"] = lambda condition, yes, no: yes if condition else no
        self.fresh = repr(sorted(vars(Stubbed()).items()))
        self.read, self.effect, self.answer = cache(self._read), cache(self._effect), cache(self._answer)

    def start(self):
        values = tuple(map(_start, self.blueprint.variables.values()))
        return State(values, (None,) * (len(self.timed) + 1), (0,) * len(self.timed), None, None)

    def evaluate(self, expression, values, argument=0):
        scope = dict(zip(self.blueprint.variables, values, strict=True), value=argument)
        return eval(_compiled(expression), self.names, scope)

    def _effect(self, name, values, argument=0):
        """The values after a rule, or None if its `when` is false."""
        rule = self.rules[name]
        if not self.evaluate(rule.when, values, argument):
            return None
        return tuple(
            self.evaluate(rule.set[variable], values, argument) if variable in rule.set else value
            for variable, value in zip(self.blueprint.variables, values, strict=True)
        )

    def _read(self, values):
        blueprint = self.blueprint
        at_once = [name for name, rule in blueprint.events.items() if not (rule.delay or rule.random)]
        effects = (self.effect(name, values) for name in at_once)
        return Reading(
            runs=self.evaluate(blueprint.runs, values),
            telemetry=tuple(self.evaluate(item, values) for item in blueprint.telemetry.values()),
            waiting=tuple(self.evaluate(self.rules[name].when, values) for name in self.delayed),
            immediate=next((after for after in effects if after not in (None, values)), None),
            forbidden=tuple(name for name, never in blueprint.never.items() if self.evaluate(never, values)),
            uncleared=tuple(self.evaluate(when, values) for when in blueprint.clears.values()),
        )

    def _answer(self, memory, callback, telemetry):
        logic = self.logic()
        logic.sent, logic.timer_ms = [], None
        vars(logic).update(literal_eval(memory))
        try:
            getattr(logic, callback)(dict(zip(self.blueprint.telemetry, telemetry, strict=True)))
        except (LookupError, ArithmeticError) as error:
            raise FirmwareFails("R7") from error
        return Answer(repr(sorted(vars(logic).items())), tuple(logic.sent), logic.timer_ms)


class Instant:
    """Changes a state within one instant.

    `chances` collects each failure on demand that could strike, in order. Those whose places are in
    `failing` do strike.
    """

    def __init__(self, machine, state, failing=()):
        self.machine, self.failing, self.chances = machine, failing, []
        self.values, self.memory, self.seen = state.values, state.memory, state.seen
        self.timers, self.arguments = list(state.timers), list(state.arguments)

    def state(self):
        return State(self.values, tuple(self.timers), tuple(self.arguments), self.memory, self.seen)

    def strike(self, name):
        self.assign(self.machine.effect(name, self.values))
        self.settle()

    def power_on(self):
        self.assign(self.values)
        self.settle()

    def do_what_is_due(self):
        machine = self.machine
        while 0 in self.timers:
            place = self.timers.index(0)
            self.timers[place] = None
            if place < len(machine.delayed):
                self.assign(machine.effect(machine.timed[place], self.values))
            elif place < len(machine.timed):
                argument, self.arguments[place] = self.arguments[place], 0
                self.carry_out(machine.timed[place], argument)
            else:
                self.call("on_timer")
            self.settle()

    def assign(self, values):
        machine, reading = self.machine, self.machine.read(values)
        self.values = values
        for place, waiting in enumerate(reading.waiting):
            if not waiting:
                self.timers[place] = None
            elif self.timers[place] is None:
                self.timers[place] = machine.rules[machine.timed[place]].delay
        if not reading.runs:
            self.memory = self.seen = self.timers[-1] = None

    def settle(self):
        for _ in range(MOST_CALLS_IN_AN_INSTANT):
            while (reading := self.machine.read(self.values)).immediate:
                self.assign(reading.immediate)
            if not reading.runs or reading.telemetry == self.seen:
                return
            self.call("on_change")
        raise FirmwareFails("R9")

    def call(self, callback):
        machine = self.machine
        self.seen = machine.read(self.values).telemetry
        self.memory, commands, timer_ms = machine.answer(self.memory or machine.fresh, callback, self.seen)
        if timer_ms is not None:
            self.timers[-1] = timer_ms * MS or None
        for name, argument in commands:
            if not machine.rules[name].delay:
                self.carry_out(name, argument)
            elif self.timers[place := machine.timed.index(name)] is None:
                self.timers[place], self.arguments[place] = machine.rules[name].delay, argument

    def carry_out(self, command, argument):
        machine = self.machine
        after = machine.effect(command, self.values, argument)
        if after is None:
            return
        for name, fault in machine.blueprint.faults.items():
            if fault.on == command and (instead := machine.effect(name, self.values)) is not None:
                self.chances.append(name)
                if len(self.chances) - 1 in self.failing:
                    after = instead
                    break
        self.assign(after)
