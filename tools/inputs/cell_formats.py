"""What a workbook's number format says of the number in a cell."""

import re
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import NamedTuple

from .durations import time_unit

_LITERAL = r'"([^"]*)"|\\(.)'
_NO_CONTENT = r"[_*].|\[(?![hms]+\])[^\]]*\]"
"""Padding, and colours, conditions and languages."""
_MOST_DAYS = 10_000
"""A larger count of days is a date after 1927, whatever the format shows of it."""


class Kind(Enum):
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    DAYS = auto()
    """A day and a time of day, with no year."""
    UNCLEAR = auto()


class CellFormat(NamedTuple):
    kind: Kind = Kind.NUMBER
    label: str = ""
    """The text that it shows beside a number."""
    power: int = 0
    """The power of ten by which it multiplies what it shows."""

    def text(self, value: str, day_zero: datetime) -> str:
        """Write a stored number as text that means what the sheet shows, with all its digits."""
        if self.kind is Kind.NUMBER:
            if not (unit := time_unit(self.label)):
                return value
            return f"{float(value) * 10.0**self.power if self.power else value} {unit}"
        # A spreadsheet counts days, and shows nothing finer than a millisecond.
        milliseconds = round(float(value) * 86_400_000)
        if self.kind is Kind.DATE or (self.kind is Kind.DAYS and float(value) > _MOST_DAYS):
            return (day_zero + timedelta(milliseconds=milliseconds)).isoformat()
        minutes, rest = divmod(abs(milliseconds), 60_000)
        return f"{'-' * (milliseconds < 0)}{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}"


BUILT_IN = dict.fromkeys((14, 15, 16, 17, 22, *range(27, 32), 36, *range(50, 59)), CellFormat(Kind.DATE))
BUILT_IN |= dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 46, 47), CellFormat(Kind.CLOCK))


def read_format(code: str) -> CellFormat:
    """Interpret a format code. Its later sections are for other signs, or for the ranges that it names."""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', code) or [""]
    if re.search(r"\[[<>=]", code):
        numeric = {_read_section(section) for section in sections if re.search("[0#?hms]", section)}
        if len({(one.kind, time_unit(one.label), one.power) for one in numeric}) > 1:
            return CellFormat(Kind.UNCLEAR)
    return _read_section(sections[0])


def _read_section(code: str) -> CellFormat:
    pieces = re.findall(f"{_LITERAL}|{_NO_CONTENT}", code)
    label = "".join(map("".join, pieces)).strip()
    signs = re.sub(f"{_LITERAL}|{_NO_CONTENT}", "", code.lower()).replace("general", "0")
    if "d" in signs and "h" in signs and not re.search("y|m[^:]*d|d[^h]*m", signs):
        return CellFormat(Kind.DAYS)
    if re.search("[dy]", signs):
        return CellFormat(Kind.DATE)
    if re.search("[hms]", signs):
        return CellFormat(Kind.CLOCK)
    # Each comma after the last digit divides by a thousand.
    thousands = sum(map(len, re.findall(r"(?<=[0#?]),+(?![0#?,])", signs)))
    if thousands and not label:
        return CellFormat(Kind.UNCLEAR)
    return CellFormat(Kind.NUMBER, label, 2 * signs.count("%") - 3 * thousands)
