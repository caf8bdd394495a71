"""Serving firmware on a serial port, as a stand-in for a board."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import FirmwareSource, PathLike

if TYPE_CHECKING:
    from ...emulator.port import FirmwareFactory
    from ...hil import LoadedFirmware

NEW_PTY = "pty"


def device(
    port: str,
    *,
    firmware: FirmwareSource = None,
    spacecraft: PathLike | None = None,
    baud: int | None = None,
    link: PathLike | None = None,
    ready: Callable[[dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """Serve firmware on a serial port, as a board would, until Ctrl-C is pressed.

    Args:
        port: A serial port, a pyserial URL, or "pty" for a new pseudo-terminal.
        firmware: The firmware to serve: a class, or a name as `--firmware` takes it. By default it is the
            reference firmware.
        spacecraft: The description that the firmware is written for. A Logic or a tables file needs it, since
            the line carries numbers and not names.
        baud: The speed of the line. By default it is 115200.
        link: With the port "pty", the path of a symbolic link to make to the new pseudo-terminal.
        ready: Called with the result as soon as the port is open.

    Returns:
        The `port` that was served, and the name and hash of the `firmware`.

    Raises:
        InputError: The firmware cannot be loaded, the port cannot be opened, or an argument cannot be used.
    """
    from ...hil import FirmwareError, watchdog
    from ...hil.loader import REFERENCE
    from ...hil.serial_link.device import Device
    from ...hil.serial_link.lines import new_pty, open_port
    from ...hil.serial_link.settings import MAX_BAUD, MIN_BAUD, PREFIX, LinkSettings

    port = port.removeprefix(PREFIX)
    if baud is not None and not MIN_BAUD <= baud <= MAX_BAUD:
        raise InputError("--baud", f"should be between {MIN_BAUD} and {MAX_BAUD}, not {baud}")
    if link and port != NEW_PTY:
        raise InputError("--link", f"this names a new pseudo-terminal, so it needs --port {NEW_PTY}")
    if port == NEW_PTY and not hasattr(os, "openpty"):
        raise InputError("--port", "this system has no pseudo-terminals")
    if spacecraft and not firmware:
        raise InputError("--spacecraft", "name the logic to serve too, with --firmware")
    source = str(firmware) if isinstance(firmware, Path) else firmware or REFERENCE
    with ExitStack() as stack:
        try:
            with redirect_stdout(sys.stderr):
                loaded = stack.enter_context(closing(_load(source, spacecraft)))
            make = _with_names(loaded, spacecraft)
            line = (
                new_pty()
                if port == NEW_PTY
                else open_port(port, LinkSettings(baud) if baud else LinkSettings())
            )
        except FirmwareError as error:
            raise InputError(error) from None
        stack.callback(line.close)
        if link:
            stack.enter_context(_linked(Path(link), line.name))
        result = {"port": str(link or line.name), "firmware": {"name": loaded.name, "sha256": loaded.sha256}}
        if spacecraft:
            result["spacecraft"] = str(spacecraft)
        with suppress(KeyboardInterrupt):
            if ready:
                ready(result)
            with watchdog(loaded.options.timeout_s), redirect_stdout(sys.stderr):
                Device(make, loaded.name, loaded.sha256).serve(line)
    return result


def _load(source: "str | FirmwareFactory", spacecraft: PathLike | None) -> "LoadedFirmware":
    from ...hil import load_firmware
    from ..hardware.spacecraft.description import read_spacecraft
    from ..hardware.tables.firmware import load_tables, names_tables

    if names_tables(source):
        return load_tables(Path(str(source)), read_spacecraft(Path(spacecraft)) if spacecraft else None)
    return load_firmware(source)


def _with_names(loaded: "LoadedFirmware", spacecraft: PathLike | None) -> "FirmwareFactory":
    from ...firmware_py.logic import Logic, as_firmware

    if spacecraft:
        from ..hardware.spacecraft.description import read_spacecraft

        names = read_spacecraft(Path(spacecraft)).names
        return lambda: as_firmware(loaded.make(), names)
    if isinstance(loaded.make, type) and issubclass(loaded.make, Logic):
        raise InputError(loaded.name, "this is a Logic, so give its description with --spacecraft FILE")
    return loaded.make


@contextmanager
def _linked(link: Path, terminal: str) -> Iterator[None]:
    try:
        # A device that was killed leaves its link behind, and its terminal's name is given out again.
        if link.is_symlink():
            old = link.readlink()
            if old.parent == Path(terminal).parent and (old == Path(terminal) or not old.exists()):
                link.unlink()
        link.symlink_to(terminal)
    except OSError as error:
        raise InputError("--link", link, error.strerror) from None
    try:
        yield
    finally:
        link.unlink(missing_ok=True)
