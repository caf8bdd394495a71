"""The emulated hardware and its environment. Times are in ticks of one microsecond."""

from .clock import HOUR, MILLISECOND, MINUTE, SECOND
from .computers.mission import ComputerMission as Mission
from .computers.requirements import REQUIREMENTS
from .computers.settings import Hardware, Limits
from .log import Entry
from .plant import Fault

__all__ = [
    "HOUR",
    "MILLISECOND",
    "MINUTE",
    "REQUIREMENTS",
    "SECOND",
    "Entry",
    "Fault",
    "Hardware",
    "Limits",
    "Mission",
]
