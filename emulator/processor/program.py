"""Read an ELF file: its core, its sections and its symbols."""

import hashlib
import io
import re
from bisect import bisect_right
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from . import ProgramError, require_extra
from .cores import Core, cortex_m, rv32

MAGIC = b"\x7fELF"
MOST_FILE_BYTES = 256 << 20
MOST_LOADED_BYTES = 256 << 20

_WRITE, _ALLOCATE, _EXECUTE, _THREAD_LOCAL = 1, 2, 4, 0x400
_SUPPORTED = "only 32-bit little-endian Cortex-M and RISC-V are emulated"
_CORTEX_BY_ARCHITECTURE = {10: "M3", 11: "M0", 12: "M0", 13: "M4", 16: "M33", 17: "M33"}
_FPV5 = (7, 8)


class Section(NamedTuple):
    name: str
    address: int
    size: int
    content: bytes
    """Empty if it starts as zeros."""
    writable: bool
    executable: bool

    @property
    def end(self) -> int:
        return self.address + self.size


class Symbol(NamedTuple):
    name: str
    address: int
    size: int
    is_function: bool
    sized: bool = True
    """False for a bare label, which is taken to reach the next symbol."""
    file: str = ""
    """The source of a static symbol."""

    @property
    def end(self) -> int:
        return self.address + self.size


@dataclass
class Program:
    """What an ELF file holds: its core, its sections and its symbols."""

    file: bytes
    core: Core
    sections: list[Section]
    """The sections that are loaded, in order of address."""
    symbols: list[Symbol]
    """The symbols that lie in a section, in order of address."""
    constants: dict[str, int]
    """Every symbol's value, the linker script's too."""
    data_images: list[tuple[int, bytes]]
    """The first values of variables, where startup code would copy them from."""

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.file).hexdigest()

    def find(self, name: str) -> list[Symbol]:
        """List the symbols with this name.

        A static symbol may be named without the compiler's suffix, or as `file.c:name`.
        """
        file, _, bare = name.rpartition(":")
        known = [symbol for symbol in self.symbols if not file or symbol.file == file]
        found = [symbol for symbol in known if symbol.name == bare]
        suffixed = re.compile(rf"{re.escape(bare)}(\.\d+|\.lto_priv\.\d+)|_ZL?{len(bare)}{re.escape(bare)}v?")
        return found or [symbol for symbol in known if suffixed.fullmatch(symbol.name)]

    def symbol(self, name: str) -> Symbol:
        """Return the one symbol with this name, or raise ProgramError."""
        if not (found := self.find(name)):
            close = get_close_matches(name, [symbol.name for symbol in self.symbols], n=1, cutoff=0.7)
            hint = f"did you mean '{close[0]}'?" if close else "the compiler may have inlined or removed it"
            raise ProgramError(f"there is no symbol {name!r} in its code or data; {hint}")
        if len({symbol.address for symbol in found}) > 1:
            choices = " or ".join(f"{s.file}:{s.name}" if s.file else s.name for s in found)
            if exported := [symbol for symbol in found if not symbol.file and symbol.name == name]:
                return exported[0]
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
    core = _cortex_core(elf) if elf["e_machine"] == "EM_ARM" else _riscv_core(elf)
    sections = {
        number: _section(header, file)
        for number, header in enumerate(headers)
        if header["sh_flags"] & _ALLOCATE and header["sh_size"] and not header["sh_flags"] & _THREAD_LOCAL
    }
    ordered = sorted(sections.values(), key=lambda section: section.address)
    _check_sections(ordered)
    table = next((header for header in headers if header["sh_type"] == "SHT_SYMTAB"), None)
    symbols, constants = _symbols(table, sections, core) if table else ([], {})
    if not symbols:
        raise ProgramError("it is stripped: it has no symbols; give the file from before `strip` or `-s`")
    images = [
        (segment["p_paddr"], segment.data())
        for segment in elf.iter_segments("PT_LOAD")
        if segment["p_filesz"] and segment["p_paddr"] != segment["p_vaddr"]
    ]
    return Program(file, core, ordered, symbols, constants, images)


