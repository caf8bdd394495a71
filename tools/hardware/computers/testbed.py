"""The Testbed of a built-in computer."""

from collections.abc import Collection, Container, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....emulator import HOUR, Fault
from ....emulator.clock import NEVER
from ....emulator.computers.dual.control import DualControl
from ....emulator.computers.fault_classes import fault_classes
from ....emulator.computers.faults import ALL_KINDS, LINK_KINDS, WIDE_KINDS, default_width
from ....emulator.computers.losses import RELOADING
from ....emulator.computers.navigation.settings import SensorFault, as_logged
from ....emulator.computers.nominal import nominal_run
from ....emulator.computers.own_requirements import OwnRequirements
from ....emulator.computers.plant import ComputerPlant
from ....emulator.computers.probe import ComputerProbe, FaultRates
from ....emulator.computers.voted.control import VotedControl
from ....emulator.mission import Mission
from ....emulator.port import FirmwareFactory, Port
from ....emulator.probe import Source
from ....firmware_py import Logic
from ....hil import LoadedFirmware
from ....hil.loader import REFERENCE
from ...campaign.setup import Scenario
from ...campaign.testbed import Case, FailureNotes, Testbed
from ...campaign.ticks import spell_seconds
from ...inputs import InputError
from ...inputs.documents import Document
from .campaign_file import ComputerCampaign, fault_rates
from .failure_modes import failure_modes
from .scenario_file import read_scenario
from .sections import ComputerSetup
from .untested import untested
from .wording import ComputerWording

if TYPE_CHECKING:
    from ...search.machine import Machine
    from ...search.moments.search import Search
    from ...search.moments.tally import Reach, Tally


