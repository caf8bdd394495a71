"""What surrounds the missions that run in this process."""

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
    """Around any simulation. What the firmware prints goes to stderr, away from results."""
    stderr = forgiving_stderr()
    with watchdog(setup.firmware_timeout / SECOND), redirect_stdout(stderr), redirect_stderr(stderr):
        try:
            yield
        except ModelError as error:
            raise InputError(error) from None


def random_stream(seed: int, mission: int | None) -> str:
    """The name of the random numbers of a campaign's mission, or else of a scenario."""
    return f"{seed}/{'scenario' if mission is None else mission}"