def _check_header(file: bytes) -> None:
    from elftools.elf.enums import ENUM_E_MACHINE

    if len(file) < 52:
        raise ProgramError("it is truncated: the ELF header is not whole")
    is_64_bit, is_big_endian = file[4] == 2, file[5] == 2
    number = int.from_bytes(file[18:20], "big" if is_big_endian else "little")
    machine = next((name[3:] for name, value in ENUM_E_MACHINE.items() if value == number), f"{number}")
    if machine not in ("ARM", "RISCV") or is_64_bit or is_big_endian:
        found = f"{64 if is_64_bit else 32}-bit {'big-endian ' * is_big_endian}{machine}"
        raise ProgramError(f"it is built for another architecture, {found}; {_SUPPORTED}")
    table, size, count = (int.from_bytes(file[a:b], "little") for a, b in ((32, 36), (46, 48), (48, 50)))
    if (needed := table + size * count) > len(file):
        raise ProgramError(f"it is truncated: it has {len(file):,} bytes, and its header needs {needed:,}")


def _cortex_core(elf: Any) -> Core:
    tags = {
        attribute.tag: attribute.value
        for section in elf.iter_sections("SHT_ARM_ATTRIBUTES")
        for subsection in section.iter_subsections("aeabi")
        for group in subsection.iter_subsubsections()
        for attribute in group.iter_attributes()
    }
    if "TAG_CPU_ARCH" not in tags:
        # Some linker scripts discard the attributes. An M4 with its FPU also runs the code of the others.
        return cortex_m("M4", fpu=True)
    model = _CORTEX_BY_ARCHITECTURE.get(tags["TAG_CPU_ARCH"])
    if not model or tags.get("TAG_CPU_ARCH_PROFILE", ord("M")) != ord("M"):
        raise ProgramError(
            f"it is built for another architecture, ARM {tags.get('TAG_CPU_NAME', 'of an unknown kind')}; "
            f"{_SUPPORTED}, as built with -mcpu=cortex-m3 -mthumb"
        )
    fpu = tags.get("TAG_FP_ARCH", 0)
    if fpu and model != "M33":
        model = "M7" if fpu in _FPV5 else "M4"
    return cortex_m(model, bool(fpu))


def _riscv_core(elf: Any) -> Core:
    section = elf.get_section_by_name(".riscv.attributes")
    found = re.search(rb"rv32\w+", section.data()) if section else None
    extensions, flags = found[0] if found else b"_d2", elf["e_flags"]
    float_bits = 64 if b"_d2" in extensions else 32 if b"_f2" in extensions else 0
    return rv32(bool(flags & 8), max(float_bits, min(flags & 6, 4) * 16))


def _section(header: Any, file: bytes) -> Section:
    start, size, flags = header["sh_offset"], header["sh_size"], header["sh_flags"]
    content = b"" if header["sh_type"] == "SHT_NOBITS" else file[start : start + size]
    writable = bool(flags & _WRITE) or not content
    return Section(header.name, header["sh_addr"], size, content, writable, bool(flags & _EXECUTE))


def _check_sections(sections: list[Section]) -> None:
    if sum(section.size for section in sections) > MOST_LOADED_BYTES:
        raise ProgramError(f"its code and data take more than {MOST_LOADED_BYTES >> 20} MB")
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if section.end > (following.address if following else 1 << 32):
            other = f"section {following.name}" if following else "the end of the address space"
            raise ProgramError(f"section {section.name} overlaps {other}; overlays are not emulated")


def _symbols(table: Any, sections: dict[int, Section], core: Core) -> tuple[list[Symbol], dict[str, int]]:
    found: list[tuple[Symbol, Section]] = []
    constants, file = {}, ""
    for entry in table.iter_symbols():
        kind, name, address = entry["st_info"]["type"], entry.name, entry["st_value"]
        if kind == "STT_FILE":
            file = name
        elif name and not name.startswith(("$", ".L")) and kind != "STT_SECTION":
            constants[name] = address
            if not (section := sections.get(entry["st_shndx"])):
                continue
            if kind == "STT_FUNC" and core.thumb:
                address &= ~1
            is_function = kind == "STT_FUNC" or (kind == "STT_NOTYPE" and section.executable)
            if section.address <= address < section.end:
                size = min(entry["st_size"], section.end - address)
                source = file if entry["st_info"]["bind"] == "STB_LOCAL" else ""
                found.append((Symbol(name, address, size, is_function, size > 0, source), section))
    found.sort(key=lambda pair: (pair[0].address, -pair[0].size, pair[0].name.startswith("_")))
    starts, symbols, reached = [symbol.address for symbol, _ in found], [], 0
    for symbol, section in found:
        if symbol.sized:
            reached = max(reached, symbol.end)
        elif symbol.address >= reached:
            following = bisect_right(starts, symbol.address)
            end = min([section.end, *starts[following : following + 1]])
            symbol = symbol._replace(size=end - symbol.address)
        symbols.append(symbol)
    return symbols, constants
