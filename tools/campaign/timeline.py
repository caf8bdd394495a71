"""Turning one mission's log into a result, for people and for scripts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from ...emulator import HOUR, MILLISECOND, SECOND, Entry
from ...emulator.log import Row
from .testbed import Testbed, Wording
from .waivers import terms


def summarise(rows: Iterable[Row], wording: Wording) -> dict[str, Any]:
    """Sum up a mission's log: its end state, faults, actions, violations and timeline. Times are hours."""
    entries = [Entry(*row) for row in rows]

    def every(event: str) -> list[Entry]:
        return [entry for entry in entries if entry.event == event]

    totals = {entry.name: entry.value for entry in every("total")}
    return {
        "configuration": entries[-1].name,
        "state": every("state")[-1].name,
        **totals,
        "faults": [
            {
                "time": e.time / HOUR,
                "kind": e.name,
                "target": e.target,
                **wording.place_of(e.name, e.value),
                "outcome": e.detail,
            }
            for e in every("fault")
        ],
        "actions": [
            {"time": e.time / HOUR, "action": e.name, "target": e.target, "value": e.value}
            for e in every("action")
        ],
        "violations": [violation(e.time, e.name, e.detail, wording) for e in every("violation")],
        "timeline": [timeline_entry(entry, wording) for entry in entries if entry.event != "total"],
        **wording.outcome(entries),
    }


def extent(rows: Sequence[Row], testbed: Testbed) -> dict[str, Any]:
    """Say what the verdict on one mission covers: its policy, its waivers, and what it did not test."""
    logged = Counter((event, name) for _, event, name, *_ in rows)
    kinds = Counter(
        testbed.wording.name_of(name, unit) for _, event, name, unit, *_ in rows if event == "fault"
    )
    broken, waived = (
        {name: count for (event, name), count in logged.items() if event == wanted}
        for wanted in ("violation", "waived")
    )
    untested = testbed.untested(kinds, logged, broken | waived, single=sum(kinds.values()) < 2)
    return {"untested": untested, **terms(testbed, waived)}


def timeline_entry(row: Row, wording: Wording) -> dict[str, Any]:
    entry = Entry(*row)
    return {
        "time": entry.time / HOUR,
        "clock": clock(entry.time),
        "event": entry.event,
        "text": wording.describe(entry),
        **({"state": entry.name, "down": wording.is_down(entry)} if entry.event == "state" else {}),
    }


def violation(time: int, requirement: str, cause: str, wording: Wording) -> dict[str, Any]:
    return {
        "time": time / HOUR,
        "requirement": requirement,
        "title": wording.requirements[requirement],
        "cause": wording.explain(requirement, cause),
    }


def clock(ticks: int) -> str:
    """Write a time as h:mm:ss.mmm."""
    seconds, rest = divmod(ticks, SECOND)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{rest // MILLISECOND:03}"
