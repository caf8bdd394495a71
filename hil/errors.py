"""The error that the firmware loaders raise, and the names of events for their messages."""

from ..firmware_py.interface import Event, EventKind

_EVENT_NAMES = {kind.value: kind.name for kind in EventKind}


class FirmwareError(Exception):
    """The firmware cannot be loaded. The message names the file or the port, and the cause."""


def event_name(event: Event) -> str:
    return _EVENT_NAMES.get(event[0], f"event {event[0]}")
