"""Rows of text cells, from CSV, JSON lines or the sheets of a workbook."""

import csv
import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from .errors import InputError, quote
from .names import plain
from .sources import ZIP, open_bytes, peek, read_lines
from .text import MEGABYTE

MAX_TITLE_LINES = 50

_DELIMITERS = ",;\t| "
_LAST_LINE = "\uffff"
"""Read after the file. An open quote takes it in, with all the rows that would then be lost."""
_MOST_KEYS = 256

Row = tuple[int, list[str]]
"""The number of the line, and its cells."""


class Heading(NamedTuple):
    """One way to read a line near the top as the header."""

    line: int
    cells: list[str]
    delimiter: str = ","


class Unreadable(str):
    """A cell of a workbook whose value is not known. It is blank, and stops the reading if it is needed."""

    cause: str

    def __new__(cls, cause: str) -> "Unreadable":
        cell = super().__new__(cls)
        cell.cause = cause
        return cell


@dataclass
class SheetMarks:
    """What a workbook says of a sheet besides its cells. It is complete once the rows have been read."""

    is_hidden: bool = False
    hidden_rows: int = 0
    labels: dict[int, set[str]] = field(default_factory=dict)
    """By column, the texts that number formats show beside the numbers."""
    scaled: set[int] = field(default_factory=set)
    """The columns in which a format has scaled a time."""


def clean(cell: str) -> str:
    """Strip a cell of its padding, and normalise its characters."""
    if cell.isascii():
        return cell.strip(" \t\n\0\x1a")
    return _normalised(cell)


@lru_cache(maxsize=64)
def _normalised(cell: str) -> str:
    return plain(cell).strip().strip("\ufeff\u200b\0")


class Sheet:
    """A table whose cells are already told apart. Its rows can be read once."""

    def __init__(
        self, path: Path, rows: Iterator[Row], name: str = "", marks: SheetMarks | None = None
    ) -> None:
        self.path, self.name, self.marks = path, name, marks or SheetMarks()
        self._is_in_workbook = marks is not None
        self._head, self._rest = list(islice(rows, MAX_TITLE_LINES)), rows

    def headings(self) -> Iterator[Heading]:
        """Yield each way to read a line near the top as the header."""
        return (Heading(line, [clean(cell[:200]) for cell in cells]) for line, cells in self._head)

    def titles(self, header: Heading) -> list[tuple[int, str]]:
        """Return the lines above the header."""
        return [(line, " ".join(cells)[:1000]) for line, cells in self._head if line < header.line]

    def rows(self, header: Heading) -> Iterator[Row]:
        """Yield the rows below the header."""
        return chain((row for row in self._head if row[0] > header.line), self._rest)

    def readable(self, rows: Iterable[Row], places: Collection[int] | None = None) -> Iterator[Row]:
        """Pass rows on, and raise InputError at an Unreadable cell in one of these columns, or in any."""
        return self._checked(rows, places) if self._is_in_workbook else iter(rows)

    def _checked(self, rows: Iterable[Row], places: Collection[int] | None) -> Iterator[Row]:
        for line, cells in rows:
            for place, cell in enumerate(cells):
                if isinstance(cell, Unreadable) and (places is None or place in places):
                    raise InputError(self.path, f"sheet {quote(self.name)}", cell.cause)
            yield line, cells


class CsvSheet(Sheet):
    """A table in a CSV file. Its delimiter is the one that makes a header of one of its first lines."""

    def __init__(self, path: Path, head: list[str], rest: Iterator[str]) -> None:
        super().__init__(path, iter(()))
        self._top, self._lines = head, rest

    def headings(self) -> Iterator[Heading]:
        for number, line in enumerate(self._top, 1):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])
                yield Heading(number, [clean(cell) for cell in cells], delimiter)

    def titles(self, header: Heading) -> list[tuple[int, str]]:
        return list(enumerate(self._top[: header.line], 1))[:-1]

    def rows(self, header: Heading) -> Iterator[Row]:
        lines = chain(self._top[header.line :], self._lines, [_LAST_LINE])
        reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=False)
        line = above = header.line
        try:
            for row in reader:
                begun, line = line + 1, above + reader.line_num
                if row and row[-1][-1:] == _LAST_LINE:
                    if row != [_LAST_LINE]:
                        raise InputError(self.path, f"line {begun}", "a quote opens here and is never closed")
                else:
                    yield begun, row
        except csv.Error as error:
            raise InputError(self.path, f"line {line + 1}", f"not valid CSV: {error}") from None


