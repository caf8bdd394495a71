"""The types of C and C++, as far as they decide where values lie and how they are passed."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from . import ProgramError

_STEP = re.compile(r"\.(\w+)|\[(\d+)\]")


class Kind(Enum):
    SIGNED = auto()
    UNSIGNED = auto()
    FLOAT = auto()
    POINTER = auto()
    ARRAY = auto()
    STRUCT = auto()
    UNION = auto()


class Member(NamedTuple):
    name: str
    """Empty for a base class or an anonymous struct, whose own members count as those of the whole."""
    offset: int
    shape: "Shape"
    bits: int = 0
    """For a bit field, a mask of its bits from the offset on."""


class Shape(NamedTuple):
    size: int
    kind: Kind
    alignment: int = 1
    members: tuple[Member, ...] = ()
    element: "Shape | None" = None
    by_reference: bool = False
    """A class that must not be copied byte by byte, and so is never passed in registers."""
    is_vector: bool = False

    @property
    def is_scalar(self) -> bool:
        return self.kind not in (Kind.ARRAY, Kind.STRUCT, Kind.UNION)

    def parts(self, offset: int = 0, bits: int = 0) -> Iterator[Member]:
        """Yield the type and all that it holds, at any depth and in order."""
        yield Member("", offset, self, bits)
        if self.element:
            for start in range(offset, offset + self.size, self.element.size or 1):
                yield from self.element.parts(start)
        for member in self.members:
            yield from member.shape.parts(offset + member.offset, member.bits)

    def scalars(self) -> Iterator[tuple[int, "Shape"]]:
        """Yield the offset and the shape of each number in the type, in order."""
        for _, offset, shape, bits in self.parts():
            if bits or (shape.kind is Kind.UNION and len(shape.members) > 1):
                raise ProgramError("it holds a union or bit fields; name one member, or give @FILE")
            if shape.is_scalar:
                yield offset, shape

    def mask(self) -> int:
        """Return a mask of the bits that hold values, and are not padding."""
        mask = 0
        for _, offset, shape, bits in self.parts():
            if shape.is_scalar:
                mask |= (bits or (1 << 8 * shape.size) - 1) << 8 * offset
        return mask

    def path_to(self, offset: int) -> tuple[str, int]:
        """Name the part at an offset, like `.counts[3]`, and return the offset that is left within it."""
        if self.element and self.element.size:
            index, rest = divmod(offset, self.element.size)
            path, rest = self.element.path_to(rest)
            return f"[{index}]{path}", rest
        for name, (start, shape) in self._named().items():
            if start <= offset < start + shape.size:
                path, rest = shape.path_to(offset - start)
                return f".{name}{path}", rest
        return "", offset

    def follow(self, name: str, path: str) -> tuple[int, "Shape"]:
        """Find the offset and the shape of a part, like `.counts[3]`, of the thing with this name."""
        offset, shape = 0, self
        while path:
            step, members = _STEP.match(path), shape._named()
            if step and step[1] in members:
                start, shape = members[step[1]]
            elif step and step[2] and shape.element and int(step[2]) * shape.element.size < shape.size:
                start, shape = int(step[2]) * shape.element.size, shape.element
            elif step and any(member.name == step[1] for member in shape.members):
                raise ProgramError(f"{name + step[0]!r} is a bit field, which has no address; name {name!r}")
            else:
                known = f"; it has {', '.join(members)}" if members else ""
                raise ProgramError(f"{name!r} has no part {path!r}{known}")
            offset, name, path = offset + start, name + step[0], path[step.end() :]
        return offset, shape

    def _named(self) -> dict[str, tuple[int, "Shape"]]:
        """The members that have a name and an address. A class's own hide those of its bases."""
        named = {}
        for name, offset, shape, bits in self.members:
            if not name:
                named |= {k: (offset + at, s) for k, (at, s) in shape._named().items() if k not in named}
            elif not bits:
                named[name] = offset, shape
        return named


class Signature(NamedTuple):
    """What a function takes and returns."""

    parameters: tuple[tuple[str, Shape], ...]
    result: Shape | None
    is_variadic: bool = False
    may_be_refitted: bool = False
    """The compiler may have fitted it to its callers, so that it no longer follows the ABI."""


def scalar(size: int, kind: Kind) -> Shape:
    return Shape(size, kind, size)


def array(element: Shape, length: int) -> Shape:
    return Shape(element.size * length, Kind.ARRAY, element.alignment, (), element, element.by_reference)
