"""What DWARF says about a program: the source line of an instruction, and the parts of a variable."""

import io
import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from posixpath import join, normpath
from typing import Any, NamedTuple

from . import ProgramError
from .program import Program, Symbol

_FLOAT_ENCODING = 4
_ADDRESS_OPERATION = 3
_STEP = re.compile(r"\.(\w+)|\[(\d+)\]")


class Shape(NamedTuple):
    """A C type, as far as it decides where values lie."""

    size: int
    is_float: bool = False
    members: tuple[tuple[str, int, "Shape"], ...] = ()
    """The name, offset and shape of each. The name of a bit field ends in a colon."""
    element: "Shape | None" = None

    def scalars(self, offset: int = 0) -> Iterator[tuple[int, "Shape"]]:
        """Yield the offset and the shape of each number in the type, in order."""
        if self.element:
            for start in range(offset, offset + self.size, self.element.size or 1):
                yield from self.element.scalars(start)
        elif self.members:
            starts = {start for name, start, _ in self.members if not name.endswith(":")}
            if len(starts) < len(self.members):
                raise ProgramError("it holds a union or bit fields; name one member, or give @FILE")
            for _, start, shape in self.members:
                yield from shape.scalars(offset + start)
        else:
            yield offset, self

    def path_to(self, offset: int) -> tuple[str, int]:
        """Name the part at an offset, like `.counts[3]`, and return the offset that is left within it."""
        if self.element and self.element.size:
            index, rest = divmod(offset, self.element.size)
            path, rest = self.element.path_to(rest)
            return f"[{index}]{path}", rest
        for name, start, shape in self.members:
            if start <= offset < start + shape.size and not name.endswith(":"):
                path, rest = shape.path_to(offset - start)
                return f"{'.' * bool(name)}{name}{path}", rest
        return "", offset


class Place(NamedTuple):
    """A variable, or a part of one."""

    address: int
    size: int
    shape: Shape | None


class DebugInfo:
    """A program's source lines and types. DWARF that is missing or cannot be read gives neither."""

    def __init__(self, program: Program) -> None:
        self.program = program

    def line(self, address: int) -> tuple[str, int] | None:
        index = bisect_right(self._lines, address, key=lambda row: row[0]) - 1
        return self._lines[index][2:] if index >= 0 and address < self._lines[index][1] else None

    def part(self, address: int) -> tuple[str, int]:
        """Name the smallest thing that holds this byte, like `state.counts[3]`, with the offset in it."""
        if not (symbol := self.program.holder(address)):
            return f"{address:#010x}", 0
        shape, offset = self._shape_of(symbol), address - symbol.address
        path, offset = shape.path_to(offset) if shape else ("", offset)
        return symbol.name + path, offset

    def place(self, text: str) -> Place:
        """Find `name`, `name.member` or `name[3]`, to any depth."""
        name = text
        if text not in self.program.constants:
            head = re.match(r"(.*:)?[^.\[]*(\.\d+)?", text)
            name = head[0] if head else text
        symbol, rest = self.program.symbol(name), text[len(name) :]
        if symbol.is_function and symbol.sized:
            raise ProgramError(f"{name!r} is a function, not a variable")
        if not symbol.size:
            raise ProgramError(f"{name!r} is a label with no size")
        address, shape = symbol.address, self._shape_of(symbol)
        while rest:
            if not shape:
                raise ProgramError(f"the file does not describe the parts of {name!r}; build it with -g")
            step = _STEP.match(rest)
            members = {member: (start, inner) for member, start, inner in shape.members}
            if step and step[1] in members:
                start, shape = members[step[1]]
            elif step and step[2] and shape.element and int(step[2]) * shape.element.size < shape.size:
                start, shape = int(step[2]) * shape.element.size, shape.element
            else:
                known = ", ".join(member for member in members if not member.endswith(":"))
                whole = text[: -len(rest)]
                raise ProgramError(f"{whole!r} has no part {rest!r}{f'; it has {known}' if known else ''}")
            address, rest = address + start, rest[step.end() :]
        return Place(address, shape.size if shape and text != name else symbol.size, shape)

    def _shape_of(self, symbol: Symbol) -> Shape | None:
        if symbol.is_function:
            return None
        if symbol.address not in self._shapes:
            try:
                shape = _shape(self._variables[symbol.address])
            except Exception:  # No entry, or one that pyelftools cannot follow.
                shape = None
            self._shapes[symbol.address] = shape if shape and shape.size == symbol.size else None
        return self._shapes[symbol.address]

    @cached_property
    def _shapes(self) -> dict[int, Shape | None]:
        return {}

    @cached_property
    def _units(self) -> list[Any]:
        from elftools.elf.elffile import ELFFile

        try:
            return list(ELFFile(io.BytesIO(self.program.file)).get_dwarf_info().iter_CUs())
        except Exception:
            return []

    @cached_property
    def _variables(self) -> dict[int, Any]:
        variables = {}
        for unit in self._units:
            try:
                for entry in unit.iter_DIEs():
                    location = entry.attributes.get("DW_AT_location")
                    value = location.value if location and entry.tag == "DW_TAG_variable" else None
                    if isinstance(value, list) and len(value) == 5 and value[0] == _ADDRESS_OPERATION:
                        variables[int.from_bytes(bytes(value[1:]), "little")] = entry
            except Exception:
                continue
        return variables

    @cached_property
    def _lines(self) -> list[tuple[int, int, str, int]]:
        """The start, end, file and line of each stretch of code."""
        # The linker leaves the lines of the functions that it discarded at address 0.
        first = self.program.holder(0)
        ends = {s.end for s in self.program.symbols if s.is_function} if first and first.is_function else ()
        rows = []
        for unit in self._units:
            try:
                sequences = [sequence for sequence in _sequences(unit) if sequence]
            except Exception:
                continue
            rows += [row for found in sequences if found[0][0] or found[-1][1] in ends for row in found]
        return sorted(rows)