@contextmanager
def open_sheets(path: Path, encoding: str | None = None) -> Iterator[list[Sheet]]:
    """Open the tables in a file, whose content, and not its name, says what kind it is."""
    with open_bytes(path) as file:
        if peek(file, len(ZIP)) == ZIP:
            from .workbooks import Workbook

            yield Workbook(path, file).sheets()
            return
        lines = read_lines(path, file, encoding)
        head = list(islice(lines, MAX_TITLE_LINES))
        start = "".join("".join(line[:200] for line in head if not _comment(line)).split())
        if start.startswith("```"):
            raise InputError(path, "line 1", "this is a Markdown code block; remove the lines with ```")
        if start.startswith(('[{"', '[["')):
            raise InputError(path, "this is one JSON array; write one object on each line (jq -c '.[]')")
        if start.startswith('{"'):
            yield [Sheet(path, _json_rows(path, chain(head, lines)))]
        else:
            yield [CsvSheet(path, head, lines)]


def _comment(line: str) -> str:
    """Return a line that is a comment in the form "# text", and nothing for any other line."""
    text = line.strip()
    return f"# {text.lstrip('#/ ')}" if text.startswith(("#", "//")) else ""


def _json_rows(path: Path, lines: Iterator[str]) -> Iterator[Row]:
    """Yield JSON lines as rows. The keys in about the first megabyte make the header, on line 0.

    A comment is a row of one cell, as in CSV.
    """
    objects, first, size = _json_objects(path, lines), [], 0
    for number, length, content in objects:
        first.append((number, length, content))
        if (size := size + length) > MEGABYTE:
            break
    keys = list(dict.fromkeys(key for *_, content in first if isinstance(content, dict) for key in content))
    if len(keys) > _MOST_KEYS:
        raise InputError(path, f"its objects have {len(keys):,} different keys; the limit is {_MOST_KEYS}")
    yield 0, keys
    for number, _, content in chain(first, objects):
        if isinstance(content, str):
            yield number, [content]
        else:
            yield number, [cell if type(cell) is str else _json_text(cell) for cell in map(content.get, keys)]


def _json_objects(path: Path, lines: Iterator[str]) -> Iterator[tuple[int, int, dict[str, Any] | str]]:
    """Yield the number, the length, and the object or the comment of each line."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = dict(pairs)
        if len(content) < len(pairs):
            raise ValueError("a key is given twice")
        return content

    decode = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=table
    ).decode
    for number, line in enumerate(lines, 1):
        text = line.strip(" \t\n\0\x1a\ufeff")
        if text[:1] != "{" and (comment := _comment(text)):
            yield number, len(text), comment
        elif text:
            try:
                content = decode(text)
            except (ValueError, RecursionError) as error:
                cause = "it is nested too deep" if isinstance(error, RecursionError) else error
                cause = f"{quote(text)} is not a valid JSON object: {getattr(error, 'msg', cause)}"
                raise InputError(path, f"line {number}", f"{cause}; write one on each line") from None
            if not isinstance(content, dict):
                raise InputError(path, f"line {number}", f"{quote(text)} is not a JSON object")
            yield number, len(text), content


def _json_text(value: Any) -> str:
    """Write a JSON value as a cell. A list or an object is no name or time, so it counts as missing."""
    return str(value).lower() if isinstance(value, bool) else ""
