"""Read the options that describe a program's board and its inputs."""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ...emulator.processor import ProgramError
from ...emulator.processor.debug_info import DebugInfo, Place
from ...emulator.processor.memory_map import MemoryMap, Peripheral, map_memory
from ...emulator.processor.program import Program
from ...emulator.processor.shapes import Kind, Shape, array, scalar
from ..inputs import InputError
from ..inputs.errors import counted, quote

Assignments = Mapping[Any, Any] | Sequence[str] | str | None
"""A mapping, or texts of the form KEY=VALUE."""

_MULTIPLES = {"": 1, "k": 1 << 10, "m": 1 << 20}


@contextmanager
def blaming(*place: object) -> Iterator[None]:
    """Turn a ProgramError into an InputError that names this file."""
    try:
        yield
    except ProgramError as error:
        raise InputError(*place, error) from None


@contextmanager
def reading(*option: str) -> Iterator[None]:
    """Name this option in a ProgramError."""
    try:
        yield
    except ProgramError as error:
        raise ProgramError(": ".join([*option, str(error)])) from None


def read_board(
    program: Program, ram: Sequence[str] | str | None, peripherals: Assignments, stack: str | int | None
) -> tuple[Program, MemoryMap]:
    """Put a program on the board that --ram, --peripheral and --stack describe."""
    with reading("--ram"):
        texts = [ram] if isinstance(ram, str) else ram or ()
        spans = [_span(program, part, None) for text in texts for part in text.split(",")]
    with reading("--peripheral"):
        devices = [
            Peripheral(*_span(program, key, 4), tuple(_fitted(integer(v), 4) for v in _values(given)))
            for key, given in _pairs(peripherals, "ADDRESS=VALUE")
        ]
    with reading("--stack"):
        top = None if stack is None else address_of(program, str(stack))
        if top is not None and (top % 4 or not top):
            raise ProgramError(f"{top:#x} cannot be the top of a stack, which is a multiple of 4")
    program = program.with_ram(spans)
    return program, map_memory(program, spans or None, devices, top)


def read_inputs(inputs: Assignments) -> list[tuple[str, Any]]:
    """List the names and the values of --input."""
    with reading("--input"):
        return _pairs(inputs, "NAME=VALUE")


def integer(value: object) -> int:
    text = str(value).strip().lower()
    try:
        return {"true": 1, "false": 0}[text] if text in ("true", "false") else int(text, 0)
    except ValueError:
        raise ProgramError(f"{quote(value)} is not a whole number, like 12, -3 or 0x1f") from None


def address_of(program: Program, text: str) -> int:
    """Parse an address, given as a number or as a symbol."""
    text = text.strip()
    if text in program.constants:
        return program.constants[text]
    address = integer(text) if re.match(r"[-+\d]", text) else program.symbol(text).address
    if not 0 <= address < 1 << 32:
        raise ProgramError(f"{quote(text)} is not an address of 32 bits")
    return address


def _span(program: Program, text: str, usual_size: int | None) -> tuple[int, int]:
    first, plus, rest = text.partition("+")
    if not plus and not usual_size:
        raise ProgramError(f"{quote(text)} should be START+SIZE, like 0x20000000+64K")
    size = usual_size or 0
    if plus:
        found = re.fullmatch(r"(0x[\da-f]+|\d+) *(?:([km])i?b?)?", rest.strip().lower())
        size = integer(found[1]) * _MULTIPLES[found[2] or ""] if found else 0
    start = address_of(program, first)
    if not 0 < size <= (1 << 32) - start:
        raise ProgramError(f"{quote(rest)} should be a size that fits the address space, like 256 or 64K")
    return start, start + size


def _pairs(assignments: Assignments, form: str) -> list[tuple[str, Any]]:
    if isinstance(assignments, Mapping):
        return [(str(key), value) for key, value in assignments.items()]
    texts = [assignments] if isinstance(assignments, str) else assignments or ()
    for text in texts:
        if not all(part.strip() for part in text.partition("=")):
            raise ProgramError(f"{quote(text)} should be {form}")
    return [(key.strip(), value.strip()) for key, _, value in (text.partition("=") for text in texts)]


def _values(given: Any) -> list[Any]:
    if isinstance(given, str):
        text = given.strip()
        return (text.strip("[]{} ") if text.startswith(("[", "{")) else text).split(",")
    if isinstance(given, (list, tuple)) and given:
        return [value for part in given for value in _values(part)]
    return [given]


def _fitted(value: int, size: int) -> int:
    if not -(1 << 8 * size - 1) <= value < 1 << 8 * size:
        raise ProgramError(f"{value} does not fit in {counted(size, 'byte')}")
    return value % (1 << 8 * size)


def is_raw(given: Any) -> bool:
    """Say whether a value of --input is bytes, or a file of them, and so needs no type."""
    return isinstance(given, bytes) or (isinstance(given, str) and given.startswith("@"))


def encode(debug: DebugInfo, place: Place, given: Any) -> list[tuple[int, bytes]]:
    """Turn a value of --input into the addresses and the bytes to write."""
    if isinstance(given, str) and given.startswith("@"):
        try:
            with Path(given[1:]).open("rb") as file:
                given = file.read(place.size + 1)
        except OSError as error:
            raise ProgramError(f"{given[1:]} cannot be read: {error.strerror}") from None
    if isinstance(given, bytes):
        if len(given) != place.size:
            cause = "more" if len(given) > place.size else f"only {len(given):,}"
            raise ProgramError(f"it has {counted(place.size, 'byte')}, but was given {cause}")
        return [(place.address, given)]
    values = _values(given)
    if not place.shape and place.size / len(values) not in (1, 2, 4, 8):
        raise ProgramError(
            f"its type is not known, and its {counted(place.size, 'byte')} do not make "
            f"{counted(len(values), 'number')}; {debug.advice}, or give @FILE"
        )
    # With no type to go by, a decimal point marks a float.
    kind = Kind.FLOAT if any("." in str(value) for value in values) else Kind.SIGNED
    whole = place.shape or array(scalar(place.size // len(values), kind), len(values))
    scalars = list(islice(whole.scalars(), len(values) + 1))
    if len(scalars) != len(values):
        cause = "more" if len(scalars) > len(values) else f"only {len(scalars):,}"
        raise ProgramError(f"it was given {counted(len(values), 'value')}, but holds {cause}")
    return [
        (place.address + offset, _pack(debug, v, shape))
        for v, (offset, shape) in zip(values, scalars, strict=True)
    ]


def _pointer_to(debug: DebugInfo, text: str) -> int:
    if text in ("NULL", "nullptr"):
        return 0
    name, path = debug.split(text)
    symbol = debug.program.symbol(name)
    if symbol.is_function and symbol.sized and not path:
        return symbol.address | debug.program.core.thumb
    return debug.place(text).address


def _pack(debug: DebugInfo, value: Any, shape: Shape) -> bytes:
    text = str(value).strip()
    if shape.kind is Kind.POINTER and not re.match(r"[-+\d]", text):
        value = _pointer_to(debug, text.removeprefix("&"))
    if shape.kind is not Kind.FLOAT:
        return _fitted(integer(value), shape.size).to_bytes(shape.size, "little")
    try:
        return struct.pack({2: "<e", 4: "<f", 8: "<d"}[shape.size], float(value))
    except (KeyError, OverflowError, TypeError, ValueError):
        raise ProgramError(
            f"{quote(value)} is not a number that fits a float of {shape.size} bytes"
        ) from None
