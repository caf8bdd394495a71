"""The cells of an .xlsx workbook, as text.

The parts are streamed through expat, and not read by a library. Calamine gives no number formats, which hold
units. It gives a formula with no stored value as an empty cell, and so does openpyxl unless it reads the file
twice. Both hold whole parts in memory, so that a small file can take gigabytes before any limit applies.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.parsers import expat

from .cell_formats import BUILT_IN, CellFormat, Kind, read_format
from .durations import time_unit
from .errors import InputError, quote
from .sheets import Row, Sheet, SheetMarks, Unreadable
from .sources import MAX_BYTES, too_large
from .text import MEGABYTE

MAX_SHEETS = 100
MAX_COLUMNS = 256
"""Cells further to the right are passed over."""
MAX_TEXT_BYTES = 64 * MEGABYTE
"""For the shared strings, which are held in memory."""
_MAX_INDEX_BYTES = 8 * MEGABYTE
_MAX_DEPTH = 32
_MAX_ROWS = 1 << 20
_MAX_CELL_LENGTH = 32_767
_OVERFULL = "it has more rows, columns or text than a sheet can hold"
_BLOCK = 1 << 14

_ESCAPE = re.compile("_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_")
_NO_VALUE = (
    "holds a formula with no stored value; open the workbook in a spreadsheet, recalculate it and save it"
)
_DIGITS = re.compile(r"\s*\d[\d.,'\s]*")
_AS_TEXT = "holds a number as text, in a format that scales numbers; store it as a number"
_UNCLEAR = "has a number format that scales it, or whose unit varies; give it a plain format"

Element = tuple[str, str, dict[str, str], str]
"""The parent's tag, and the element's own tag, attributes and text."""


class Workbook:
    def __init__(self, path: Path, file: Any) -> None:
        self.path = path
        self.strings: list[str] = []
        self.formats: list[CellFormat] = []
        """Of each style."""
        self.is_uncalculated = False
        """Whether the program that wrote it left the formulas to the next spreadsheet that opens it."""
        self.day_zero = datetime(1899, 12, 30)
        # The directory of an archive is read whole, and its size stands in the archive's last bytes.
        file.seek(max(file.seek(0, 2) - (1 << 17), 0))
        directory = file.read().rpartition(b"PK\x05\x06")[2][8:12]
        try:
            if int.from_bytes(directory, "little") > MEGABYTE:
                raise self._damaged("it has too many parts")
            self.archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
            raise self._damaged("it is damaged or cut short") from None
        if sum(part.file_size for part in self.archive.infolist()) > MAX_BYTES:
            raise too_large(path, packed=True)
        if "xl/workbook.xml" not in self.archive.namelist():
            raise InputError(path, "this is an archive, but no .xlsx workbook; unpack it, or save it as CSV")

    def sheets(self) -> list[Sheet]:
        """Return its sheets, also the hidden ones."""
        parts = {}
        for _, tag, attributes, _ in self._elements("xl/_rels/workbook.xml.rels", _MAX_INDEX_BYTES):
            if tag == "Relationship":
                part = posixpath.normpath(posixpath.join("/xl", attributes.get("Target", ""))).lstrip("/")
                parts[attributes.get("Id")] = posixpath.basename(attributes.get("Type", "")), part
        sheets = []
        for _, tag, attributes, _ in self._elements("xl/workbook.xml", _MAX_INDEX_BYTES):
            if tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self.day_zero = datetime(1904, 1, 1)
            if tag == "calcPr":
                self.is_uncalculated = attributes.get("fullCalcOnLoad") in ("1", "true")
            link = next((value for key, value in attributes.items() if key.endswith(":id")), None)
            if tag == "sheet" and link in parts and parts[link][0] == "worksheet":
                marks = SheetMarks(is_hidden=attributes.get("state", "visible") != "visible")
                sheets.append((_unescaped(attributes.get("name", "")), parts[link][1], marks))
        if not 0 < len(sheets) <= MAX_SHEETS or len({part for _, part, _ in sheets}) < len(sheets):
            raise self._damaged(f"it should have 1 to {MAX_SHEETS} different sheets")
        shared = dict(parts.values())
        if "sharedStrings" in shared:
            self._read_strings(shared["sharedStrings"])
        if "styles" in shared:
            self._read_formats(shared["styles"])
        return [Sheet(self.path, self._rows(part, marks), name, marks) for name, part, marks in sheets]

    def _damaged(self, cause: object) -> InputError:
        return InputError(self.path, f"cannot be read as a workbook: {cause}")

    def _read_strings(self, part: str) -> None:
        pieces, elements = [], 0
        for parent, tag, _, text in self._elements(part, MAX_TEXT_BYTES):
            elements += 1
            if tag == "t" and parent != "rPh":
                pieces.append(text)
            elif tag == "si":
                self.strings.append(_unescaped("".join(pieces)))
                elements = 0 if pieces else elements
                pieces.clear()
                if len(self.strings[-1]) > _MAX_CELL_LENGTH:
                    raise self._damaged(_OVERFULL)
            if elements > 100_000:
                raise self._damaged(_OVERFULL)

    def _read_formats(self, part: str) -> None:
        known = {str(number): shown for number, shown in BUILT_IN.items()}
        for parent, tag, attributes, _ in self._elements(part, _MAX_INDEX_BYTES):
            if (parent, tag) == ("numFmts", "numFmt"):
                known[attributes.get("numFmtId", "")] = read_format(attributes.get("formatCode", "")[:255])
            elif (parent, tag) == ("cellXfs", "xf"):
                self.formats.append(known.get(attributes.get("numFmtId", ""), CellFormat()))

    def _rows(self, part: str, marks: SheetMarks) -> Iterator[Row]:
        number, column, elements, size = 0, -1, 0, 0
        cells: list[str] = []
        content: dict[str, str] = {}
        """Of the open cell, by tag: its formula, its value and its inline text."""
        for parent, tag, attributes, text in self._elements(part, MAX_BYTES):
            if tag == "sheetData":
                return
            elements += 1
            try:
                if tag in ("f", "v") or (tag == "t" and parent != "rPh"):
                    content[tag] = content.get(tag, "") + text
                    size += len(text)
                elif tag == "c":
                    column = _column(attributes["r"]) if "r" in attributes else column + 1
                    if content and len(cells) <= column < MAX_COLUMNS:
                        cells += [
                            *[""] * (column - len(cells)),
                            self._cell(content, attributes, column, marks),
                        ]
                    content.clear()
                elif tag == "row":
                    number = max(int(attributes.get("r", 0)), number + 1)
                    if cells:
                        marks.hidden_rows += attributes.get("hidden") in ("1", "true")
                        yield number, cells
                    column, cells, elements, size = -1, [], 0, 0
                if column > 16_384 or number > _MAX_ROWS or elements > 100_000 or size > MEGABYTE:
                    raise self._damaged(_OVERFULL)
            except InputError:
                raise
            except (ValueError, IndexError, OverflowError):
                raise self._damaged(f"a cell after line {number} is damaged") from None

    def _cell(
        self, content: dict[str, str], attributes: dict[str, str], column: int, marks: SheetMarks
    ) -> str:
        kind, style, value = attributes.get("t", "n"), int(attributes.get("s", 0)), content.get("v", "")
        name = f"the cell {attributes.get('r', f'in column {column + 1}')[:20]}"
        if "f" in content and "t" not in content:
            is_empty = not value and not (kind == "str" and "v" in content)
            # XlsxWriter stores a 0 for each formula.
            if is_empty or (self.is_uncalculated and value == "0"):
                return Unreadable(f"{name} {_NO_VALUE}")
        if kind == "e":
            return Unreadable(f"{name} holds the error {quote(value)}")
        if kind == "b" and value:
            return "true" if value == "1" else "false"
        shown = self.formats[style] if style < len(self.formats) else CellFormat()
        if "t" in content or kind != "n" or not value:
            text = self.strings[int(value)] if kind == "s" and value else _unescaped(content.get("t", value))
            # A sheet does not apply its format to text, so digits there may be meant with it or without.
            if time_unit(shown.label) and _DIGITS.fullmatch(text):
                return Unreadable(f"{name} {_AS_TEXT}") if shown.power else f"{text.strip()} {shown.label}"
            return text
        if shown.kind is Kind.UNCLEAR:
            return Unreadable(f"{name} {_UNCLEAR}")
        if any(map(str.isalpha, shown.label)):
            marks.labels.setdefault(column, set()).add(shown.label)
        if shown.power and time_unit(shown.label):
            marks.scaled.add(column)
        return shown.text(value, self.day_zero)

    def _elements(self, part: str, max_bytes: int) -> Iterator[Element]:
        """Each element of a part, as it closes."""
        closed: list[Element] = []
        opened: list[tuple[str, dict[str, str]]] = [("", {})]
        text: list[str] = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            opened.append((tag.rpartition(":")[2], attributes))
            text.clear()
            if len(opened) > _MAX_DEPTH:
                raise self._damaged(f"it is nested deeper than {_MAX_DEPTH}")

        def end(_: str) -> None:
            tag, attributes = opened.pop()
            closed.append((opened[-1][0], tag, attributes, "".join(text)))
            text.clear()

        def refuse_entities(*_: object) -> None:
            raise self._damaged("it has a document type, which no spreadsheet writes")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse_entities
        try:
            if self.archive.getinfo(part).file_size > max_bytes:
                raise self._damaged(f"{part} is larger than the limit of {max_bytes // MEGABYTE} MB")
            if self.archive.getinfo(part).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise self._damaged("it is compressed in a way that no spreadsheet writes")
            with self.archive.open(part) as stream:
                # Counting is far quicker than parsing.
                blocks = iter(lambda: stream.read(MEGABYTE), b"")
                if sum(block.count(b"</row>") for block in blocks) > _MAX_ROWS:
                    raise self._damaged(_OVERFULL)
            with self.archive.open(part) as stream:
                pending = 0
                while block := stream.read(_BLOCK):
                    parser.Parse(block)
                    pending = 0 if closed else pending + len(block)
                    if pending > MEGABYTE // 2:
                        raise self._damaged("a cell is longer than a sheet can hold")
                    yield from closed
                    closed.clear()
                parser.Parse(b"", True)
                yield from closed
        except InputError:
            raise
        except (
            expat.ExpatError,
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            LookupError,
            RuntimeError,
            ValueError,
        ):
            raise self._damaged(f"{part} is missing or damaged") from None


def _column(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789")[:4]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _unescaped(text: str) -> str:
    """Decode the characters that a workbook writes like _x000D_, and make each kind of line end a newline."""
    if "_x" not in text:
        return text
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text).replace("\r\n", "\n").replace("\r", "\n")
