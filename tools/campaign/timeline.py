"""One mission's log, for people and for scripts."""

from collections.abc import Iterable
from typing import Any

from ...emulator import HOUR, MILLISECOND, REQUIREMENTS, SECOND, Entry
from ...emulator.faults import ALL_KINDS
from ...emulator.log import Row
from ...emulator.mission import STATE_MEANINGS
from ...emulator.units import UNIT_NAME
from ...firmware_py import interface as hw
from ..inputs.durations import format_hours


def summarise(rows: Iterable[Row]) -> dict[str, Any]:
    """`time` is in hours."""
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
                **place_of(e.name, e.value),
                "outcome": e.detail,
            }
            for e in every("fault")
        ],
        "actions": [
            {"time": e.time / HOUR, "action": e.name, "target": e.target, "value": e.value}
            for e in every("action")
        ],
        "violations": [violation(e.time, e.name, e.detail) for e in every("violation")],
        "timeline": [timeline_entry(entry) for entry in entries if entry.event != "total"],
    }


def timeline_entry(row: Row) -> dict[str, Any]:
    entry = Entry(*row)
    return {
        "time": entry.time / HOUR,
        "clock": clock(entry.time),
        "event": entry.event,
        "text": _describe(entry),
    }


def violation(time: int, requirement: str, cause: str) -> dict[str, Any]:
    return {
        "time": time / HOUR,
        "requirement": requirement,
        "title": REQUIREMENTS[requirement],
        "cause": cause,
    }


def clock(ticks: int) -> str:
    seconds, rest = divmod(ticks, SECOND)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{rest // MILLISECOND:03}"


def place_of(name: str, position: int) -> dict[str, int]:
    """As a scenario file gives it."""
    kind = ALL_KINDS.get(name)
    if kind is None or kind.bits == 1:
        return {}
    address, bit = divmod(position, kind.word)
    return {"address": address, "bit": bit} if kind.word > 1 else {"address": address}


def _describe(entry: Entry) -> str:
    _, event, name, target, value, detail = entry
    match event, name:
        case "state", _:
            return f"{name}: {STATE_MEANINGS[name]}"
        case "fault", _:
            place = "".join(f", {key} {number}" for key, number in place_of(name, value).items())
            # A mission that is still flying has no outcomes yet.
            return f"{name} in {target}{place}" + (f" ({detail})" if detail else "")
        case "detected", _:
            return f"{name} in {target}, after {format_hours(value / HOUR)}"
        case "event", "mismatch":
            return f"mismatch, fault code {detail}"
        case "event", "done":
            read_back = f"; {target} failed read-back, {value} free regions" if target else ""
            return f"done, {f'fault code {detail}' if detail else 'clean'}{read_back}"
        case "event", "tested":
            return f"self-test failed by {' and '.join(filter(None, (target, detail))) or 'nothing'}"
        case "event", "rejoined":
            return f"done, {target} is still out" if target else "done, clean"
        case "event", "sensors":
            symptoms = ", ".join(word for bit, word in _SYMPTOMS.items() if value & bit)
            return (
                f"sensor check: {symptoms} in {' and '.join(filter(None, (target, detail)))}"
                if value
                else "sensor check: clean"
            )
        case "event", "link" if value:
            return f"no packet over {target}, try {value}: {detail}"
        case "event", "link":
            return f"the packet has come over {target}" + (f"; also seen: {detail}" if detail else "")
        case "action", "report_suspects":
            return f"suspect {target.replace('+', ' or ')}, at {LEVELS.get(value, value)} level"
        case "navigation", _:
            return f"{name}: {detail}"
        case "action", "reprogram" if value:
            return f"reprogram {target}, moving {UNIT_NAME[value]} to a free region"
        case "action", "set_checkpoint_period":
            return f"checkpoint period {format_hours(value * MILLISECOND / HOUR)}"
        case "timer", _:
            return f"set for {format_hours(value * MILLISECOND / HOUR)}" if value else "cancelled"
        case "violation", _:
            return f"{name}: {detail}"
        case "end", _:
            return f"configuration {name}"
    return _PHRASES.get(event, "{name} {target}").format(name=name, target=target).strip()


LEVELS = {hw.UNIT_LEVEL: "unit", hw.SYSTEM_LEVEL: "system", hw.SPACECRAFT_LEVEL: "spacecraft"}
_SYMPTOMS = {
    hw.TIME_OUT: "time-out",
    hw.OUT_OF_RANGE: "out of range",
    hw.FROZEN: "frozen",
    hw.RESIDUAL: "residual",
}
_PHRASES = {
    "false_alarm": "no fault has acted",
    "isolation": "{name}, judged against the true faults",
    "overlap": "an earlier fault is still being dealt with",
    "returned": "the {name} fault in {target} is back",
    "bad_checkpoint": "{target} is unusable ({name})",
    "wrong_output": "wrong results start to leave from {target}",
    "held_output": "the output is held for want of a packet",
    "restart": "the ground restarts the computer",
    "abandoned": "the rest of the mission counts as failed",
}
