"""The hardware and its world. Times are in ticks of one microsecond."""

from .clock import HOUR, MILLISECOND, MINUTE, SECOND
from .faults import Fault
from .log import Entry
from .mission import Mission
from .requirements import REQUIREMENTS
from .settings import Hardware, Limits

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
