"""The control unit: it carries out the firmware's commands, one recovery operation at a time."""

from ..firmware_py.interface import CA, CB, A, B, CommandKind, Event, EventKind
from .channel import MEMORY_WORDS
from .clock import MILLISECOND, NEVER
from .computer import Computer
from .injection import Injector
from .requirements import FirmwareFailure, Requirements
from .settings import Hardware
from .units import ALL, CODE_NAME, INDICES, UNIT_NAME, WHOLE

_DONE, _TESTED = int(EventKind.DONE), int(EventKind.TESTED)
_COMMAND_NAMES = {kind.value: kind.name.lower() for kind in CommandKind}


class ControlUnit:
    def __init__(
        self, computer: Computer, injector: Injector, requirements: Requirements, hardware: Hardware
    ) -> None:
        self.computer = computer
        self.injector = injector
        self.requirements = requirements
        self.hardware = hardware
        self.log = computer.ledger.log
        self.timer_at = NEVER

        self.operation = ""
        self.ends_at = NEVER
        self.programming = 0
        self.cycling = 0
        """The channels being reprogrammed, and those being power-cycled."""

    def execute(self, kind: int, target: int, value: int) -> None:
        name = _COMMAND_NAMES.get(kind)
        if name is None:
            raise _impossible(f"there is no command {kind}")
        if target > ALL:
            raise _impossible(f"{name} names target {target}, which does not exist")
        getattr(self, name)(target, value)

    def finish(self) -> Event:
        """End the operation under way, and return the event that reports it."""
        computer, operation, programmed = self.computer, self.operation, self.programming
        reload = programmed or self.cycling
        self.operation, self.ends_at, self.programming, self.cycling = "", NEVER, 0, 0
        if operation == "self_test" and not reload:
            return Event(_TESTED, *computer.self_test())
        if reload:
            self._load()
        code = computer.redo(computer.in_service & ~computer.power.down)
        if not programmed:
            return Event(_DONE, 0, code)
        damaged = sum(1 << index for index in INDICES[programmed] if computer.channels[index].damaged)
        self.requirements.failed_read_back = damaged
        return Event(_DONE, damaged, code, computer.free_regions[WHOLE[programmed]])

    def rollback(self, target: int, value: int) -> None:
        self._begin("rollback", self.computer.in_service)
        self._roll_back()

    def reprogram(self, target: int, move: int) -> None:
        computer, processor = self.computer, WHOLE[target]
        if processor not in (A, B):
            raise _impossible(f"reprogram takes one channel or one processor, not {_unit(target)}")
        if move & ~target:
            raise _impossible(f"reprogram {_unit(target)} cannot move channels outside it (mask {move})")
        if move.bit_count() > computer.free_regions[processor]:
            raise _impossible(f"no free region is left for {_unit(move)}")
        self._begin("reprogram", target, move)
        if move:
            self.requirements.check_move(move)
            computer.free_regions[processor] -= move.bit_count()
            for index in INDICES[move]:
                computer.channels[index].damaged = False
        whole = target == processor
        hardware = self.hardware
        self.ends_at = self.log.now + (hardware.reprogram_processor if whole else hardware.reprogram_channel)
        self.programming = target
        self.requirements.reprogrammed_at[processor] = self.log.now
        self._program(target)

    def self_test(self, target: int, value: int) -> None:
        self._begin("self_test", self.computer.in_service)
        self._stop(ALL)
        self.ends_at = self.log.now + self.hardware.self_test

    def exclude(self, target: int, value: int) -> None:
        computer = self.computer
        if target not in (A, B):
            raise _impossible(f"exclude takes a processor, not {_unit(target)}")
        self._begin("exclude", target)
        self.requirements.check_exclusion(target)
        computer.in_service &= ~target
        computer.power.cut(target)
        self._roll_back()

    def power_cycle(self, target: int, value: int) -> None:
        computer = self.computer
        channels = computer.power.bus(target) & computer.in_service
        if not target or not channels:
            raise _impossible(f"power_cycle names no channel in service ({_unit(target)})")
        self.requirements.begin_recovery()
        self.log.add("action", "power_cycle", UNIT_NAME[channels])
        back_at = self.log.now + self.hardware.power_cycle
        self.ends_at = max(self.ends_at, back_at) if self.operation else back_at
        self.operation = self.operation or "power_cycle"
        self.cycling |= channels
        computer.power.cut(channels)
        self._program(channels)
        for index in INDICES[channels]:
            computer.wake(index).memory[:] = [0] * MEMORY_WORDS
            self.injector.unread_memory[index].clear()

    def mask_comparators(self, target: int, value: int) -> None:
        self.log.add("action", "mask_comparators", CODE_NAME[target])
        self.computer.comparators.masked = target
        self.computer.unsettled = True

    def set_checkpoint_period(self, target: int, period_ms: int) -> None:
        if not period_ms:
            raise _impossible("the checkpoint period cannot be 0")
        self.log.add("action", "set_checkpoint_period", "", period_ms)
        self.computer.checkpoints.set_period(period_ms * MILLISECOND)

    def set_timer(self, target: int, delay_ms: int) -> None:
        self.log.add("timer", "", "", delay_ms)
        self.timer_at = self.log.now + delay_ms * MILLISECOND if delay_ms else NEVER

    def _begin(self, operation: str, target: int, value: int = 0) -> None:
        if self.operation:
            raise _impossible(f"{operation} while {self.operation} is under way; wait for its end")
        if not target or target & ~self.computer.in_service:
            raise _impossible(f"{operation} on {UNIT_NAME[target or ALL]}, which is excluded")
        self.requirements.begin_recovery()
        self.log.add("action", operation, UNIT_NAME[target], value)
        self.operation = operation

    def _roll_back(self) -> None:
        if not self.computer.in_service:
            self._stop(ALL)
            self.operation = ""
            return
        hardware = self.hardware
        redo = self._load() * hardware.frame / hardware.redo_speedup
        self.ends_at = self.log.now + hardware.restore + round(redo)

    def _load(self) -> int:
        """Load the best checkpoint, and return how many frames there are to redo."""
        computer = self.computer
        self._stop(ALL)
        checkpoint = computer.checkpoints.best(computer.frame, computer.ledger)
        computer.load(checkpoint, computer.in_service)
        return computer.frame - checkpoint.frame

    def _program(self, channels: int) -> None:
        computer = self.computer
        self._stop(WHOLE[channels])
        for index in INDICES[channels]:
            computer.channels[index].program()
        for processor, comparator in ((A, CA), (B, CB)):
            if channels & processor == processor:
                computer.bugs.pop(processor, None)
                computer.comparators.repair(comparator)
        self.injector.reprogrammed(channels, self.ends_at)
        self.requirements.note_attempt()

    def _stop(self, processors: int) -> None:
        computer = self.computer
        if computer.running & processors:
            computer.checkpoints.disturb(self.log.now)
            computer.running &= ~processors
            computer.unsettled = bool(computer.running)


def _unit(target: int) -> str:
    return UNIT_NAME[target] or "nothing"


def _impossible(cause: str) -> FirmwareFailure:
    return FirmwareFailure("R8", f"impossible command: {cause}")
