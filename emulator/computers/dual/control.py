"""The control unit of the dual-processor computer."""

from functools import cache

from ....firmware_py.interface import CA, CB, A, B, Event, EventKind
from ...clock import MILLISECOND, NEVER
from ..computer import Bench
from ..control import ControlUnit, impossible
from ..injection import Injector
from ..units import ALL, CODE_NAME, INDICES, WHOLE
from . import states
from .comparators import WATCHING
from .computer import DualComputer
from .requirements import DualRequirements

_MISMATCH, _DONE, _TESTED = map(int, (EventKind.MISMATCH, EventKind.DONE, EventKind.TESTED))
# Making an event costs more than looking one up.
_event = cache(Event)
_MISMATCHES = tuple(Event(_MISMATCH, 0, code) for code in range(16))
_REDOS = tuple(Event(_DONE, 0, code) for code in range(16))
_STATE_NAMES = [
    [states.NAMES.get((failed, bugs), states.FAILED) for bugs in range(16)] for failed in range(16)
]
_WHOLE_PROCESSORS = tuple(
    tuple(pair for pair in ((A, CA), (B, CB)) if mask & pair[0] == pair[0]) for mask in range(16)
)
"""The processors that lie wholly in each mask, with their comparators."""


class DualControl(ControlUnit[DualComputer, DualRequirements]):
    commands = ("rollback", "reprogram", "self_test", "exclude", "mask_comparators", "set_checkpoint_period")
    failed_state, down_states = states.FAILED, states.DOWN

    def __init__(self, bench: Bench) -> None:
        computer = DualComputer(bench)
        injector = Injector(computer, bench.hardware.recurrence, has_checkpoints=True)
        super().__init__(computer, injector, DualRequirements(computer, bench.limits), bench.hardware)
        self.programming = 0

    def alarm(self, code: int) -> Event | None:
        return _MISMATCHES[code]

    def state(self) -> str:
        computer = self.computer
        if computer.failed_in_common:
            return states.FAILED
        in_service = computer.in_service
        software = computer.failed_software & in_service
        failed = computer.failed
        if in_service != ALL or computer.power.down or self.cycling:
            failed |= ALL ^ in_service | computer.power.down | self.cycling
        if not self.operation:
            failed |= in_service ^ computer.running
        elif self.operation == "reprogram" and not (failed | software) & WHOLE[self.programming]:
            failed |= self.programming
        return _STATE_NAMES[failed][software]

    def configuration(self) -> str:
        return {ALL: "dual", 0: "failed"}.get(self.computer.in_service, "single")

    def finish(self) -> Event:
        """End the operation under way, and return the event that reports it."""
        computer, operation, programmed = self.computer, self.operation, self.programming
        self.operation, self.ends_at = "", NEVER
        if programmed or self.cycling:
            self.programming = self.cycling = self.requirements.reloading = 0
            computer.load()
        elif operation == "self_test":
            return _event(_TESTED, *computer.self_test())
        code = computer.redo()
        if not programmed:
            return _REDOS[code]
        damaged = 0
        for index in INDICES[programmed]:
            if computer.channels[index].damaged:
                damaged |= 1 << index
        self.requirements.failed_read_back = damaged
        return _event(_DONE, damaged, code, computer.free_regions[WHOLE[programmed]])

    def resume(self) -> None:
        """Let the processor that has power go on alone. One DONE still reports the power cycle's end."""
        computer, operation = self.computer, self.operation
        self.operation, self.resumes_at = "power_cycle", NEVER
        waiting = computer.in_service & ~(self.cycling | computer.power.down | computer.running)
        if not waiting or (operation == "self_test" and computer.known_answer_test(waiting)):
            return
        if operation != "rollback":
            computer.load()
        computer.redo(without=self.cycling)
        if computer.running:
            self.log.add("resumed", "", computer.unit_name[computer.running])

    def power_cycle(self, target: int, value: int) -> None:
        joined, its_end = self.operation not in ("", "power_cycle"), self.ends_at
        super().power_cycle(target, value)
        if joined and its_end < self.ends_at:
            self.resumes_at = min(self.resumes_at, its_end)

    def rollback(self, target: int, value: int) -> None:
        self._begin("rollback", self.computer.in_service)
        self._roll_back()

    def reprogram(self, target: int, move: int) -> None:
        computer, processor = self.computer, WHOLE[target]
        if processor not in (A, B):
            raise impossible(f"reprogram takes one channel or one processor, not {self._unit(target)}")
        if move and move & ~target:
            raise impossible(f"reprogram {self._unit(target)} cannot move channels outside it (mask {move})")
        if move and move.bit_count() > computer.free_regions[processor]:
            raise impossible(f"no free region is left for {self._unit(move)}")
        self._begin("reprogram", target, move)
        if move:
            self.requirements.check_move(move)
            computer.free_regions[processor] -= move.bit_count()
            for index in INDICES[move]:
                computer.channels[index].damaged = False
        whole, hardware = target == processor, self.hardware
        self.ends_at = self.log.now + (hardware.reprogram_processor if whole else hardware.reprogram_channel)
        self.programming = target
        self.requirements.note_reprogramming(target)
        self._program(target)

    def self_test(self, target: int, value: int) -> None:
        self.requirements.check_further_retries()
        self._begin("self_test", self.computer.in_service)
        self.computer.stop(ALL)
        self.ends_at = self.log.now + self.hardware.self_test

    def exclude(self, target: int, value: int) -> None:
        computer = self.computer
        if target not in (A, B):
            raise impossible(f"exclude takes a processor, not {self._unit(target)}")
        self._begin("exclude", target)
        self.requirements.check_exclusion(target)
        computer.in_service &= ~target
        computer.power.cut(target)
        if computer.in_service:
            self._roll_back()
        else:
            computer.stop(ALL)
            self.operation = ""

    def mask_comparators(self, target: int, value: int) -> None:
        self.log.add("action", "mask_comparators", CODE_NAME[target])
        comparators = self.computer.comparators
        self.requirements.check_mask(
            target & ~comparators.masked & ~comparators.stuck & WATCHING[self.computer.in_service]
        )
        comparators.masked = target
        self.computer.unsettled = True

    def set_checkpoint_period(self, target: int, period_ms: int) -> None:
        if not period_ms:
            raise impossible("the checkpoint period cannot be 0")
        self.log.add("action", "set_checkpoint_period", "", period_ms)
        self.computer.checkpoints.set_period(period_ms * MILLISECOND)
        self.requirements.note_period()

    def _roll_back(self) -> None:
        hardware = self.hardware
        redo = self.computer.load() * hardware.frame / hardware.redo_speedup
        self.ends_at = self.log.now + (hardware.restore + round(redo))
        if self.computer.checkpoints.are_lost():
            self.requirements.allow_for_long_rollbacks(round(redo))

    def _program(self, channels: int) -> None:
        self.computer.stop(WHOLE[channels])
        self.requirements.reloading |= WHOLE[channels]
        for processor, comparator in _WHOLE_PROCESSORS[channels]:
            self.computer.bugs.pop(processor, None)
            self.computer.comparators.repair(comparator)
        ControlUnit._program(self, channels)
