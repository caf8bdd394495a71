"""The sections of an ELF file, as they lie in a board's memory once start-up code has run."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from . import ProgramError

PAGE = 4096
BLOCK = 4 << 20
MOST_LOADED_BYTES = 256 << 20
THREAD_LOCAL = "(thread-local)"

_WRITE, _ALLOCATE, _EXECUTE, _THREAD_LOCAL = 1, 2, 4, 0x400
_TABLES = ("SHT_PREINIT_ARRAY", "SHT_INIT_ARRAY", "SHT_FINI_ARRAY")
_NAMES_IN_RAM = re.compile(r"^\.?s?data\d*$|bss|noinit|heap|stack|(?<![a-z])s?ram", re.IGNORECASE)
_SPARE_BLOCK_ENDS = range(0x4000_0000, 0, -BLOCK)


class Section(NamedTuple):
    name: str
    address: int
    size: int
    content: bytes
    """Empty if it starts as zeros."""
    writable: bool
    executable: bool
    kind: str = ""
    """Its type, such as SHT_INIT_ARRAY."""
    in_flash: bool = False
    """Its flags say that it can be written, but it lies where it cannot."""

    @property
    def end(self) -> int:
        return self.address + self.size

    def overlaps(self, start: int, end: int) -> bool:
        return self.address < end and start < self.end


def read_sections(
    headers: Sequence[Any], file: bytes, copied: Sequence[tuple[int, int]]
) -> dict[int, Section]:
    """Read the sections that are loaded, by number. `copied` has the spans that start-up code fills."""
    sections = {
        number: _section(header, file)
        for number, header in enumerate(headers)
        if header["sh_flags"] & _ALLOCATE and header["sh_size"] and not header["sh_flags"] & _THREAD_LOCAL
        # picolibc's script reserves the room for thread-local variables with this.
        if header.name != ".tbss_space"
    }
    ordered = sorted(sections.values(), key=lambda section: section.address)
    _check(ordered)
    variables = [s for s in ordered if _is_named_as_ram(s) or any(s.overlaps(*span) for span in copied)]
    return {
        number: section._replace(writable=False, in_flash=True)
        if section.writable and _lies_in_flash(section, ordered, variables)
        else section
        for number, section in sections.items()
    }


class ThreadBlock(NamedTuple):
    section: Section
    linked_at: int
    """Where the file has the first values."""
    alignment: int


def thread_block(headers: Sequence[Any], file: bytes, sections: Sequence[Section]) -> ThreadBlock | None:
    """Lay out the thread-local variables of one thread.

    They stay where they were linked if that is free RAM. Otherwise the file holds only their first values,
    and they get a place of their own. The program header is not used, since GNU ld may get its size wrong.
    """
    if not (
        own := [header for header in headers if header["sh_flags"] & _THREAD_LOCAL and header["sh_size"]]
    ):
        return None
    parts = [_section(header, file) for header in own]
    address = linked_at = min(part.address for part in parts)
    if (size := max(part.end for part in parts) - address) > BLOCK:
        raise ProgramError(f"its thread-local variables are spread over more than {BLOCK >> 20} MB")
    content = bytearray(size)
    for part in parts:
        content[part.address - address : part.address - address + len(part.content)] = part.content
    is_in_ram = any(s.writable and s.overlaps(address - PAGE, address + size + PAGE) for s in sections)
    if not is_in_ram or any(s.overlaps(address, address + size) for s in sections):
        end = next(
            end for end in _SPARE_BLOCK_ENDS if not any(s.overlaps(end - BLOCK, end) for s in sections)
        )
        address = (end - size) // PAGE * PAGE
    section = Section(THREAD_LOCAL, address, size, bytes(content), True, False)
    return ThreadBlock(section, linked_at, max(header["sh_addralign"] for header in own))


def _section(header: Any, file: bytes) -> Section:
    start, size, flags, kind = (header[f"sh_{key}"] for key in ("offset", "size", "flags", "type"))
    content = b"" if kind == "SHT_NOBITS" else file[start : start + size]
    writable = bool(flags & _WRITE) or not content
    return Section(header.name, header["sh_addr"], size, content, writable, bool(flags & _EXECUTE), kind)


def _check(sections: list[Section]) -> None:
    if sum(section.size for section in sections) > MOST_LOADED_BYTES:
        raise ProgramError(f"its code and data take more than {MOST_LOADED_BYTES >> 20} MB")
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if section.end > (following.address if following else 1 << 32):
            other = f"section {following.name}" if following else "the end of the address space"
            raise ProgramError(f"section {section.name} overlaps {other}; overlays are not emulated")


def _is_named_as_ram(section: Section) -> bool:
    return section.writable and bool(_NAMES_IN_RAM.search(section.name))


def _lies_in_flash(section: Section, ordered: list[Section], variables: list[Section]) -> bool:
    """Whether a section shares a memory with code, and with none of the sections that are surely in RAM.

    The flags cannot tell: a table of constructors is marked as writable, and so is whatever the linker merges
    it into. A memory is a block of 4 MB or, if that holds variables too, a run of adjoining sections.
    """
    memory = [other for other in ordered if other.address // BLOCK == section.address // BLOCK]
    if any(other in variables for other in memory):
        memory = _adjoining(section, ordered)
    if any(other in variables for other in memory) or not any(other.executable for other in memory):
        return False
    # With no sign of RAM anywhere, code and variables may well be in one section.
    return bool(variables) or section.kind in _TABLES


def _adjoining(section: Section, ordered: list[Section]) -> list[Section]:
    first = last = ordered.index(section)
    while first and ordered[first].address - ordered[first - 1].end < PAGE:
        first -= 1
    while last + 1 < len(ordered) and ordered[last + 1].address - ordered[last].end < PAGE:
        last += 1
    return ordered[first : last + 1]
