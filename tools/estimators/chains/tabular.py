"""Reading chains from CSV files and workbooks: a list of transitions, or a square matrix of rates."""

import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain as concatenated
from pathlib import Path

import numpy as np

from ...inputs import InputError
from ...inputs.columns import Column, read_numbers
from ...inputs.errors import quote
from ...inputs.sheets import Heading, Row, Sheet, clean, open_sheets
from ...inputs.sources import UNDECODED
from .chain import Chain
from .headers import Layout, find_layout, no_layout
from .state_count import check_state_count
from .transitions import Transitions
from .units import RateUnit, agreed, rate_unit, required_unit

MAX_MATRIX_STATES = 1000

_BLOCK = 1 << 15
_NUMBER = r"[-+−]?[\d.,]*\d[\d.,]*+(?:[eE][-+−]?\d+)?"
_PLAIN = re.compile(_NUMBER)
_CELL = re.compile(rf"({_NUMBER})(?: ?/ ?({_NUMBER})(?![ ^]*\w))? ?(.*)")


class _Rates:
    """The cells that hold rates, each a number or a fraction, and perhaps a unit."""

    def __init__(self, moves: Transitions, delimiter: str) -> None:
        self.moves, self.delimiter = moves, delimiter
        self.units: dict[RateUnit | None, array[int]] = {}
        self._column, self._block = Column("rate"), []
        self._divisors: dict[int, str] = {}

    def add(self, cell: str, unit: RateUnit | None = None) -> None:
        """Read the rate of the transition that was added last."""
        row = len(self.moves.places) - 1
        parts = None if _PLAIN.fullmatch(cell) else _CELL.fullmatch(cell)
        own = rate_unit(parts[3], bare=False) if parts else None
        if parts and (own or not parts[3]):
            cell = parts[1]
            if parts[2]:
                self._divisors[row] = parts[2]
        if own and unit:
            agreed(self.moves.path, [(own, f"line {self.moves.places[row]}"), (unit, "its column of units")])
        unit = own or unit
        if unit:
            self.units.setdefault(unit, array("i")).append(row)
        if len(self._block) == _BLOCK:
            self._column.append(self._block)
            self._block = []
        self._block.append(cell)

    def chain(self) -> Chain:
        moves, rows = self.moves, list(self._divisors)
        count = len(moves.places)
        if not count:
            raise InputError(moves.path, "there are no rows below the header")

        def refusal(index: int, cause: str) -> InputError:
            return moves.error(moves.places[index if index < count else rows[index - count]], cause)

        def blocks() -> Iterator[list[str]]:
            return concatenated(
                self._column.blocks(), filter(None, [self._block, [*self._divisors.values()]])
            )

        values = read_numbers("rate", blocks, count + len(rows), self.delimiter, refusal)
        if not values[count:].all():
            raise refusal(count + int((values[count:] == 0).argmax()), "this fraction divides by 0")
        with np.errstate(over="ignore"):
            values[rows] /= values[count:]
        if name := next((name for name in moves.numbers if UNDECODED.search(name)), None):
            cause = f"the state {quote(UNDECODED.sub('?', name))} is not UTF-8 or UTF-16 text"
            raise InputError(moves.path, f"{cause}; save the file as UTF-8")
        return moves.chain(values[:count], units=self.units)


def read_csv_chain(path: Path) -> Chain:
    with open_sheets(path) as every:
        sheets = [sheet for sheet in every if not sheet.marks.is_hidden]
        layouts = [(sheet, layout) for sheet in sheets if (layout := find_layout(sheet))]
        if len(layouts) > 1 or (len(sheets) != 1 and not layouts):
            raise InputError(
                path, f"this workbook has {len(sheets)} visible sheets; save the one to read as CSV"
            )
        sheet = layouts[0][0] if layouts else sheets[0]
        chain = _read_list(*layouts[0]) if layouts else _read_matrix(sheet)
        if sheet.name:
            chain.notes.append(f"The model is read from the sheet {quote(sheet.name)}.")
        return chain


def _with_titles(sheet: Sheet, header: Heading) -> Transitions:
    moves = Transitions(sheet.path)
    for line, title in sheet.titles(header):
        moves.read_title(line, title)
    return moves


def _read_list(sheet: Sheet, layout: Layout) -> Chain:
    header, moves = layout.header, _with_titles(sheet, layout.header)
    rates, places = _Rates(moves, header.delimiter), (layout.origin, layout.destination, layout.rate)
    if layout.qualifier:
        place = f"line {header.line}"
        moves.claims.append((required_unit(layout.qualifier, sheet.path, place), "the header"))
    titles = [header.cells[place].lower() for place in places]
    width = 1 + max(place for place, name in enumerate(header.cells) if name)
    others = [place for place in range(width) if place not in places]
    for place in set(others) - set(layout.units):
        moves.read_remark(header.line, header.cells[place])
    for line, row in sheet.readable(sheet.rows(header), (*places, *layout.units)):
        row += [""] * (width - len(row))
        cells = origin, destination, rate = (
            clean(row[places[0]]),
            clean(row[places[1]]),
            clean(row[places[2]]),
        )
        if not moves.places and _read_unit_row(moves, layout, line, row):
            continue
        if not (origin and destination and rate):
            if row[0].startswith("#"):
                moves.read_title(line, " ".join(row))
            elif any(map(clean, row)):
                raise moves.error(line, f"the {('from', 'to', 'rate')[cells.index('')]} is missing")
        elif len(row) > width and any(map(clean, row[width:])):
            cause = "more fields than the header has; if decimals have commas, quote them or use semicolons"
            raise moves.error(line, cause)
        elif origin.lower() == titles[0] and destination.lower() == titles[1] and not _PLAIN.match(rate):
            if rate.lower() != titles[2]:
                raise moves.error(
                    line, "this header differs from the first; give each row its unit in a column"
                )
        else:
            if not moves.places:
                check_state_count(sheet.path, layout, line)
            moves.add_named(origin, destination, line)
            rates.add(rate, _unit_of_row(moves, layout, others, line, row) if others else None)
    _claim_formats(moves, sheet.marks.labels.get(layout.rate, ()))
    return rates.chain()


