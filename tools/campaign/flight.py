"""Flying missions in this process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from ...emulator import SECOND, Fault, Mission
from ...emulator.navigation.settings import SensorFault
from ...hil import LoadedFirmware, watchdog
from .sections import Setup
from .stderr import forgiving_stderr


@contextmanager
def guarded(setup: Setup) -> Iterator[None]:
    """Around any flying. What the firmware prints goes to stderr, away from results."""
    stderr = forgiving_stderr()
    with watchdog(setup.firmware_timeout / SECOND), redirect_stdout(stderr), redirect_stderr(stderr):
        yield


def noise_stream(seed: int, mission: int | None) -> str:
    """Of the sensors in a campaign's mission, or else in a scenario."""
    return f"{seed}/{'scenario' if mission is None else mission}"


class Flights:
    def __init__(
        self, setup: Setup, firmware: LoadedFirmware, duration: int, every_frame: bool = False
    ) -> None:
        self.hardware, self.limits, self.navigation = setup.build()
        self.make_firmware, self.duration, self.every_frame = firmware.make, duration, every_frame

    def fly(self, faults: Sequence[Fault | SensorFault], stream: str) -> Mission:
        """`stream` names the sensors' noise."""
        parts = self.hardware, self.limits, self.make_firmware
        if self.navigation:
            from ...emulator.navigation.mission import OrbitMission

            orbit = OrbitMission(*parts, self.navigation, stream, self.every_frame)
            orbit.fly(faults)
            return orbit
        mission = Mission(*parts, self.every_frame)
        mission.run((fault for fault in faults if isinstance(fault, Fault)), self.duration)
        return mission
