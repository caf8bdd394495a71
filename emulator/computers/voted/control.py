"""The control unit of the TMR and simplex computers."""

from ....firmware_py.interface import Event, EventKind
from ...clock import NEVER
from ..computer import Bench
from ..control import ControlUnit, impossible
from ..injection import Injector
from ..requirements import Requirements
from .computer import VotedComputer

FAILED = "failed"
MEANINGS = {
    "triplex": "three machines in step",
    "outvoted": "one machine being recovered",
    "duplex": "one machine dropped",
    "running": "the one machine is sound",
    FAILED: "computer failed",
}


class VotedControl(ControlUnit[VotedComputer, Requirements]):
    commands = ("resynchronise", "exclude")
    failed_state, down_states = FAILED, frozenset({FAILED})

    def __init__(self, bench: Bench) -> None:
        computer = VotedComputer(bench)
        injector = Injector(computer, bench.hardware.recurrence, has_checkpoints=False)
        super().__init__(computer, injector, Requirements(computer, bench.limits), bench.hardware)
        self.retries = bench.limits.retries
        self.joining = 0

    def alarm(self, code: int) -> Event | None:
        return Event(EventKind.OUTVOTED, code) if self.computer.running else None

    def finish(self) -> Event:
        computer = self.computer
        # A power cycle of machines that are too few to vote brings them all up afresh.
        machines = self.joining | self.cycling if computer.running else computer.everything
        self.operation, self.ends_at, self.joining, self.cycling = "", NEVER, 0, 0
        computer.rejoin(machines & computer.in_service & ~computer.power.down)
        if not computer.running and not computer.power.down:
            computer.in_service = 0
        return Event(EventKind.REJOINED, computer.in_service ^ computer.running)

    def state(self) -> str:
        computer = self.computer
        sound = (computer.running & ~computer.failed).bit_count()
        if computer.failed_in_common or sound < computer.quorum:
            return FAILED
        if sound == len(computer.channels):
            return "triplex" if sound == 3 else "running"
        return "outvoted" if self.operation else "duplex"

    def configuration(self) -> str:
        computer = self.computer
        machines = computer.in_service.bit_count()
        if machines < computer.quorum or computer.failed & computer.running:
            return "failed"
        return {3: "triplex", 2: "duplex", 1: "simplex"}[machines]

    def resynchronise(self, target: int, value: int) -> None:
        self._check_machine("resynchronise", target)
        if not self.computer.running & ~target:
            raise impossible("resynchronise needs another machine that is running")
        self._begin("resynchronise", target)
        self.computer.stop(target)
        self.joining = target
        self.ends_at = self.log.now + self.hardware.resynchronise

    def exclude(self, target: int, value: int) -> None:
        """Switch a machine off. This takes no time, and no event reports it."""
        computer = self.computer
        self._check_machine("exclude", target)
        self._begin("exclude", target)
        self.operation = ""
        # With no retries allowed, dropping a machine for a transient is what was asked for.
        if self.retries:
            faults = [record for record in computer.ledger.standing if record.channels & target]
            if self.requirements.check_health(f"machine {self._unit(target)}", faults) and computer.running:
                self.requirements.check_retries("R22", "outvoted", "resynchronise", "exclusion")
        computer.stop(target)
        computer.power.cut(target)
        computer.in_service &= ~target if computer.running else 0

    def _check_machine(self, command: str, target: int) -> None:
        if target.bit_count() != 1:
            raise impossible(f"{command} takes one machine, not {self._unit(target)}")
