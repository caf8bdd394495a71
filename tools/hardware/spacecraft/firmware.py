"""A user's firmware, fitted to a spacecraft: what builds it, what reads its state, and its graph."""

from functools import cached_property
from typing import Any

from ....emulator.firmware_state import SnapshotsUnusable
from ....emulator.port import FirmwareFailure, Port
from ....emulator.spacecraft.graph import MOST_EDGES_OF_A_PROOF, Graph
from ....emulator.spacecraft.link import built_for
from ....emulator.spacecraft.model import Model
from ....emulator.state_readers import PythonReader, Reader, SnapshotReader
from ....firmware_py import Firmware, Logic
from ....firmware_py.logic import as_firmware
from ....hil import LoadedFirmware
from ...campaign.testbed import NoFirmware
from ...inputs import InputError


class Fitted:
    """Builds firmware that knows the spacecraft's names. All missions of one process share it."""

    def __init__(self, firmware: LoadedFirmware, model: Model, waived: frozenset[str], title: str) -> None:
        self.make, self.model, self.waived = firmware.make, model, waived
        self.in_python = not isinstance(firmware.source, str) or isinstance(firmware.make, type)
        self.exists = firmware.make is not NoFirmware
        self.reader = self.new_reader(frozenset())
        self.is_readable = True
        if self.exists and not (isinstance(self.make, type) and issubclass(self.make, Logic)):
            self._greet(firmware.name, title)

    def __call__(self) -> Firmware:
        """Build the firmware as at the start of a mission."""
        self.power_on()
        return self.boot()

    def boot(self) -> Firmware:
        """Build the firmware as after a reset."""
        return as_firmware(self.make(), self.model.names)

    def power_on(self) -> None:
        if self.reader:
            self.reader.power_on()

    def new_reader(self, leaving_out: frozenset[str]) -> Reader | None:
        if not self.exists:
            return None
        if self.in_python:
            return PythonReader(self.boot, leaving_out, self.make)
        return SnapshotReader(self.boot, leaving_out)

    def new_graph(self, leaving_out: frozenset[str] = frozenset()) -> Graph:
        self.power_on()
        return Graph(self.model, self.new_reader(leaving_out), self.waived, MOST_EDGES_OF_A_PROOF)

    def identify(self, firmware: Any) -> Any:
        return self.reader and self.reader.read(firmware)

    def graph_for_missions(self) -> Graph | None:
        """Return the graph, if missions on it are sure to go just as they would with the firmware itself."""
        reader = self.reader
        if not self.is_readable or (reader and (reader.unseen or reader.merges or reader.has_effects)):
            return None
        return self.graph

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.model, self.reader, self.waived)

    def _greet(self, name: str, title: str) -> None:
        """Refuse firmware that was built for other hardware, and take a first look at its state."""
        port = Port(self)
        try:
            checksum = built_for(port, self.model.names)
        except FirmwareFailure:
            return  # each mission will show it as a violation
        if checksum is None:
            cause = "this is no logic for a spacecraft; `fdirlab init --spacecraft` writes some to start from"
            raise InputError(name, cause)
        if checksum != self.model.names.checksum:
            raise InputError(
                name,
                f"it was built for another list of names than that of {title}; write its header anew "
                "and build it again",
            )
        try:
            self.identify(port.firmware)
        except SnapshotsUnusable:
            self.is_readable = False
