"""The arguments that a function is called with, and the value that it returns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...emulator.processor import ProgramError
from ...emulator.processor.abi import Frame, Piece, Slot
from ...emulator.processor.calls import Call
from ...emulator.processor.debug_info import DebugInfo, Place
from ...emulator.processor.shapes import Kind, Signature, scalar
from ...emulator.processor.symbols import Symbol
from .options import encode, reading
from .subject import FaultFreeRun

if TYPE_CHECKING:
    from ...emulator.processor.machine import Machine

RETURN_VALUE = "return"
REFITTED = "is static or a copy, and the optimiser may have changed how it is called"

_WRAP = "call it from a function that takes nothing"


class Returned(NamedTuple):
    """A function's result, or a part of it."""

    slot: Slot
    offset: int
    size: int
    mask: int
    """Leaves out the padding."""

    def read(self, machine: "Machine") -> bytes:
        whole = 0
        for index, piece in self.slot.registers:
            whole |= (machine.register(index) & (1 << 8 * piece.size) - 1) << 8 * piece.offset
        for address, piece in self.slot.memory:
            whole |= int.from_bytes(machine.read(address, address + piece.size), "little")
        return (whole >> 8 * self.offset & self.mask).to_bytes(self.size, "little")


class Arguments:
    """What one function is called with. If its type is not described, registers stand for its parameters."""

    def __init__(self, debug: DebugInfo, function: Symbol, stack_top: int) -> None:
        self.debug, self.function, self.core = debug, function, debug.program.core
        self.signature = signature = debug.signature(function)
        if signature and signature.is_variadic:
            raise ProgramError(f"{function.name} takes a variable number of arguments; {_WRAP}")
        if signature and signature.may_be_refitted and signature.parameters:
            raise ProgramError(f"{function.name} {REFITTED}; make it extern, or {_WRAP}")
        architecture = debug.program.architecture
        self.float_registers = self.core.float_argument_names if architecture.float_argument_bytes else ()
        with reading(function.name):
            self.frame = Frame(architecture, signature or Signature((), None), stack_top)
        if signature:
            names = [name for name, _ in signature.parameters]
            self.slots = dict(zip(names, self.frame.arguments, strict=True))
        else:
            names = [*self.core.argument_names, *self.float_registers]
            self.slots = {name: self._in_register(name) for name in names if not debug.program.find(name)}
        self._values = {name: bytearray(slot.shape.size) for name, slot in self.slots.items()}
        self._given = dict.fromkeys(self.slots, 0)
        """For each parameter, a mask of the bits that have a value."""

    @property
    def missing(self) -> list[str]:
        """The parameters that have not been given, in whole or in part."""
        return [name for name, slot in self.slots.items() if slot.shape.mask() & ~self._given[name]]

    def describe(self) -> dict[str, str]:
        """Return the bytes of each argument that was given, in hexadecimal."""
        return {name: content.hex() for name, content in self._values.items() if self._given[name]}

    def take(self, text: str, given: Any) -> bool:
        """Set a parameter or a part of one, if the text names one. As in C, it hides a variable."""
        name, path = _split(text)
        if name not in self.slots:
            return False
        offset, shape = self.slots[name].shape.follow(name, path)
        for start, content in encode(self.debug, Place(offset, shape.size, shape), given):
            self._values[name][start : start + len(content)] = content
            self._given[name] |= (1 << 8 * len(content)) - 1 << 8 * start
        return True

    def returned(self, text: str) -> Returned | None:
        """Find the result, a part of it or a register that holds one, if the text names such a thing."""
        name, path = _split(text)
        if name == RETURN_VALUE and self.signature:
            if not (slot := self.frame.result):
                raise ProgramError(f"{self.function.name} returns nothing; name the variables that it sets")
        elif name == RETURN_VALUE and path:
            raise ProgramError(
                f"the file does not describe what {self.function.name} returns; {self.debug.advice}"
            )
        elif name == RETURN_VALUE:
            slot = self._in_register(self.core.argument_names[0])
        elif name in (*self.core.argument_names, *self.float_registers) and not self.debug.program.find(name):
            slot = self._in_register(name)
        else:
            return None
        offset, shape = slot.shape.follow(name, path)
        if slot.shape.kind in (Kind.SIGNED, Kind.UNSIGNED) and shape.size < 4:
            # The caller relies on a short integer having been extended to a word.
            shape = scalar(4, shape.kind)
        return Returned(slot, offset, shape.size, shape.mask())

    def call(self, name: str) -> Call:
        values = [(slot, bytes(self._values[parameter])) for parameter, slot in self.slots.items()]
        return self.frame.call(name, self.function.address, values)

    def ask_for(self, names: Sequence[str]) -> ProgramError:
        """Return the error for a call that cannot do without these parameters."""
        if not self.signature:
            first = self.core.argument_names[0]
            result = self.float_registers[0] if self.float_registers else first
            return ProgramError(
                f"the outputs of {self.function.name} depend on what the registers held before the call, "
                f"and the file does not describe what it takes or returns; {self.debug.advice}, "
                f"or name its registers, as in --input {first}=5 or --output {result}"
            )
        forms = [
            f"--input {n}={'VARIABLE' if self.slots[n].shape.kind is Kind.POINTER else 'VALUE'}"
            for n in names
        ]
        return ProgramError(f"{self.function.name} takes arguments; give {' '.join(forms)}")

    def check_arguments(self, run: FaultFreeRun) -> None:
        """Raise ProgramError if the fault-free run reads a parameter that was not given."""
        if self.signature and (needed := [name for name in self.missing if self._is_read(name, run)]):
            raise self.ask_for(needed)

    def check_result(self, run: FaultFreeRun) -> None:
        """Raise ProgramError if the result does not seem to be where it is looked for."""
        name, use, call = self.function.name, run.registers, run.trace.calls[0]
        if not self.signature and self.float_registers:
            first = self.float_registers[0]
            if (use.reads | use.writes)[:, self.core.index(first)].any():
                raise ProgramError(
                    f"{name} may return a float, and the file does not describe its type; "
                    f"{self.debug.advice}, or name the register: {first} or {self.core.argument_names[0]}"
                )
        if self.frame.result and self.frame.result.shape.is_scalar:
            for index, piece in self.frame.result.registers:
                if not (use.reads | use.writes)[:, index].any() and index not in dict(call.registers):
                    raise ProgramError(f"{name} leaves nothing in {piece.register}, where its result belongs")

    def _is_read(self, name: str, run: FaultFreeRun) -> bool:
        """Say whether the fault-free run, or its caller, reads a parameter before it is overwritten."""
        slot, use, (_, addresses, sizes, stores) = self.slots[name], run.registers, run.trace.accesses.T
        for index, _ in slot.registers:
            reads, writes = use.reads[use.kinds, index], use.writes[use.kinds, index]
            touched = np.flatnonzero(reads | writes)
            if reads[touched[0]] if len(touched) else index in run.trace.calls[0].result_registers:
                return True
        return any(
            ((stores == 0) & (start < addresses + sizes) & (addresses < end)).any()
            for start, end in slot.spans
        )

    def _in_register(self, name: str) -> Slot:
        shape = scalar(4, Kind.FLOAT if name in self.float_registers else Kind.POINTER)
        return Slot(shape, ((self.core.index(name), Piece(0, 4, name)),), ())


def _split(text: str) -> tuple[str, str]:
    name = text.partition(".")[0].partition("[")[0]
    return name, text[len(name) :]
