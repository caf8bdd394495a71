"""FDIR logic for a described spacecraft: telemetry and commands by name, over the numbered interface."""

from contextvars import ContextVar
from typing import Any

from .interface import MAX_COMMANDS, Command, CommandKind, Event, EventKind, Firmware
from .names import LEAST, MOST, WORD, Names, spelling

MAX_SENT = 256
"""The most commands that one call of `on_change` or `on_timer` may send."""

_NAMES, _TELEMETRY, _START, _TIMER = map(
    int, (EventKind.NAMES, EventKind.TELEMETRY, EventKind.START, EventKind.TIMER)
)
_SEND, _SET_TIMER = int(CommandKind.SEND), int(CommandKind.SET_TIMER)

# fdirlab stores nothing on a Logic, so its attributes are its author's alone, to be saved and compared.
_calling: ContextVar["LogicFirmware"] = ContextVar("calling")


class Telemetry(dict[str, Any]):
    """A dict of each telemetry item's value by its name. A value is a bool, an int, or a name as a str.

    Every call of a Logic gets a new copy.
    """

    def __missing__(self, name: str) -> Any:
        return self[spelling(name, self, "telemetry")]


class Logic:
    """The base class of a described spacecraft's FDIR logic, which knows telemetry and commands by name.

    Subclass it, and write `on_change`, `on_timer` or both. It is built with no arguments when the mission
    starts, and again whenever its computer is reset.
    """

    def on_change(self, tm: Telemetry) -> None:
        """React to the telemetry `tm`. This is called at the start, and after any item has changed."""

    def on_timer(self, tm: Telemetry) -> None:
        """React to the timer.

        This is called, with the telemetry, when the time given to `set_timer` is up.
        """

    def send(self, command: str, value: int = 0) -> None:
        """Send a command to the spacecraft. Commands take effect in order, once the current callback returns.

        Args:
            command: The command's name, such as "radio1.switch_off".
            value: Its argument, a signed 32-bit whole number.

        Raises:
            KeyError: The spacecraft has no such command.
            ValueError: The argument is not such a number.
            OverflowError: One callback has sent more than 256 commands.
            RuntimeError: This was called outside `on_change` and `on_timer`.
        """
        firmware = _firmware("send")
        numbers = firmware.names.command_numbers
        number = numbers[command if command in numbers else spelling(command, numbers, "command")]
        firmware.queue(Command(_SEND, number, _whole(value, LEAST, MOST, "a command's argument") % WORD))

    def set_timer(self, ms: int) -> None:
        """Ask for one call of `on_timer`, in place of any asked for before.

        Args:
            ms: The delay in milliseconds, an unsigned 32-bit whole number. 0 cancels the timer.

        Raises:
            ValueError: The delay is not such a number.
            RuntimeError: This was called outside `on_change` and `on_timer`.
        """
        _firmware("set_timer").queue(Command(_SET_TIMER, 0, _whole(ms, 0, WORD - 1, "the delay in ms")))


class LogicFirmware:
    """Runs a Logic as firmware: it keeps the telemetry, and hands over the commands a few at a time."""

    def __init__(self, logic: Any, names: Names) -> None:
        self.logic, self.names = logic, names
        self.telemetry = names.zeros.copy()
        self.waiting: list[Command] = []
        self.told = False
        """Whether the logic has seen the telemetry as it now stands."""

    def handle(self, event: Event) -> list[Command]:
        kind, last, item, value = event
        if kind == _TELEMETRY:
            self.telemetry[self.names.telemetry[item]] = self.names.decode(item, value)
            self.told = False
        elif kind == _NAMES:
            return [Command(CommandKind.NAMES, 0, self.names.checksum)]
        if kind in (_TIMER, _START) or (kind == _TELEMETRY and last):
            token, self.told = _calling.set(self), True
            try:
                (self.logic.on_timer if kind == _TIMER else self.logic.on_change)(Telemetry(self.telemetry))
            finally:
                _calling.reset(token)
        answer, self.waiting = self.waiting, []
        if len(answer) > MAX_COMMANDS:
            self.waiting = answer[MAX_COMMANDS - 1 :]
            answer[MAX_COMMANDS - 1 :] = [Command(CommandKind.MORE)]
        return answer

    def queue(self, command: Command) -> None:
        if len(self.waiting) == MAX_SENT:
            raise OverflowError(f"one call may send at most {MAX_SENT} commands")
        self.waiting.append(command)

    def resume(self, logic: Any, values: tuple[Any, ...]) -> None:
        """Go on between two calls, with a logic that has last seen these values of the telemetry."""
        self.logic, self.waiting, self.told = logic, [], True
        self.telemetry = dict(zip(self.names.telemetry, values, strict=True))

    def snapshot(self) -> tuple[Any, ...]:
        """Return the whole state, with the logic's own snapshot if it offers one."""
        own = self.logic.snapshot() if hasattr(self.logic, "snapshot") else self.logic
        return (*self.telemetry.values(),), (*self.waiting,), self.told, own


class RestorableLogicFirmware(LogicFirmware):
    """A LogicFirmware that can be put back into the state of a snapshot."""

    def restore(self, saved: tuple[Any, ...]) -> None:
        values, waiting, self.told, own = saved
        self.telemetry, self.waiting = dict(zip(self.names.telemetry, values, strict=True)), [*waiting]
        if hasattr(self.logic, "snapshot"):
            self.logic.restore(own)
        else:
            self.logic = own


def as_firmware(built: Any, names: Names) -> Firmware:
    """Wrap a Logic as firmware for a spacecraft's names. Other firmware is returned as it is."""
    if not isinstance(built, Logic):
        return built
    only_compares = hasattr(built, "snapshot") and not hasattr(built, "restore")
    return (LogicFirmware if only_compares else RestorableLogicFirmware)(built, names)


def _firmware(method: str) -> LogicFirmware:
    try:
        return _calling.get()
    except LookupError:
        raise RuntimeError(f"{method} works only inside on_change and on_timer") from None


def _whole(number: Any, least: int, most: int, what: str) -> int:
    if isinstance(number, str) or not least <= number <= most or number != int(number):
        raise ValueError(f"{what} should be a whole number from {least} to {most}, not {number!r}")
    return int(number)
