"""The Testbed of a described spacecraft."""

import os
from collections.abc import Callable, Collection, Container, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....emulator import MINUTE, Fault
from ....emulator.firmware_state import SnapshotsUnusable, identity, identity_with_globals
from ....emulator.log import Log, Row
from ....emulator.mission import Mission
from ....emulator.port import FirmwareFactory, FirmwareFailure, Port
from ....emulator.probe import StateSpace
from ....emulator.spacecraft.chance import Chance
from ....emulator.spacecraft.journal import FoldingJournal
from ....emulator.spacecraft.link import built_for
from ....emulator.spacecraft.model import DOWN
from ....emulator.spacecraft.plant import RANDOM, SpacecraftPlant
from ....emulator.spacecraft.probe import SpacecraftProbe
from ....emulator.spacecraft.skipping import Skipper
from ....emulator.spacecraft.state_space import state_space
from ....firmware_py import Firmware, Logic
from ....firmware_py.logic import as_firmware
from ....firmware_py.names import Names
from ....hil import LoadedFirmware
from ...campaign.setup import Scenario
from ...campaign.testbed import Case, FailureNotes, NoFirmware, Testbed
from ...campaign.ticks import spell_seconds
from ...inputs import InputError
from ...inputs.documents import Document
from .failure_modes import failure_notes
from .files import SpacecraftCampaign, SpacecraftScenario, SpacecraftSetup, read_scenario
from .wording import SpacecraftWording

_PATIENCE = 5


class RandomMissions:
    """The schedule of a spacecraft's campaign, which knows no fault in advance.

    The rates depend on the state, so each mission draws its faults as it goes.
    """

    mode = "random"

    def __init__(self, campaign: SpacecraftCampaign) -> None:
        self.missions, self.duration = campaign.missions, campaign.duration
        model = campaign.model()
        self.cost = 3 + 2 * model.facts[model.start].rates.total * self.duration

    def faults(self, mission: int) -> Sequence[Fault]:
        return ()


@dataclass
class _Factory:
    """Builds firmware that knows the spacecraft's names."""

    make: FirmwareFactory
    names: Names
    identify: Callable[[Any], Hashable]

    def __call__(self) -> Firmware:
        return as_firmware(self.make(), self.names)