def _sequences(unit: Any) -> Iterator[list[tuple[int, int, str, int]]]:
    table = unit.dwarfinfo.line_program_for_CU(unit)
    entries, folders = table.get_entries(), table["include_directory"]
    first_index = 0 if table["version"] >= 5 else 1
    files = [
        normpath(join(folders[file.dir_index - first_index] if file.dir_index else b"", file.name))
        for file in table["file_entry"]
    ]
    rows, last = [], None
    for state in (entry.state for entry in entries if entry.state):
        if last and state.address > last.address and last.line:
            file = files[last.file - first_index].decode(errors="replace")
            rows.append((last.address, state.address, file, last.line))
        last = state
        if state.end_sequence:
            yield rows
            rows, last = [], None


def _shape(entry: Any) -> Shape:
    """Work out the shape of a variable, a member or a type."""
    attributes = {name: attribute.value for name, attribute in entry.attributes.items()}
    if entry.tag == "DW_TAG_array_type":
        shape = _shape(entry.get_DIE_from_attribute("DW_AT_type"))
        for dimension in reversed(list(entry.iter_children())):
            count, last = (dimension.attributes.get(f"DW_AT_{key}") for key in ("count", "upper_bound"))
            length = count.value if count else last.value + 1 if last else 0
            shape = Shape(shape.size * length, element=shape)
        return shape
    if entry.tag.endswith("_type") and "DW_AT_byte_size" in attributes:
        members = tuple(
            _member(child)
            for child in entry.iter_children()
            if child.tag == "DW_TAG_member" and "DW_AT_declaration" not in child.attributes
        )
        is_float = attributes.get("DW_AT_encoding") == _FLOAT_ENCODING
        return Shape(attributes["DW_AT_byte_size"], is_float, members)
    if entry.tag == "DW_TAG_pointer_type":
        return Shape(4)
    link = next(key for key in ("type", "specification", "abstract_origin") if f"DW_AT_{key}" in attributes)
    return _shape(entry.get_DIE_from_attribute(f"DW_AT_{link}"))


def _member(entry: Any) -> tuple[str, int, Shape]:
    name, start = (entry.attributes.get(f"DW_AT_{key}") for key in ("name", "data_member_location"))
    text = (name.value.decode(errors="replace") if name else "") + ":" * (
        "DW_AT_bit_size" in entry.attributes
    )
    return text, int(start.value) if start else 0, _shape(entry)
