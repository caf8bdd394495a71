"""The plant: the hardware under test, as a mission drives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from .log import Log
from .port import Port

Happening = tuple[int, Callable[[], None]]
"""A time, and the call that makes it happen once the clock stands there."""


class Fault(NamedTuple):
    time: int
    kind: str
    target: str
    position: int = 0
    """The bit that is struck: 32 × address + bit. Of a failure on demand, the demands that pass first."""
    width: int = 1
    lasts: int = 0
    """Of a link fault that ends by itself, or the delay of a late packet. 0 stands for its kind's usual."""


class Abandoned(Exception):
    """A violation is on record, and following the firmware further would only repeat it."""


class ModelError(Exception):
    """The description of the hardware has a mistake that shows only when it runs. The message says where."""


class Plant(ABC):
    """It writes its true state and its violations to the log, and reaches the firmware through the port.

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
        """What falls due next, if that is by `until`. Time in which nothing changes may be skipped."""

    @abstractmethod
    def strike(self, fault: Fault) -> None:
        """Apply a fault now."""

    @abstractmethod
    def abandon(self, cause: Exception) -> None:
        """Count the rest of the mission as failed."""

    @abstractmethod
    def close(self, abandoned: bool) -> None:
        """Write the last rows of the log."""
