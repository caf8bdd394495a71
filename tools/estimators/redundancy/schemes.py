"""Choosing the redundancy of a control complex: a router in series with its units."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from scipy.optimize import brentq

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ...inputs.rounding import rounded
from ..structure.schema import RESOURCES
from ..structure.system import System

Blocks = list[tuple[list[str], bool]]
"""In series: the units of each block, and whether it has a spare."""


@dataclass
class Option:
    """One scheme with one standby mode. Each block is some units, and whether they have a spare."""

    scheme: str
    standby: str | None
    blocks: Blocks

    @property
    def name(self) -> str:
        return f"{self.scheme}/{self.standby}" if self.standby else self.scheme


class Redundancy:
    """Works out each option's reliability and resources, and chooses among them."""

    def __init__(self, system: System) -> None:
        if system.keys.redundancy is None:
            raise InputError(system.source, "give the required reliability in a table [redundancy]")
        self.system, self.keys = system, system.keys.redundancy
        router = match_name(self.keys.router, list(system.units))
        if router is None:
            cause = f"no unit {quote(self.keys.router)}; {suggest(self.keys.router, system.units)}"
            raise system.document.error(["redundancy", "router"], cause)
        units = [name for name in system.units if name != router]
        if not units:
            raise system.document.error(["units"], "give at least one unit beside the router")
        self.failures = {name: system.loss_of(name) for name in system.units}
        self.slack = (4 + len(system.units)) * math.ulp(self.keys.reliability)
        """What rounding can take from a reliability that is exactly the required one."""
        self.switchover = system.probability(["redundancy", "switchover"], self.keys.switchover)
        self.dormancy = system.probability(["redundancy", "dormancy"], self.keys.dormancy)
        self.resources = [resource for resource in RESOURCES if self._is_counted(resource)]
        each = [([unit], True) for unit in units]
        schemes: dict[str, Blocks] = {
            "units_duplicated": [([router], False), *each],
            "router_duplicated": [([router], True), (units, False)],
            "two_strings": [([router, *units], True)],
            "two_unit_sets": [([router], True), (units, True)],
            "cross_strapped": [([router], True), *each],
        }
        self.options = [
            Option("none", None, [([router, *units], False)]),
            *(Option(name, standby, schemes[name]) for name, standby in product(schemes, ("hot", "cold"))),
        ]

    def reliability(self, option: Option, failures: dict[str, float] | None = None) -> float:
        failures, total = failures or self.failures, 1.0
        for units, has_spare in option.blocks:
            alone = math.prod(1 - failures[unit] for unit in units)
            total *= alone
            if has_spare and alone:
                # The spare ages at this share of the full rate while it waits.
                ageing, exposure = 1.0 if option.standby == "hot" else self.dormancy, -math.log(alone)
                total *= 1 + self.switchover * (
                    -math.expm1(-ageing * exposure) / ageing if ageing else exposure
                )
        return min(total, 1.0)

    def result(self) -> dict[str, Any]:
        rows = [self._row(option) for option in self.options]
        order = [self.keys.minimise, *RESOURCES]
        chosen = min(
            (row for row in rows if not row["breaks"]),
            key=lambda row: _rank(row, order),
            default=None,
        )
        return {
            "required": self.keys.reliability,
            "limits": {resource: getattr(self.keys, resource) for resource in RESOURCES},
            "options": rows,
            "chosen": chosen,
            "remedies": [] if chosen else self._remedies(rows),
        }

    def _is_counted(self, resource: str) -> bool:
        lacking = [name for name, unit in self.system.units.items() if getattr(unit.keys, resource) is None]
        asked = getattr(self.keys, resource) is not None or (
            resource == self.keys.minimise and "minimise" in self.keys.model_fields_set
        )
        if lacking and (asked or len(lacking) < len(self.system.units)):
            raise self.system.document.error(["units", lacking[0].lower()], f"give its {resource}")
        return not lacking

    def _row(self, option: Option) -> dict[str, Any]:
        reliability, needs = self.reliability(option), dict.fromkeys(RESOURCES)
        breaks = ["reliability"] if reliability < self.keys.reliability - self.slack else []
        for resource in self.resources:
            spare = 0 if resource == "power" and option.standby == "cold" else 1
            need = needs[resource] = math.fsum(
                getattr(self.system.units[unit].keys, resource) * (1 + spare * has_spare)
                for units, has_spare in option.blocks
                for unit in units
            )
            limit = getattr(self.keys, resource)
            if limit is not None and need > limit * (1 + 1e-12):
                breaks.append(resource)
        if option.standby and self.keys.standby not in ("either", option.standby):
            breaks.append("standby")
        named = {"name": option.name, "scheme": option.scheme, "standby": option.standby}
        return {**named, "reliability": reliability, **needs, "breaks": breaks}

    def _remedies(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """List single changes that would let an option pass: the standby mode, a limit, or a better part."""
        remedies = []
        for key in ("standby", *self.resources):
            if held_back := [row for row in rows if row["breaks"] == [key]]:
                cost = self.keys.minimise if key == "standby" else key
                row = min(held_back, key=lambda row: _rank(row, [cost]))
                remedies.append({"change": key, "unit": None, "to": row[key], "option": row["name"]})
        affordable = [
            o for o, row in zip(self.options, rows, strict=True) if row["breaks"] == ["reliability"]
        ]
        for unit in self.failures:
            allowed = [(failure, o.name) for o in affordable if (failure := self._allowed_failure(o, unit))]
            if allowed:
                failure, name = max(allowed, key=lambda pair: pair[0])
                remedies.append({"change": "reliability", "unit": unit, "to": 1 - failure, "option": name})
        return remedies

    def _allowed_failure(self, option: Option, unit: str) -> float | None:
        def margin(failure: float) -> float:
            return self.reliability(option, self.failures | {unit: failure}) - self.keys.reliability

        root: Any = brentq(margin, 0, self.failures[unit], xtol=1e-16) if margin(0) > self.slack else None
        return root


def _rank(row: dict[str, Any], resources: list[str]) -> tuple[float, ...]:
    """Order options by the least of each resource in turn, and then by the highest reliability."""
    return *(rounded(row[resource] or 0) for resource in resources), -rounded(row["reliability"], 15)
