"""What a description says for an FMEA. None of it changes what the spacecraft does."""

from typing import Any

from ...campaign.testbed import FailureMode, FailureNotes
from ...inputs.documents import flattened, parse_toml
from .entries import Entry, entries_of
from .schema import Description


def failure_notes(text: str, source: str) -> FailureNotes:
    document = parse_toml(text, source)
    description = document.check(Description)
    entries = entries_of(document, description)
    return FailureNotes(
        [_mode(entry, description) for entry in entries if entry.table == "faults"],
        {entry.full_name for entry in entries if entry.table == "commands" and entry.value.routine},
        [(description.severity, document)],
    )


def _mode(entry: Entry, description: Description) -> FailureMode:
    fault, function = entry.value, ""
    if unit := description.units.get(entry.unit.lower()):
        function = unit.function or (
            description.types[unit.type.strip().lower()].function if unit.type else ""
        )
    changes = [f"{name} becomes {_spell(value)}" for name, value in flattened(fault.set)]
    changes[:0] = [f"{fault.on.strip()} is not carried out"] if fault.on else []
    return FailureMode(
        entry.name,
        entry.unit,
        entry.full_name,
        _spell(function),
        _spell(fault.cause),
        _spell(fault.effect) or "; ".join(changes) or "nothing changes",
        "" if fault.when is True else _spell(fault.when),
    )


def _spell(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else " ".join(str(value).split())
