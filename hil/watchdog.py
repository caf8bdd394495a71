"""A watchdog for Python firmware, which costs nothing on a call that returns."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any, TypeVar

from ..emulator.port import FirmwareHang, call_firmware

TICK_S = 0.01
TICKS_AFTER_A_HANG = 5
"""Firmware that has hung once gets less patience, or a campaign of hanging missions would take hours."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SELF_TIMED: set[CodeType] = set()


def keeps_own_time(function: _Function) -> _Function:
    """Mark a function that calls firmware running elsewhere, so that its wait is not taken for a hang."""
    _SELF_TIMED.add(function.__code__)
    return function


class _Watchdog:
    # Ticks that arrive while the process is off the processor merge into one, so host load cannot trip it.
    def __init__(self, timeout_s: float) -> None:
        self.allowed_ticks = max(round(timeout_s / TICK_S), TICKS_AFTER_A_HANG)
        self.call: FrameType | None = None
        self.ticks = 0
        self.tracer = sys.gettrace()

    def tick(self, signal_number: int, frame: FrameType | None) -> None:
        inside: list[FrameType] = []
        while frame and frame.f_code is not call_firmware.__code__:
            inside.append(frame)
            frame = None if frame.f_code in _SELF_TIMED else frame.f_back
        self.ticks = self.ticks + 1 if frame is self.call else 0
        self.call = frame
        if frame is None or not inside:
            if sys.gettrace() is not self.tracer:
                sys.settrace(self.tracer)
        elif self.ticks >= self.allowed_ticks and sys.exc_info()[0] is not FirmwareHang:
            self.allowed_ticks, self.ticks = TICKS_AFTER_A_HANG, 0
            # A bare `except:` would swallow the exception; the trace raises it again from the handler.
            sys.settrace(_ignore)
            for held in inside:
                held.f_trace = _raise_again
            raise FirmwareHang


def _ignore(frame: FrameType, event: str, argument: Any) -> None:
    return None


def _raise_again(frame: FrameType, event: str, argument: Any) -> Any:
    if event == "line":
        raise FirmwareHang
    return _raise_again


@contextmanager
def watchdog(timeout_s: float) -> Iterator[None]:
    """Interrupt any call into Python firmware that lasts too long, while this context is open.

    The mission logs such a call as a violation of R9. After the first hang, each call is allowed only 50 ms.
    The watchdog needs POSIX timers and the main thread, and does nothing without them.

    Args:
        timeout_s: The seconds that one call may take. Time in which the process is off the processor hardly
            counts, so a busy host does not trip it.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    dog = _Watchdog(timeout_s)
    handler = signal.signal(signal.SIGALRM, dog.tick)
    timer = signal.setitimer(signal.ITIMER_REAL, TICK_S, TICK_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, *timer)
        sys.settrace(dog.tracer)
