"""Read an ELF file: its core, its sections and its symbols."""

import hashlib
import io
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from . import ProgramError, require_extra
from .architecture import SUPPORTED, Architecture, read_architecture
from .cores import Core
from .sections import THREAD_LOCAL, Section, read_sections, thread_block
from .symbols import Symbol, find, read_symbols

MAGIC = b"\x7fELF"
MOST_FILE_BYTES = 256 << 20
THREAD_POINTER = "__tls"
"""A Cortex-M has no register for it, so picolibc keeps it in this variable."""
NO_THREAD_POINTER = (
    "on a Cortex-M, thread-local variables are set up only for an __aeabi_read_tp "
    f"that reads {THREAD_POINTER}, as picolibc's does"
)

_ARM_THREAD_HEADER = 8


@dataclass
class Program:
    """What an ELF file holds: its core, its sections and its symbols."""

    file: bytes
    architecture: Architecture
    sections: list[Section]
    """The sections that are loaded, in order of address."""
    symbols: list[Symbol]
    """The symbols that lie in a section, in order of address."""
    constants: dict[str, int]
    """Every symbol's value, the linker script's too."""
    data_images: list[tuple[int, bytes]]
    """The first values of variables, where startup code would copy them from."""
    thread_pointer: int | None
    """What code adds to the offset of a thread-local variable, if start-up gives it one."""

    @property
    def core(self) -> Core:
        return self.architecture.core

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.file).hexdigest()

    @property
    def unreached_thread_block(self) -> Section | None:
        """The thread-local variables, if the program finds them in some way of its own."""
        found = [section for section in self.sections if section.name == THREAD_LOCAL]
        return found[0] if found and self.thread_pointer is None else None

    def with_ram(self, ram: Sequence[tuple[int, int]]) -> "Program":
        """Return the program with nothing in these spans taken for flash."""
        sections = [
            section._replace(writable=True, in_flash=False)
            if section.in_flash and any(section.overlaps(*span) for span in ram)
            else section
            for section in self.sections
        ]
        return replace(self, sections=sections)

    def read(self, start: int, end: int) -> bytes:
        """Return the first contents of these addresses, as far as the file holds them."""
        return b"".join(
            section.content[max(start - section.address, 0) : end - section.address]
            for section in self.sections
            if section.overlaps(start, end)
        )

    def find(self, name: str) -> list[Symbol]:
        """List the symbols with this name."""
        return find(self.symbols, name)

    def symbol(self, name: str) -> Symbol:
        """Return the one symbol with this name, or raise ProgramError."""
        if not (found := self.find(name)):
            close = get_close_matches(name, [symbol.name for symbol in self.symbols], n=1, cutoff=0.7)
            hint = f"did you mean '{close[0]}'?" if close else "the compiler may have inlined or removed it"
            raise ProgramError(f"there is no symbol {name!r} in its code or data; {hint}")
        if len({symbol.address for symbol in found}) > 1:
            exported = [symbol for symbol in found if not symbol.file and symbol.name == name]
            if len({symbol.address for symbol in exported}) == 1:
                return exported[0]
            names = [f"{s.file}:{s.name}" if s.file else s.name for s in found]
            choices = " or ".join(names if len({*names}) > 1 else [s.linker_name for s in found])
            raise ProgramError(f"several symbols are called {name!r}; write {choices}")
        return found[0]

    def function(self, name: str) -> Symbol:
        if not (symbol := self.symbol(name)).is_function:
            raise ProgramError(f"{name!r} is a variable, not a function")
        return symbol

    def holder(self, address: int) -> Symbol | None:
        """Return the symbol that holds this byte, if any."""
        index = bisect_right(self.extents, address, key=lambda extent: extent[0]) - 1
        return self.extents[index][2] if index >= 0 and address < self.extents[index][1] else None

    def describe(self, address: int) -> str:
        """Name an address like `state+4`, or else give it bare."""
        if not (symbol := self.holder(address)):
            return f"{address:#010x}"
        return symbol.name + (f"+{address - symbol.address}" if address > symbol.address else "")

    @cached_property
    def extents(self) -> list[tuple[int, int, Symbol]]:
        """The start and end of each symbol, without overlaps. Of two aliases the first keeps the bytes."""
        extents, reached = [], 0
        for symbol in self.symbols:
            if symbol.end > max(reached, symbol.address):
                extents.append((max(reached, symbol.address), symbol.end, symbol))
                reached = symbol.end
        return extents


