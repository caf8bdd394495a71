"""The settings of a serial link. None of them shapes the log."""

from dataclasses import dataclass

PREFIX = "serial:"
MIN_BAUD, MAX_BAUD = 300, 100_000_000


@dataclass(frozen=True)
class LinkSettings:
    baud: int = 115_200
    timeout_s: float = 3.0
    """The time without a valid answer after which the link is lost."""
    retry_s: float = 0.02
    """The least wait before a request is sent again, beyond the time that the bytes take on the line."""
    wait_s: float = 0.0
    """The time allowed for the port to appear and the device to boot."""
    damage: float = 0.0
    drop: float = 0.0
    repeat: float = 0.0
    """The share of frames, in each direction, that suffer each injected fault."""
