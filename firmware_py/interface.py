"""The firmware interface: one event in, a few commands out.

Every field is a small unsigned integer with a fixed layout, and the settings arrive as events too,
so the same exchange fits a Python call, a C call or a serial frame.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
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

# The machines of the TMR computer. The simplex computer has only the first.
M1, M2, M3 = 1, 2, 4

# The sensors, and the measurements made from them. STAR_PAIR, the angle between the stars, is only a check.
ASTRO1, ASTRO2, VERTICAL, ALTIMETER = 1, 2, 4, 8
ZENITH1, ZENITH2, ALTITUDE, STAR_PAIR = 1, 2, 4, 8

# What the sensor checks found.
TIME_OUT, OUT_OF_RANGE, FROZEN, RESIDUAL = 1, 2, 4, 8

# The two SpaceWire paths from the sensors to the computer, and what its interface can see amiss on one.
PATH0, PATH1 = 1, 2
NO_PACKET, LINK_ERROR, BAD_PACKET, OUT_OF_SEQUENCE, OVERRUN = 1, 2, 4, 8, 16

# The levels of diagnosis.
UNIT_LEVEL, SYSTEM_LEVEL, SPACECRAFT_LEVEL = 1, 2, 3


class Setting(IntEnum):
    """The settings that firmware is told before START. The `code` of a SETTING event is one of these."""

    RETRIES = 1
    REPEAT_LIMIT = 2
    CHECKPOINT_PERIOD_MS = 3
    QUIET_TIME_MS = 4
    SPARE_SENSORS = 5


class EventKind(IntEnum):
    """The kinds of event that firmware receives.

    Later versions add kinds, so firmware should ignore those that it does not know.
    """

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
    OUTVOTED = 8
    """TMR only. `units`: the machine that disagreed with the other two, and has been stopped."""
    REJOINED = 9
    """TMR and simplex, in place of DONE. `units`: the machines in service that are still stopped."""
    SENSORS = 10
    """A periodic check found something, or is one of the first clean ones after that.

    `units`: the sensors that failed their own checks. `code`: the measurements that failed a residual test.
    `value`: the symptoms.
    """
    LINK = 11
    """Something is amiss on the path in use, or is right again. It may come during an operation.

    `units`: that path. `code`: the symptoms. `value`: the tries that have failed in a row, or 0 if the coming
    frame has its packet.
    """
    NAMES = 12
    """A described spacecraft's first event. `value`: the checksum of its names. Answer with NAMES."""
    TELEMETRY = 13
    """A telemetry item has a new value. All are 0 until then. Those that start otherwise come before START.

    `code`: the item's number. `value`: its value, in two's complement. `units`: 1 if this is the last of the
    items that changed together, so that the firmware may now act; before START it is always 0.
    """
    MORE = 14
    """The answer to the MORE command: go on with the commands that did not fit."""


class CommandKind(IntEnum):
    """The kinds of command that firmware may send.

    The functions of `interface`, such as `rollback()`, build the commands and say what each does.
    """

    ROLLBACK = 1
    REPROGRAM = 2
    SELF_TEST = 3
    EXCLUDE = 4
    POWER_CYCLE = 5
    MASK_COMPARATORS = 6
    SET_CHECKPOINT_PERIOD = 7
    SET_TIMER = 8
    RESYNCHRONISE = 9
    REPORT_SUSPECTS = 10
    DROP_MEASUREMENTS = 11
    RESTORE_MEASUREMENTS = 12
    RESET_SENSORS = 13
    SWITCH_SENSORS = 14
    SAFE_MODE = 15
    RETRY_LINK = 16
    SWITCH_PATH = 17
    NAMES = 18
    """`value`: the checksum of the names that the firmware was built for."""
    SEND = 19
    """`target`: the number of a spacecraft's command. `value`: its argument, in two's complement."""
    MORE = 20
    """Last in a full answer: further commands wait for a MORE event."""


class Event(NamedTuple):
    """One message from the hardware to the firmware. EventKind says what the fields mean for each kind.

    Attributes:
        kind: An EventKind.
        units: A bit mask of the channels, machines, sensors or paths concerned (16 bits).
        code: A fault code, or the number of a setting or a telemetry item (16 bits).
        value: A number whose meaning depends on the kind (32 bits, unsigned).
    """

    kind: int
    units: int = 0
    code: int = 0
    value: int = 0


