"""The calls of the C firmware interface, as a 32-bit processor makes them."""

from dataclasses import replace
from struct import Struct

from ...firmware_py.interface import MAX_COMMANDS, Event, EventKind
from . import ProgramError
from .calls import Call
from .debug_info import DebugInfo
from .memory_map import MemoryMap
from .program import Program
from .sections import Section
from .startup import constructors

Commands = tuple[tuple[int, int, int], ...]

MOST_INSTRUCTIONS_A_CALL = 1_000_000
RESET = "fdir_reset"
HEAP, HEAP_BYTES = "(heap)", 64 << 10

_EVENT, _COMMAND = Struct("<BxHHxxI"), Struct("<BxHI")
_FIRST_COMMAND = 4
_REPLY_SIZE = _FIRST_COMMAND + MAX_COMMANDS * _COMMAND.size
CALLERS_BYTES = _EVENT.size + _REPLY_SIZE
"""The event and the reply lie at the top of the stack."""
_EVENT_NAMES = {kind.value: kind.name for kind in EventKind}


class FirmwareImage:
    """A program that implements the C firmware interface.

    Only its writable sections last from one call to the next. They are its state.
    """

    def __init__(self, program: Program, memory_map: MemoryMap) -> None:
        self.program, self.map = program, memory_map
        for name in (RESET, "fdir_handle"):
            if not program.find(name):
                advice = "include fdirlab.h, define it, and keep the linker from removing it"
                raise ProgramError(f"it has no function {name}; {advice}")
        self._reset, self._handle = (program.function(name).address for name in (RESET, "fdir_handle"))
        self.reply = memory_map.stack_top - _REPLY_SIZE, memory_map.stack_top
        self.state_spans = [
            (section.address, section.end)
            for section in program.sections
            if section.writable or (section.address, section.end) in memory_map.writable_code
        ]
        self.constructors = constructors(DebugInfo(program))

    def call(self, event: Event | None) -> Call:
        """Make the call that hands an event to the firmware or, with no event, that of fdir_reset."""
        start = self.map.stack_top - CALLERS_BYTES
        if event is None:
            return Call(RESET, self._reset, stack_reserved=CALLERS_BYTES)
        written = ((start, _EVENT.pack(*event) + bytes(_REPLY_SIZE)),)
        name = _EVENT_NAMES.get(event[0], f"event {event[0]}")
        core = self.program.core
        registers = tuple(zip(map(core.index, core.argument_names), (start, self.reply[0]), strict=False))
        return Call(name, self._handle, registers, written, (self.reply,), (), CALLERS_BYTES, event)


def with_heap(program: Program) -> Program:
    """Give a program that has `sbrk` a section for its heap, which so becomes part of its state."""
    starts = [
        program.constants[name] for name in ("__heap_start", "end", "_end") if name in program.constants
    ]
    if not starts or not {"sbrk", "_sbrk"} & program.constants.keys():
        return program
    start, end = starts[0], starts[0] + HEAP_BYTES
    for section in program.sections:
        if section.address <= start < section.end:
            start = section.end
        elif start < section.address:
            end = min(end, section.address)
    heap = [Section(HEAP, start, end - start, b"", True, False)] if start < end else []
    return replace(program, sections=sorted([*program.sections, *heap], key=lambda section: section.address))


def commands_in(reply: bytes) -> Commands:
    """Unpack the commands of a reply. Too many are returned as blanks, for the port to refuse."""
    if (count := reply[0]) > MAX_COMMANDS:
        return ((0, 0, 0),) * count
    return tuple(_COMMAND.iter_unpack(reply[_FIRST_COMMAND : _FIRST_COMMAND + count * _COMMAND.size]))
