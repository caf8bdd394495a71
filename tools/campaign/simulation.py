"""The guards and the random numbers of missions that run in this process."""

from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from ...emulator import SECOND
from ...emulator.plant import ModelError
from ...hil import watchdog
from ..inputs import InputError
from .setup import Setup
from .stderr import forgiving_stderr


@contextmanager
def guarded(setup: Setup) -> Iterator[None]:
    """Guard a simulation: stop firmware that hangs, and send what it prints to stderr, not to results."""
    stderr = forgiving_stderr()
    with watchdog(setup.firmware_timeout / SECOND), redirect_stdout(stderr), redirect_stderr(stderr):
        try:
            yield
        except ModelError as error:
            raise InputError(error) from None


def random_stream(seed: int, mission: int | None) -> str:
    """Name the stream of random numbers of a campaign's mission or, with no mission, of a scenario."""
    return f"{seed}/{'scenario' if mission is None else mission}"
