"""A mission of a built-in computer, as the public API offers it."""

from typing import Any

from ..mission import Mission
from ..port import FirmwareFactory, Port
from .plant import ComputerPlant
from .settings import Hardware, Limits


class ComputerMission(Mission[ComputerPlant]):
    """The parts of its plant, such as `computer`, `state` and `totals`, can be read as its own."""

    def __init__(
        self, hardware: Hardware, limits: Limits, make_firmware: FirmwareFactory, every_frame: bool = False
    ) -> None:
        super().__init__(ComputerPlant.build(hardware, limits, Port(make_firmware), every_frame))

    def __getattr__(self, name: str) -> Any:
        if name == "plant" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.port if name in ("firmware", "make_firmware") else self.plant, name)
