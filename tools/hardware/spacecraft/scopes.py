"""The parameters, variables and signals of a description, each worked out when it is first named."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from ....emulator import HOUR
from ....emulator.plant import ModelError
from ....emulator.spacecraft.terms import Constant, Formula, Variable, evaluate, mask_of, whole
from ....firmware_py.names import LEAST, MOST
from ...campaign.setup import MAX_DURATION
from ...inputs.arithmetic import refuse_decimal_comma
from ...inputs.durations import parse_hours
from ...inputs.errors import InputError, quote, suggest
from .entries import MAX_NAME, Entry
from .expressions import NAMES, NUMBER, TRUTH, Typed, compile_expression

MAX_CHAIN = 40
"""The most signals or parameters that may each name the next."""
MAX_VALUES = 1000

_NAMED = ("parameters", "variables", "signals")
_DURATION = re.compile(r"\s*[\d.,]+(?:[eE][-+]?\d+)?\s*(?![eE][-+]?\d)[^\W\d_]+\s*")


class Definitions:
    """Resolves the names in a description, and compiles the expressions that use them."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries: dict[str, Entry] = {}
        for entry in entries:
            if (
                entry.table in _NAMED
                and (other := self.entries.setdefault(entry.full_name.lower(), entry)) != entry
            ):
                raise entry.error(f"{quote(entry.name)} is also among the {other.table}; rename one of them")
        for entry in entries:
            if entry.table in ("works", "runs"):
                self.entries.setdefault(entry.table, entry)
        self.typed: dict[Entry, Typed] = {}
        self.resolving: list[Entry] = []
        self.values: dict[str, str] = {}
        self.variables: list[Variable] = []
        self.bits = self.start = 0
        for table in _NAMED:
            for entry in self.entries.values():
                if entry.table == table:
                    self.resolve(entry)

    def lookup(self, name: str, unit: str) -> Entry | None:
        """Find the entry with this name. A bare name is looked for in the unit first."""
        return self.entries.get(f"{unit}.{name}".lower()) or self.entries.get(name.lower())

    def resolve(self, entry: Entry) -> Typed:
        """Compile an entry's definition once, and refuse one that depends on itself."""
        if entry in self.resolving:
            cycle = [each.full_name for each in (*self.resolving[self.resolving.index(entry) :], entry)]
            fix = "give the unit's own another name" if len(cycle) == 2 and entry.unit else "break the circle"
            raise ValueError(f"these are defined in a cycle: {' → '.join(cycle)}; {fix}")
        if entry not in self.typed:
            if len(self.resolving) == MAX_CHAIN:
                raise ValueError(f"more than {MAX_CHAIN} signals or parameters each name the next")
            self.resolving.append(entry)
            try:
                self.typed[entry] = self._define(entry)
            finally:
                self.resolving.pop()
        return self.typed[entry]

    def compile(
        self,
        entry: Entry,
        written: Any,
        wanted: str | None,
        *inner: str,
        names: Sequence[str] = (),
        argument: Variable | None = None,
    ) -> Typed:
        """Compile an expression that stands in an entry, under the keys `inner`."""
        try:
            return compile_expression(written, _UnitScope(self, entry.unit, argument), wanted, names)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise entry.error(
                "nested too deeply" if isinstance(error, RecursionError) else error, *inner
            ) from None

    def constant(self, entry: Entry, written: Any, *inner: str) -> Any:
        """Evaluate a number or a truth value from parameters alone. Text like "5 s" gives hours."""
        try:
            if isinstance(written, str) and _DURATION.fullmatch(written):
                return parse_hours(written)
            refuse_decimal_comma(written)
            typed = self.compile(entry, written, None, *inner)
            if mask_of(typed.term) or typed.type == NAMES:
                raise ValueError("this is fixed before the mission starts, so it may name only parameters")
            return evaluate(typed.term, 0)
        except InputError:
            raise
        except (ValueError, ArithmeticError, ModelError) as error:
            raise entry.error(error, *inner) from None

    def delay(self, entry: Entry, written: Any, key: str) -> int:
        """Evaluate a duration, and return it in ticks."""
        hours = self.constant(entry, written, key)
        if isinstance(hours, bool) or not (hours == 0 or 0.5 < hours * HOUR <= MAX_DURATION):
            raise entry.error(
                f"should be 0, or from 1 us to {MAX_DURATION // HOUR:,} h, not {quote(written)}", key
            )
        return round(hours * HOUR)

    def _define(self, entry: Entry) -> Typed:
        if entry.table == "parameters":
            value = self.constant(entry, entry.value)
            return Typed(Constant(value), TRUTH if isinstance(value, bool) else NUMBER)
        if entry.table == "variables":
            return self._variable(entry)
        typed = self.compile(entry, entry.value, None if entry.table == "signals" else TRUTH)
        if isinstance(typed.term, Constant):
            return typed
        return typed._replace(term=Formula(typed.term, entry.place()), depth=typed.depth + 2)

    def _variable(self, entry: Entry) -> Typed:
        written = entry.value
        if isinstance(written, bool):
            values, start, kind = (False, True), written, TRUTH
        elif isinstance(written, list):
            values = self._names(entry)
            start, kind = values[0], NAMES
        elif isinstance(written, dict):
            (values, start), kind = self._range(entry), NUMBER
        else:
            raise entry.error(
                'write true or false, a list of names like ["off", "on"], or { start = 0, min = 0, max = 9 }'
            )
        variable = Variable(entry.full_name, values, self.bits)
        self.variables.append(variable)
        self.bits, self.start = self.bits + variable.bits, self.start | variable.field(start)
        return Typed(variable, kind, tuple(map(str, values)) if kind == NAMES else ())

    def _names(self, entry: Entry) -> tuple[str, ...]:
        names = entry.value
        if not 1 <= len(names) <= MAX_VALUES:
            raise entry.error(f"list 1 to {MAX_VALUES:,} names")
        for name in names:
            if (
                not isinstance(name, str)
                or not name.strip()
                or not name.isprintable()
                or len(name) > MAX_NAME
            ):
                raise entry.error(f"{quote(name)} is not a name; write 1 to {MAX_NAME} characters in quotes")
        # Two variables may spell a value differently, and it is still one value.
        spelt = [self.values.setdefault(name.strip().lower(), name.strip()) for name in names]
        if len(set(spelt)) < len(spelt):
            raise entry.error(f"{quote(max(spelt, key=spelt.count))} is listed twice")
        return tuple(spelt)

    def _range(self, entry: Entry) -> tuple[range, int]:
        keys, bounds = ("min", "start", "max"), []
        for key in entry.value.keys() - set(keys):
            raise entry.error(f"unknown key; {suggest(key, keys)}", key)
        for key in keys:
            if key not in entry.value:
                raise entry.error(f"an integer needs start, min and max, and {key} is missing")
            number = self.constant(entry, entry.value[key], key)
            try:
                if isinstance(number, bool) or not LEAST <= number <= MOST:
                    raise ValueError(f"should be a signed 32-bit integer, not {number}")
                bounds.append(whole(number))
            except ValueError as error:
                raise entry.error(error, key) from None
        least, start, most = bounds
        if not least <= start <= most:
            raise entry.error(
                f"it starts at {start}, which is not between its min {least} and its max {most}"
            )
        return range(least, most + 1), start


class _UnitScope:
    def __init__(self, definitions: Definitions, unit: str, argument: Variable | None) -> None:
        self.definitions, self.unit, self.argument = definitions, unit, argument

    def find(self, name: str) -> Typed | None:
        if self.argument and name == "value":
            return Typed(self.argument, NUMBER)
        entry = self.definitions.lookup(name, self.unit)
        return entry and self.definitions.resolve(entry)

    def known(self) -> Collection[str]:
        entries = self.definitions.entries.values()
        return [entry.name if entry.unit == self.unit else entry.full_name for entry in entries]

    def value_names(self) -> dict[str, str]:
        return self.definitions.values
