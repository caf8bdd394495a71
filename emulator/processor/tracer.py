"""Record what a call does, instruction by instruction. Import this only in a worker process."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import unicorn

from . import ProgramError
from .calls import Call, End, Span, Trace
from .machine import Machine
from .memory_map import PAGE, READ, WRITE, MemoryMap
from .program import Program

MOST_INSTRUCTIONS = 2_000_000
_NEVER_RETURNS = 50_000_000


class Tracer:
    """A machine with hooks, which make it some hundred times slower."""

    def __init__(
        self,
        memory_map: MemoryMap,
        stops: Iterable[int] = (),
        busy: Iterable[Span] = (),
        accesses: bool = True,
    ) -> None:
        self.machine = Machine(memory_map, stops, busy)
        self.encodings: dict[int, bytes] = {}
        self.clear()
        engine = self.machine.engine
        engine.hook_add(unicorn.UC_HOOK_CODE, self._on_instruction)
        engine.hook_add(unicorn.UC_HOOK_MEM_INVALID, self._on_bad_access)
        if accesses:
            engine.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, self._on_access)

    def clear(self) -> None:
        self.addresses, self.if_then, self.skipped = array("q"), array("B"), array("B")
        self.accesses = array("q")
        self.lowest_sp = self.machine.map.stack_top
        self.bad_address: int | None = None
        self._block: list[tuple[int, int]] = []

    def enter_block(self, address: int, state: int) -> None:
        """Expect the rest of an IT block, from this address and ITSTATE on."""
        self._block = []
        while state & 15:
            self._block.append((address, state))
            address += len(self._encoding(address))
            state = state & 0xE0 | state << 1 & 0x1F

    def describe_trap(self, program: Program) -> str:
        address = self.machine.refused[1] if self.machine.refused else self.bad_address
        cause = self.machine.trap_cause() + ("" if address is None else f", at {address:#010x}")
        return f"{cause}, in {program.describe(self.addresses[-1])}" if self.addresses else cause

    def _encoding(self, address: int) -> bytes:
        if not (encoding := self.encodings.get(address)):
            ahead = self.machine.read(address, address + 4).ljust(4, b"\0")
            size = self.machine.core.instruction_size(int.from_bytes(ahead[:2], "little"))
            encoding = self.encodings[address] = ahead[:size]
        return encoding

    def _on_instruction(self, engine: Any, address: int, size: int, _: object) -> None:
        machine, state = self.machine, 0
        # An instruction that its IT block skips calls no hook.
        while self._block:
            expected, expected_state = self._block.pop(0)
            if expected == address:
                state = expected_state
                break
            self._note(expected, expected_state, True)
        self._note(address, state, False)
        encoding = self._encoding(address)
        if machine.thumb and encoding[1] == 0xBF and encoding[0] & 15:
            self.enter_block(address + 2, encoding[0])
        # A program may use the stack pointer for a stack of its own.
        if machine.map.stack_limit - PAGE <= (sp := machine.register(machine.sp_index)) < self.lowest_sp:
            self.lowest_sp = sp

    def _note(self, address: int, state: int, skipped: bool) -> None:
        self.addresses.append(address)
        self.if_then.append(state)
        self.skipped.append(skipped)

    def _on_access(self, engine: Any, access: int, address: int, size: int, value: int, _: object) -> None:
        self.accesses.extend((len(self.addresses) - 1, address, size, access == unicorn.UC_MEM_WRITE))
        if self.if_then and self.if_then[-1]:
            self.machine.set_if_then(0)

    def _on_bad_access(
        self, engine: Any, access: int, address: int, size: int, value: int, _: object
    ) -> bool:
        self.bad_address = address
        return False


def memory_after(
    program: Program, memory_map: MemoryMap, calls: Sequence[Call], stops: Sequence[int]
) -> MemoryMap:
    """Return the map with what these calls leave in memory. Raise ProgramError if one does not return."""
    for call in calls:
        machine = Machine(memory_map, stops)
        machine.begin(call)
        _check_end(program, machine, call, machine.run(call.function, _NEVER_RETURNS))
        first = Machine(memory_map)
        pages = [
            a for start, end, access in memory_map.regions if access & WRITE for a in range(start, end, PAGE)
        ]
        changed = [(a, now) for a in pages if (now := machine.read(a, a + PAGE)) != first.read(a, a + PAGE)]
        memory_map = replace(memory_map, contents=(*memory_map.contents, *changed))
    return memory_map


def trace_calls(program: Program, memory_map: MemoryMap, calls: list[Call], stops: Sequence[int]) -> Trace:
    """Run the calls in turn with no fault, once with hooks and once without, and check that both agree."""
    plain, tracer, starts = Machine(memory_map, stops), Tracer(memory_map, stops), [0]
    for call in calls:
        plain.begin(call)
        end = plain.run(call.function, MOST_INSTRUCTIONS)
        if end is not End.RETURNED and len(calls) == 1:
            memory_after(program, memory_map, calls, stops)
        elif end is End.AT_STOP:
            _check_end(program, plain, call, end)
        if end is not End.RETURNED or starts[-1] > MOST_INSTRUCTIONS:
            raise ProgramError(
                f"the fault-free run takes more than the limit of {MOST_INSTRUCTIONS:,} instructions"
            )
        tracer.machine.begin(call)
        tracer.machine.run(call.function, MOST_INSTRUCTIONS)
        starts.append(len(tracer.addresses))
    if _state(plain) != _state(tracer.machine):
        raise ProgramError("two fault-free runs differ; does the program read a counter of time or cycles?")
    if tracer.lowest_sp < memory_map.stack_limit:
        room = memory_map.stack_top - memory_map.stack_limit
        raise ProgramError(f"the fault-free run overflows its stack, which has {room:,} bytes")
    return Trace(
        calls,
        starts,
        np.array(tracer.addresses),
        np.array(tracer.if_then),
        np.concatenate([[0], np.cumsum(np.array(tracer.skipped) == 0)]),
        tracer.encodings,
        np.array(tracer.accesses).reshape(-1, 4),
        memory_map.stack_top - tracer.lowest_sp,
    )


def _state(machine: Machine) -> object:
    return [machine.register(index) for index in range(len(machine.ids))], machine.memory[:]


def _check_end(program: Program, machine: Machine, call: Call, end: End) -> None:
    address = machine.register(machine.pc_index)
    run, place = f"the fault-free run of {call.name}", program.describe(address)
    if end is End.AT_STOP:
        raise ProgramError(f"{run} reaches {place}, which should mean that a fault was detected")
    if end is End.UNFINISHED:
        sleeps = machine.read(address - 4, address).endswith((b"\x30\xbf", b"\x73\x00\x50\x10"))
        cause = (
            "it waits for an interrupt" if sleeps else f"after {_NEVER_RETURNS:,} instructions it is still"
        )
        raise ProgramError(f"{run} never returns: {cause} in {place}; interrupts and timers are not emulated")
    if end is End.TRAPPED:
        # A hook on bad accesses is enough to learn the address, and costs nothing until then.
        again, addresses = Machine(machine.map), []
        again.engine.hook_add(unicorn.UC_HOOK_MEM_INVALID, lambda *hook: addresses.append(hook[2]))
        again.begin(call)
        again.run(call.function, _NEVER_RETURNS)
        addresses += again.refused[1:] if again.refused else ()
        cause = machine.trap_cause() + (f", at {addresses[0]:#010x}" if addresses else "")
        if addresses and machine.register(machine.sp_index) < machine.map.stack_limit:
            cause += "; its stack has overflowed"
        elif (
            addresses
            and addresses[0] >= PAGE
            and not machine.map.access(addresses[0]) & READ
            and "jump" not in cause
        ):
            cause += f"; if that is a peripheral, give its value with --peripheral {addresses[0]:#x}=VALUE"
        raise ProgramError(f"{run} traps in {place}: {cause}")
