"""Expressions in tables: over a spacecraft's telemetry, and over the tables' own monitors and sequences."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from ....emulator.spacecraft.model import Model
from ....emulator.spacecraft.terms import Constant, Formula, Operation, Term, Variable, evaluate
from ....firmware_py.names import Names
from ....firmware_py.tables.definitions import Read
from ...inputs.errors import quote, suggest
from ..spacecraft.expressions import NAMES, NUMBER, TRUTH, Typed

_TYPES = {"truth": TRUTH, "integer": NUMBER, "name": NAMES}


class Vocabulary(NamedTuple):
    """What tables may know of a spacecraft."""

    names: Names
    values: tuple[tuple[str, ...], ...]
    """For each item of telemetry, the names that it can hold."""
    hidden: frozenset[str]
    """The variables, in lower case, so that a message can say why one cannot be read."""

    @classmethod
    def of(cls, model: Model) -> "Vocabulary":
        values = tuple(tuple(dict.fromkeys(_value_names(item.formula))) for item in model.telemetry)
        return cls(model.names, values, frozenset(each.name.lower() for each in model.variables))


class Reading(Variable):
    """A value that the engine is asked for, where a variable would be taken from a spacecraft's state."""

    def __init__(self, kind: str, name: str) -> None:
        super().__init__(name, (False, True), 0)
        self.kind = kind

    def read(self, state: Any) -> Any:
        return state(self.kind, self.name)


@dataclass(frozen=True)
class Compiled:
    """An expression that the engine can evaluate, with its key for error messages."""

    term: Term
    key: str = ""

    def __call__(self, read: Read) -> Any:
        try:
            return evaluate(self.term, cast(Any, read))
        except (ArithmeticError, ValueError) as error:
            raise ValueError(f"{self.key} has no value: {error}") from None


class TableScope:
    """The names that an expression in tables may use: telemetry, monitors and sequences."""

    def __init__(self, vocabulary: Vocabulary, monitors: Iterable[str], sequences: Iterable[str]) -> None:
        names, self.hidden = vocabulary.names, vocabulary.hidden
        own = [*(("failed", name) for name in monitors), *(("running", name) for name in sequences)]
        self.readings = {f"{name}.{kind}": Typed(Reading(kind, name), TRUTH) for kind, name in own}
        self.clashes = {item.lower() for item in names.telemetry} & set(map(str.lower, self.readings))
        for item, kind, values in zip(names.telemetry, names.types, vocabulary.values, strict=True):
            self.readings[item] = Typed(Reading("telemetry", item), _TYPES[kind], values)
        self.by_lower_case = {name.lower(): typed for name, typed in self.readings.items()}
        self.telemetry, self.values = names.telemetry, {value.lower(): value for value in names.values}

    def find(self, name: str) -> Typed | None:
        if name in self.clashes:
            raise ValueError(f"{quote(name)} is also telemetry; rename the monitor or the sequence")
        if name in self.hidden and name not in self.by_lower_case and name not in self.values:
            hint = suggest(name, self.telemetry) if self.telemetry else "the spacecraft has none"
            raise ValueError(f"{quote(name)} is a variable, and firmware sees only telemetry; {hint}")
        return self.by_lower_case.get(name)

    def known(self) -> Collection[str]:
        return self.readings

    def value_names(self) -> dict[str, str]:
        return self.values


def _value_names(term: Term) -> Iterator[str]:
    if isinstance(term, Formula):
        yield from _value_names(term.term)
    elif isinstance(term, Operation):
        for branch in term.operands[1:] if term.operator == "if" else ():
            yield from _value_names(branch)
    elif isinstance(term, Constant):
        yield from [term.value] if isinstance(term.value, str) else ()
    elif isinstance(term.values[0], str):
        yield from term.values
