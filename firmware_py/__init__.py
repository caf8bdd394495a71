"""What would fly: the firmware interface, the redundancy manager and the navigation task."""

from . import interface
from .interface import Command, CommandKind, Event, EventKind, Firmware, Setting
from .manager import RedundancyManager

__all__ = [
    "Command",
    "CommandKind",
    "Event",
    "EventKind",
    "Firmware",
    "RedundancyManager",
    "Setting",
    "interface",
]
