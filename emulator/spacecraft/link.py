"""The spacecraft's side of the exchange with its firmware: telemetry out, commands in."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from ...firmware_py.interface import INTERFACE_VERSION, CommandKind, Event, EventKind
from ...firmware_py.logic import MAX_SENT
from ...firmware_py.names import Names, signed
from ..port import FirmwareFailure, Port
from .journal import Fields

Commands = list[tuple[int, int, int]]

SEND, SET_TIMER, _MORE = map(int, (CommandKind.SEND, CommandKind.SET_TIMER, CommandKind.MORE))
_TELEMETRY, _NAMES = int(EventKind.TELEMETRY), int(CommandKind.NAMES)
RING = (Event(int(EventKind.TIMER)),)
"""Tells the firmware that its timer is up."""
_GO_ON = Event(int(EventKind.MORE))
_START = Event(int(EventKind.START), 0, 0, INTERFACE_VERSION)


class Report(NamedTuple):
    """A change in the telemetry, as rows for the log and as events for the firmware."""

    rows: Sequence[Fields]
    events: Sequence[Event]


@cache
def _greeting(checksum: int) -> Event:
    return Event(int(EventKind.NAMES), 0, 0, checksum)


def built_for(port: Port, names: Names) -> int | None:
    """Boot the firmware, and return the checksum of the names that it says it was built for."""
    port.boot()
    for kind, _, value in port.exchange(_greeting(names.checksum)):
        if kind == _NAMES:
            return value
    return None


def boot(port: Port, names: Names, first_report: Sequence[Event]) -> Commands:
    """Boot the firmware, check that it was built for these names, and return its first commands."""
    if built_for(port, names) != names.checksum:
        raise FirmwareFailure("R8", "the firmware did not answer NAMES with this spacecraft's checksum")
    return deliver(port, first_report)


def report(names: Names, before: Sequence[int], after: Sequence[int]) -> Report:
    """Make the report of a change in the telemetry or, with nothing before, that of a start."""
    if not before:
        return Report((), [*(Event(_TELEMETRY, 0, *item) for item in enumerate(after) if item[1]), _START])
    changes = [(item, word) for item, word in enumerate(after) if word != before[item]]
    rows = []
    for item, word in changes:
        value, (unit, _, name) = names.decode(item, word), names.telemetry[item].rpartition(".")
        rows.append(
            ("telemetry", name, unit, signed(word), str(value).lower() if type(value) is bool else str(value))
        )
    return Report(rows, [Event(_TELEMETRY, int(change is changes[-1]), *change) for change in changes])


def deliver(port: Port, events: Sequence[Event]) -> Commands:
    """Hand events to the firmware, and return all its commands, asking for MORE where it offers them."""
    commands: Commands = []
    rounds = 0
    for event in events:
        commands += port.exchange(event)
        while commands and commands[-1][0] == _MORE and (rounds := rounds + 1) <= MAX_SENT:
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
