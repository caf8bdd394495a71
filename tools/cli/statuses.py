"""The exit statuses. Status 1 is a verdict on the user's design, so no failure of fdirlab may end in it."""

import errno
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from ..inputs import InputError
from .terminal import warn

BROKEN, BAD_INPUT, LOST, FAILED, UNPROVED = 1, 2, 3, 4, 5


def explain(error: BaseException) -> tuple[str, int]:
    """Return the message and the status for an error that ends a command.

    For an internal error, this also prints the traceback.
    """
    if isinstance(error, InputError):
        return str(error), BAD_INPUT
    if _is_out_of_memory(error):
        traceback.clear_frames(error.__traceback__)
        return "out of memory; free some, or try a smaller input or fewer --jobs", FAILED
    # Without importing it, since a failed import may be the very error.
    if isinstance(error, getattr(sys.modules.get("fdirlab.hil"), "FirmwareLost", ())):
        return str(error), LOST
    warn("".join(traceback.format_exception(error)))
    return f"internal error ({type(error).__name__}: {error}); please report it, with the lines above", FAILED


@contextmanager
def library_exits_as_failures() -> Iterator[None]:
    """Under a memory limit, make a C library's own `exit` end in FAILED. OpenBLAS would exit with 1.

    C runs its last exit handler first, so the one that is added for Python's own exit overrides the other.
    """
    if not _memory_is_limited():
        yield
        return
    import ctypes

    libc = ctypes.CDLL(None)

    def end_with(status: int) -> None:
        libc["__cxa_atexit"](libc["_exit"], ctypes.c_void_p(status), None)

    end_with(FAILED)
    try:
        yield
    except SystemExit as leaving:
        end_with(leaving.code if isinstance(leaving.code, int) else FAILED if leaving.code else 0)
        raise
    end_with(0)


def _memory_is_limited() -> bool:
    """Say whether memory is limited, as by `ulimit -v` or a batch system.

    Otherwise Linux refuses no small allocation, and kills the process instead.
    """
    if sys.platform != "linux":
        return False
    from resource import RLIM_INFINITY, RLIMIT_AS, RLIMIT_DATA, getrlimit

    return any(getrlimit(limit)[0] != RLIM_INFINITY for limit in (RLIMIT_AS, RLIMIT_DATA))


def _is_out_of_memory(error: BaseException) -> bool:
    return (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or (isinstance(error, ImportError) and "failed to map segment" in str(error))
    )
