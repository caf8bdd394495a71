"""The spacecraft's side of the exchange with its firmware: telemetry out, commands in."""

from collections.abc import Sequence

from ...firmware_py.interface import INTERFACE_VERSION, CommandKind, Event, EventKind
from ...firmware_py.logic import MAX_SENT
from ...firmware_py.names import Names
from ..port import FirmwareFailure, Port

Commands = list[tuple[int, int, int]]

SEND, SET_TIMER, _MORE = map(int, (CommandKind.SEND, CommandKind.SET_TIMER, CommandKind.MORE))
_TELEMETRY = int(EventKind.TELEMETRY)
_GO_ON, _TIMER = Event(int(EventKind.MORE)), Event(int(EventKind.TIMER))
_START = Event(int(EventKind.START), 0, 0, INTERFACE_VERSION)


def built_for(port: Port, names: Names) -> int | None:
    """Boot the firmware, and return the checksum of the names that it says it was built for."""
    port.boot()
    answer = port.exchange(Event(int(EventKind.NAMES), 0, 0, names.checksum))
    return next((value for kind, _, value in answer if kind == CommandKind.NAMES), None)


def boot(port: Port, names: Names, telemetry: Sequence[int]) -> Commands:
    if built_for(port, names) != names.checksum:
        raise FirmwareFailure("R8", "the firmware did not answer NAMES with this spacecraft's checksum")
    events = [Event(_TELEMETRY, 0, item, word) for item, word in enumerate(telemetry) if word]
    return deliver(port, [*events, _START])


def report(changes: Sequence[tuple[int, int]]) -> list[Event]:
    """The events for these items of telemetry and their new values."""
    return [Event(_TELEMETRY, int(change is changes[-1]), *change) for change in changes]


def ring(port: Port) -> Commands:
    return deliver(port, [_TIMER])


def deliver(port: Port, events: Sequence[Event]) -> Commands:
    commands: Commands = []
    for event in events:
        commands += port.exchange(event)
        for _ in range(MAX_SENT):
            if not commands or commands[-1][0] != _MORE:
                break
            commands[-1:] = port.exchange(_GO_ON)
    return commands


def impossible(kind: int, target: int) -> FirmwareFailure:
    if kind == SEND:
        cause = f"the spacecraft has no command number {target}"
    elif kind == _MORE:
        cause = "MORE comes last in an answer, and not for ever"
    else:
        cause = f"a described spacecraft takes only SEND and SET_TIMER, and this is of kind {kind}"
    return FirmwareFailure("R8", f"impossible command: {cause}")
