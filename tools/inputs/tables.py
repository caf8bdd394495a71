"""CSV files as rigs and spreadsheets write them."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from .errors import InputError, quote
from .names import plain
from .text import MEGABYTE, read_text

MAX_BYTES = 256 * MEGABYTE
MAX_TITLE_LINES = 50

_DELIMITERS = ",;\t|"
_LAST_LINE = "\x1a"
"""Read after the file. An open quote takes it in, with all the rows that would then be lost."""
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_DECIMAL_POINT = re.compile(
    rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:,\d{{3}})+|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII
)
_DECIMAL_COMMA = re.compile(
    rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+|\d+)(?:,\d*)?|,\d+){_EXPONENT}", re.ASCII
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}(?!\d))")


@dataclass
class Table:
    path: Path
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(self.path, f"line {self.lines[row]}", cause)

    def numbers(self, column: str) -> list[float]:
        """The whole column decides between decimal points and decimal commas."""
        cells = [
            cell if _DECIMAL_POINT.fullmatch(cell) else _SPACED_THOUSANDS.sub("", cell).replace("\u2212", "-")
            for cell in self.columns[column]
        ]
        not_point = next((row for row, cell in enumerate(cells) if not _DECIMAL_POINT.fullmatch(cell)), None)
        not_comma = next((row for row, cell in enumerate(cells) if not _DECIMAL_COMMA.fullmatch(cell)), None)
        if not_point is not None and not_comma is not None:
            row = max(not_point, not_comma)
            mixed = _DECIMAL_POINT.fullmatch(cells[row]) or _DECIMAL_COMMA.fullmatch(cells[row])
            cause = "mixes decimal points and commas with earlier rows" if mixed else "is not a number"
            raise self.error(row, f"{column} {quote(cells[row])} {cause}")
        comma = not_point is not None
        if not_point is None and not_comma is None:
            # Only values like 1,234 or 1.234 are left. A semicolon file has decimal commas, others points.
            comma = self.delimiter == ";"
            grouping = "." if comma else ","
            for row, cell in enumerate(cells):
                if grouping in cell:
                    cause = (
                        f"may be a decimal or a thousand; write it without '{grouping}' or with more decimals"
                    )
                    raise self.error(row, f"{column} {quote(cell)} {cause}")
        values = [float(c.replace(".", "").replace(",", ".") if comma else c.replace(",", "")) for c in cells]
        for row, value in enumerate(values):
            if not math.isfinite(value):
                raise self.error(row, f"{column} {quote(cells[row])} is too large")
        return values


def read_table(path: Path, wanted: Sequence[str]) -> Table:
    """Columns in any order and letter case. Titles, blank rows and repeated headers are skipped."""
    stream = io.StringIO(read_text(path, MAX_BYTES))
    header_line, delimiter, header = _find_header(stream, path, wanted)
    places = [header.index(name) for name in wanted]
    table = Table(path, delimiter, [], {name: [] for name in wanted})
    columns, titles = list(table.columns.values()), list(wanted)
    width = max(place for place, name in enumerate(header) if name) + 1
    reader = csv.reader(chain(stream, [_LAST_LINE]), delimiter=delimiter, skipinitialspace=True, strict=False)
    line = header_line
    try:
        for row in reader:
            begun, line = line + 1, header_line + reader.line_num
            if row and row[-1].endswith(_LAST_LINE):
                if row != [_LAST_LINE]:
                    raise InputError(path, f"line {begun}", "a quote opens here and is never closed")
                break
            cells = [_clean(row[place]) if place < len(row) else "" for place in places]
            if not all(cells):
                if not any(map(_clean, row)) or row[0].startswith("#"):
                    continue
                raise InputError(path, f"line {begun}", f"the {wanted[cells.index('')]} is missing")
            if any(map(_clean, row[width:])):
                cause = (
                    "more fields than the header has; if decimals have commas, quote them or use semicolons"
                )
                raise InputError(path, f"line {line}", cause)
            if cells[0].lower() != titles[0] or [cell.lower() for cell in cells] != titles:
                table.lines.append(begun)
                for column, cell in zip(columns, cells, strict=True):
                    column.append(cell)
    except csv.Error as error:
        raise InputError(path, f"line {header_line + reader.line_num}", f"not valid CSV: {error}") from None
    if not table.lines:
        raise InputError(path, "there are no rows below the header")
    return table


def _clean(cell: str) -> str:
    if cell.isascii():
        return cell.strip(" \t\n\0")
    return plain(cell).strip().strip("\ufeff\u200b\0")


def _find_header(stream: io.StringIO, path: Path, wanted: Sequence[str]) -> tuple[int, str, list[str]]:
    closest: tuple[int, list[str]] = (0, [])
    for number, line in enumerate(islice(stream, MAX_TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])
            header = [_clean(cell).lower() for cell in cells]
            found = [name for name in wanted if name in header]
            if len(found) == len(wanted):
                if twice := [name for name in wanted if header.count(name) > 1]:
                    raise InputError(path, f"line {number}", f"the column '{twice[0]}' appears twice")
                return number, delimiter, header
            if len(found) > len(closest[1]):
                closest = number, found
    number, found = closest
    missing = ", ".join(name for name in wanted if name not in found)
    cause = f"the header lacks {missing}" if found else f"no header in the first {MAX_TITLE_LINES} lines"
    raise InputError(path, number and f"line {number}", f"{cause}; the columns are {','.join(wanted)}")