def _claim_formats(moves: Transitions, labels: Iterable[str]) -> None:
    """Take the unit that a workbook's number formats show beside the rates."""
    place = "the number format of the rates"
    moves.claims += [(required_unit(label, moves.path, place), place) for label in sorted(labels)]


def _read_unit_row(moves: Transitions, layout: Layout, line: int, row: list[str]) -> bool:
    """Whether a row below the header gives the unit, and no transition."""
    ends, rate = {clean(row[layout.origin]), clean(row[layout.destination])}, clean(row[layout.rate])
    if (
        not rate
        or _PLAIN.fullmatch(rate)
        or row[0].startswith("#")
        or rate == layout.header.cells[layout.rate]
    ):
        return False
    # The cell 1/h is also a rate.
    is_nameless = not any(letter.isalnum() for end in ends for letter in end)
    if not is_nameless and not (rate_unit(rate) and (len(ends) == 1 or not _PLAIN.match(rate))):
        return False
    if any(map(str.isalnum, rate)) or "%" in rate:
        moves.claims.append((required_unit(rate, moves.path, f"line {line}"), f"line {line}"))
    return True


def _unit_of_row(
    moves: Transitions, layout: Layout, others: list[int], line: int, row: list[str]
) -> RateUnit | None:
    """Find a row's own unit, in a column of units or in any other cell that holds just a rate's unit."""
    claims = []
    for place in others:
        if not (cell := clean(row[place])) or cell == "-":
            continue
        column = f"the column {quote(layout.header.cells[place])}"
        # Elsewhere, 2/h is a figure and no unit.
        is_figure = place not in layout.units and re.match(r"(?!1 ?/)[\d.]", cell)
        if not is_figure and (unit := rate_unit(cell, bare=place in layout.units)):
            claims.append((unit, column))
        elif place in layout.units:
            required_unit(cell, moves.path, f"line {line}", f"{column} (rename it if it names equipment)")
        elif not _PLAIN.fullmatch(cell):
            moves.read_remark(line, f"unit: {cell}" if cell in ("s", "d", "y") else cell)
    claim = agreed(f"{moves.path}: line {line}", claims) if len(claims) > 1 else next(iter(claims), None)
    return claim and claim[0]


def _read_matrix(sheet: Sheet) -> Chain:
    """Read a matrix of rates from row to column. With no names, the states are numbered from 0."""
    header = _matrix_header(sheet)
    if not header:
        raise no_layout(sheet)
    moves, top = _with_titles(sheet, header), _trimmed(header.cells)
    rates, rows = _Rates(moves, header.delimiter), sheet.readable(sheet.rows(header))
    is_bare = all(map(_PLAIN.fullmatch, top))
    if is_bare:
        names, rows = [str(state) for state in range(len(top))], concatenated([(header.line, top)], rows)
    else:
        names = top[1:]
        moves.read_title(header.line, top[0])
    if len(names) > MAX_MATRIX_STATES:
        raise moves.error(
            header.line, f"a matrix has at most {MAX_MATRIX_STATES:,} states; list the transitions"
        )
    moves.numbers = {name: number for number, name in enumerate(names)}
    left = dict(moves.numbers)
    for line, cells in _filled(moves, rows):
        name = str(len(names) - len(left)) if is_bare else cells.pop(0)
        if name not in left or len(cells) > len(names) or (is_bare and len(cells) < len(names)):
            raise moves.error(line, f"this is not a row of the {len(names)} by {len(names)} matrix above it")
        origin = left.pop(name)
        for destination, cell in enumerate(cells):
            if cell not in ("", "-"):
                moves.add(origin, destination, line)
                rates.add(cell)
    if left:
        raise InputError(sheet.path, f"the matrix has no row for the state {quote(next(iter(left)))}")
    _claim_formats(moves, set().union(*sheet.marks.labels.values()))
    chain = rates.chain()
    chain.notes.append("The matrix is read as rates from the state of each row to that of each column.")
    return chain


def _matrix_header(sheet: Sheet) -> Heading | None:
    """Find a line of names that also start the next lines, or else the first row of a bare generator."""
    headings = [heading for heading in sheet.headings() if len(_trimmed(heading.cells)) > 1]
    for heading in headings:
        cells = _trimmed(heading.cells)
        if all(map(_PLAIN.fullmatch, cells)):
            if cells[0][0] in "-−":
                return heading
            continue
        below = [h for h in headings if h.line > heading.line and h.delimiter == heading.delimiter][:2]
        names = cells[1:]
        # A list of transitions without its header has names, and then a number.
        are_names = all(names) and len({bool(_PLAIN.fullmatch(name)) for name in names}) == 1
        if len(set(names)) == len(names) > 1 and are_names and below and below[0].cells[0] in names:
            return heading
    return None


def _filled(moves: Transitions, rows: Iterator[Row]) -> Iterator[Row]:
    for line, row in rows:
        if cells := _trimmed([clean(cell) for cell in row]):
            if cells[0].startswith("#"):
                moves.read_title(line, " ".join(cells))
            else:
                yield line, cells


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: 1 + max((place for place, cell in enumerate(cells) if cell), default=-1)]
