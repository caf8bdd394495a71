"""What a library takes from other libraries, which says whether its own variables are all of its state."""

import re
from pathlib import Path
from typing import NamedTuple

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

_STATELESS = re.compile(
    r"""(__)?(
        mem(cpy|move|set|cmp|chr) | str(n?cmp|n?cpy|n?len|r?chr|str|n?cat) | v?sn?printf | bsearch | qsort
        | abort | _?exit | assert_fail | stack_chk_\w+ | cxa_(finalize|atexit|pure_virtual) | gmon_start__
        | ( a?(sin|cos|tan)h? | sincos | atan2 | exp2? | log(2|10)? | pow | sqrt | cbrt | hypot | fabs | floor
          | ceil | l{0,2}round | l{0,2}abs | trunc | fmod | fmin | fmax | copysign )[fl]?
    )(_chk)? | _ITM_\w+ | __gxx_personality_v0 | _Unwind_Resume | _ZTVN10__cxxabiv1\w+""",
    re.VERBOSE,
)
_PRINTS = re.compile(r"(__)?(v?f?printf|f?puts|f?putc|putchar|fwrite|fflush|perror|stdout|stderr)(_chk)?")


class Imports(NamedTuple):
    unseen: str
    """Why the library may have state outside its variables, if it may."""
    prints: bool
    ignores: bool
    """Whether FDIR_IGNORE leaves a part of its state out."""


def read_imports(path: Path) -> Imports:
    try:
        with path.open("rb") as file:
            elf = ELFFile(file)
            table = elf.get_section_by_name(".dynsym")
            if elf.elfclass != 64 or not isinstance(table, SymbolTableSection):
                raise ELFError
            names = [
                each.name for each in table.iter_symbols() if each.name and each["st_shndx"] == "SHN_UNDEF"
            ]
            sections = {each.name for each in elf.iter_sections() if each["sh_flags"] & 3 == 3}
            ignores = elf.get_section_by_name("fdir_ignore") is not None
    except (OSError, ELFError):
        return Imports("its variables cannot be listed, since it is no 64-bit ELF file", True, True)
    others = [name for name in names if not (_STATELESS.fullmatch(name) or _PRINTS.fullmatch(name))]
    unseen = f"it calls {others[0]}, whose state cannot be read" if others else ""
    if hidden := sorted(name for name in sections if not _is_read_or_fixed(name)):
        unseen = f"it has variables in the section {hidden[0]}, which is not read"
    return Imports(unseen, any(map(_PRINTS.fullmatch, names)), ignores)


def _is_read_or_fixed(section: str) -> bool:
    fixed = (
        ".got",
        ".init_array",
        ".fini_array",
        ".dynamic",
        ".data.rel.ro",
        ".relro",
        ".tm_clone",
        ".eh_frame",
    )
    return section in (".data", ".bss", "fdir_ignore") or section.startswith(fixed)
