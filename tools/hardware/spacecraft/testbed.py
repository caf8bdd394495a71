"""The Testbed of a described spacecraft."""

import os
from collections.abc import Collection, Container, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....emulator import MINUTE, Fault
from ....emulator.firmware_state import SnapshotsUnusable
from ....emulator.log import Log, Row
from ....emulator.mission import Mission
from ....emulator.port import FirmwareFactory, Port
from ....emulator.probe import StateSpace
from ....emulator.spacecraft.chance import Chance
from ....emulator.spacecraft.graph import Graph
from ....emulator.spacecraft.influence import faults_near
from ....emulator.spacecraft.journal import FoldingJournal
from ....emulator.spacecraft.model import DOWN, Requirement
from ....emulator.spacecraft.plant import SpacecraftPlant
from ....emulator.spacecraft.probe import SpacecraftProbe
from ....emulator.spacecraft.skipping import Skipper
from ....emulator.spacecraft.state_space import state_space
from ....emulator.spacecraft.stepping import RANDOM
from ....hil import LoadedFirmware
from ...campaign.setup import Scenario
from ...campaign.testbed import Case, FailureNotes, NoFirmware, Testbed
from ...campaign.ticks import spell_seconds
from ...inputs.documents import Document
from .failure_modes import failure_notes
from .files import SpacecraftCampaign, SpacecraftScenario, SpacecraftSetup, read_scenario
from .firmware import Fitted
from .wording import SpacecraftWording

if TYPE_CHECKING:
    from ...search.machine import Machine
    from ...search.moments.search import Search

_PATIENCE = 5


class RandomMissions:
    """The schedule of a spacecraft's campaign, which knows no fault in advance.

    The rates depend on the state, so each mission draws its faults as it goes.
    """

    mode = "random"

    def __init__(self, campaign: SpacecraftCampaign) -> None:
        self.missions, self.duration = campaign.missions, campaign.duration
        model = campaign.model()
        self.cost = 3 + 2 * model.facts[model.start].chances.rates.total * self.duration

    def faults(self, mission: int) -> Sequence[Fault]:
        return ()


class SpacecraftTestbed(Testbed):
    period, restarts, steps_for_counters = MINUTE, False, 60_000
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
        self.waived = frozenset(self.waivers)
        self.title = Path(setup.spacecraft).name
        self.about = {"computer": None, "spacecraft": self.title, "warnings": model.warnings}
        self.down_states, self.failed_state = self.wording.down, model.labels[DOWN, True]
        self.logged_as = {label: name for (name, _), label in model.labels.items()}
        self.outage = max([10 * MINUTE, *(each.within for each in model.requirements)])

    def factory(self, firmware: LoadedFirmware) -> Fitted:
        waived = self.waived
        return firmware.fitted((self.model, waived), lambda: Fitted(firmware, self.model, waived, self.title))

    def simulate(
        self, make: FirmwareFactory, case: Case, stream: str = "", every_frame: bool = False
    ) -> Mission[SpacecraftPlant]:
        if not isinstance(make, Fitted):
            return self._run(make, case, stream, Skipper(None))
        if graph := None if every_frame else make.graph_for_missions():
            try:
                mission = self._run(make, case, stream, Skipper(make.identify, _PATIENCE), graph)
                if not graph.doubt():
                    return mission
            except SnapshotsUnusable:
                make.is_readable = False
        return self._run(make, case, stream, Skipper(None if every_frame else make.identify, _PATIENCE))

    def replay(
        self, make: FirmwareFactory, case: Case, stream: str = "", plain: int = 100_000
    ) -> tuple[list[Row], bool]:
        assert isinstance(make, Fitted)
        skipper = Skipper(make.identify, _PATIENCE, plain)
        return self._run(make, case, stream, skipper).log.rows, not skipper.has_skipped

    def _run(
        self, make: FirmwareFactory, case: Case, stream: str, skipper: Skipper, graph: Graph | None = None
    ) -> Mission[SpacecraftPlant]:
        log, has_firmware = Log(), True
        log.waived = self.waived
        if isinstance(make, Fitted):
            if not graph:
                make.power_on()
            make, has_firmware = make.boot, make.exists
        chance = Chance(stream, self.random_events, self.random_faults)
        plant = SpacecraftPlant(
            self.model, FoldingJournal(log), Port(make), chance, skipper, has_firmware, graph
        )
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
        return SpacecraftProbe(self.model, make, _exists(getattr(make, "make", make)), for_rates, self.waived)

    def search(self, machine: "Machine", kinds: Container[str], paired: Container[str] = ()) -> "Search":
        from .search import SpacecraftSearch

        return SpacecraftSearch(self, machine, kinds, paired)

    def graph(self, firmware: LoadedFirmware, leaving_out: frozenset[str] | None = None) -> Graph | None:
        fitted = self.factory(firmware)
        if not fitted.is_readable:
            return None
        return fitted.graph if leaving_out is None else fitted.new_graph(leaving_out)

    def on_graph(self, make: FirmwareFactory, graph: Any, case: Case) -> list[Row]:
        return self._run(make, case, "", Skipper(lambda firmware: None, _PATIENCE), graph).log.rows

    def state_space(self, make: FirmwareFactory, most: int) -> StateSpace | None:
        return state_space(self.model, most) if not _exists(make) and not self.model.timed else None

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

        A deadline is tested once it has run. A `never` is tested by a fault that comes near it or, if the
        hardware has no such fault, by any. `kinds` are the full names of faults, or names for every unit.
        """

        def is_tested(requirement: Requirement) -> bool:
            if requirement.within:
                return ("deadline", requirement.full_name) in logged
            near = faults_near(self.model, requirement)
            has_struck = (
                any(each.full_name in kinds or each.name in kinds for each in near) if near else kinds
            )
            return bool(has_struck) and not requirement.unbreakable

        return [
            e.full_name for e in self.model.requirements if e.full_name not in broken and not is_tested(e)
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


def _exists(make: Any) -> bool:
    return make.exists if isinstance(make, Fitted) else make is not NoFirmware
