"""Call firmware as a function from a state and an event. Import this only in a worker process."""

from typing import NamedTuple

from ...firmware_py.interface import Event
from . import ProgramError
from .calls import End
from .firmware import (
    CALLERS_BYTES,
    HEAP,
    HEAP_BYTES,
    MOST_INSTRUCTIONS_A_CALL,
    Commands,
    FirmwareImage,
    commands_in,
)
from .machine import Machine, Snapshot
from .memory_map import BLOCK, PAGE, WRITE, MemoryMap, gaps
from .tracer import Tracer
from .traps import waits

_MOST_ENTRY_BYTES = 16 << 20


class Caller:
    """Runs firmware calls on a machine.

    Each call starts with clean registers and a clean stack, so that equal states give equal answers.
    """

    def __init__(self, image: FirmwareImage, machine: Machine, power_on: Snapshot) -> None:
        self.image, self.machine, self.power_on = image, machine, power_on
        self._parts = [part for span in image.state_spans for part in machine.slices(*span)]
        self._reply = machine.slices(*image.reply)
        self._entries: dict[Event | None, tuple[int, Snapshot]] = {}
        """For each event, the function and the machine as they are at its first instruction."""
        self._most_entries = 1 + _MOST_ENTRY_BYTES // sum(map(len, power_on.memory), PAGE)

    def call(self, state: bytes, event: Event | None, limit: int) -> End:
        """Handle an event in a state. With no event, drop the state and call fdir_reset, as at power-on."""
        return self.machine.run(self.enter(state, event, self.machine), limit)

    def enter(self, state: bytes, event: Event | None, machine: Machine) -> int:
        """Set this machine, or one like it, to the call's first instruction, and return its address."""
        if not (entry := self._entries.get(event)):
            if len(self._entries) == self._most_entries:
                self._entries.clear()
            machine.restore(self.power_on)
            machine.begin(call := self.image.call(event))
            entry = self._entries[event] = call.function, machine.save()
        machine.restore(entry[1])
        if event is not None:
            at, code_before = 0, machine.writable_code()
            for part in self._parts:
                machine.memory[part] = state[at : (at := at + part.stop - part.start)]
            if self.image.map.writable_code:
                machine.notice_changed_code(code_before)
        return entry[0]

    def state(self) -> bytes:
        return b"".join([self.machine.memory[part] for part in self._parts])

    def commands(self) -> Commands:
        return commands_in(b"".join([self.machine.memory[part] for part in self._reply]))


class Answer(NamedTuple):
    state: bytes
    commands: Commands
    instructions: int
    stack_bytes: int
    failure: tuple[str, str] | None
    """The requirement that the call broke, and how."""


class MeasuredCaller:
    """Runs firmware calls, and measures their instructions and stack in a second, slower run."""

    def __init__(self, image: FirmwareImage, memory_map: MemoryMap) -> None:
        busy = [*image.state_spans, (memory_map.stack_top - PAGE, memory_map.stack_top)]
        machine, self.tracer = Machine(memory_map, (), busy), Tracer(memory_map, (), busy, accesses=False)
        self.image = image
        self.plain = Caller(image, machine, machine.save())
        self.traced = Caller(image, self.tracer.machine, self.tracer.machine.save())
        # Memory is mapped in pages, so there is some beside the sections. Nothing keeps what is put there.
        stack = memory_map.stack_limit, memory_map.stack_top
        known = sorted([stack, *((section.address, section.end) for section in image.program.sections)])
        pages = {edge // PAGE * PAGE for start, end in image.state_spans for edge in (start, end - 1)}
        self._unkept = [
            (gap, machine.read(*gap))
            for page in sorted(pages)
            if memory_map.access(page) & WRITE
            for gap in gaps((page, page + PAGE), known)
        ]

    def answer(self, state: bytes, event: Event | None) -> Answer:
        """Make one call. Raise ProgramError if the firmware needs something that is not emulated."""
        tracer, program, name = self.tracer, self.image.program, self.image.call(event).name
        occasion, machine = name if event is None else f"handling {name}", self.plain.machine
        if self.plain.call(state, event, MOST_INSTRUCTIONS_A_CALL) is End.UNFINISHED:
            place = program.describe(address := machine.register(machine.pc_index))
            if waits(machine.read(address - 4, address)):
                raise ProgramError(
                    f"{occasion} waits for an interrupt in {place}, and those are not emulated"
                )
            cause = f"no return from {occasion} within {MOST_INSTRUCTIONS_A_CALL:,} instructions, in {place}"
            return Answer(state, (), 0, 0, ("R9", f"the firmware hangs: {cause}"))
        tracer.clear()
        if self.traced.call(state, event, MOST_INSTRUCTIONS_A_CALL) is not End.RETURNED:
            trap = tracer.explain_trap(program)
            if missing := trap.not_emulated or self._beyond_heap(trap.address):
                at = "" if trap.address is None else f", at {trap.address:#010x}"
                raise ProgramError(f"{occasion} uses {missing} in {trap.place}{at}, and that is not emulated")
            cause = f"the firmware crashed in {occasion}: {trap.cause}, in {trap.place}"
            return Answer(state, (), 0, 0, ("R7", cause))
        for (start, end), content in self._unkept:
            if (now := machine.read(start, end)) != content:
                address = start + next(n for n in range(end - start) if now[n] != content[n])
                missing = self._beyond_heap(address) or "RAM outside its sections"
                raise ProgramError(f"{occasion} uses {missing}, at {address:#010x}, and that is not emulated")
        stack_bytes = tracer.machine.map.stack_top - CALLERS_BYTES - tracer.lowest_sp
        commands = () if event is None else self.plain.commands()
        return Answer(self.plain.state(), commands, len(tracer.addresses), stack_bytes, None)

    def _beyond_heap(self, address: int | None) -> str | None:
        heap = next((section for section in self.image.program.sections if section.name == HEAP), None)
        is_beyond = heap and address is not None and 0 <= address - heap.end < BLOCK
        return f"more than {HEAP_BYTES >> 10} kB of heap" if is_beyond else None
