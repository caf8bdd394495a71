"""The columns of a table, held compactly, since a log may have millions of rows."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

import numpy as np

from .errors import InputError, quote
from .sheets import Heading, Row, clean
from .sources import MAX_BYTES, UNDECODED
from .text import MEGABYTE

_BLOCK_ROWS = 1 << 15
_SEPARATOR = "\uffff"

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_DECIMAL_POINT = re.compile(
    rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:,\d{{3}})+|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII
)
_DECIMAL_COMMA = re.compile(
    rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+|\d+)(?:,\d*)?|,\d+){_EXPONENT}", re.ASCII
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}(?!\d))")
_NO_GROUPING = re.compile(r"[\d.eE+-]*", re.ASCII)

Refusal = Callable[[int, str], InputError]
"""Makes the error for a row and a cause."""


@dataclass
class Column:
    """One column of text cells.

    Each block of cells is one run of bytes, a fraction of the size of as many strings.
    """

    name: str
    packed: list[bytes] = field(default_factory=list)

    def blocks(self) -> Iterator[list[str]]:
        return (block.replace(b"\xff", b"\xef\xbf\xbf").decode().split(_SEPARATOR) for block in self.packed)

    def append(self, cells: Sequence[str]) -> None:
        text = _SEPARATOR.join(cells)
        if text.count(_SEPARATOR) >= len(cells):
            text = _SEPARATOR.join(cell.replace(_SEPARATOR, "\ufffd") for cell in cells)
        self.packed.append(text.encode(errors="replace").replace(b"\xef\xbf\xbf", b"\xff"))

    def __iter__(self) -> Iterator[str]:
        return (cell for block in self.blocks() for cell in block)

    def __getitem__(self, row: int) -> str:
        """Return one cell. This is slow, and meant for messages."""
        for block in self.packed:
            if row <= (last := block.count(b"\xff")):
                return block.split(b"\xff")[row].decode()
            row -= last + 1
        raise IndexError(row)


class Columns:
    """Some columns of the rows below a header. Blank rows, comments and repeated headers are left out."""

    def __init__(self, path: Path, header: Heading, places: dict[str, int]) -> None:
        self.path, self.header, self.places = path, header, places
        self.columns = {name: Column(name) for name in places}
        self.count = 0
        self.comments: list[tuple[int, str]] = []
        self._first_rows: list[int] = []
        self._lines: list[Sequence[int]] = []
        self._size = 0

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def line(self, row: int) -> int:
        """Return the line of the file on which a row stands."""
        block = bisect_right(self._first_rows, row) - 1
        return int(self._lines[block][row - self._first_rows[block]])

    def lines(self) -> list[int]:
        return [int(line) for block in self._lines for line in block]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(self.path, f"line {self.line(row)}", cause)

    def read(
        self,
        rows: Iterable[Row],
        may_be_blank: Sequence[str] = (),
        check: Callable[[list[tuple[str, ...]]], None] = lambda block: None,
    ) -> "Columns":
        """Keep the rows. `check` sees each full block, so that it can refuse a large file early."""
        places = list(self.places.values())
        needed = [at for at, name in enumerate(self.places) if name not in may_be_blank]
        titles = [self.header.cells[place].lower() for place in places]
        width = max(*places, *(place for place, name in enumerate(self.header.cells) if name)) + 1
        pick, padding = itemgetter(*places), [""] * width
        lines, block, size = [], [], 0
        for line, row in rows:
            if len(row) < width:
                row = row + padding
            cells = tuple(map(clean, pick(row)))
            if not all(cells):
                missing = [at for at in needed if not cells[at]]
                if not any(map(clean, row)):
                    continue
                if row[0].startswith("#") and (missing or not any(cells[1:])):
                    if len(self.comments) < 1000:
                        self.comments.append((line, " ".join(row)[:1000]))
                    continue
                if missing:
                    raise InputError(
                        self.path, f"line {line}", f"the {[*self.places][missing[0]]} is missing"
                    )
            if len(row) > width and any(map(clean, row[width:])):
                cause = (
                    "more fields than the header has; if decimals have commas, quote them or use semicolons"
                )
                raise InputError(self.path, f"line {line}", cause)
            if cells[0].lower() != titles[0] or [cell.lower() for cell in cells] != titles:
                lines.append(line)
                block.append(cells)
                size += sum(map(len, cells))
                if len(block) == _BLOCK_ROWS or size > MEGABYTE:
                    self._keep(lines, block, size)
                    check(block)
                    lines, block, size = [], [], 0
        if block:
            self._keep(lines, block, size)
        if not self.count:
            raise InputError(self.path, "there are no rows below the header")
        return self

    def _keep(self, lines: list[int], block: list[tuple[str, ...]], size: int) -> None:
        # The cells of a workbook can all refer to one long text.
        self._size += size
        if self._size > MAX_BYTES:
            raise InputError(self.path, f"its cells hold more than the limit of {MAX_BYTES // MEGABYTE} MB")
        self._first_rows.append(self.count)
        unbroken = lines[-1] - lines[0] == len(lines) - 1
        self._lines.append(range(lines[0], lines[-1] + 1) if unbroken else np.array(lines, np.int32).data)
        self.count += len(block)
        for column, cells in zip(self.columns.values(), zip(*block, strict=True), strict=True):
            column.append(cells)


def first_undecoded(column: Column) -> int | None:
    """Find the first row with a byte that is not UTF-8."""
    if not any(b"\xf4\x8f" in block for block in column.packed):
        return None
    return next((row for row, cell in enumerate(column) if UNDECODED.search(cell)), None)


def read_numbers(
    name: str, blocks: Callable[[], Iterable[list[str]]], count: int, delimiter: str, error: Refusal
) -> np.ndarray:
    """Parse a column of numbers. The whole column decides between decimal points and decimal commas."""
    values = np.empty(count)
    # Each of these is the first row that rules out a style, or that holds a mark, and its cell.
    not_point = not_comma = None
    marked: dict[str, tuple[int, str]] = {}
    row = 0
    for block in blocks():
        if not_comma and _is_plain(block):
            row += len(block)
            continue
        for cell in map(_without_spaces, block):
            if not cell.isdigit() or not cell.isascii():
                point, comma = _DECIMAL_POINT.fullmatch(cell), _DECIMAL_COMMA.fullmatch(cell)
                not_point = not_point or (None if point else (row, cell))
                not_comma = not_comma or (None if comma else (row, cell))
                if not_point and not_comma:
                    cause = "mixes decimal points and commas with earlier rows"
                    raise error(row, f"{name} {quote(cell)} {cause if point or comma else 'is not a number'}")
                for mark in ".,":
                    if mark in cell:
                        marked.setdefault(mark, (row, cell))
            row += 1
    has_commas = bool(not_point)
    if not not_point and not not_comma:
        # Only values like 1,234 or 1.234 are left. A semicolon file has decimal commas, others points.
        has_commas = delimiter == ";"
        if (grouping := "." if has_commas else ",") in marked:
            cause = f"may be a decimal or a thousand; write it without '{grouping}' or with more decimals"
            raise error(marked[grouping][0], f"{name} {quote(marked[grouping][1])} {cause}")
    row = 0
    for block in blocks():
        cells = block
        if has_commas:
            cells = [_without_spaces(cell).replace(".", "").replace(",", ".") for cell in block]
        elif not _NO_GROUPING.fullmatch("".join(block)):
            cells = [_without_spaces(cell).replace(",", "") for cell in block]
        values[row : row + len(block)] = part = np.fromiter(map(float, cells), float, len(cells))
        if not np.isfinite(part).all():
            at = int(np.isfinite(part).argmin())
            raise error(row + at, f"{name} {quote(block[at])} is too large")
        row += len(block)
    return values


def _without_spaces(cell: str) -> str:
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    return _SPACED_THOUSANDS.sub("", cell).replace("\u2212", "-")


def _is_plain(block: list[str]) -> bool:
    """Whether all are numbers with decimal points and no grouping."""
    try:
        return bool(_NO_GROUPING.fullmatch("".join(block)) and list(map(float, block)))
    except ValueError:
        return False
