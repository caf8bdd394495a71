"""Laying out a mission's events in lanes: faults, true state, what firmware saw, and what it did."""

from collections.abc import Sequence

from ..inputs.durations import format_hours
from ..inputs.errors import counted
from .blocks import Result, Step, Text, Timeline, Tone
from .subject import Subject

FAULTS, STATE, SAW, DID = range(4)
MOST_EVENTS, LEAD_UP = 300, 40

_MICROSECONDS_PER_HOUR, _HOURS_PER_YEAR = 3_600_000_000, 8760
_PLACES = {
    "fault": (FAULTS, ""),
    "returned": (FAULTS, ""),
    "overlap": (FAULTS, "aside"),
    "unused": (FAULTS, "aside"),
    "detected": (FAULTS, "aside"),
    "state": (STATE, "state"),
    "wrong_output": (STATE, "harm"),
    "action": (DID, ""),
    "timer": (DID, "aside"),
}
_LABELLED = ("detected", "timer", "false_alarm", "isolation", "navigation")
"""Events whose text does not say what they are."""
_REMARKS: dict[str, Tone] = {
    "violation": "bad",
    "waived": "open",
    "abandoned": "open",
    "end": "soft",
    "repeated": "soft",
    "cycle": "soft",
}
_PREFIXES = {"violation": "Violation of ", "waived": "Waived: ", "end": "End of the mission: "}


def timeline(
    entries: Sequence[Result], subject: Subject, up_to: str | None = None, most: int = MOST_EVENTS
) -> Timeline:
    """Lay out a mission or, if it is long, its start, its end and what leads to its first violations.

    With `up_to`, only the events that lead to the first violation of that requirement.
    """
    violations = [place for place, entry in enumerate(entries) if entry["event"] == "violation"]
    if up_to is not None:
        own = (place for place in violations if entries[place]["text"].startswith(f"{up_to}:"))
        end = next(own, len(entries) - 1) + 1
        faults = [place for place in range(end) if entries[place]["event"] == "fault"]
        entries, kept = entries[:end], {0, *faults[-8:], *range(end - LEAD_UP, end)}
    else:
        around = (near for place in violations[:5] for near in range(place - LEAD_UP, place + 1))
        kept = {*range(most - most // 6), *around, *range(len(entries) - most // 6, len(entries))}
    return _lay_out(entries, kept, subject)


def _lay_out(entries: Sequence[Result], kept: set[int], subject: Subject) -> Timeline:
    """Put the kept events into rows.

    Events of one instant share a row while they run from left to right, so reading order is true order.
    """
    steps: list[Step] = []
    initial = next((entry["state"] for entry in entries if entry["event"] == "state"), None)
    side, shown_at, last_lane, skipped = "initial", None, DID, 0
    for place, entry in enumerate(entries):
        event, now = entry["event"], round(entry["time"] * _MICROSECONDS_PER_HOUR)
        if event == "state":
            side = "down" if entry["down"] else "initial" if entry["state"] == initial else "up"
        if event == "skipped" or place not in kept:
            skipped += entry.get("count", 1)
            continue
        if skipped:
            steps.append(Step("", "", side, remark=Text(f"{counted(skipped, 'event')} not shown", "soft")))
            skipped, shown_at = 0, shown_at if shown_at != now else None
        is_later = now != shown_at
        when = (_clock(now), _since(now - shown_at) if shown_at is not None else "") if is_later else ("", "")
        shown_at = now
        if event in _REMARKS:
            remark = Text(_PREFIXES.get(event, "") + entry["text"], _REMARKS[event])
            steps.append(Step(*when, side, remark=remark))
            continue
        is_seen = subject.wording and subject.wording.is_seen(event, "")
        lane, style = (SAW, "") if is_seen else _PLACES.get(event, (STATE, "aside"))
        if is_later or lane < last_lane or steps[-1].remark or steps[-1].side != side:
            steps.append(Step(*when, side, [[], [], [], []]))
        steps[-1].lanes[lane].append((_text(entry, subject), style))
        last_lane = lane
    return Timeline(steps)


def _text(entry: Result, subject: Subject) -> str:
    event = entry["event"]
    if event == "state" and entry["state"] in subject.meanings:
        return subject.named(entry["state"])
    return f"{event.replace('_', ' ')}: {entry['text']}" if event in _LABELLED else entry["text"]


def _clock(microseconds: int) -> str:
    seconds, fraction = divmod(microseconds, 1_000_000)
    digits = f".{fraction:06}".removesuffix("000") if fraction else ""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{digits}"


def _since(microseconds: int) -> str:
    time = microseconds / _MICROSECONDS_PER_HOUR
    if time >= _HOURS_PER_YEAR:
        return f"+{time / _HOURS_PER_YEAR:.3g} y"
    return f"+{time / 24:.3g} d" if time >= 48 else f"+{format_hours(time, 3).replace('us', 'µs')}"