class Command(NamedTuple):
    """One order from the firmware to the hardware. Build it with a function such as `interface.rollback()`.

    Attributes:
        kind: A CommandKind.
        target: A bit mask of the units to act on, or the number of a spacecraft's command (16 bits).
        value: The command's argument, such as a delay in milliseconds (32 bits, unsigned).
    """

    kind: int
    target: int = 0
    value: int = 0


EVENT_LAYOUT = Struct(">BHHI")
COMMAND_LAYOUT = Struct(">BHI")


class Firmware(Protocol):
    """The protocol that firmware meets: a class with a `handle` method.

    It is built with no arguments at the start of a mission, and again after a restart.
    """

    def handle(self, event: Event) -> Sequence[Command] | None:
        """Answer one event with a list of at most MAX_COMMANDS commands, or with None for no command.

        An exception breaks requirement R7, an impossible answer R8, and a call that does not return R9.
        """
        ...


# Making a command takes longer than deciding on it, so the common ones are made once.
_command = lru_cache(256, typed=True)(Command)
_ROLLBACK, _SELF_TEST = Command(CommandKind.ROLLBACK), Command(CommandKind.SELF_TEST)


def processor_of(channels: int) -> int:
    """Return the processor that holds the lowest of these channels."""
    return A if channels & A else B


def rollback() -> Command:
    """Redo the work from the last checkpoint on every processor in service."""
    return _ROLLBACK


def reprogram(target: int, move: int = 0) -> Command:
    """Reload a channel or a processor. The channels in `move` each go to a free region."""
    return _command(CommandKind.REPROGRAM, target, move)


def self_test() -> Command:
    """Stop, and try every channel and comparator on a known answer."""
    return _SELF_TEST


def exclude(processor: int) -> Command:
    """Switch a processor, or a machine of the TMR computer, off until the next restart."""
    return Command(CommandKind.EXCLUDE, processor)


def power_cycle(units: int) -> Command:
    """Switch the buses of these channels off and on. May join an operation under way."""
    return _command(CommandKind.POWER_CYCLE, units)


def mask_comparators(comparators: int) -> Command:
    """Ignore exactly these comparators from now on."""
    return Command(CommandKind.MASK_COMPARATORS, comparators)


def set_checkpoint_period(period_ms: int) -> Command:
    """Take a checkpoint every so many milliseconds from now on."""
    return Command(CommandKind.SET_CHECKPOINT_PERIOD, 0, period_ms)


def set_timer(delay_ms: int) -> Command:
    """Ask for one TIMER event, in place of any asked for before. 0 cancels it."""
    return _command(CommandKind.SET_TIMER, 0, delay_ms)


def resynchronise(machine: int) -> Command:
    """Copy the state of the running machines into a stopped one, test it, and let it rejoin."""
    return _command(CommandKind.RESYNCHRONISE, machine)


def report_suspects(sensors: int, level: int) -> Command:
    """Put a diagnosis on record: the fault is in one of these sensors."""
    return Command(CommandKind.REPORT_SUSPECTS, sensors, level)


def drop_measurements(measurements: int, checks_back: int = 0) -> Command:
    """Keep these measurements out of the orbit fit from now on, and for so many past check periods."""
    return Command(CommandKind.DROP_MEASUREMENTS, measurements, checks_back)


def restore_measurements(measurements: int) -> Command:
    """Let these dropped measurements into the orbit fit again."""
    return Command(CommandKind.RESTORE_MEASUREMENTS, measurements)


def reset_sensors(sensors: int) -> Command:
    """Reset each of these sensors."""
    return Command(CommandKind.RESET_SENSORS, sensors)


def switch_sensors(sensors: int) -> Command:
    """Replace each of these sensors by its cold spare."""
    return Command(CommandKind.SWITCH_SENSORS, sensors)


def safe_mode() -> Command:
    """Stop navigating."""
    return Command(CommandKind.SAFE_MODE)


def retry_link() -> Command:
    """Start the links of the path in use again, and have a missing packet sent once more."""
    return Command(CommandKind.RETRY_LINK)


def switch_path(path: int) -> Command:
    """Use this path from now on, and have a missing packet sent over it."""
    return Command(CommandKind.SWITCH_PATH, path)
