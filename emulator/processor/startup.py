"""The constructors that start-up code calls before `main`."""

from collections.abc import Collection

import numpy as np

from . import ProgramError
from .calls import Call
from .debug_info import DebugInfo
from .program import Program
from .sections import Section
from .symbols import Symbol

RUNS_ALL = "__libc_init_array"

_TABLES = {
    "SHT_PREINIT_ARRAY": ("__preinit_array",),
    "SHT_INIT_ARRAY": ("__init_array", "__zephyr_init_array"),
}
"""For each type of section, the names of the symbols that bound it, without `_start` and `_end`."""
_PADDING = (0, 0xFFFF_FFFF)
_OF_CPP = ("_GLOBAL__sub_I_", "_GLOBAL__I_", "__sti_")


def constructors(debug: DebugInfo, left_out: Collection[int] = ()) -> list[Call]:
    """List the calls that start-up code would make, in order, but for the functions at these addresses.

    Raise ProgramError if the program seems to have a constructor whose table cannot be found.
    """
    program = debug.program
    if program.constants.get(RUNS_ALL, -1) & ~1 in left_out:
        return []
    tables = [_table(program, kind, names) for kind, names in _TABLES.items()]
    # The older kind of table is run from its end.
    tables += [_words(section.content)[::-1] for section in program.sections if section.name == ".ctors"]
    addresses = [word & ~1 for table in tables for word in table or () if word not in _PADDING]
    for address in addresses:
        if not any(s.executable and s.overlaps(address, address + 1) for s in program.sections):
            raise ProgramError(f"its table of constructors holds {address:#010x}, where there is no code")
    if all(table is None for table in tables[1:]):
        for symbol in _strays(debug):
            if symbol.address not in {*left_out, *addresses}:
                raise ProgramError(
                    f"{symbol.name} seems to be a constructor, but no symbols bound a table of them; "
                    "link with -Wl,-u,__init_array_start,-u,__init_array_end, "
                    "and have the linker script define those. If there are no constructors, link with "
                    "-Wl,--defsym=__init_array_start=0,--defsym=__init_array_end=0"
                )
    return [Call(program.describe(address), address) for address in addresses if address not in left_out]


def _table(program: Program, kind: str, names: tuple[str, ...]) -> list[int] | None:
    """Find a table by its bounds, or else by its type: a script may define them only if they are used."""
    bounds = [[program.constants.get(f"{name}_{edge}") for edge in ("start", "end")] for name in names]
    bounded = [program.read(start, end) for start, end in bounds if start is not None and end is not None]
    sections = [
        section.content for section in program.sections if section.kind == kind and not section.executable
    ]
    return _words(b"".join(bounded or sections)) if bounded or sections else None


def _words(content: bytes) -> list[int]:
    return np.frombuffer(content, "<u4", len(content) // 4).tolist()


def _strays(debug: DebugInfo) -> list[Symbol]:
    """Find likely constructors in a file whose table has been merged into another section without a name.

    Those of C++ have telling names. One of C takes and returns nothing, and its address stands in a table
    that belongs to no symbol and that nothing points to. So does a handler's, but a vector table comes before
    the code.
    """
    program = debug.program
    functions = {s.address | program.core.thumb: s for s in program.symbols if s.is_function and s.sized}
    strays = [symbol for symbol in program.symbols if symbol.linker_name.startswith(_OF_CPP)]
    words = [_aligned_words(section) for section in program.sections if "fini" not in section.name]
    pointers = {
        start + 4 * index: functions[int(content[index])]
        for start, content in words
        for index in np.flatnonzero(np.isin(content, [*functions])).tolist()
    }
    table = 0
    for address, function in pointers.items():
        table = table if address - 4 in pointers else address
        # Assembly code keeps the addresses of other files' functions after a label with no size.
        is_held = (holder := program.holder(address)) and (holder.sized or not function.file)
        if function.address < address and not is_held and not any(table in c for _, c in words):
            signature = debug.signature(function)
            if not signature or not (signature.parameters or signature.result):
                strays.append(function)
    return strays


def _aligned_words(section: Section) -> tuple[int, np.ndarray]:
    """The address of a section's first whole word, and its words."""
    content = section.content[(skipped := -section.address % 4) :]
    return section.address + skipped, np.frombuffer(content, "<u4", len(content) // 4)
