"""The names that a described spacecraft and its firmware share, and the numbers that stand for them."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any, Literal

Type = Literal["truth", "name", "integer"]

LEAST, MOST = -(2**31), 2**31 - 1
"""The range of a telemetry value and of a command's argument."""
WORD = 2**32


@dataclass(frozen=True)
class Names:
    """The telemetry items and commands of a spacecraft. Each name's number is its place in its list."""

    telemetry: tuple[str, ...]
    types: tuple[Type, ...]
    """The type of each telemetry item."""
    commands: tuple[str, ...]
    values: tuple[str, ...]
    """What the items of the type `name` can hold."""

    @cached_property
    def checksum(self) -> int:
        """A CRC-32 of all four lists, by which firmware that was built for other names is recognised."""
        return zlib.crc32(json.dumps([self.telemetry, self.types, self.commands, self.values]).encode())

    @cached_property
    def command_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.commands)}

    @cached_property
    def zeros(self) -> dict[str, Any]:
        """The telemetry before any has been reported."""
        return {name: self.decode(item, 0) for item, name in enumerate(self.telemetry)}

    def decode(self, item: int, word: int) -> Any:
        """Return the value of a telemetry item, from the `value` field of its event."""
        if self.types[item] == "truth":
            return bool(word)
        return self.values[word] if self.types[item] == "name" else signed(word)

    def encode(self, item: int, value: Any) -> int:
        """Return the `value` field of the event that reports this value of a telemetry item."""
        return self.values.index(value) if self.types[item] == "name" else int(value) % WORD


def signed(word: int) -> int:
    """Return the number that a 32-bit field holds in two's complement."""
    return word - WORD if word > MOST else word


def spelling(name: object, known: Iterable[str], what: str) -> str:
    """Find the known name that differs from this one only in case, or raise KeyError with a likely fix."""
    by_lower_case, wanted = {each.lower(): each for each in known}, str(name).lower()
    if wanted in by_lower_case:
        return by_lower_case[wanted]
    close = get_close_matches(wanted, by_lower_case, n=1)
    hint = f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""
    raise KeyError(f"the spacecraft has no {what} {name!r}{hint}")
