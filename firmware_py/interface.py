"""The firmware interface: one event in, a few commands out.

Every field is a small unsigned integer with a fixed layout, and the settings arrive as events too,
so the same exchange fits a Python call, a C call or a serial frame.
"""

from collections.abc import Sequence
from enum import IntEnum
from struct import Struct
from typing import NamedTuple, Protocol

INTERFACE_VERSION = 1
MAX_COMMANDS = 8
"""The most commands that may answer one event."""

# Channels are bits of a mask, and a processor is the mask of its two channels.
A1, A2, B1, B2 = 1, 2, 4, 8
A, B = A1 | A2, B1 | B2

# Comparators are bits of the fault code: inside A, inside B, A1 against B1, A2 against B2.
CA, CB, C1, C2 = 1, 2, 4, 8


class Setting(IntEnum):
    """What the `code` of a SETTING event names."""

    RETRIES = 1
    REPEAT_LIMIT = 2
    CHECKPOINT_PERIOD_MS = 3
    QUIET_TIME_MS = 4


class EventKind(IntEnum):
    """Later versions add kinds. Firmware ignores those it does not know."""

    SETTING = 1
    """Before START. `code`: which Setting. `value`: its value."""
    START = 2
    """`units`: the channels in service. `value`: the interface version."""
    MISMATCH = 3
    """`code`: the fault code. Held back while an operation is under way."""
    DONE = 4
    """An operation has ended and the work was redone. `code`: the fault code of the redo, 0 if clean.

    After a reprogramming, `units`: the channels whose region failed read-back, and `value`: the free
    regions left on that chip.
    """
    TESTED = 5
    """The self-test has ended. `units`: the channels that failed it. `code`: the comparators that did."""
    OVERCURRENT = 6
    """`units`: the channels on the bus that draws too much."""
    TIMER = 7


class CommandKind(IntEnum):
    ROLLBACK = 1
    REPROGRAM = 2
    SELF_TEST = 3
    EXCLUDE = 4
    POWER_CYCLE = 5
    MASK_COMPARATORS = 6
    SET_CHECKPOINT_PERIOD = 7
    SET_TIMER = 8


class Event(NamedTuple):
    kind: int
    units: int = 0
    code: int = 0
    value: int = 0


class Command(NamedTuple):
    kind: int
    target: int = 0
    value: int = 0


EVENT_LAYOUT = Struct(">BHHI")
COMMAND_LAYOUT = Struct(">BHI")


class Firmware(Protocol):
    """Built with no arguments at the start of a mission, and again after a restart."""

    def handle(self, event: Event) -> Sequence[Command] | None: ...


def processor_of(channels: int) -> int:
    """The processor that holds the lowest of these channels."""
    return A if channels & A else B


def rollback() -> Command:
    """Redo the work from the last checkpoint on every processor in service."""
    return Command(CommandKind.ROLLBACK)


def reprogram(target: int, move: int = 0) -> Command:
    """Reload a channel or a processor. The channels in `move` each go to a free region."""
    return Command(CommandKind.REPROGRAM, target, move)


def self_test() -> Command:
    """Stop, and try every channel and comparator on a known answer."""
    return Command(CommandKind.SELF_TEST)


def exclude(processor: int) -> Command:
    """Switch a processor off until the next restart."""
    return Command(CommandKind.EXCLUDE, processor)


def power_cycle(units: int) -> Command:
    """Switch the buses of these channels off and on. May join an operation under way."""
    return Command(CommandKind.POWER_CYCLE, units)


def mask_comparators(comparators: int) -> Command:
    """Ignore exactly these comparators from now on."""
    return Command(CommandKind.MASK_COMPARATORS, comparators)


def set_checkpoint_period(period_ms: int) -> Command:
    return Command(CommandKind.SET_CHECKPOINT_PERIOD, 0, period_ms)


def set_timer(delay_ms: int) -> Command:
    """Ask for one TIMER event, in place of any asked for before. 0 cancels it."""
    return Command(CommandKind.SET_TIMER, 0, delay_ms)
