"""Shared power buses: the probability of failure with latch-ups taken as independent, and as they are."""

import math
from dataclasses import replace
from typing import Any

from ..structure.logic import Gate
from ..structure.system import WORKS, System
from ..trees.of_system import system_tree

READINGS = {"independent": False, "common_cause": True}


def shared_buses(system: System) -> dict[str, list[str]]:
    """Return the units of each bus on which one unit's latch-up takes another down."""
    return {
        bus: members
        for bus, members in system.buses().items()
        if len(members) > 1 and any(system.units[name].latchup is not None for name in members)
    }


def shared_causes(system: System) -> list[dict[str, Any]]:
    """Compute, for each shared bus, the probability that all of its units are lost."""
    covered = replace(
        system, units={name: unit._replace(coverage=None) for name, unit in system.units.items()}
    )
    rows = []
    for bus, members in shared_buses(system).items():
        alone = replace(covered, gates={WORKS: Gate("and", tuple(members))})
        rows.append({"bus": bus, "units": members, **_both_readings(alone)})
    return rows


def mitigations(system: System) -> dict[str, dict[str, float]]:
    """Compute the probability that the system fails, as it is and under each remedy for latch-ups.

    Without `works`, the system fails when it loses all units of a bus.
    """
    if WORKS not in system.gates:
        lost = {f"bus {bus}: lost": Gate("and", tuple(units)) for bus, units in shared_buses(system).items()}
        system = replace(system, gates={**lost, WORKS: Gate("or", tuple(lost))})
    keys = system.keys.mitigation
    left = system.probability(["mitigation", "immune_factor"], keys.immune_factor)
    trip = system.probability(["mitigation", "trip_coverage"], keys.trip_coverage)
    # The share scales the rate, not the probability over the mission.
    immune = {
        name: unit._replace(latchup=unit.latchup and _thinned(unit.latchup, left))
        for name, unit in system.units.items()
    }
    return {
        "none": _both_readings(system),
        "immune_parts": _both_readings(replace(system, units=immune)),
        "current_trip": _both_readings(system, trip=trip),
        "tmr": _both_readings(system, tripled=True),
    }


def _both_readings(system: System, trip: float | None = None, tripled: bool = False) -> dict[str, float]:
    return {
        reading: system_tree(system, WORKS, shared, trip, tripled).probability()
        for reading, shared in READINGS.items()
    }


def _thinned(chance: float, share: float) -> float:
    return -math.expm1(share * math.log1p(-chance)) if chance < 1 else float(share > 0)
