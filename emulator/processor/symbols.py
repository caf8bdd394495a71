"""The symbols of an ELF file, under the names that they have in the source."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .sections import Section

_IN_FILE = re.compile(r"([^:]+):(?!:)(.+)")
_RENAMED = re.compile(r"(\.\d+|\.lto_priv\.\d+|\.llvm\.\d+)$")
"""What a compiler appends to a static name to keep it apart from others."""


class Symbol(NamedTuple):
    name: str
    """As in the source. A C++ function has its parameters only if it is overloaded."""
    address: int
    size: int
    is_function: bool
    sized: bool = True
    """False for a bare label, which is taken to reach the next symbol."""
    file: str = ""
    """The source of a static symbol."""
    linker_name: str = ""
    spellings: tuple[str, ...] = ()
    """A C++ name with and without its parameters, and with no spaces."""

    @property
    def end(self) -> int:
        return self.address + self.size


def find(symbols: Sequence[Symbol], text: str) -> list[Symbol]:
    """List the symbols that a name fits best.

    A name may be written as `file.c:name`, and may lack the compiler's suffix or its enclosing scopes.
    """
    file, name = found.groups() if (found := _IN_FILE.fullmatch(text)) else ("", text)
    known = [symbol for symbol in symbols if not file or symbol.file == file]
    name = name.replace(" ", "").replace("(void)", "()")
    whole = name.removeprefix("::")
    if exact := [s for s in known if whole == s.linker_name or whole in s.spellings]:
        return exact
    plain = [(s, [_RENAMED.sub("", each) for each in s.spellings or [s.name]]) for s in known]
    # clang calls a function's static variable `function.name`.
    return [s for s, names in plain if whole in names] or [
        s for s, names in plain if any(each.endswith((f"::{name}", f".{name}")) for each in names)
    ]


def read_symbols(
    table: Any, sections: Mapping[int, Section], thumb: bool, thread_block: Section | None
) -> tuple[list[Symbol], dict[str, int]]:
    """Return the symbols that lie in a section, in order of address, and the value of every symbol."""
    found: list[tuple[Symbol, Section]] = []
    constants, file = {}, ""
    for entry in table.iter_symbols():
        kind, name, address = entry["st_info"]["type"], entry.name, entry["st_value"]
        if kind == "STT_FILE":
            file = name
        if kind in ("STT_FILE", "STT_SECTION") or not name or name.startswith(("$", ".L")):
            continue
        section = thread_block if kind == "STT_TLS" else sections.get(entry["st_shndx"])
        if kind == "STT_TLS" and section:
            address += section.address
        if entry["st_shndx"] != "SHN_UNDEF":
            constants[name] = address
        if kind == "STT_FUNC" and thumb:
            address &= ~1
        if section and section.address <= address < section.end:
            is_function = kind == "STT_FUNC" or (kind == "STT_NOTYPE" and section.executable)
            size = min(entry["st_size"], section.end - address)
            # A linker makes hidden symbols local too.
            is_static = (entry["st_info"]["bind"], entry["st_other"]["visibility"]) == (
                "STB_LOCAL",
                "STV_DEFAULT",
            )
            source = file if is_static else ""
            found.append((Symbol(name, address, size, is_function, size > 0, source, name), section))
    found.sort(key=lambda pair: (pair[0].address, -pair[0].size, _is_reserved(pair[0].name)))
    return _with_source_names(_with_labels_sized(found)), constants


def _is_reserved(name: str) -> bool:
    return name.startswith("_") and not name.startswith("_Z")


def _with_labels_sized(found: list[tuple[Symbol, Section]]) -> list[Symbol]:
    starts, symbols, reached = [symbol.address for symbol, _ in found], [], 0
    for symbol, section in found:
        if symbol.sized:
            reached = max(reached, symbol.end)
        elif symbol.address >= reached:
            following = bisect_right(starts, symbol.address)
            end = min([section.end, *starts[following : following + 1]])
            symbol = symbol._replace(size=end - symbol.address)
        symbols.append(symbol)
    return symbols


def _with_source_names(symbols: list[Symbol]) -> list[Symbol]:
    names = {s.name: _demangled(s) for s in symbols if s.name.startswith("_Z")}
    overloads = defaultdict(set)
    for short, full in names.values():
        overloads[short].add(full)
    renamed = []
    for symbol in symbols:
        if symbol.name in names:
            short, full = names[symbol.name]
            spellings = (short.replace(" ", ""), full.replace(" ", ""))
            symbol = symbol._replace(name=full if len(overloads[short]) > 1 else short, spellings=spellings)
        renamed.append(symbol)
    return renamed


def _demangled(symbol: Symbol) -> tuple[str, str]:
    """A C++ name without its parameters, and with them."""
    from pycxxfilt import demangle

    mangled, dot, suffix = symbol.name.partition(".")
    try:
        full = (demangle(mangled) or mangled).replace("(anonymous namespace)::", "")
    except ValueError:
        full = mangled
    short = full
    if symbol.is_function and ")" in full:
        short = full[: _outermost(full[: full.rindex(")")], "(")]
        if short.endswith(">") and "operator" not in short:
            # Only a template's name starts with its return type.
            start = _outermost(short, " ") + 1
            short, full = short[start:], full[start:]
    return short + dot + suffix, full + dot + suffix


def _outermost(text: str, wanted: str) -> int:
    """The last place of a character that is outside all brackets, or -1."""
    depth = 0
    for index in reversed(range(len(text))):
        if text[index] == wanted and not depth:
            return index
        depth += (text[index] in ")>") - (text[index] in "(<")
    return -1
