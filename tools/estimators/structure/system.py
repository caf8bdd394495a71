"""A SYSTEM with every figure worked out for one mission time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...inputs import InputError
from ...inputs.documents import Document, Place
from ...inputs.errors import quote
from .logic import Gate
from .schema import SystemKeys, UnitKeys

WORKS = "system: fails"
"""The gate that is true when the system has failed. A user's names cannot hold a colon."""


class Unit(NamedTuple):
    """A unit of a system, with its probabilities over the mission."""

    keys: UnitKeys
    failure: float | None
    latchup: float | None
    coverage: float | None
    bus: str | None

    @property
    def lost(self) -> float | None:
        """The probability that it fails or latches up itself."""
        if self.failure is None or self.latchup is None:
            return self.latchup if self.failure is None else self.failure
        return self.failure + (1 - self.failure) * self.latchup


class Link(NamedTuple):
    origin: str
    to: str
    failure: float


@dataclass
class System:
    """The units, links and failure logic of a SYSTEM file, at one mission time."""

    document: Document
    keys: SystemKeys
    units: dict[str, Unit]
    links: list[Link]
    gates: dict[str, Gate]
    modes: dict[str, str]
    """The gate that is true when each mode cannot run."""
    hours: float | None
    probability: Callable[[Place, object], float]
    """Works out a further figure of the file, given its place and what is written there."""

    @property
    def source(self) -> str:
        return self.document.source

    @property
    def hours_used(self) -> float | None:
        """The mission time, if any unit's figure depends on it."""
        keys = [unit.keys for unit in self.units.values()]
        return self.hours if any((key.rate, key.latchup_rate) != (None, None) for key in keys) else None

    def works(self) -> str:
        """Return the gate that is true when the system has failed, or raise InputError if there is none."""
        if WORKS not in self.gates:
            example = f'works = "{" & ".join(list(self.units)[:2])}"'
            raise InputError(self.source, f"say when the system works, above the first table: {example}")
        return WORKS

    def buses(self) -> dict[str, list[str]]:
        """Return the units on each bus."""
        members: dict[str, list[str]] = {}
        for name, unit in self.units.items():
            if unit.bus is not None:
                members.setdefault(unit.bus, []).append(name)
        return members

    def failure_of(self, name: str) -> float:
        """Return the probability that a unit fails, apart from latch-up."""
        return self._given(name, self.units[name].failure)

    def loss_of(self, name: str) -> float:
        """Return the probability that a unit fails or latches up."""
        return self._given(name, self.units[name].lost)

    def notes_on_buses(self) -> list[str]:
        """Note each bus with only one unit, since a misspelt bus would otherwise hide a common cause."""
        alone = [quote(bus) for bus, members in self.buses().items() if len(members) == 1]
        return [f"Only one unit is on each of these buses: {', '.join(alone)}."] if alone else []

    def notes_on_independence(self, counts_coverage: bool = False) -> list[str]:
        """Note what an analysis leaves out by taking the units as independent."""
        left_out = []
        if any(len(members) > 1 for members in self.buses().values()):
            left_out.append("shared buses")
        if not counts_coverage and any(unit.coverage is not None for unit in self.units.values()):
            left_out.append("the units' coverage")
        return [f"This analysis leaves out {what}; `fdirlab tree` counts that." for what in left_out]

    def _given(self, name: str, chance: float | None) -> float:
        if chance is None:
            cause = "give it a reliability, a failure_probability or a rate"
            raise self.document.error(["units", name.lower()], cause)
        return chance
