"""The emulator's side of the firmware interface. Nothing that the firmware does is trusted."""

import struct
import traceback
from collections.abc import Callable, Sequence
from operator import index
from pathlib import Path
from typing import Any

from ..firmware_py.interface import MAX_COMMANDS, Event, EventKind, Firmware
from .budget import spend

FirmwareFactory = Callable[[], Firmware]

FIRMWARE_REQUIREMENTS = {
    "R7": "The firmware does not raise or crash",
    "R8": "The firmware sends only possible commands",
    "R9": "The firmware does not loop for ever",
}
"""The requirements that hold on any hardware."""

_SEQUENCES = (list, tuple)
_FIELDS = struct.Struct("qQI")
"""Packing checks a command and makes plain integers of it. Unknown kinds and targets are refused later."""


class FirmwareFailure(Exception):
    """The firmware has broken a requirement in a way that ends the mission."""

    def __init__(self, requirement: str, cause: str) -> None:
        super().__init__(cause)
        self.requirement = requirement


class FirmwareHang(BaseException):
    """Raised by a watchdog inside a firmware call that does not return."""


class FirmwareLost(Exception):
    """The board, link or process that runs the firmware is gone.

    This is a failure of the test bench, not a violation by the firmware. A campaign keeps its finished
    missions, and can be resumed.
    """


class Port:
    """Holds the firmware of one mission, and builds it anew at each boot."""

    def __init__(self, make_firmware: FirmwareFactory) -> None:
        self.make_firmware = make_firmware
        self.firmware: Any = None
        self.exchanges = 0

    def boot(self) -> None:
        self.firmware = call_firmware(self.make_firmware)

    def exchange(self, event: Event) -> Sequence[tuple[int, int, int]]:
        self.exchanges += 1
        return exchange(self.firmware, event)


def call_firmware(function: Callable[..., Any], event: Event | None = None) -> Any:
    """Call into the firmware, and turn an exception or a hang into a FirmwareFailure.

    Every entry into the firmware goes through here, which is how a watchdog recognises one.
    """
    try:
        return function() if event is None else function(event)
    except FirmwareHang:
        raise FirmwareFailure("R9", f"the firmware hangs: no return from {_occasion(event)}") from None
    except (FirmwareFailure, FirmwareLost, MemoryError):
        # Firmware that runs elsewhere has a stand-in here, which reports in these terms.
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
        text = str(error)[:300].encode(errors="replace").decode()
        cause = f"the firmware raised {type(error).__name__}{place} in {_occasion(event)}: {text}"
        raise FirmwareFailure("R7", cause) from None


def exchange(firmware: Firmware, event: Event) -> Sequence[tuple[int, int, int]]:
    """Hand an event to the firmware, and return its commands once they are known to fit the layout."""
    spend()
    reply = call_firmware(firmware.handle, event)
    if not isinstance(reply, _SEQUENCES):
        if reply is None:
            return ()
        raise _malformed(event, f"a {type(reply).__name__}")
    if len(reply) > MAX_COMMANDS:
        raise _malformed(event, f"{len(reply)} commands")
    commands = []
    for command in reply:
        try:
            commands.append(_FIELDS.unpack(_FIELDS.pack(*command)))
        except (TypeError, struct.error):
            raise _malformed(event, _misfit(reply, command)) from None
    return commands


def _misfit(reply: object, command: Any) -> str:
    try:
        _, target, value = map(index, command)
    except (TypeError, ValueError):
        return "a bare Command" if hasattr(reply, "kind") else "something other than three whole numbers"
    return f"target {target} and value {value}, which do not fit their fields"


def _occasion(event: Event | None) -> str:
    return f"handling {EventKind(event.kind).name}" if event else "its constructor"


def _malformed(event: Event, what: str) -> FirmwareFailure:
    return FirmwareFailure(
        "R8",
        f"impossible command: the answer to {EventKind(event.kind).name} was {what}; "
        f"return a list of at most {MAX_COMMANDS} commands",
    )
