"""Tables with named columns, as rigs and spreadsheets write them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .columns import Columns, first_undecoded, read_numbers
from .errors import InputError
from .sheets import MAX_TITLE_LINES, Heading, Sheet, open_sheets
from .sources import MAX_BYTES

__all__ = ["MAX_BYTES", "MAX_TITLE_LINES", "Table", "read_table"]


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
        cells = self.columns[column]
        return read_numbers(column, lambda: [cells], len(cells), self.delimiter, self.error).tolist()


def read_table(path: Path, wanted: Sequence[str]) -> Table:
    """Columns in any order and letter case. Titles, blank rows and repeated headers are skipped."""
    with open_sheets(path) as sheets:
        if len(sheets) > 1:
            raise InputError(path, f"this workbook has {len(sheets)} sheets; save the one to read as CSV")
        header = _find_header(sheets[0], wanted)
        names = [cell.lower() for cell in header.cells]
        table = Columns(path, header, {name: names.index(name) for name in wanted})
        table.read(sheets[0].rows(header))
    for name in wanted:
        if (row := first_undecoded(table[name])) is not None:
            raise table.error(row, "not UTF-8 or UTF-16 text; save the file as UTF-8")
    return Table(path, header.delimiter, table.lines(), {name: list(table[name]) for name in wanted})


def _find_header(sheet: Sheet, wanted: Sequence[str]) -> Heading:
    closest: tuple[int, list[str]] = (0, [])
    for heading in sheet.headings():
        names = [cell.lower() for cell in heading.cells]
        found = [name for name in wanted if name in names]
        # A sentence in a title also has spaces between its words.
        if heading.delimiter == " " and len(found) < len(list(filter(None, names))):
            continue
        if len(found) == len(wanted):
            if twice := [name for name in wanted if names.count(name) > 1]:
                raise InputError(sheet.path, f"line {heading.line}", f"the column '{twice[0]}' appears twice")
            return heading
        if len(found) > len(closest[1]):
            closest = heading.line, found
    number, found = closest
    missing = ", ".join(name for name in wanted if name not in found)
    cause = f"the header lacks {missing}" if found else f"no header in the first {MAX_TITLE_LINES} lines"
    raise InputError(sheet.path, number and f"line {number}", f"{cause}; the columns are {','.join(wanted)}")
