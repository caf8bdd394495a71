"""Where a function finds its arguments and leaves its result, by the AAPCS and by RISC-V's psABI."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from . import ProgramError
from .architecture import Architecture
from .calls import Call, Span
from .shapes import Kind, Member, Shape, Signature, scalar

_WORD = 4
_STACK_ALIGNMENT = 16
_MOST_FLOATS = 4
"""In a struct that a Cortex-M passes in its FPU."""
_MOST_PARTS = 100
_POINTER = scalar(_WORD, Kind.POINTER)


class Piece(NamedTuple):
    """Some bytes of a value, in a register or else on the stack."""

    offset: int
    size: int
    register: str = ""
    stack_offset: int = 0


class Passing(NamedTuple):
    """How one value is passed or returned."""

    pieces: tuple[Piece, ...]
    is_indirect: bool = False
    """The value is in the caller's memory, and the pieces hold its address."""


class Slot(NamedTuple):
    """Where one value of a call lies."""

    shape: Shape
    registers: tuple[tuple[int, Piece], ...]
    """With the index of each."""
    memory: tuple[tuple[int, Piece], ...]
    """With the address of each."""

    @property
    def spans(self) -> list[Span]:
        return [(address, address + piece.size) for address, piece in self.memory]


class Frame:
    """The places of a function's arguments and result, for a caller at the top of the stack."""

    def __init__(self, architecture: Architecture, signature: Signature, stack_top: int) -> None:
        self.core = architecture.core
        convention = _Arm if self.core.thumb else _RiscV
        shapes = [shape for _, shape in signature.parameters]
        passed = convention(architecture)
        if result := signature.result:
            _check(result)
            returned = convention(architecture).result(result)
            # The address for a result goes first.
            passings = [Passing(passed.argument(_POINTER).pieces, True) if returned.is_indirect else returned]
        else:
            passings = []
        for shape in shapes:
            _check(shape)
            passings.append(passed.argument(shape))
        values = list(zip([result, *shapes] if result else shapes, passings, strict=True))
        self._free = _rounded(passed.stack_bytes, _STACK_ALIGNMENT)
        self.size = self._free + sum(_rounded(s.size, _STACK_ALIGNMENT) for s, p in values if p.is_indirect)
        self._bottom = stack_top - self.size
        self._addresses: list[tuple[Slot, bytes]] = []
        self.arguments = [self._place(shape, passing) for shape, passing in values]
        self.result = self.arguments.pop(0) if result else None

    def call(self, name: str, function: int, values: Sequence[tuple[Slot, bytes]]) -> Call:
        """Make the call that passes these values in these places."""
        registers, writes = [], []
        for slot, content in [*self._addresses, *values]:
            if slot.shape.is_scalar:
                is_negative = slot.shape.kind is Kind.SIGNED and content[-1] >= 0x80
                content = content.ljust(_WORD, b"\xff" if is_negative else b"\0")
            for index, piece in slot.registers:
                part = content[piece.offset : piece.offset + piece.size]
                # RISC-V wants the unused half of a float's register to be all ones.
                is_boxed = self.core.registers[index].unit == "fpu" and not self.core.thumb
                registers.append((index, int.from_bytes(part.ljust(8 * is_boxed, b"\xff"), "little")))
            writes += [(at, content[piece.offset : piece.offset + piece.size]) for at, piece in slot.memory]
        return Call(name, function, tuple(registers), tuple(writes), stack_reserved=self.size)

    def _place(self, shape: Shape, passing: Passing) -> Slot:
        if not passing.is_indirect:
            return Slot(
                shape,
                tuple((self.core.index(piece.register), piece) for piece in passing.pieces if piece.register),
                tuple((self._bottom + p.stack_offset, p) for p in passing.pieces if not p.register),
            )
        address = self._bottom + self._free
        self._free += _rounded(shape.size, _STACK_ALIGNMENT)
        self._addresses.append(
            (self._place(_POINTER, Passing(passing.pieces)), address.to_bytes(_WORD, "little"))
        )
        return Slot(shape, (), ((address, Piece(0, shape.size)),))


