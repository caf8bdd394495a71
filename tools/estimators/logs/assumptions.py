"""Choosing which states of a log are down, and stating the other assumptions behind a result."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ..chains.chain import OUTSIDE, PUBLISHED_DOWN, PUBLISHED_STATES, listed
from .log import Log
from .tally import Tally

_NUMBER = re.compile(r"\d+")
_PLAIN_NAMES = {"up": False, "ok": False, "down": True, "failed": True}
_SOUNDS_DOWN = re.compile(
    r"down|fail|(?<!de)fault|error|dead|outage|lost|crash|broken|repair|unavailable|offline|hung|\b(?:off|nok|not)\b"
)
_SOUNDS_UP = re.compile(r"^(?:up|ok|nominal|running|operational|healthy)\b")
_SOUNDS_ENDED = re.compile(
    r"end\b.*|ended|eof|stop|stopped|finish|finished|done|withdrawn|censored|suspended"
)


def down_states(
    source: object, names: list[str], down: Sequence[str] | None, up: Sequence[str] | None
) -> tuple[np.ndarray, list[str]]:
    """Return the mask of the down states, and notes on how it was chosen."""
    if down is not None and up is not None:
        raise InputError("give --down or --up, not both")
    given = up if down is None else down
    if given is None:
        if all(name.upper() in PUBLISHED_STATES or name.startswith("(") for name in names):
            note = f"The down states are those of the published chain: {', '.join(PUBLISHED_DOWN)}."
            return np.array([name.upper() in PUBLISHED_DOWN for name in names]), [note]
        if any(_PLAIN_NAMES.get(name.lower()) for name in names) or all(
            n.lower() in _PLAIN_NAMES for n in names
        ):
            mask = np.array([_PLAIN_NAMES.get(name.lower(), False) for name in names])
            return mask, ["Only a state named 'down' or 'failed' counts as down."]
        raise InputError(
            source, f"say which states are down, with --down NAMES or --up NAMES; {suggest('', names)}"
        )
    matches = [match_name(word, names) for word in given]
    notes = []
    for word, match in zip(given, matches, strict=True):
        # A log with no failure never shows its down state, but a near miss is a slip of the pen.
        hint = suggest(word, [name for name in names if name not in matches])
        numbered_alike = any(
            name != word and _NUMBER.sub("#", name) == _NUMBER.sub("#", word) for name in names
        )
        if match is None and (
            (up is not None and not any(matches)) or (hint.startswith("did") and not numbered_alike)
        ):
            raise InputError(
                source, f"the log has no state {quote(word)} (if it was never entered, use --up); {hint}"
            )
        if match is None:
            notes.append(f"The log never enters {quote(word)}.")
    chosen = np.array([name in matches for name in names])
    return (~chosen if down is None else chosen), notes


def doubts_about_states(names: list[str], down: np.ndarray, tally: Tally, chosen: bool) -> list[str]:
    """List warnings on the states of a rig's log.

    `chosen` means that the user or a model named the down ones.
    """
    warnings = []
    if not down.any():
        advice = "" if chosen else " If one should, name it with --down."
        warnings.append(f"No state in the log counts as down, so it shows no failure.{advice}")
    elif down.all():
        warnings.append("Every state in the log counts as down.")
    spoken = {name: name.lower().replace("_", " ") for name in names}
    # A user who names the down states has seen the others, so only a near copy is pointed out then.
    stems = [re.escape(spoken[name]) for name, is_down in zip(names, down, strict=True) if is_down]
    pattern = re.compile(rf"\b(?:{'|'.join(['down', *stems[:50]])})\b") if chosen else _SOUNDS_DOWN
    ups, downs = (
        [name for name, is_down in zip(names, down, strict=True) if is_down == side] for side in (0, 1)
    )
    if odd := [name for name in ups if pattern.search(spoken[name])]:
        verb = "counts" if len(odd) == 1 else "count"
        warnings.append(
            f"{listed(odd)} {verb} as up. If that is wrong, list all the down states with --down."
        )
    if odd := [name for name in downs if _SOUNDS_UP.search(spoken[name])]:
        verb = "counts" if len(odd) == 1 else "count"
        warnings.append(f"{listed(odd)} {verb} as down. If that is wrong, list all the up states with --up.")
    left = {origin for origin, _ in tally.counts}
    if odd := [name for name in names if _SOUNDS_ENDED.fullmatch(spoken[name]) and name not in left]:
        warnings.append(f"{listed(odd)} is read as a state. If it marks the end of a mission, write END.")
    starts = first_states(tally)
    if count := sum(starts[name] for name in downs):
        warnings.append(
            f"{count:,} of {tally.missions:,} missions start in a down state "
            f"({listed([name for name in downs if starts[name]])}), which counts as a failure at time 0."
        )
    return warnings


def first_states(tally: Tally) -> Counter[str]:
    """Count the missions that start in each state."""
    starts: dict[str, float] = {}
    for (name, _), count in tally.plans.items():
        starts[name] = starts.get(name, 0) + count
    return Counter({name: round(count) for name, count in sorted(starts.items())})


def stated(
    log: Log, tally: Tally, states: dict[str, bool] | None, notes: list[str], warnings: list[str]
) -> dict[str, Any]:
    """Return the keys in which a result states its assumptions. `states` says which names are down."""
    starts, polling = first_states(tally), log.reading.polling
    warnings = [*log.reading.warnings, *warnings]
    if polling and polling.declared and polling.changes_only:
        warnings.append(
            "The log leaves out the samples that found no change, so the period of polling is taken to be "
            "the longest that fits the times of the changes."
        )
    return {
        "time_unit": log.reading.time_unit,
        "sheet": log.reading.sheet,
        "unused_columns": log.reading.unused_columns,
        "initial": next((name for name, _ in starts.most_common(1)), None),
        "initial_states": dict(starts.most_common()),
        "up": states and [name for name, is_down in states.items() if not is_down and name != OUTSIDE],
        "down": states and [name for name, is_down in states.items() if is_down and name != OUTSIDE],
        "polling": polling and {"period": polling.period, "declared": polling.declared},
        "warnings": warnings,
        "notes": [*log.reading.notes, *notes, *(f"Warning: {warning}" for warning in warnings)],
    }
