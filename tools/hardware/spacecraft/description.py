"""Reading a spacecraft's description into the emulator's model."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ....emulator.plant import ModelError
from ....emulator.spacecraft.model import DOWN, MAX_RATE, UP, Item, Model, Requirement, Transition
from ....emulator.spacecraft.reachable import can_hold, can_strike, reachable_values
from ....emulator.spacecraft.terms import Constant, Formula, Term, Variable, fold
from ....firmware_py.names import LEAST, MOST, Names, Type
from ...inputs.documents import Document, Overrides, flattened, parse_toml
from ...inputs.errors import InputError, quote, suggest
from ...inputs.text import MEGABYTE, read_text
from .entries import Entry, entries_of
from .expressions import NAMES, NUMBER, TRUTH
from .schema import Description
from .scopes import Definitions

MAX_BYTES = MEGABYTE // 2

_TYPES: dict[str, Type] = {TRUTH: "truth", NUMBER: "integer", NAMES: "name"}


def read_spacecraft(path: Path, overrides: Overrides | None = None) -> Model:
    """Read a description into a model.

    `overrides` gives parameters other values, by names like `rate` or `radio1.rate`.
    """
    return parse_spacecraft(read_text(path, MAX_BYTES), str(path), overrides or {})


def parse_spacecraft(text: str, source: str, overrides: Overrides) -> Model:
    document = parse_toml(text, source)
    for key in sorted(document.data.keys() & {"spacecraft", "computer", "rates", "fault"})[:1]:
        raise document.error(
            [key], "this is a campaign or a scenario, and a spacecraft's description is needed"
        )
    entries = entries_of(document, document.check(Description))
    _override(entries, overrides)
    try:
        model = _Builder(entries).model()
        # The first instant shows mistakes too, before anything is run.
        model.firings_in(model.start)
    except ModelError as error:
        raise InputError(error) from None
    model.warnings += _warnings(model)
    return model


def _override(entries: list[Entry], overrides: Overrides) -> None:
    parameters = {entry.full_name.lower(): entry for entry in entries if entry.table == "parameters"}
    for name, value in overrides.items():
        if not (entry := parameters.get(name.lower())):
            hint = suggest(name, parameters) if parameters else "it has none"
            raise InputError(
                f"parameters.{name}", f"{entries[0].document.source} has no such parameter; {hint}"
            )
        entry.value, entry.document, entry.key = value, Document("as set", {}), ("parameters", name)


class _Builder:
    def __init__(self, entries: list[Entry]) -> None:
        self.entries, self.names = entries, Definitions(entries)
        self.argument = Variable("value", range(LEAST, MOST + 1), self.names.bits)

    def model(self) -> Model:
        commands = {each.full_name.lower(): self._command(each) for each in self._table("commands")}
        random, timed, immediate, seen = [], [], [], {}
        for entry in self._table("faults", "events"):
            if seen.setdefault(entry.full_name.lower(), entry) != entry:
                raise entry.error("a fault and an event have this name; rename one of them")
            if entry.table == "faults" and entry.value.on is not None:
                self._failure_on_demand(entry, commands)
            else:
                each = self._fault(entry) if entry.table == "faults" else self._event(entry)
                (random if each.rate else timed if each.delay else immediate).append(each)
        items = [(entry, self.names.compile(entry, entry.value, None)) for entry in self._table("telemetry")]
        states = [(entry.name, self._formula(entry, entry.value, TRUTH)) for entry in self._table("states")]
        works, runs = (self._formula(entry, entry.value, TRUTH) for entry in self._table("works", "runs"))
        return Model(
            self.names.variables,
            self.names.start,
            self.argument,
            works,
            runs,
            states,
            _labels(states, works),
            [
                Item(each.name, each.unit, each.place(), Formula(typed.term, each.place()))
                for each, typed in items
            ],
            random,
            timed,
            immediate,
            [*commands.values()],
            [requirement_of(entry, self.names) for entry in self._table("requirements")],
            Names(
                tuple(entry.full_name for entry, _ in items),
                tuple(_TYPES[typed.type] for _, typed in items),
                tuple(command.full_name for command in commands.values()),
                tuple(dict.fromkeys(name for _, typed in items for name in typed.names)),
            ),
        )

    def _table(self, *tables: str) -> Iterator[Entry]:
        return (entry for entry in self.entries if entry.table in tables)

    def _formula(
        self, entry: Entry, written: Any, wanted: str, *inner: str, has_argument: bool = False
    ) -> Formula:
        typed = self.names.compile(
            entry, written, wanted, *inner, argument=self.argument if has_argument else None
        )
        return Formula(typed.term, entry.place(*inner))

    def _transition(self, entry: Entry, has_argument: bool = False, **kind: Any) -> Transition:
        when = self._formula(entry, entry.value.when, TRUTH, "when", has_argument=has_argument)
        sets: dict[Variable, Formula] = {}
        for name, written in flattened(entry.value.set):
            variable, formula = self._assignment(entry, name, written, has_argument)
            if sets.setdefault(variable, formula) is not formula:
                raise entry.error(f"{variable.name} is set twice", "set")
        return Transition(entry.name, entry.unit, entry.place(), when, [*sets.items()], **kind)

    def _assignment(
        self, entry: Entry, name: str, written: Any, has_argument: bool
    ) -> tuple[Variable, Formula]:
        target = self.names.lookup(name, entry.unit)
        if not target or target.table != "variables":
            variables = [
                each.name if each.unit == entry.unit else each.full_name for each in self._table("variables")
            ]
            hint = suggest(name, variables) if variables else "there are none"
            cause = f"{quote(name)} is among the {target.table}" if target else f"no variable {quote(name)}"
            raise entry.error(f"{cause}; {'only a variable can be set' if target else hint}", "set", name)
        variable, kind, held, _ = self.names.resolve(target)
        assert isinstance(variable, Variable)
        argument = self.argument if has_argument else None
        typed = self.names.compile(entry, written, kind, "set", name, names=held, argument=argument)
        try:
            if held and not set(held) & set(typed.names):
                raise ValueError(f"{variable.name} can hold none of {', '.join(typed.names)}")
            if isinstance(typed.term, Constant):
                variable.field(typed.term.value)
        except ValueError as error:
            raise entry.error(error, "set", name) from None
        return variable, Formula(typed.term, entry.place("set", name))

    def _rate(self, entry: Entry, key: str, most: float) -> Formula:
        rate = self._formula(entry, getattr(entry.value, key), NUMBER, key, has_argument=key == "chance")
        if isinstance(rate.term, Constant) and not 0 <= rate.term.value <= most:
            raise entry.error(f"should be between 0 and {most:g}, not {rate.term.value:g}", key)
        return rate

    def _command(self, entry: Entry) -> Transition:
        return self._transition(entry, True, delay=self.names.delay(entry, entry.value.takes, "takes"))

    def _fault(self, entry: Entry) -> Transition:
        if entry.value.rate is None or entry.value.chance is not None:
            raise entry.error("a fault has a `rate` per hour, or else `on` a command and a `chance`")
        return self._transition(entry, is_fault=True, rate=self._rate(entry, "rate", MAX_RATE))

    def _failure_on_demand(self, entry: Entry, commands: Mapping[str, Transition]) -> None:
        name = entry.value.on.strip()
        if entry.value.rate is not None or entry.value.chance is None:
            raise entry.error("a failure on demand has a `chance`, and no `rate`")
        if not (command := commands.get(f"{entry.unit}.{name}".lower()) or commands.get(name.lower())):
            known = [each.name if each.unit == entry.unit else each.full_name for each in commands.values()]
            raise entry.error(
                f"no command {quote(name)}; {suggest(name, known) if known else 'there are none'}", "on"
            )
        command.failures.append(
            self._transition(entry, True, is_fault=True, rate=self._rate(entry, "chance", 1))
        )

    def _event(self, entry: Entry) -> Transition:
        if entry.value.rate is None:
            return self._transition(entry, delay=self.names.delay(entry, entry.value.after or 0, "after"))
        if entry.value.after is not None:
            raise entry.error("an event has a `rate` or an `after`, not both")
        return self._transition(entry, rate=self._rate(entry, "rate", MAX_RATE))


def requirement_of(entry: Entry, names: Definitions) -> Requirement:
    """Compile one entry of a [requirements] table."""
    keys = entry.value
    given = [key for key in ("never", "when", "clears_within") if getattr(keys, key) is not None]
    if given not in (["never"], ["when", "clears_within"]):
        raise entry.error("a requirement has `never`, or else both `when` and `clears_within`")
    within = names.delay(entry, keys.clears_within or 0, "clears_within")
    condition = getattr(keys, given[0])
    written = str(condition).lower() if isinstance(condition, bool) else " ".join(str(condition).split())
    text = keys.text or (f"{written} clears in time" if within else f"Never {written}")
    when = Formula(names.compile(entry, condition, TRUTH, given[0]).term, entry.place(given[0]))
    return Requirement(entry.name, entry.unit, entry.place(), " ".join(text.split()), when, within, written)


def _labels(states: list[tuple[str, Formula]], works: Formula) -> dict[tuple[str, bool], str]:
    """Label the logged states.

    A name that can be logged both up and down gets a second label, for when the system is down.
    """
    labels: dict[tuple[str, bool], str] = {}
    none_earlier: list[Term] = []
    for name, holds in states:
        ways = [
            down
            for down, condition in ((False, works.term), (True, fold("!", [works.term])))
            if can_hold(fold("&", [holds.term, condition, *none_earlier]), {})
        ]
        labels |= {(name, down): name for down in ways}
        none_earlier.append(fold("!", [holds.term]))
    if can_hold(fold("&", [works.term, *none_earlier]), {}):
        labels[UP, False] = UP
    # An abandoned mission is logged as down too.
    labels[DOWN, True] = DOWN
    return {
        (name, down): f"{name} (down)" if down and (name, False) in labels else name for name, down in labels
    }


def _warnings(model: Model) -> Iterator[str]:
    values = reachable_values(model)
    for fault in (*model.random, *model.on_demand):
        if fault.is_fault and not can_strike(model, fault, values):
            cause = (
                "its `when` is never true" if not can_hold(fault.when, values) else "its rate or chance is 0"
            )
            yield f"{fault.place}: this fault can never strike, since {cause}"
    for requirement in model.requirements:
        if not can_hold(requirement.when, values):
            requirement.unbreakable = True
            yield f"{requirement.place}: no run can break this requirement, since its condition is never true"
