"""Flying missions in this process."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout

from ...emulator import SECOND, Fault, Mission
from ...emulator.log import Row
from ...hil import LoadedFirmware, watchdog
from .sections import Setup


def fly(
    setup: Setup,
    firmware: LoadedFirmware,
    plans: Iterable[list[Fault]],
    duration: int,
    every_frame: bool = False,
) -> list[list[Row]]:
    """One log for each list of faults. What the firmware prints goes to stderr, away from results."""
    hardware, limits = setup.hardware.build(), setup.limits.build()
    with watchdog(setup.firmware_timeout / SECOND), redirect_stdout(sys.stderr):
        return [
            Mission(hardware, limits, firmware.make, every_frame).run(faults, duration) for faults in plans
        ]
