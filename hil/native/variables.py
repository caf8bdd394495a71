"""Where a library keeps its static variables, from its ELF file."""

import struct
from typing import NamedTuple

_SYMBOL_TABLES = (2, 11)
_OBJECT = 1
_IGNORED = "fdir_ignore"
# The compiler's own: coverage counters, and the flag of the code that runs destructors.
_NOT_THE_USERS = ("__", "completed.")


class Variable(NamedTuple):
    name: str
    offset: int
    """The offset from the function fdir_reset, whose address in memory can be asked for."""
    size: int


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int


def static_variables(file: bytes) -> list[Variable]:
    """List a library's static variables.

    In a stripped library, whole sections stand in for them. Of other than 64-bit ELF nothing is known.
    """
    return [each for each in _variables(file) if each.name != _IGNORED]


def ignored_table(file: bytes) -> Variable | None:
    """Find the table in which FDIR_IGNORE has put its addresses and sizes."""
    return next((each for each in _variables(file) if each.name == _IGNORED), None)


def _variables(file: bytes) -> list[Variable]:
    if not file.startswith(b"\x7fELF\x02"):
        return []
    try:
        return _read(file)
    except (struct.error, LookupError, ValueError):
        return []


def _read(file: bytes) -> list[Variable]:
    table, entry_size, count, names = struct.unpack_from("=40xQ10xHHH", file)
    sections = [_Section(*struct.unpack_from("=IIQQQQI", file, table + n * entry_size)) for n in range(count)]

    def text(strings: int, index: int) -> str:
        start = sections[strings].offset + index
        return file[start : file.index(0, start)].decode(errors="replace")

    writable = {n: s for n, s in enumerate(sections) if text(names, s.name) in (".data", ".bss")}
    tables = [section for section in sections if section.kind in _SYMBOL_TABLES]
    symbols = {
        (text(s.link, name), address, size): info & 15 == _OBJECT and home in writable
        for s in tables
        for name, info, home, address, size in struct.iter_unpack(
            "=IBxHQQ", file[s.offset : s.offset + s.size]
        )
    }
    origin = {name: address for name, address, _ in symbols}["fdir_reset"]
    whole = [Variable(text(names, s.name), s.address - origin, s.size) for s in sections]
    ignored = [each for each in whole if each.name == _IGNORED]
    if len(tables) < len(_SYMBOL_TABLES):
        return ignored + [whole[number] for number in writable]
    return ignored + [
        # A static inside a function is called `name.0`.
        Variable(name.partition(".")[0], address - origin, size)
        for (name, address, size), is_variable in symbols.items()
        if is_variable and size and not name.startswith(_NOT_THE_USERS)
    ]
