"""Figures as text, for the terminal and the report."""

import math
from collections.abc import Sequence
from typing import Any

from ..inputs.durations import format_hours
from ..inputs.errors import counted
from ..inputs.rounding import rounded

_FAULTS_SPELT = 10
_SURE_DECIMALS = 14
"""Of a figure near 1. Those beyond are left to rounding."""


def number(value: float | None, digits: int = 4) -> str:
    """Write a number to so many digits. One just below 1 keeps the digits of what it lacks."""
    if value is None:
        return "∞"
    if 0 < (lack := shortfall(value)) < 0.1:
        decimals = min(digits - 2 - math.floor(math.log10(lack)), _SURE_DECIMALS)
        return f"{1 - lack:.{decimals}f}"
    value = rounded(value)
    return f"{value:,.0f}" if 10**digits <= value < 1e9 else f"{value:.{digits}g}"


def shortfall(value: float) -> float:
    """Return 1 − value, without the digits that only rounding decides."""
    return round(1 - value, _SURE_DECIMALS)


def fixed(value: float, decimals: int = 4, sign: str = "") -> str:
    """Write a number with so many decimals, and never as a negative zero. `sign` may be "+"."""
    return f"{rounded(value):{sign}z.{decimals}f}"


def percent(share: float, decimals: int = 1) -> str:
    return f"{fixed(100 * share, decimals)}%"


def hours(value: float | None) -> str:
    return "∞" if value is None else format_hours(value)


def over_mission(result: dict[str, Any]) -> str:
    """Return words like " over 15 h", or nothing for a result with no mission time."""
    return "" if result["time"] is None else f" over {hours(result['time'])}"


def listed(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def fault_sequence(faults: Sequence[dict[str, Any]]) -> str:
    """Put the faults of a scenario into words, like "upset A1, then damage B2"."""

    def spell(fault: dict[str, Any]) -> str:
        every = f" every {fault['every']}" if "every" in fault else ""
        times = f", {fault['repeat']:,} times" if "repeat" in fault else ""
        return f"{fault['kind']} {fault.get('target', '')}".strip() + every + times

    if len(faults) > _FAULTS_SPELT:
        return f"{len(faults):,} faults, the last of them {spell(faults[-1])}"
    return ", then ".join(map(spell, faults)) or "no fault"


def point_name(key: str) -> str:
    """Name a key of a search's `coverage.points` in the manual's words."""
    return "in a stable state" if key == "at rest" else key


def hardware_of(result: dict[str, Any]) -> str:
    return result["spacecraft"] or f"{result['computer']} computer"


def value_of(figure: dict[str, Any], is_time: bool = False) -> str:
    return "unknown" if figure["value"] is None else (hours if is_time else number)(figure["value"])


def interval(figure: dict[str, Any], is_time: bool = False) -> str:
    spell = hours if is_time else number
    return f"{spell(figure['low'])} to {spell(figure['high'])}"


def headline_figures(estimates: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """Return the key, title, value and interval of each figure that the log supports."""
    titles = {
        "availability": "Availability",
        "service": "Delivered service",
        "reliability": f"Reliability over {hours(estimates['time'])}",
        "readiness": f"Readiness for {hours(estimates['readiness_window'])}",
        "mttf": "MTTF",
        "coverage": "Detection coverage",
        "latency": "Mean detection latency",
    }
    if estimates["mttf"] and estimates["mttf"]["extrapolated"]:
        titles["mttf"] = "MTTF, extrapolated"
    return [
        (
            key,
            title,
            value_of(estimates[key], key in ("mttf", "latency")),
            interval(estimates[key], key in ("mttf", "latency")),
        )
        for key, title in titles.items()
        if estimates[key]
    ]


def sensor_figures(sensors: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """Return the title, count, value and interval of each figure of sensor FDIR."""
    titles = {
        "false_alarms": "Fault-free orbits with an alarm",
        "misses": "Sensor faults missed",
        "wrong_isolations": "Diagnoses that were wrong",
        "safe_mode": "Orbits ending in safe mode",
        "operational": "Orbits with an operational solution",
    }
    rows = [
        (
            title,
            f"{sensors[key]['count']:,} of {sensors[key]['among']:,}",
            value_of(sensors[key]),
            interval(sensors[key]),
        )
        for key, title in titles.items()
    ]
    delay = sensors["detection_delay"]
    return [*rows, ("Mean detection delay", "", value_of(delay, True), interval(delay, True))]


def row_cells(row: dict[str, Any]) -> tuple[str, str, str, str]:
    """Return the name, measurement, interval and expectation of a validation row."""
    is_time = row["quantity"] == "time"
    spell = hours if is_time else number
    name = f"time in {row['from']}" if is_time else f"{row['from']} → {row['to']}"
    expected = "forbidden" if row["forbidden"] else spell(row["expected"])
    return name, spell(row["observed"]), interval(row, is_time), expected


def scope_sentence(outside: dict[str, Any]) -> str:
    """Say how many faults lay outside the model's scope, and how much of the time was still compared."""
    if not outside["situations"]:
        return ""
    return (
        f"{counted(outside['situations'], 'case')}, {percent(outside['share'], 2)} of the faults, "
        "lay outside the model's scope. Each mission is compared up to its first such case, which leaves "
        f"{percent(outside['time_compared'])} of the time."
    )


def precision_sentence(precision: dict[str, Any]) -> str:
    figures = "; ".join(
        f"{'1 − ' * row['of_complement']}{row['figure']} "
        + ("has no event to go by" if row["achieved"] is None else f"±{percent(row['achieved'])}")
        + f" (asked for ±{row['asked'] * 100:g}%)"
        for row in precision["figures"]
    )
    if precision["reached"]:
        return f"Precision reached: {figures}."
    more = f" to about {precision['missions_needed']}" if precision["missions_needed"] else ""
    return f"Precision not reached: {figures}. To go on, raise --missions{more}."
