"""What the loaders share in reporting."""

from ..firmware_py.interface import Event, EventKind

_EVENT_NAMES = {kind.value: kind.name for kind in EventKind}


class FirmwareError(Exception):
    """The firmware cannot be loaded."""


def event_name(event: Event) -> str:
    return _EVENT_NAMES.get(event[0], f"event {event[0]}")
