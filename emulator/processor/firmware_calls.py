"""Call firmware as a function from a state and an event. Import this only in a worker process."""

from typing import NamedTuple

from ...firmware_py.interface import Event
from .calls import End
from .firmware import CALLERS_BYTES, MOST_INSTRUCTIONS_A_CALL, Commands, FirmwareImage, commands_in
from .machine import Machine, Snapshot
from .memory_map import PAGE, MemoryMap
from .tracer import Tracer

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
        machine = self.machine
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
        return machine.run(entry[0], limit)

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

    def answer(self, state: bytes, event: Event | None) -> Answer:
        tracer, program, name = self.tracer, self.image.program, self.image.call(event).name
        occasion = name if event is None else f"handling {name}"
        if self.plain.call(state, event, MOST_INSTRUCTIONS_A_CALL) is End.UNFINISHED:
            place = program.describe(self.plain.machine.register(self.plain.machine.pc_index))
            cause = f"no return from {occasion} within {MOST_INSTRUCTIONS_A_CALL:,} instructions, in {place}"
            return Answer(state, (), 0, 0, ("R9", f"the firmware hangs: {cause}"))
        tracer.clear()
        if self.traced.call(state, event, MOST_INSTRUCTIONS_A_CALL) is not End.RETURNED:
            cause = f"the firmware crashed in {occasion}: {tracer.describe_trap(program)}"
            return Answer(state, (), 0, 0, ("R7", cause))
        stack_bytes = tracer.machine.map.stack_top - CALLERS_BYTES - tracer.lowest_sp
        commands = () if event is None else self.plain.commands()
        return Answer(self.plain.state(), commands, len(tracer.addresses), stack_bytes, None)