class SpacecraftTestbed(Testbed):
    period, restarts = MINUTE, False
    left_out = (
        "Other moments: a fault strikes just after each change, and at each later time that puts a pending "
        "timer between another two steps of the response, for its first ten steps.",
        "Timing: states that differ only in the time left on timers that are due in the same order are "
        "struck once, and again if they are closer to a deadline.",
        "Faults after a requirement is broken.",
    )

    def __init__(self, setup: SpacecraftSetup, scripted: bool = False) -> None:
        """With `scripted`, nothing happens by chance."""
        self.setup = self.files = setup
        self.model = model = setup.model()
        self.random_faults = isinstance(setup, SpacecraftCampaign) and not scripted
        self.random_events = isinstance(setup, SpacecraftScenario) and setup.random_events and not scripted
        self.wording = SpacecraftWording(model)
        self.title = Path(setup.spacecraft).name
        self.about = {"computer": None, "spacecraft": self.title, "warnings": model.warnings}
        self.down_states, self.failed_state = self.wording.down, model.labels[DOWN, True]
        self.logged_as = {label: name for (name, _), label in model.labels.items()}
        self.outage = max([10 * MINUTE, *(each.within for each in model.requirements)])

    def factory(self, firmware: LoadedFirmware) -> FirmwareFactory:
        if firmware.make is NoFirmware:
            return NoFirmware
        in_python = not isinstance(firmware.source, str) or isinstance(firmware.make, type)
        factory = _Factory(firmware.make, self.model.names, identity_with_globals if in_python else _snapshot)
        if not (isinstance(firmware.make, type) and issubclass(firmware.make, Logic)):
            self._check_names(firmware.name, factory)
        return factory

    def simulate(
        self, make: FirmwareFactory, case: Case, stream: str = "", every_frame: bool = False
    ) -> Mission[SpacecraftPlant]:
        chance = Chance(stream, self.random_events, self.random_faults)
        identify = make.identify if isinstance(make, _Factory) else _snapshot
        skipper = Skipper(None if every_frame else identify, _PATIENCE)
        plant = SpacecraftPlant(
            self.model, FoldingJournal(Log()), Port(make), chance, skipper, make is not NoFirmware
        )
        plant.log.waived = frozenset(self.waivers)
        plant.expect(case.faults)
        mission = Mission(plant)
        mission.run(case.faults, case.duration)
        return mission

    def scripted(self, case: Case, rows: Sequence[Row]) -> tuple[Testbed, Case]:
        faults = tuple(
            Fault(time, name, unit, value)
            for time, event, name, unit, value, detail in rows
            if event == "fault" or (event, detail) == ("event", RANDOM)
        )
        return SpacecraftTestbed(self.files, scripted=True), Case(faults, case.duration)

    def probe(self, make: FirmwareFactory, for_rates: bool = False) -> SpacecraftProbe:
        probe = SpacecraftProbe(self.model, make, getattr(make, "make", None) is not NoFirmware, for_rates)
        probe.log.waived = frozenset(self.waivers)
        return probe

    def state_space(self, make: FirmwareFactory, most: int) -> StateSpace | None:
        return state_space(self.model, most) if make is NoFirmware and not self.model.timed else None

    def fault_classes(self) -> list[tuple[str, str]]:
        return [source for source, each in self.model.by_source.items() if each.is_fault]

    def failure_notes(self) -> FailureNotes:
        return failure_notes(self.files.description, self.files.spacecraft)

    def untested(
        self,
        kinds: Collection[str],
        logged: Collection[tuple[str, str]],
        broken: Container[str],
        single: bool = False,
    ) -> list[str]:
        """List the requirements that nothing put to the test.

        A deadline is tested once it has run. A `never` is tested by any fault, if it can be broken.
        """
        return [
            each.full_name
            for each in self.model.requirements
            if each.full_name not in broken
            and (("deadline", each.full_name) not in logged if each.within else each.unbreakable or not kinds)
        ]

    def scenario_keys(self, case: Case, seed: int, mission: int | None, folder: Path) -> dict[str, Any]:
        setup = self.files
        file = Path(setup.stored_at or setup.spacecraft).resolve()
        keys: dict[str, Any] = {"spacecraft": Path(os.path.relpath(file, folder.resolve())).as_posix()}
        keys |= {"parameters": setup.parameters} if setup.parameters else {}
        keys |= {"waive": setup.waive} if setup.waive else {}
        keys |= {"random_events": False} if any(not each.is_fault for each in self.model.random) else {}
        tables = [
            {"at": spell_seconds(fault.time), "kind": fault.kind}
            | ({"target": fault.target} if fault.target else {})
            | self.wording.place_of(fault.kind, fault.position)
            for fault in case.faults
        ]
        return keys | {"duration": spell_seconds(case.duration), "fault": tables}

    def read_scenario(self, document: Document) -> tuple[Scenario, Sequence[Any]]:
        document.data |= {"spacecraft": self.files.spacecraft, "description": self.files.description}
        return read_scenario(document, warn=False)

    def _check_names(self, name: str, factory: _Factory) -> None:
        try:
            checksum = built_for(Port(factory), self.model.names)
        except FirmwareFailure:
            return  # each mission will show it as a violation
        if checksum is None:
            cause = "this is no logic for a spacecraft; `fdirlab init --spacecraft` writes some to start from"
            raise InputError(name, cause)
        if checksum != self.model.names.checksum:
            raise InputError(
                name,
                f"it was built for another list of names than that of {self.title}; write its header anew "
                "and build it again",
            )


def _snapshot(firmware: Any) -> Hashable:
    """Take a snapshot of firmware that runs outside this process."""
    if not hasattr(firmware, "snapshot"):
        raise SnapshotsUnusable("it offers no snapshot")
    return identity(firmware)
