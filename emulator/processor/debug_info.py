"""What DWARF says about a program: source lines, the parts of variables, and what functions take."""

import io
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from posixpath import join, normpath
from typing import Any, NamedTuple

from . import ProgramError
from .dwarf_types import name_of, operations, signature_of, type_of, value
from .program import NO_THREAD_POINTER, Program
from .sections import THREAD_LOCAL
from .shapes import Shape, Signature
from .symbols import Symbol

_OF_FIXED_PLACES = (0x03, 0x0C, 0xA1, 0xA2, 0xFB, 0xFC)
"""How the location of a static variable starts: with an address or a constant, or with the index of one."""
_THREAD_OPERATIONS = ("form_tls_address", "GNU_push_tls_address")
_CLONE = re.compile(r"\.(constprop|isra|part|cold|specialized|argprom)\b")


class Place(NamedTuple):
    """A variable, or a part of one."""

    address: int
    size: int
    shape: Shape | None


class _Index(NamedTuple):
    variables: dict[int, list[Any]]
    """By address."""
    functions: dict[int | str, list[Any]]
    """By address, and by the linker's name for them."""


class DebugInfo:
    """A program's source lines and types. DWARF that is missing or cannot be read gives neither.

    pyelftools raises errors of many kinds on an entry that it cannot follow, so all of them are caught.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self._shapes: dict[int, Shape | None] = {}

    @property
    def advice(self) -> str:
        """What to do about a type that is not described."""
        tops = [unit.get_top_DIE().attributes for unit in self._units]
        if any("DW_AT_dwo_name" in top or "DW_AT_GNU_dwo_name" in top for top in tops):
            return "types in .dwo files are not read, so build it without -gsplit-dwarf"
        if self._index.variables:
            return "build its source with -g, and if that is done, the optimiser has split or reshaped it"
        return "build it with -g"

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

    def split(self, text: str) -> tuple[str, str]:
        """Split `name.member[3]` into the name of a symbol, which may hold dots itself, and the rest."""
        scope = text.rfind(":") + 1
        ends = [found.start() for found in re.finditer(r"[.[]|$", text) if found.start() > scope] or [
            len(text)
        ]
        end = next((end for end in reversed(ends) if self.program.find(text[:end])), ends[0])
        return text[:end], text[end:]

    def place(self, text: str) -> Place:
        """Find `name`, `name.member` or `name[3]`, to any depth."""
        name, path = self.split(text)
        symbol = self.program.symbol(name)
        if symbol.is_function and symbol.sized:
            raise ProgramError(f"{name!r} is a function, not a variable")
        if not symbol.size:
            raise ProgramError(f"{name!r} is a label with no size")
        if (block := self.program.unreached_thread_block) and block.overlaps(symbol.address, symbol.end):
            raise ProgramError(f"the place of {name!r} is not known; {NO_THREAD_POINTER}")
        shape = self._shape_of(symbol)
        if not path:
            return Place(symbol.address, symbol.size, shape)
        if not shape:
            raise ProgramError(f"the file does not describe the parts of {name!r}; {self.advice}")
        offset, shape = shape.follow(name, path)
        return Place(symbol.address + offset, shape.size, shape)

    def signature(self, function: Symbol) -> Signature | None:
        """Say what a function takes and returns, if the file describes that."""
        name = function.linker_name.partition(".")[0]
        by_address, by_name = (self._index.functions.get(key, []) for key in (function.address, name))
        # The linker leaves the functions that it discarded at address 0. One that the compiler has merged
        # with its twin has no address.
        entries = [entry for entry in by_address if entry in by_name]
        entries += by_address if function.address else []
        entries += [entry for entry in by_name if value(entry, "external") and not function.file]
        with suppress(Exception):
            if signature := signature_of(entries[0]):
                is_local = bool(function.file) or not value(entries[0], "external")
                refitted = bool(_CLONE.search(function.linker_name)) or (
                    signature.may_be_refitted and is_local
                )
                return signature._replace(may_be_refitted=refitted)
        return None

    def _shape_of(self, symbol: Symbol) -> Shape | None:
        if symbol.is_function:
            return None
        if symbol.address not in self._shapes:
            shapes = []
            for entry in self._index.variables.get(symbol.address, ()):
                with suppress(Exception):
                    shapes.append(type_of(entry))
            self._shapes[symbol.address] = next((s for s in shapes if s.size == symbol.size), None)
        return self._shapes[symbol.address]

    @cached_property
    def _units(self) -> list[Any]:
        from elftools.elf.elffile import ELFFile

        try:
            units = ELFFile(io.BytesIO(self.program.file)).get_dwarf_info().iter_CUs()
            return [unit for unit in units if unit.get_top_DIE()]
        except Exception:
            return []

    @cached_property
    def _index(self) -> _Index:
        index = _Index(defaultdict(list), defaultdict(list))
        for unit in self._units:
            with suppress(Exception):
                for entry in unit.iter_DIEs():
                    if entry.tag in ("DW_TAG_variable", "DW_TAG_subprogram"):
                        with suppress(Exception):
                            self._enter(entry, index)
        return index

    def _enter(self, entry: Any, index: _Index) -> None:
        own = {name: attribute.value for name, attribute in entry.attributes.items()}
        if entry.tag == "DW_TAG_variable":
            if isinstance(location := own.get("DW_AT_location"), list) and location[0] in _OF_FIXED_PLACES:
                index.variables[self._address(entry, location)].append(entry)
        elif "DW_AT_declaration" not in own:
            mangled = value(entry, "linkage_name") or value(entry, "MIPS_linkage_name")
            index.functions[mangled.decode() if mangled else name_of(entry)].append(entry)
            if "DW_AT_low_pc" in own:
                index.functions[own["DW_AT_low_pc"] & ~1].append(entry)

    def _address(self, entry: Any, location: list[int]) -> int:
        """Work out where a variable lies, or return -1 if it has no one fixed place."""
        (first, address), *rest = operations(entry, location)
        if first in ("addrx", "constx", "GNU_addr_index", "GNU_const_index"):
            address = entry.dwarfinfo.get_addr(entry.cu, address)
        if len(rest) == 1 and rest[0][0] in _THREAD_OPERATIONS:
            return address + next(s.address for s in self.program.sections if s.name == THREAD_LOCAL)
        # clang merges variables, and gives each as an offset from the first.
        if "addr" in first and all(name == "plus_uconst" for name, _ in rest):
            return address + sum(offset for _, offset in rest)
        return -1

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
