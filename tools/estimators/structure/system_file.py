"""Reading a SYSTEM file. Names keep their spelling, and are matched without regard to letter case."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...inputs import InputError
from ...inputs.arithmetic import Measure, figure_of, no_campaign, parameter_values
from ...inputs.documents import Document, Overrides, Place, read_toml
from ...inputs.errors import quote, suggest
from ...inputs.rounding import complement
from .conditions import failure_gates
from .logic import Cycle, Gate, names_below
from .schema import LinkKeys, SystemKeys, UnitKeys, check_name
from .system import WORKS, Link, System, Unit

MAX_ENTRIES = dict.fromkeys(("units", "links", "blocks", "modes", "parameters"), 20_000)


@dataclass
class _Part(Document):
    """One table of a document, checked alone."""

    whole: Document | None = None
    place: Place = ()

    def error(self, place: Place, cause: str) -> InputError:
        assert self.whole
        return self.whole.error([*self.place, *place], cause)


class SystemFile:
    """A SYSTEM file that has been read and checked, and can be evaluated at any time and measurements."""

    def __init__(self, path: Path, overrides: Overrides | None = None) -> None:
        self.document = document = read_toml(path).override(overrides)
        for table, most in MAX_ENTRIES.items():
            if isinstance(content := document.data.get(table), (dict, list)) and len(content) > most:
                raise InputError(path, f"{len(content):,} {table}; the limit is {most:,}")
        self.written = {key.lower(): value for key, value in tomllib.loads(document.text).items()}
        self._check_top_keys()
        self.keys = document.check(SystemKeys)
        self.unit_names = self._spellings("units", self.keys.units)
        self.units = {
            self.unit_names[key]: _Part(str(path), table, whole=document, place=("units", key)).check(
                UnitKeys
            )
            for key, table in self.keys.units.items()
        }
        self.modes = {
            name: f"{name}: cannot run" for name in self._spellings("modes", self.keys.modes).values()
        }
        self.blocks = {name: name for name in self._spellings("blocks", self.keys.blocks).values()}
        self.gates = self._read_conditions()
        self._spellings("parameters", self.keys.parameters)

    def at(self, hours: float | None = None, measure: Measure = no_campaign) -> System:
        """Work out every figure of the system. `hours`, if given, replaces the file's mission time."""
        hours = self.keys.time if hours is None else hours
        parameters = parameter_values(
            self.keys.parameters,
            measure,
            lambda name, cause: self.document.error(["parameters", name], cause),
        )
        figures = _Figures(self.document, parameters, measure, hours)
        units, buses = {}, {}
        for name, keys in self.units.items():
            place = ("units", name.lower())
            units[name] = Unit(
                keys,
                figures.failure(place, keys, ("reliability", "failure_probability", "rate")),
                figures.failure(place, keys, ("latchup_probability", "latchup_rate")),
                None if keys.coverage is None else figures.probability([*place, "coverage"], keys.coverage),
                None if keys.bus is None else buses.setdefault(keys.bus.lower(), keys.bus),
            )
        links: dict[tuple[str, str], Link] = {}
        for number, link in enumerate(self.keys.links):
            place = ("links", number)
            ends = self._unit(link.origin, place), self._unit(link.to, place)
            if ends in links or ends[0] == ends[1]:
                cause = "is given twice" if ends in links else "leads nowhere"
                raise self.document.error(
                    place, f"the link from {quote(ends[0])} to {quote(ends[1])} {cause}"
                )
            failure = figures.failure(place, link, ("reliability", "failure_probability", "rate"))
            links[ends] = Link(*ends, failure or 0.0)
        return System(
            self.document,
            self.keys,
            units,
            [*links.values()],
            self.gates,
            self.modes,
            hours,
            figures.probability,
        )

    def _check_top_keys(self) -> None:
        """Refuse a top-level key that stands inside a table.

        TOML puts a key that follows a table's heading into that table, which is easily missed.
        """
        for table in ("units", "blocks", "modes", "parameters"):
            content = self.document.data.get(table)
            for key, value in content.items() if isinstance(content, dict) else ():
                if key in ("works", "links", "time") and not isinstance(value, dict):
                    raise self.document.error([table, key], "this key belongs above the first table")

    def _unit(self, word: str, place: Place) -> str:
        if word.strip().lower() not in self.unit_names:
            raise self.document.error(place, f"no unit {quote(word)}; {suggest(word, self.units)}")
        return self.unit_names[word.strip().lower()]

    def _spellings(self, table: str, content: Mapping[str, Any]) -> dict[str, str]:
        written = self.written.get(table)
        spelt = {name.lower(): name for name in written} if isinstance(written, dict) else {}
        for key in content:
            if key not in spelt:
                raise self.document.error([table, key], f"not in the file; {suggest(key, spelt.values())}")
            try:
                check_name(spelt[key])
            except ValueError as error:
                raise self.document.error([table], str(error)) from None
        return {key: spelt[key] for key in content}

    def _read_conditions(self) -> dict[str, Gate]:
        keys, blocks = self.keys, {name.lower(): name for name in self.blocks}
        if both := sorted(blocks.keys() & self.unit_names.keys()):
            raise self.document.error(["blocks", both[0]], "a unit has this name too")
        conditions = [
            *((["blocks", key], name, keys.blocks[key]) for key, name in blocks.items()),
            *((["modes", name.lower()], gate, keys.modes[name.lower()]) for name, gate in self.modes.items()),
            *([] if keys.works is None else [(["works"], WORKS, keys.works)]),
        ]
        gates, names = {}, self.unit_names | blocks
        for place, owner, condition in conditions:
            try:
                gates |= failure_gates(owner, condition, names)
            except ValueError as error:
                raise self.document.error(place, str(error)) from None
        try:
            names_below(gates, gates)
        except Cycle as cycle:
            raise self.document.error(["blocks", cycle.names[0].lower()], str(cycle)) from None
        return gates


@dataclass
class _Figures:
    document: Document
    parameters: dict[str, float]
    measure: Measure
    hours: float | None

    def number(self, place: Place, written: object) -> float:
        try:
            return figure_of(written, self.parameters, self.measure)
        except ValueError as error:
            raise self.document.error(place, str(error)) from None

    def probability(self, place: Place, written: object) -> float:
        value = self.number(place, written)
        if not 0 <= value <= 1:
            raise self.document.error(place, f"should lie between 0 and 1, but is {value:.12g}")
        return value

    def failure(self, place: Place, keys: UnitKeys | LinkKeys, choices: tuple[str, ...]) -> float | None:
        """The probability of failure over the mission, from whichever of the keys is given."""
        given = [key for key in choices if getattr(keys, key) is not None]
        if len(given) > 1:
            raise self.document.error(place, f"give only one of {' and '.join(given)}")
        if not given:
            return None
        key, written, place = given[0], getattr(keys, given[0]), [*place, given[0]]
        if not key.endswith("rate"):
            value = self.probability(place, written)
            return complement(value) if key == "reliability" else value
        rate = self.number(place, written)
        if rate < 0:
            raise self.document.error(place, f"a rate cannot be negative, but this is {rate:g}")
        if self.hours is None:
            raise self.document.error(place, 'a rate needs a mission time: give --time, or time = "15 y"')
        return -math.expm1(-rate * self.hours)
