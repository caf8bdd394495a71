"""One processor with its memory, on the unicorn engine. Import this only in a worker process."""

import ctypes
import mmap
import sys
import tempfile
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import unicorn
from unicorn import arm_const, riscv_const

# An experiment takes microseconds, and the bindings' own methods would double that.
from unicorn.unicorn_py3.unicorn import Uc, uclib

from .calls import Call, CodeFlip, End, Span
from .memory_map import EXECUTE, PAGE, PERIPHERAL, READ, WRITE, MemoryMap, gaps, runs
from .missed_traps import HINTS, Rule, missed_trap

_IF_THEN_BITS, _THUMB_STATE = 0x0600_FC00, 0x0100_0000
_FPU_ON = 0x2000
"""In RISC-V's mstatus."""
_TRAPS = {
    unicorn.UC_ERR_READ_UNMAPPED: "a read where there is no memory",
    unicorn.UC_ERR_WRITE_UNMAPPED: "a write where there is no memory",
    unicorn.UC_ERR_FETCH_UNMAPPED: "a jump to where there is no memory",
    unicorn.UC_ERR_WRITE_PROT: "a write to read-only memory",
    unicorn.UC_ERR_FETCH_PROT: "a jump to where there is no code",
    unicorn.UC_ERR_INSN_INVALID: "an undefined instruction, or a jump that leaves Thumb state",
}
OTHER_TRAP = "an exception, such as an undefined instruction, a breakpoint, a system call or a bad jump"
_RETURNED, _AT_STOP, _TRAPPED, _UNFINISHED = End


class Snapshot(NamedTuple):
    context: Any
    memory: list[bytes]
    peripheral_reads: dict[int, int]
    peripheral_writes: list[tuple[int, int]]