def read_program(path: Path) -> Program:
    require_extra()
    try:
        if path.exists() and not path.is_file():
            raise ProgramError("this is a folder or a device, not an ELF file")
        if path.stat().st_size > MOST_FILE_BYTES:
            raise ProgramError(f"it is larger than {MOST_FILE_BYTES >> 20} MB")
        file = path.read_bytes()
    except FileNotFoundError:
        raise ProgramError("there is no such file; has it been built?") from None
    except OSError as error:
        raise ProgramError(f"cannot be read: {error.strerror}") from None
    if not file.startswith(MAGIC):
        cause = "it is truncated" if MAGIC.startswith(file) else "this is not an ELF file"
        raise ProgramError(f"{cause}; give the linker's output, not a source, .bin or .hex file")
    try:
        return _parse(file)
    except ProgramError:
        raise
    except Exception as error:  # pyelftools raises errors of many kinds on a damaged file.
        raise ProgramError(f"the ELF file is damaged: {str(error)[:100] or type(error).__name__}") from None


def _parse(file: bytes) -> Program:
    from elftools.elf.elffile import ELFFile

    _check_header(file)
    elf: Any = ELFFile(io.BytesIO(file))
    if elf["e_type"] != "ET_EXEC":
        kind = "an object file" if elf["e_type"] == "ET_REL" else "a shared library or not a program"
        raise ProgramError(f"this is {kind}; link it into a static executable first")
    headers = list(elf.iter_sections())
    for header in headers:
        if header["sh_type"] != "SHT_NOBITS" and header["sh_offset"] + header["sh_size"] > len(file):
            raise ProgramError(f"it is truncated: section {header.name} reaches past the end of the file")
    architecture = read_architecture(elf)
    thumb = architecture.core.thumb
    copied = [s for s in elf.iter_segments("PT_LOAD") if s["p_filesz"] and s["p_paddr"] != s["p_vaddr"]]
    images = [(segment["p_paddr"], segment.data()) for segment in copied]
    sections = read_sections(headers, file, [(s["p_vaddr"], s["p_vaddr"] + s["p_memsz"]) for s in copied])
    loaded, thread_pointer = [*sections.values()], None
    block = thread_block(headers, file, loaded)
    table = next((header for header in headers if header["sh_type"] == "SHT_SYMTAB"), None)
    symbols, constants = read_symbols(table, sections, thumb, block and block.section) if table else ([], {})
    if block:
        loaded.append(block.section)
        images.append((block.linked_at, block.section.content))
        if not thumb or THREAD_POINTER in constants:
            thread_pointer = block.section.address - (
                max(_ARM_THREAD_HEADER, block.alignment) if thumb else 0
            )
    if not symbols:
        raise ProgramError("it is stripped: it has no symbols; give the file from before `strip` or `-s`")
    loaded.sort(key=lambda section: section.address)
    return Program(file, architecture, loaded, symbols, constants, images, thread_pointer)


def _check_header(file: bytes) -> None:
    from elftools.elf.enums import ENUM_E_MACHINE

    if len(file) < 52:
        raise ProgramError("it is truncated: the ELF header is not whole")
    is_64_bit, is_big_endian = file[4] == 2, file[5] == 2
    number = int.from_bytes(file[18:20], "big" if is_big_endian else "little")
    machine = next((name[3:] for name, value in ENUM_E_MACHINE.items() if value == number), f"{number}")
    if machine not in ("ARM", "RISCV") or is_64_bit or is_big_endian:
        found = f"{64 if is_64_bit else 32}-bit {'big-endian ' * is_big_endian}{machine}"
        raise ProgramError(f"it is built for another architecture, {found}; {SUPPORTED}")
    table, size, count = (int.from_bytes(file[a:b], "little") for a, b in ((32, 36), (46, 48), (48, 50)))
    if (needed := table + size * count) > len(file):
        raise ProgramError(f"it is truncated: it has {len(file):,} bytes, and its header needs {needed:,}")
