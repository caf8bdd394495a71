"""Which registers each instruction of a run reads and overwrites. Import this only in a worker process.

The answers come from Ghidra's p-code, and each is then tried on the engine. An instruction that cannot be
decoded, or that fails the trial, is taken to read every register. That costs time, but never exactness.
"""

import random
from contextlib import suppress
from typing import Any

import numpy as np
import pypcode

from .calls import RegisterUse
from .checkpoints import Checkpoints
from .cores import Core

_DECODING_ERRORS = (pypcode.BadDataError, pypcode.UnimplError, pypcode.LowlevelError, IndexError)
_BRANCHES = (pypcode.OpCode.BRANCH, pypcode.OpCode.CBRANCH)


class Decoder:
    """Disassembles instructions, and works out from their p-code which registers they use."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self.context: Any = pypcode.Context("ARM:LE:32:Cortex" if core.thumb else "RISCV:LE:32:RV32GC")
        self.bytes_of: list[set[int]] = []
        for register in core.registers:
            nodes = [self.context.registers[name] for name in register.pcode_names]
            size = -(-len(register.bits) // 32) * 4
            self.bytes_of.append({n.offset + k for n in nodes for k in range(min(n.size, size))})
        self.flags = {n for n, r in enumerate(core.registers) if r.name == "apsr" and not r.opaque}

    def text(self, encoding: bytes, address: int) -> str:
        if self._is_if_then(encoding):
            return "it"
        with suppress(*_DECODING_ERRORS):
            instruction = self.context.disassemble(encoding, address, max_instructions=1).instructions[0]
            return f"{instruction.mnem} {instruction.body}".strip()
        return "(undefined)"

    def use(self, encoding: bytes, address: int) -> tuple[set[int], set[int]] | None:
        """Return the registers that an instruction may depend on, and those that it surely overwrites."""
        # Decoding IT would change how the decoder reads the instructions after it.
        if self._is_if_then(encoding):
            return set(), set()
        try:
            operations = self.context.translate(encoding, address, max_instructions=1).ops
        except _DECODING_ERRORS:
            return None
        read: set[int] = set()
        written: set[int] = set()
        is_certain = True
        for operation in operations:
            for node in operation.inputs:
                read |= _register_bytes(node) - written
            # A write that may not happen leaves the old value in use.
            (written if is_certain else read).update(_register_bytes(operation.output) - written)
            is_certain &= operation.opcode not in _BRANCHES
        overwritten = {n for n, own in enumerate(self.bytes_of) if own and own <= written and not own & read}
        return {n for n, own in enumerate(self.bytes_of) if own & (read | written)} - overwritten, overwritten

    def _is_if_then(self, encoding: bytes) -> bool:
        return self.core.thumb and encoding[1] == 0xBF and bool(encoding[0] & 15)


def register_use(checkpoints: Checkpoints) -> RegisterUse:
    """Work out which registers each instruction of the fault-free run reads and overwrites."""
    trace, core = checkpoints.trace, checkpoints.machine.core
    decoder, skipped = Decoder(core), trace.skipped
    keys = trace.addresses * 4 + (trace.if_then > 0) * 2 + skipped
    _, first_times, kinds = np.unique(keys, return_index=True, return_inverse=True)
    reads, writes = np.zeros((2, len(first_times), len(core.registers)), bool)
    for kind in np.argsort(first_times).tolist():
        time = int(first_times[kind])
        address = int(trace.addresses[time])
        use = (set(), set()) if skipped[time] else decoder.use(trace.encodings[address], address)
        # In an IT block the condition reads flags, and short instructions do not set them. And where an
        # instruction sets only some flags, p-code is often wrong about the carry.
        if use and (trace.if_then[time] or set() < use[1] & decoder.flags < decoder.flags):
            use = use[0] | decoder.flags, use[1] - decoder.flags
        if use and _holds_on_engine(checkpoints, time, *use):
            reads[kind, list(use[0])] = writes[kind, list(use[1])] = True
        else:
            reads[kind] = True
    units = {""} | {r.unit for n, r in enumerate(core.registers) if (reads[:, n] | writes[:, n]).any()}
    units |= {core.registers[n].unit for call in trace.calls for n in call.result_registers}
    reads[:, [register.opaque for register in core.registers]] = True
    present = [n for n, register in enumerate(core.registers) if register.unit in units]
    return RegisterUse(present, kinds, reads, writes)


def _register_bytes(node: Any) -> set[int]:
    if node is None or node.space.name != "register":
        return set()
    return set(range(node.offset, node.offset + node.size))


def _holds_on_engine(checkpoints: Checkpoints, time: int, read: set[int], overwritten: set[int]) -> bool:
    """Whether the instruction does the same when all the registers that it should not read are scrambled."""
    machine, registers = checkpoints.machine, checkpoints.machine.core.registers
    snapshot, draws = checkpoints.at([time])[time], random.Random(time)
    masks = {n: sum(1 << bit for bit in r.bits) for n, r in enumerate(registers) if not r.opaque}
    unread = {n: mask for n, mask in masks.items() if n not in read}

    def after_step(changes: dict[int, int]) -> object:
        machine.restore(snapshot)
        machine.set_register(machine.pc_index, int(checkpoints.trace.addresses[time]) | machine.thumb)
        for n, change in changes.items():
            machine.set_register(n, machine.register(n) ^ change)
        checkpoints.step(time)
        kept = {n: change for n, change in changes.items() if n not in overwritten}
        values = [(machine.register(n) ^ kept.get(n, 0)) & mask for n, mask in masks.items()]
        return values, machine.register(machine.pc_index), machine.save()[1:]

    expected = after_step({})
    at_random = {n: mask & draws.getrandbits(64) for n, mask in unread.items()}
    return after_step(unread) == expected and after_step(at_random) == expected