class Machine:
    def __init__(self, memory_map: MemoryMap, stops: Iterable[int] = (), busy: Iterable[Span] = ()) -> None:
        """Build the machine.

        A snapshot holds only the `busy` memory. Restoring one gives the rest its first contents.
        """
        self.map, self.core = memory_map, memory_map.core
        self.stops = frozenset(stops)
        self.thumb = int(self.core.thumb)
        self.constants, prefix = (arm_const, "ARM") if self.thumb else (riscv_const, "RISCV")
        # UC_MODE_MCLASS would force a Cortex-M33, whatever the model.
        kind = (unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.engine: Any = Uc(*kind if self.thumb else (unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32))
        self.engine.ctl_set_cpu_model(getattr(self.constants, self.core.engine_model))
        self.handle = self.engine._uch
        self.ids = [getattr(self.constants, f"UC_{prefix}_REG_{r.engine_name}") for r in self.core.registers]
        self.pc_index, self.sp_index = self.core.index("pc"), self.core.index("sp")
        self._value = ctypes.c_uint64()
        self._pointer = ctypes.byref(self._value)
        self.peripheral_reads: dict[int, int] = {}
        self.peripheral_writes: list[tuple[int, int]] = []
        self.error = 0
        self.refused: tuple[str, int | None] | None = None
        """A trap that the engine does not know of: its cause, and the address that was accessed."""
        self.limit_after_hint = 0
        """If set, a yield or a wfe leaves this many instructions, wherever the run started."""
        self._held: CodeFlip = None
        self._has_fpu = self.core.has_fpu
        self._map_memory()
        self._sort_memory(busy)
        self.engine.ctl_exits_enabled(True)
        self.engine.ctl_set_exits([*self.stops])
        self._at_breakpoint = unicorn.UC_ERR_EXCEPTION if self.thumb else unicorn.UC_ERR_INSN_INVALID
        self.set_register(self.core.index(self.core.link_name), memory_map.return_address | self.thumb)
        for name, value in memory_map.registers:
            self.set_register(self.core.index(name), value)
        if self.core.has_fpu and not self.thumb:
            self.engine.reg_write(riscv_const.UC_RISCV_REG_MSTATUS, _FPU_ON)
        self._context_at_entry = self.engine.context_save()

    def begin(self, call: Call) -> None:
        """Set the registers and memory for the call's first instruction."""
        uclib.uc_context_restore(self.handle, self._context_at_entry.context)
        self.set_register(self.sp_index, self.map.stack_top - call.stack_reserved)
        for index, value in call.registers:
            self.set_register(index, value)
        for address, content in call.writes:
            self.write(address, content)

    def run(self, address: int, instructions: int) -> End:
        """Execute at most so many instructions from an address, and finish any IT block.

        0 sets no limit. A machine must always have one or never, since it keeps the code that it translated.
        """
        self.refused = None
        self.error = uclib.uc_emu_start(self.handle, address | self.thumb, 0, 0, instructions)
        if self.error == unicorn.UC_ERR_INSN_INVALID and self.thumb:
            self._pass_hint(instructions and (self.limit_after_hint or instructions))
        address = self.register(self.pc_index)
        # A call returns to a breakpoint. One of the engine's own exits would be translated anew in each run.
        if address == self.map.return_address and self.error in (0, self._at_breakpoint) and not self.refused:
            return _RETURNED
        if self.error or self.refused:
            return _TRAPPED
        return _AT_STOP if address in self.stops else _UNFINISHED

    def trap_cause(self) -> str:
        return self.refused[0] if self.refused else _TRAPS.get(self.error, OTHER_TRAP)

    def rule_for(self, code: bytes) -> Rule | None:
        return missed_trap(code, self.core.thumb, self._has_fpu)

    def enforce(self, rule: Rule | None) -> None:
        """Take a trap that the engine would miss, from a hook on the instruction."""
        if not rule:
            return
        if rule.register is None:
            self.refuse(rule.cause)
        elif (base := self.register(rule.register)) % rule.multiple:
            self.refuse(rule.cause, base)

    def refuse(self, cause: str, address: int | None = None) -> None:
        """End the run in a trap, from a hook."""
        self.refused = self.refused or (cause, address)
        self.engine.emu_stop()

    def register(self, index: int) -> int:
        self._value.value = 0
        uclib.uc_reg_read(self.handle, self.ids[index], self._pointer)
        return self._value.value

    def set_register(self, index: int, value: int) -> None:
        self._value.value = value
        uclib.uc_reg_write(self.handle, self.ids[index], self._pointer)

    def set_if_then(self, state: int) -> None:
        """Set the ITSTATE of a Cortex-M.

        The engine keeps it zero while it runs, but sets it before it calls a memory hook, and leaves it so.
        Every such hook must therefore clear it, or instructions after the block would be skipped.
        """
        if self.thumb:
            status = self.engine.reg_read(arm_const.UC_ARM_REG_XPSR)
            wanted = status & ~_IF_THEN_BITS | (state & 3) << 25 | (state >> 2) << 10
            if wanted != status:
                self.engine.reg_write(arm_const.UC_ARM_REG_XPSR, wanted)

    def offset(self, address: int) -> int:
        """Return where in `memory` the byte at this address is."""
        for start, end, offset in self._placed:
            if start <= address < end:
                return offset + address - start
        raise IndexError(f"there is no memory at {address:#x}")

    def slices(self, start: int, end: int) -> list[slice]:
        """Return the parts of `memory` that hold these addresses."""
        return [
            slice(offset + max(start, first) - first, offset + min(end, last) - first)
            for first, last, offset in self._in_order
            if first < end and start < last
        ]

    def read(self, start: int, end: int) -> bytes:
        return b"".join([self.memory[part] for part in self.slices(start, end)])

    def write(self, address: int, content: bytes) -> None:
        rest = content
        for part in self.slices(address, address + len(content)):
            size = part.stop - part.start
            self.memory[part], rest = rest[:size], rest[size:]

    def flip(self, address: int, bit: int) -> None:
        self.memory[self.offset(address)] ^= 1 << bit
        if address // PAGE in self._executable_pages:
            self.engine.ctl_remove_cache(address, address + 1)

    def hold(self, code_flip: CodeFlip) -> None:
        """Make this the one flip in read-only memory. A snapshot does not hold that, so it stays."""
        if code_flip != self._held:
            for flip in filter(None, (self._held, code_flip)):
                self.flip(*flip)
            self._held = code_flip

    def save(self) -> Snapshot:
        busy = [self.memory[part] for part in self._busy]
        return Snapshot(
            self.engine.context_save(), busy, {**self.peripheral_reads}, self.peripheral_writes[:]
        )

    def restore(self, snapshot: Snapshot) -> None:
        memory = self.memory
        uclib.uc_context_restore(self.handle, snapshot.context.context)
        code_before = self._mixed_pages and self.writable_code()
        for start, length in self._idle:
            memory.madvise(mmap.MADV_DONTNEED, start, length)
        for part, content in zip(self._busy, snapshot.memory, strict=False):
            memory[part] = content
        if self.map.peripherals:
            self.peripheral_reads = {**snapshot.peripheral_reads}
            self.peripheral_writes = snapshot.peripheral_writes[:]
        if self._mixed_pages:
            self.notice_changed_code(code_before)

    def writable_code(self) -> list[Any]:
        return [self.memory[part] for part in self._writable_code]

    def notice_changed_code(self, before: list[Any]) -> None:
        """Make the engine translate writable code again.

        The engine does not see writes to `memory`, and would go on running what it translated earlier.
        """
        for start, end in self._data_beside_code if before == self.writable_code() else self._mixed_pages:
            self.engine.ctl_remove_cache(start, end)

    def _pass_hint(self, instructions: int) -> None:
        """Go on after a yield or a wfe, which the engine reports as undefined, with a nop in its place.

        The engine does not tell how many instructions it has counted, so the count starts again.
        """
        address = self.register(self.pc_index)
        before = self.read(address - 4, address)
        if (hint := next(filter(before.endswith, HINTS), None)) and self.is_in_thumb_state():
            self._rewrite(address - len(hint), HINTS[hint])
            self.run(address, instructions)
            self._rewrite(address - len(hint), hint)

    def _rewrite(self, address: int, code: bytes) -> None:
        self.write(address, code)
        self.engine.ctl_remove_cache(address, address + len(code))

    def is_in_thumb_state(self) -> bool:
        return bool(self.thumb and self.engine.reg_read(arm_const.UC_ARM_REG_XPSR) & _THUMB_STATE)

    def _map_memory(self) -> None:
        """Map all memory as one private mapping of a file, so that the kernel can undo stray writes."""
        self._placed: list[tuple[int, int, int]] = []
        size = 0
        regions = sorted((r for r in self.map.regions if r.access & READ), key=lambda r: r.access & WRITE)
        for region in regions:
            size += -size % mmap.PAGESIZE
            self._placed.append((region.start, region.end, size))
            size += region.end - region.start
        self._in_order = sorted(self._placed)
        with tempfile.TemporaryFile() as file:
            file.truncate(size + -size % mmap.PAGESIZE)
            for address, content in self.map.contents:
                for part in self.slices(address, address + len(content)):
                    file.seek(part.start)
                    content = content[file.write(content[: part.stop - part.start]) :]
            file.flush()
            self.memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        for region, (start, end, offset) in zip(regions, self._placed, strict=True):
            self.engine.mem_map_ptr(start, end - start, region.access, base + offset)
        for start, end, access in self.map.regions:
            if access == PERIPHERAL:
                self.engine.mmio_map(start, end - start, self._on_read, start, self._on_write, start)

    def _sort_memory(self, busy: Iterable[Span]) -> None:
        """Decide how `restore` treats each page."""
        executable = [region for region in self.map.regions if region.access & EXECUTE]
        self._executable_pages = {page for r in executable for page in range(r.start // PAGE, r.end // PAGE)}
        mixed = [a for r in executable if r.access & WRITE for a in range(r.start, r.end, PAGE)]
        self._mixed_pages = [(start, start + PAGE) for start in mixed]
        self._writable_code = [part for span in self.map.writable_code for part in self.slices(*span)]
        self._data_beside_code = [
            gap for page in self._mixed_pages for gap in gaps(page, self.map.writable_code)
        ]
        writable = [(region.start, region.end) for region in self.map.regions if region.access & WRITE]
        # Only Linux promises that MADV_DONTNEED brings back the file's contents.
        copied = [*busy, *self._mixed_pages] if sys.platform == "linux" else writable
        is_idle, is_busy = self._host_pages(writable), self._host_pages(copied)
        size = mmap.PAGESIZE
        self._busy = [slice(start * size, end * size) for start, end in runs(is_busy & is_idle)]
        self._idle = [(start * size, (end - start) * size) for start, end in runs(is_idle & ~is_busy)]

    def _host_pages(self, spans: Iterable[Span]) -> np.ndarray:
        marked = np.zeros(len(self.memory) // mmap.PAGESIZE, bool)
        for span in spans:
            for part in self.slices(*span):
                marked[part.start // mmap.PAGESIZE : -(-part.stop // mmap.PAGESIZE)] = True
        return marked

    def _on_read(self, engine: Any, offset: int, size: int, page: int) -> int:
        if not (peripheral := self._peripheral_at(page + offset)):
            return 0
        word = page + offset - (page + offset - peripheral.start) % 4
        turn = min(self.peripheral_reads.get(word, 0), len(peripheral.values) - 1)
        self.peripheral_reads[word] = turn + 1
        return peripheral.values[turn] >> 8 * (page + offset - word) & (1 << 8 * size) - 1

    def _on_write(self, engine: Any, offset: int, size: int, value: int, page: int) -> None:
        if self._peripheral_at(page + offset):
            self.peripheral_writes.append((page + offset, value & (1 << 8 * size) - 1))

    def _peripheral_at(self, address: int) -> Any:
        """Find the last peripheral that was given for this address. Any other address in its page traps."""
        self.set_if_then(0)
        for peripheral in reversed(self.map.peripherals):
            if peripheral.start <= address < peripheral.end:
                return peripheral
        self.refuse("an access to a peripheral that has no value", address)
        return None