class _Convention:
    """Hands out registers and stack to one argument after another."""

    def __init__(self, architecture: Architecture) -> None:
        self.core, self.float_bytes = architecture.core, architecture.float_argument_bytes
        self.general = [*self.core.argument_names]
        self.floats = [*self.core.float_argument_names] if self.float_bytes else []
        self.stack_bytes = 0

    def in_words(self, shape: Shape, alignment: int, use_registers: bool = True) -> Passing:
        """Pass a value in the general registers that are left, and the rest on the stack."""
        size, pieces = _rounded(shape.size, _WORD), []
        while use_registers and self.general and _WORD * len(pieces) < size:
            pieces.append(Piece(_WORD * len(pieces), _WORD, self.general.pop(0)))
        if (done := _WORD * len(pieces)) < size:
            start = _rounded(self.stack_bytes, alignment)
            pieces.append(Piece(done, size - done, stack_offset=start))
            self.stack_bytes = start + size - done
        return Passing(tuple(pieces))

    def indirectly(self) -> Passing:
        return Passing(self.in_words(_POINTER, _WORD).pieces, True)


class _Arm(_Convention):
    def argument(self, shape: Shape) -> Passing:
        if shape.by_reference:
            return self.indirectly()
        alignment = 8 if shape.alignment >= 8 else _WORD
        if width := self._float_width(shape):
            return self._in_fpu(shape, width) or self.in_words(shape, alignment, use_registers=False)
        if alignment == 8 and len(self.general) % 2:
            self.general.pop(0)
        # A value is split between registers and stack only while the stack is empty.
        if self.stack_bytes and shape.size > _WORD * len(self.general):
            self.general = []
        return self.in_words(shape, alignment)

    def result(self, shape: Shape) -> Passing:
        fits = shape.is_scalar or shape.size <= _WORD or self._float_width(shape)
        return self.argument(shape) if fits else self.indirectly()

    def _float_width(self, shape: Shape) -> int:
        """The size of each float, if the value is up to four of one type and the FPU takes arguments."""
        numbers = [part for part in _first_parts(shape) if part.shape.is_scalar]
        if not self.float_bytes or {part.shape.kind for part in numbers} != {Kind.FLOAT}:
            return 0
        width, count = numbers[0].shape.size, len({part.offset for part in numbers})
        is_uniform = all(part.shape.size == width for part in numbers) and count * width == shape.size
        return width if is_uniform and count <= _MOST_FLOATS else 0

    def _in_fpu(self, shape: Shape, width: int) -> Passing | None:
        """Take the first free registers that fit, so that a float may fill the gap before a double."""
        names, size = self.core.float_argument_names, min(width, _WORD)
        count = shape.size // size
        for first in range(0, len(names) - count + 1, width // size):
            if {*(wanted := names[first : first + count])} <= {*self.floats}:
                self.floats = [name for name in self.floats if name not in wanted]
                return Passing(tuple(Piece(n * size, size, name) for n, name in enumerate(wanted)))
        self.floats = []
        return None


class _RiscV(_Convention):
    def argument(self, shape: Shape) -> Passing:
        if not shape.by_reference and (passing := self._in_fpu(shape)):
            return passing
        if shape.by_reference or shape.size > 2 * _WORD:
            return self.indirectly()
        is_embedded = len(self.core.argument_names) < 8
        return self.in_words(shape, _WORD if is_embedded else max(shape.alignment, _WORD))

    result = argument

    def _in_fpu(self, shape: Shape) -> Passing | None:
        """Pass one float, two, or one with an integer, if there are registers for them."""
        parts = _first_parts(shape)
        numbers = [part for part in parts if part.shape.is_scalar]
        floats = [p for p in numbers if p.shape.kind is Kind.FLOAT and p.shape.size <= self.float_bytes]
        integers = [
            p for p in numbers if p.shape.kind in (Kind.SIGNED, Kind.UNSIGNED) and p.shape.size <= _WORD
        ]
        qualifies = floats and len(floats) + len(integers) == len(numbers) <= 2
        if not qualifies or any(part.shape.kind is Kind.UNION for part in parts):
            return None
        if len(floats) > len(self.floats) or len(integers) > len(self.general):
            return None
        if any(part.bits for part in numbers):
            raise ProgramError("a struct of a float and a bit field is not passed or returned here")
        return Passing(
            tuple(
                Piece(part.offset, part.shape.size, (self.floats if part in floats else self.general).pop(0))
                for part in numbers
            )
        )


def _first_parts(shape: Shape) -> list[Member]:
    """Enough of a type to tell whether it goes in the FPU."""
    return list(islice(shape.parts(), _MOST_PARTS))


def _check(shape: Shape) -> None:
    parts = _first_parts(shape)
    if any(part.shape.is_vector for part in parts) or not any(part.shape.is_scalar for part in parts):
        raise ProgramError("a vector or an empty struct is not passed or returned here")


def _rounded(size: int, alignment: int) -> int:
    return size + -size % alignment
