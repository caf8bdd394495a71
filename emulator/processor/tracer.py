"""Record what a call does, instruction by instruction. Import this only in a worker process."""

from array import array
from collections.abc import Iterable
from typing import Any, NamedTuple

import unicorn

from .calls import Span
from .machine import OTHER_TRAP, Machine
from .memory_map import PAGE, READ, MemoryMap
from .missed_traps import UNALIGNED, UNDEFINED
from .program import Program
from .traps import missing_device, missing_instruction

_ARM_UNDEFINED, _ARM_DATA_ABORT = (1, 17), 4
_RISCV_UNDEFINED, _RISCV_MISALIGNED = (2,), (4, 6)
"""The engine's numbers for exceptions."""


class Trap(NamedTuple):
    cause: str
    place: str
    address: int | None
    """That of a load or a store that found no memory for it."""
    not_emulated: str | None
    """What the program needs, if that and no mistake of its own is the cause."""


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
        engine.ctl_set_exits([memory_map.return_address, *self.machine.stops])
        engine.hook_add(unicorn.UC_HOOK_CODE, self._on_instruction)
        engine.hook_add(unicorn.UC_HOOK_MEM_INVALID, self._on_bad_access)
        engine.hook_add(unicorn.UC_HOOK_INTR, self._on_exception)
        if accesses:
            engine.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, self._on_access)

    def clear(self) -> None:
        self.addresses, self.if_then, self.skipped = array("q"), array("B"), array("B")
        self.accesses = array("q")
        self.lowest_sp = self.machine.map.stack_top
        self._bad_access: tuple[int, int] | None = None
        self._exception: int | None = None
        self._block: list[tuple[int, int]] = []

    def enter_block(self, address: int, state: int) -> None:
        """Expect the rest of an IT block, from this address and ITSTATE on."""
        self._block = []
        while state & 15:
            self._block.append((address, state))
            address += len(self._encoding(address))
            state = state & 0xE0 | state << 1 & 0x1F

    def explain_trap(self, program: Program) -> Trap:
        """Say why the last run trapped."""
        machine, last = self.machine, self.addresses[-1] if self.addresses else 0
        access, address = self._bad_access or (0, machine.refused and machine.refused[1])
        cause = machine.trap_cause() + ("" if address is None else f", at {address:#010x}")
        place = program.describe(last)
        if self._exception in ((_ARM_DATA_ABORT,) if machine.thumb else _RISCV_MISALIGNED):
            return Trap(f"an unaligned access, which a {machine.core.name} does not allow", place, None, None)
        if address is not None:
            is_jump = access in (unicorn.UC_MEM_FETCH_UNMAPPED, unicorn.UC_MEM_FETCH_PROT)
            if is_jump or machine.trap_cause() == UNALIGNED:
                return Trap(cause, place, None, None)
            is_there = machine.map.access(address) & READ
            return Trap(cause, place, address, None if is_there else missing_device(program, address))
        is_undefined = (
            self._exception in (_ARM_UNDEFINED if machine.thumb else _RISCV_UNDEFINED)
            or (machine.error == unicorn.UC_ERR_INSN_INVALID and machine.is_in_thumb_state())
            or cause == UNDEFINED
        )
        return Trap(
            cause, place, None, missing_instruction(program, last, self._encoding(last), is_undefined)
        )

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
        machine.enforce(machine.rule_for(encoding))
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
        self._bad_access = access, address
        return False

    def _on_exception(self, engine: Any, number: int, _: object) -> None:
        self._exception = number
        self.machine.refuse(OTHER_TRAP)
