"""The plant: the hardware under test, as a mission drives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from .log import Log
from .port import Port

Happening = tuple[int, Callable[[], None]]
"""A time, and the call that makes it happen once the clock stands there."""


class Fault(NamedTuple):
    """One fault to inject: when it strikes, what kind it is, and where.

    Attributes:
        time: The ticks since the start of the mission.
        kind: The kind of fault, such as "upset" or "latchup".
        target: The unit that is struck, such as "A1".
        position: The bit that is struck, as 32 × address + bit. For a failure on demand, it is the number of
            demands that pass first.
        width: The number of adjacent bits that flip.
        lasts: The ticks for which a link fault lasts, by which a packet is late, or after which a recurring
            fault appears again. 0 stands for the usual time of its kind.
    """

    time: int
    kind: str
    target: str
    position: int = 0
    width: int = 1
    lasts: int = 0


class Abandoned(Exception):
    """Ends the simulation of a mission once a violation is on record, if going on would only repeat it."""


class ModelError(Exception):
    """The description of the hardware has a mistake that shows only when it runs. The message says where."""


class Plant(ABC):
    """The base class of the hardware that a mission drives.

    A plant writes its true state and its violations to the log, and reaches the firmware through the port.
    Any method may raise FirmwareFailure or Abandoned. The mission then calls `abandon`, and only `close`
    after that.
    """

    def __init__(self, log: Log, port: Port) -> None:
        self.log, self.port = log, port
        self.state = ""
        """The name of the true state, as last logged."""

    @abstractmethod
    def start(self) -> None:
        """Switch on, and start the firmware."""

    @abstractmethod
    def next_happening(self, until: int) -> Happening | None:
        """Return what falls due next, if that is by `until`. Time in which nothing changes may be skipped."""

    @abstractmethod
    def strike(self, fault: Fault) -> None:
        """Apply a fault now."""

    @abstractmethod
    def abandon(self, cause: Exception) -> None:
        """Count the rest of the mission as failed."""

    @abstractmethod
    def close(self, abandoned: bool) -> None:
        """Write the last rows of the log."""
