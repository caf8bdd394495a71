"""Lines that carry bytes: a port opened through pyserial, and a new pseudo-terminal."""

import errno
import os
import queue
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


class Line(Protocol):
    name: str
    close: Callable[[], None]

    def read(self, timeout_s: float) -> bytes:
        """Whatever has come, as soon as anything has."""
        ...

    def write(self, data: bytes) -> None:
        """What a blocked line does not take is lost, like any other frame."""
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
            pass
        raise _unplugged(self.name)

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
            raise _unplugged(self.name) from None

    def write(self, data: bytes) -> None:
        try:
            self.port.write(data)
        except (serial.SerialTimeoutException, queue.Full):
            pass
        except OSError:
            raise _unplugged(self.name) from None


def open_port(name: str, settings: LinkSettings) -> Line:
    """No modem line is needed, since a pty has none."""
    port = _configure(name, settings)
    give_up = time.monotonic() + settings.wait_s
    while problem := _open(name, port):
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
    """The far end of a new port, which other programs open by its `name`."""
    import tty

    # The near end stays open too, or the line would hang up each time that a program lets go of it.
    far, near = os.openpty()
    tty.setraw(near)

    def close() -> None:
        os.close(far)
        os.close(near)

    return _Descriptor(os.ttyname(near), far, close)


def _configure(name: str, settings: LinkSettings) -> Any:
    if not name:
        raise FirmwareError(
            "name a serial port, such as /dev/ttyUSB0, or a URL such as socket://localhost:4000"
        )
    try:
        url = urlsplit(name)
        if url.scheme in ("socket", "rfc2217") and not (url.hostname and url.port):
            raise ValueError(f"write it as {url.scheme}://HOST:PORT")
        port = serial.serial_for_url(name, settings.baud, timeout=_POLL_S, exclusive=True, do_not_open=True)
    except (ValueError, OSError) as error:
        raise FirmwareError(f"{name}: {error}") from None
    if url.scheme != "rfc2217":
        port.write_timeout = settings.timeout_s
    return port


def _open(name: str, port: Any) -> str:
    """Returns why the port cannot be had for now, if so."""
    try:
        port.open()
    except OSError as error:
        cause = error.__context__ if isinstance(error.__context__, OSError) else error
        if cause.errno == errno.ENOENT:
            return f"there is no such port{_ports_present()}; plug the device in, or set serial.wait"
        if cause.errno in (errno.EACCES, errno.EPERM):
            return "no permission to open the port; on Linux, join its group, usually dialout"
        if cause.errno in (errno.EBUSY, errno.EAGAIN):
            return "the port is in use by another program"
        # pyserial wraps a termios.error, which is no OSError but holds an errno too.
        if (error.__context__ or error).args[:1] in ((errno.EISDIR,), (errno.ENOTTY,)):
            raise FirmwareError(f"{name}: this is not a serial port") from None
        return f"cannot open the port: {cause.strerror or cause}"
    except (ValueError, NotImplementedError, OverflowError) as error:
        raise FirmwareError(f"{name}: {error}") from None
    return ""


def _ports_present() -> str:
    from serial.tools.list_ports import comports

    names = sorted(port.device for port in comports())
    return f" (this machine has {', '.join(names[:8])})" if names else ""


def _unplugged(name: str) -> FirmwareLost:
    return FirmwareLost(f"{name}: the port went away: it was unplugged, or its other end was closed")
