"""Lines that carry bytes: a port opened through pyserial, and a new pseudo-terminal."""

import errno
import os
import queue
import re
import select
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol
from urllib.parse import urlsplit

import serial

from ...emulator.port import FirmwareLost
from ..errors import FirmwareError
from .settings import LinkSettings

_READ_SIZE = 4096
_POLL_S = 0.005
_LOOK_AGAIN_S = 0.1
_PLUG_IN = "plug the device in, or set serial.wait"


class Line(Protocol):
    name: str
    close: Callable[[], None]

    def read(self, timeout_s: float) -> bytes:
        """Return whatever bytes have come, as soon as any have."""
        ...

    def write(self, data: bytes) -> None:
        """Send bytes. What a blocked line does not take is lost, like any other frame."""
        ...


class _Descriptor:
    """A line on a POSIX terminal. Plain system calls cost half of what pyserial's reads and writes do."""

    def __init__(self, name: str, descriptor: int, close: Callable[[], None]) -> None:
        self.name, self.descriptor, self.close = name, descriptor, close
        os.set_blocking(descriptor, False)

    def read(self, timeout_s: float) -> bytes:
        try:
            if not select.select((self.descriptor,), (), (), timeout_s)[0]:
                return b""
            if data := os.read(self.descriptor, _READ_SIZE):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            raise _unplugged(self.name) from None
        raise _nothing_to_read(self.name, self.descriptor)

    def write(self, data: bytes) -> None:
        try:
            os.write(self.descriptor, data)
        except BlockingIOError:
            pass
        except OSError:
            raise _unplugged(self.name) from None


class _Stream:
    """A line on any other port that pyserial can open."""

    def __init__(self, name: str, port: Any, close: Callable[[], None]) -> None:
        self.name, self.port, self.close = name, port, close

    def read(self, timeout_s: float) -> bytes:
        try:
            return self.port.read(min(self.port.in_waiting, _READ_SIZE) or 1)
        except OSError:
            raise _nothing_to_read(self.name, getattr(self.port, "fd", None)) from None

    def write(self, data: bytes) -> None:
        try:
            self.port.write(data)
        except (serial.SerialTimeoutException, queue.Full):
            pass
        except OSError:
            raise _unplugged(self.name) from None


def open_port(name: str, settings: LinkSettings) -> Line:
    """Open a serial port, and wait for it if the settings say so.

    No modem line is needed, since a pty has none.
    """
    give_up = time.monotonic() + settings.wait_s
    while True:
        port = _configure(name, settings)
        problem = _open(name, port) if port else f"no port matches{_ports_present()}; {_PLUG_IN}"
        if not problem:
            break
        if time.monotonic() >= give_up:
            waited = f" (waited {settings.wait_s:g} s)" if settings.wait_s else ""
            raise FirmwareLost(f"{name}: {problem}{waited}")
        time.sleep(_LOOK_AGAIN_S)

    def close() -> None:
        with suppress(OSError):
            port.close()

    if os.name == "posix" and type(port) is serial.Serial:
        # The descriptor is the port's, and lives as long as `close` holds that.
        return _Descriptor(name, port.fileno(), close)
    return _Stream(name, port, close)


def new_pty() -> Line:
    """Make a pseudo-terminal and return its far end. Other programs open the port by its `name`."""
    import tty

    # The near end stays open too, or the line would hang up each time that a program lets go of it.
    far, near = os.openpty()
    tty.setraw(near)

    def close() -> None:
        os.close(far)
        os.close(near)

    return _Descriptor(os.ttyname(near), far, close)


def _configure(name: str, settings: LinkSettings) -> Any:
    """The port, not yet open. None if a `hwgrep://` pattern matches no port for now."""
    if not name:
        raise FirmwareError(
            "name a serial port, such as /dev/ttyUSB0, or a URL such as socket://localhost:4000"
        )
    scheme = name.partition("://")[0].lower() if "://" in name else ""
    try:
        if scheme in ("socket", "rfc2217") and not ((url := urlsplit(name)).hostname and url.port):
            raise ValueError(f"write it as {scheme}://HOST:PORT")
        port = serial.serial_for_url(name, settings.baud, timeout=_POLL_S, exclusive=True, do_not_open=True)
    except (ValueError, TypeError, OSError, re.error) as error:
        if scheme == "hwgrep" and isinstance(error, serial.SerialException):
            return None
        raise FirmwareError(f"{name}: {error}") from None
    if scheme != "rfc2217":
        port.write_timeout = settings.timeout_s
    return port


def _open(name: str, port: Any) -> str:
    """Returns why the port cannot be had for now, if so."""
    try:
        port.open()
    except OSError as error:
        cause = error.__context__ if isinstance(error.__context__, OSError) else error
        if cause.errno == errno.ENOENT:
            return f"there is no such port{_ports_present()}; {_PLUG_IN}"
        if cause.errno in (errno.EACCES, errno.EPERM):
            return "no permission to open the port; on Linux, join its group, usually dialout"
        if cause.errno in (errno.EBUSY, errno.EAGAIN):
            return "the port is in use by another program"
        # pyserial wraps a termios.error, which is no OSError but holds an errno too.
        if (error.__context__ or error).args[:1] in ((errno.EISDIR,), (errno.ENOTTY,)):
            raise FirmwareError(f"{name}: this is not a serial port") from None
        return f"cannot open the port: {cause.strerror or cause}{_control_hint(name, error)}"
    except (ValueError, NotImplementedError, OverflowError) as error:
        raise FirmwareError(f"{name}: {error}{_control_hint(name, error)}") from None
    return ""


def _control_hint(name: str, error: Exception) -> str:
    """Suggest the URL option for RFC 2217 servers that do not rightly confirm modem-line changes."""
    if "option 'control'" not in str(error):
        return ""
    separator = "&" if "?" in name else "?"
    return f"; the server does not confirm modem lines, so add {separator}ign_set_control to the URL"


def _ports_present() -> str:
    from serial.tools.list_ports import comports

    names = sorted(port.device for port in comports())
    return f" (this machine has {', '.join(names[:8])})" if names else ""


def _nothing_to_read(name: str, descriptor: int | None) -> FirmwareLost:
    """Make the error for a port that was ready, yet gave nothing.

    One that has hung up no longer passes for a terminal.
    """
    if descriptor is not None and os.isatty(descriptor):
        return FirmwareLost(f"{name}: another program is reading the port; close any serial monitor")
    return _unplugged(name)


def _unplugged(name: str) -> FirmwareLost:
    return FirmwareLost(f"{name}: the port went away: it was unplugged, or its other end was closed")
