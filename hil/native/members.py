"""The members of a library's static structs, by their names in the source."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

Member = tuple[str, int, int]
"""A name, such as "self.retries", and where its bytes start and end."""

_WORD = 4
_ALIASES = ("DW_TAG_typedef", "DW_TAG_const_type", "DW_TAG_volatile_type", "DW_TAG_atomic_type")
_STRUCTS = ("DW_TAG_structure_type", "DW_TAG_class_type")


@lru_cache(maxsize=256)
def members(path: Path, sha256: str, variable: str, size: int) -> list[Member]:
    """List members that cover the whole of a variable: its words, if there is no debugging information."""
    if starts := _layouts(path, sha256).get((variable, size)):
        ends = [*(start for _, start in starts[1:]), size]
        return [(name, start, end) for (name, start), end in zip(starts, ends, strict=True)]
    if size <= 2 * _WORD:
        return [(variable, 0, size)]
    return [(f"{variable} at byte {at}", at, at + _WORD) for at in range(0, size, _WORD)]


@lru_cache(maxsize=4)
def _layouts(path: Path, sha256: str) -> dict[tuple[str, int], list[tuple[str, int]]]:
    """For the name and the size of each variable, where each member starts."""
    from elftools.common.exceptions import DWARFError, ELFError
    from elftools.elf.elffile import ELFFile

    found = {}
    try:
        with path.open("rb") as file:
            elf: Any = ELFFile(file)
            for unit in elf.get_dwarf_info().iter_CUs() if elf.get_section_by_name(".debug_info") else ():
                for entry in unit.iter_DIEs():
                    if entry.tag == "DW_TAG_variable" and {"DW_AT_name", "DW_AT_type"} <= {*entry.attributes}:
                        name = _value(entry, "DW_AT_name").decode(errors="replace")
                        found[name, _size(_type(entry))] = [*_starts(entry, name, 0)]
    except (OSError, ELFError, DWARFError, LookupError):
        return {}
    return found


def _starts(entry: Any, name: str, start: int) -> Iterator[tuple[str, int]]:
    kind = _type(entry)
    children = [*kind.iter_children()] if kind.tag in _STRUCTS else []
    inner = [child for child in children if child.tag == "DW_TAG_member"]
    places = [_value(child, "DW_AT_data_member_location") for child in inner]
    # Bit fields share their bytes, and a base class comes before the first member.
    if not inner or places[0] or not all(isinstance(place, int) for place in places):
        yield name, start
        return
    for child, place in zip(inner, places, strict=True):
        own = _value(child, "DW_AT_name")
        yield from _starts(child, f"{name}.{own.decode(errors='replace')}" if own else name, start + place)


def _size(kind: Any) -> int:
    if kind.tag != "DW_TAG_array_type":
        return _value(kind, "DW_AT_byte_size") or 0
    size = _size(_type(kind))
    for extent in kind.iter_children():
        last = _value(extent, "DW_AT_upper_bound")
        count = last + 1 if isinstance(last, int) else _value(extent, "DW_AT_count")
        size *= count if isinstance(count, int) else 0
    return size


def _type(entry: Any) -> Any:
    kind = entry.get_DIE_from_attribute("DW_AT_type")
    return _type(kind) if kind.tag in _ALIASES and "DW_AT_type" in kind.attributes else kind


def _value(entry: Any, attribute: str) -> Any:
    return entry.attributes[attribute].value if attribute in entry.attributes else None
