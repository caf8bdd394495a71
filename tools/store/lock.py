"""One writer for a folder. The system drops the lock when its process ends, so none is ever stale."""

import errno
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..inputs import InputError

LOCK = ".lock"

# A POSIX lock is not handed down to forked workers, but neither does it keep out this process's threads.
_held: dict[Path, object] = {}
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_held.clear)


class Busy(InputError):
    """Another run holds the folder's lock."""

    def __init__(self, folder: Path, holder: str) -> None:
        super().__init__(folder, f"another run is writing here ({holder}); wait for it, or stop it")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder's lock while this context is open, or raise Busy."""
    key, token = folder.resolve(), object()
    if _held.setdefault(key, token) is not token:
        raise Busy(folder, "in this same process")
    try:
        descriptor = _take(folder)
        try:
            yield
        finally:
            with suppress(OSError):
                os.ftruncate(descriptor, 0)
            os.close(descriptor)
    finally:
        del _held[key]


def _take(folder: Path) -> int:
    try:
        descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(folder, f"cannot write here: {error.strerror}") from None
    try:
        _lock(descriptor)
    except OSError as error:
        holder = ""
        with suppress(OSError):
            holder = os.read(descriptor, 200).decode(errors="replace").strip()
        os.close(descriptor)
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise Busy(folder, holder or "it has just begun") from None
        raise InputError(folder, f"cannot be locked: {error.strerror}; use a local disk") from None
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {platform.node()}\n".encode())
    return descriptor


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
