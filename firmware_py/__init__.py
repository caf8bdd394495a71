"""The on-board side: the firmware interface, `Logic`, the redundancy manager and the navigation task."""

from . import interface
from .interface import Command, CommandKind, Event, EventKind, Firmware, Setting
from .logic import Logic, Telemetry
from .manager import RedundancyManager

__all__ = [
    "Command",
    "CommandKind",
    "Event",
    "EventKind",
    "Firmware",
    "Logic",
    "RedundancyManager",
    "Setting",
    "Telemetry",
    "interface",
]