class ComputerTestbed(Testbed):
    reference, known_limits = REFERENCE, (RELOADING,)
    restarts, paired_kinds = True, tuple(LINK_KINDS)
    left_out = (
        "Other bits: each class strikes one bit that is in use, and no two faults strike the same bit.",
        "A discharge that flips the same bit in two channels, which can get a wrong output past any "
        "firmware.",
        "Other moments: each step of a recovery is struck at its start, and a wait in its middle and at "
        "its end.",
        "Timing: merged states may differ in the clock, the checkpoint's age and the time left on a timer. "
        "Ticks and returns are put in every order only for a fault that strikes in a stable state.",
        "Faults after the computer is lost for good, or after a requirement is broken.",
    )

    aspects = "the spare regions, the rest of the computer and the network"
    not_searched = ("Faults in sensors, which `check` tries.",)

    def __init__(self, setup: ComputerSetup) -> None:
        self.setup, self.rules = setup, setup.rules()
        self.own = self.rules.requirements if self.rules else ()
        self.wording = ComputerWording(setup.policy, {each.name: each.text for each in self.own})
        self.waived = frozenset(self.waivers)
        self.hardware, self.limits, self.navigation = setup.build()
        self.about = {"computer": setup.computer, "spacecraft": None}
        self.title = f"the {setup.computer} computer"
        # The faults of a navigation mission belong to their places in its one orbit.
        self.period = None if self.navigation else self.limits.checkpoint_period
        control = DualControl if setup.computer == "dual" else VotedControl
        self.down_states, self.failed_state = control.down_states, control.failed_state
        self.outage = self.hardware.restart
        self.calm = 2 * self.limits.quiet_time + self.limits.recovery_deadline

    def plant(
        self, port: Port, faults: Sequence[Fault | SensorFault], stream: str, every_frame: bool = False
    ) -> ComputerPlant:
        """Build the plant for one mission. `stream` names the sensors' noise."""
        if not self.navigation:
            return self._equip(ComputerPlant.build(self.hardware, self.limits, port, every_frame))
        from ....emulator.computers.navigation.plant import OrbitPlant

        return self._equip(
            OrbitPlant(self.hardware, self.limits, port, self.navigation, faults, stream, every_frame)
        )

    def simulate(
        self, make: FirmwareFactory, case: Case, stream: str = "", every_frame: bool = False
    ) -> Mission[ComputerPlant]:
        mission = Mission(self.plant(Port(make), case.faults, stream, every_frame))
        mission.run(map(as_logged, case.faults), case.duration)
        return mission

    def probe(self, make: FirmwareFactory, for_rates: bool = False) -> ComputerProbe:
        plant = ComputerPlant.build(self.hardware, self.limits, Port(make))
        if self.rules:
            # Waiting out a long deadline would make one excursion of many stable states.
            judged = [each for each in self.own if not for_rates or each.within <= HOUR]
            plant.own = OwnRequirements(replace(self.rules, requirements=judged), eager=True)
        plant.log.waived = self.waived
        return ComputerProbe(plant, self._fault_rates)

    def search(self, machine: "Machine", kinds: Container[str], paired: Container[str] = ()) -> "Search":
        from .search import ComputerSearch

        return ComputerSearch(self, machine, kinds, paired)

    def histories(
        self,
        machine: "Machine",
        kinds: Container[str],
        steps: tuple[float, float],
        ends: Sequence[Sequence[Fault]],
    ) -> "tuple[Tally, Reach]":
        from .histories import Histories

        return Histories(self, machine, kinds).run(*steps, map(tuple, ends))

    def factory(self, firmware: LoadedFirmware) -> FirmwareFactory:
        if isinstance(firmware.make, type) and issubclass(firmware.make, Logic):
            raise InputError(
                firmware.name, "this is logic for a described spacecraft; name it with --spacecraft"
            )
        return firmware.make

    def fault_classes(self) -> list[tuple[str, str]]:
        return fault_classes(self.hardware.computer)

    def failure_notes(self) -> FailureNotes:
        return FailureNotes(failure_modes(self.fault_classes()))

    def untested(
        self,
        kinds: Collection[str],
        logged: Collection[tuple[str, str]],
        broken: Container[str],
        single: bool = False,
    ) -> list[str]:
        idle = untested(self.hardware.computer, kinds, bool(self.navigation), broken)
        if single:
            idle.append("R21")
        if self.navigation and not self.navigation.spare_sensors:
            idle += ["R18", "R24"]
        idle += [
            one.name for one in self.own if not (("deadline", one.name) in logged if one.within else kinds)
        ]
        return [name for name in self.wording.requirements if name in idle and name not in broken]

    def scenario_keys(self, case: Case, seed: int, mission: int | None, folder: Path) -> dict[str, Any]:
        keys = self._changed_settings()
        if self.navigation:
            keys |= {"seed": seed} | ({} if mission is None else {"mission": mission})
        else:
            keys["duration"] = spell_seconds(case.duration)
        return keys | {"fault": [self._fault_table(fault) for fault in case.faults]}

    def read_scenario(self, document: Document) -> tuple[Scenario, Sequence[Any]]:
        return read_scenario(document)

    def prepare(self) -> None:
        if not self.navigation:
            nominal_run(self.hardware.frame)

    def _equip(self, plant: ComputerPlant) -> ComputerPlant:
        plant.log.waived, plant.own = self.waived, self.rules and OwnRequirements(self.rules)
        return plant

    @cached_property
    def _fault_rates(self) -> FaultRates:
        """Return the rates of the faults that a search need consider.

        A flip in a word that nothing reads is no source, unless it is only the first of a discharge.
        """
        rates = {}
        for name, target, rate in fault_rates(self.setup) if isinstance(self.setup, ComputerCampaign) else ():
            if kind := ALL_KINDS.get(name):
                bits = kind.bits if name == "discharge" else kind.bits_in_use
                rates[Source(name, target, bits, default_width(name))] = rate / HOUR * bits / kind.bits
        return FaultRates(rates)

    def _changed_settings(self) -> dict[str, Any]:
        ours, usual = self.setup.storable(), ComputerSetup().storable()
        changed = {}
        for key in ComputerSetup.model_fields.keys() & ours.keys():
            value = ours[key]
            if isinstance(value, dict) and key in usual:
                value = {name: item for name, item in value.items() if item != usual[key].get(name)} or None
            if value is not None and value != usual.get(key):
                changed[key] = value
        return dict(sorted(changed.items()))

    def _fault_table(self, fault: Fault | SensorFault) -> dict[str, Any]:
        table = {"at": spell_seconds(fault.time), "kind": fault.kind, "target": fault.target}
        if isinstance(fault, SensorFault):
            lengths = {"lasts": fault.lasts, "every": fault.every}
            table |= {key: spell_seconds(ticks) for key, ticks in lengths.items() if ticks != NEVER}
            table |= {"axis": fault.axis} if fault.axis else {}
            return table | {"size": fault.size, "cured_by_reset": fault.cured_by_reset}
        table |= self.wording.place_of(fault.kind, fault.position)
        table |= {"width": fault.width} if fault.kind in WIDE_KINDS else {}
        key = "every" if fault.kind == "recurring" else "lasts"
        return table | ({key: spell_seconds(fault.lasts)} if fault.lasts else {})
