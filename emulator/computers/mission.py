"""A mission of a built-in computer, as the public API offers it."""

from typing import Any

from ..mission import Mission
from ..port import FirmwareFactory, Port
from .plant import ComputerPlant
from .settings import Hardware, Limits


class ComputerMission(Mission[ComputerPlant]):
    """One mission of a built-in computer. Call `run` with the faults, and read the log that it returns.

    The parts of its plant, such as `computer`, `state` and `totals`, can be read as its own attributes.

    Args:
        hardware: The computer and its timings.
        limits: The firmware's settings, and the deadline and the policy that it is held to.
        make_firmware: A class or a function that builds the firmware, with no arguments.
        every_frame: Whether to execute the quiet frames too, which are otherwise skipped. The log is the
            same.
    """

    def __init__(
        self, hardware: Hardware, limits: Limits, make_firmware: FirmwareFactory, every_frame: bool = False
    ) -> None:
        super().__init__(ComputerPlant.build(hardware, limits, Port(make_firmware), every_frame))

    def __getattr__(self, name: str) -> Any:
        if name == "plant" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.port if name in ("firmware", "make_firmware") else self.plant, name)
