"""The entries of a description: each unit laid over its type, with the place where each entry stands."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...inputs.documents import Document
from ...inputs.errors import InputError, quote, suggest
from .schema import Description, Tables

MAX_UNITS = 500
MAX_VARIABLES = 2000
MAX_ENTRIES = 10_000
MAX_STATES = 200
MAX_NAME = 80


@dataclass(eq=False)
class Entry:
    """One named item of a description, such as a variable or a fault, and where it stands in the file."""

    document: Document
    table: str
    unit: str
    name: str
    """The name as the file spells it."""
    value: Any
    key: tuple[str, ...]

    @property
    def full_name(self) -> str:
        return f"{self.unit}.{self.name}" if self.unit else self.name

    def error(self, cause: object, *inner: str) -> InputError:
        of_a_type = f"in unit {self.unit}: " if self.key[0] == "types" else ""
        return self.document.error([*self.key, *inner], f"{of_a_type}{cause}".removesuffix(": "))

    def place(self, *inner: str) -> str:
        """Name the entry's file, line and key."""
        return str(self.error("", *inner))


def entries_of(document: Document, description: Description) -> list[Entry]:
    """List a description's entries in the order of the file. A type's stand where its unit does."""
    if len(description.units) > MAX_UNITS:
        raise document.error(["units"], f"{len(description.units):,} units; the limit is {MAX_UNITS}")
    if len(description.states) > MAX_STATES:
        raise document.error(["states"], f"{len(description.states):,} states; the limit is {MAX_STATES}")
    placed = [(document.line(each.key), each) for each in _own(document, description, "", ())]
    for key, unit in description.units.items():
        name = _checked_name(document, ("units", key))
        own = {}
        if unit.type is not None:
            kind = unit.type.strip().lower()
            if kind not in description.types:
                hint = suggest(kind, description.types) if description.types else "there is no [types] table"
                raise document.error(["units", key, "type"], f"no type {quote(unit.type)}; {hint}")
            own = {
                each.key[2:]: each for each in _own(document, description.types[kind], name, ("types", kind))
            }
        own |= {each.key[2:]: each for each in _own(document, unit, name, ("units", key))}
        placed += [(document.line(("units", key)), each) for each in own.values()]
        if len(placed) > MAX_ENTRIES:
            break
    if len(placed) > MAX_ENTRIES:
        raise InputError(document.source, f"over {MAX_ENTRIES:,} entries, counting a type's for each unit")
    entries = [each for _, each in sorted(placed, key=lambda pair: pair[0])]
    if (count := sum(each.table == "variables" for each in entries)) > MAX_VARIABLES:
        raise InputError(document.source, f"{count:,} variables; the limit is {MAX_VARIABLES:,}")
    states = [_entry(document, "", ("states", key), value) for key, value in description.states.items()]
    conditions = [
        Entry(document, key, "", key, getattr(description, key), (key,)) for key in ("works", "runs")
    ]
    return [*entries, *states, *conditions]


def _own(document: Document, tables: Tables, unit: str, key: tuple[str, ...]) -> Iterator[Entry]:
    for table in Tables.model_fields:
        for name, value in getattr(tables, table).items():
            yield _entry(document, unit, (*key, table, name), value)


def _entry(document: Document, unit: str, key: tuple[str, ...], value: Any) -> Entry:
    return Entry(document, key[-2], unit, _checked_name(document, key), value, key)


def _checked_name(document: Document, key: tuple[str, ...]) -> str:
    name = document.spelling(key)
    if not name.strip() or not name.isprintable() or len(name) > MAX_NAME:
        raise document.error(key, f"a name has 1 to {MAX_NAME} printable characters")
    if "." in name and key[0] != "states":
        raise document.error(key, "a name has no dot, since a dot joins a unit to its own names")
    return name
