"""The control unit: it carries out the firmware's commands, one recovery operation at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Generic, TypeVar

from ...firmware_py.interface import CommandKind, Event
from ..clock import MILLISECOND, NEVER
from ..port import FirmwareFailure
from .channel import MEMORY_WORDS
from .computer import Computer
from .injection import Injector
from .requirements import Requirements
from .settings import Hardware
from .units import INDICES

COMMAND_NAMES = {kind.value: kind.name.lower() for kind in CommandKind}

ComputerT = TypeVar("ComputerT", bound=Computer)
RequirementsT = TypeVar("RequirementsT", bound=Requirements)


class ControlUnit(ABC, Generic[ComputerT, RequirementsT]):
    """The base class of the control units.

    Each command is a method of the same name, which takes its target and its value.
    """

    commands: tuple[str, ...]
    """The commands that this computer takes beside `power_cycle` and `set_timer`."""
    failed_state: str
    down_states: frozenset[str]
    _methods: ClassVar[dict[int, Callable[..., None]]]

    def __init_subclass__(cls) -> None:
        names = (*cls.commands, "power_cycle", "set_timer")
        cls._methods = {CommandKind[name.upper()].value: getattr(cls, name) for name in names}

    def __init__(
        self, computer: ComputerT, injector: Injector, requirements: RequirementsT, hardware: Hardware
    ) -> None:
        self.computer = computer
        self.injector = injector
        self.requirements = requirements
        self.hardware = hardware
        self.log = computer.ledger.log
        self.timer_at = self.ends_at = NEVER
        self.resumes_at = NEVER
        """When an operation ends that a longer power cycle has joined."""
        self.operation = ""
        self.cycling = 0
        """The channels being power-cycled."""

    @abstractmethod
    def alarm(self, code: int) -> Event | None:
        """Return the event for a fault code, or None if firmware could do nothing about it."""

    @abstractmethod
    def finish(self) -> Event:
        """End the operation under way, and return the event that reports it."""

    def resume(self) -> None:
        """Act when the time `resumes_at` has come. Only a control unit that sets it needs this."""
        raise NotImplementedError

    @abstractmethod
    def state(self) -> str:
        """Name the true state of the hardware."""

    @abstractmethod
    def configuration(self) -> str:
        """Name the redundancy that is left, such as dual, single or failed."""
        ...

    def execute(self, kind: int, target: int, value: int) -> None:
        """Carry out a command, or raise FirmwareFailure if it is impossible."""
        method = self._methods.get(kind)
        if method is None or target > self.computer.everything:
            raise impossible(self._objection(kind, target))
        method(self, target, value)

    def _objection(self, kind: int, target: int) -> str:
        if kind not in COMMAND_NAMES:
            return f"there is no command {kind}"
        if kind not in self._methods:
            return f"{COMMAND_NAMES[kind]} is not for the {self.hardware.computer} computer in this mission"
        return f"{COMMAND_NAMES[kind]} names target {target}, which does not exist"

    def power_cycle(self, target: int, value: int) -> None:
        computer = self.computer
        channels = computer.power.bus(target) & computer.in_service
        if not target or not channels:
            raise impossible(f"power_cycle names no channel in service ({self._unit(target)})")
        self.requirements.begin_recovery()
        self.log.add("action", "power_cycle", computer.unit_name[channels])
        back_at = self.log.now + self.hardware.power_cycle
        self.ends_at = max(self.ends_at, back_at) if self.operation else back_at
        self.operation = self.operation or "power_cycle"
        self.cycling |= channels
        computer.power.cut(computer.power.bus(target))
        self._program(channels)
        for index in INDICES[channels]:
            computer.wake(index).memory[:] = [0] * MEMORY_WORDS
            self.injector.unread_memory[index].clear()

    def set_timer(self, target: int, delay_ms: int) -> None:
        self.log.add("timer", "", "", delay_ms)
        self.timer_at = self.log.now + delay_ms * MILLISECOND if delay_ms else NEVER

    def _begin(self, operation: str, target: int, value: int = 0) -> None:
        if self.operation:
            raise impossible(f"{operation} while {self.operation} is under way; wait for its end")
        if not target or target & self.computer.in_service != target:
            raise impossible(
                f"{operation} on {self._unit(target or self.computer.everything)}, which is excluded"
            )
        if not self.requirements.recovering:
            self.requirements.begin_recovery()
        log = self.log
        log.rows.append((log.now, "action", operation, self.computer.unit_name[target], value, ""))
        self.operation = operation

    def _program(self, channels: int) -> None:
        self.computer.stop(channels)
        for index in INDICES[channels]:
            self.computer.channels[index].program()
        self.injector.reprogrammed(channels, self.ends_at)
        self.requirements.note_attempt()

    def _unit(self, target: int) -> str:
        return self.computer.unit_name[target] or "nothing"


def impossible(cause: str) -> FirmwareFailure:
    """Make the failure of R8, for a command that cannot be carried out."""
    return FirmwareFailure("R8", f"impossible command: {cause}")
