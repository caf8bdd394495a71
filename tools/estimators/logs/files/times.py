"""Reading a column of times: numbers in some unit, dates, or readings of a clock."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice

import numpy as np

from ....inputs import leap_seconds, timestamps
from ....inputs.columns import Columns, read_numbers
from ....inputs.durations import UNIT_SECONDS, time_unit
from ....inputs.errors import InputError, counted, quote
from .header import Layout, words
from .options import ReadOptions
from .units import Unit, agreed_unit, named_unit

DATES, CLOCK, NUMBERS = "timestamps", "h:mm:ss", "numbers"

_MICROSECONDS_PER_HOUR = 3.6e9
_UNIX_SECONDS = (6e8, 4.2e9)
"""From 1989 to 2103."""
_ELAPSED = {"elapsed", "uptime", "met", "age", "life", "lifetime", "operating", "duration"}
"""Words in the title of a column that counts from a start of its own."""
_JUDGED_CELLS = 1000
_LEAP_SECOND = re.compile(rb"59[:.]?60(?:[.,]\d+)?(?:\xff|$)")
_WITH_UNIT = re.compile(r"(.*[\d.,]) ?([^\W\d_]+)")


@dataclass
class Times:
    """A column of times, and how it was written."""

    ticks: np.ndarray
    """NaN for a blank cell."""
    per_hour: float
    form: str
    unit: str
    absolute: bool = False
    """Whether they count from a date, so that no mission begins at 0."""
    notes: list[str] = field(default_factory=list)
    order: str | None = None
    zoned: bool = False
    assumed: bool = False
    """Whether they are hours only because nothing gives a unit."""
    is_utc: bool = False
    """Whether leap seconds are counted in them."""

    def spell(self, ticks: float) -> str:
        """Write a time for a message, in the form that the log uses."""
        if self.form == DATES:
            return timestamps.spell_date(ticks, self.is_utc) + " UTC" * self.zoned
        if self.form == CLOCK:
            return str(timedelta(microseconds=ticks))
        return f"{ticks:.15g}"

    def moment(self, text: str) -> float:
        """Read the value of --start as a time on the log's clock."""
        try:
            if self.form != DATES:
                return timestamps.parse_clock(text, "h") if self.form == CLOCK else float(text)
            ticks, zoned = timestamps.parse_date(text, self.order, self.is_utc)
        except ValueError:
            raise InputError(
                "--start", f"{quote(text)} is neither 'first' nor a time like the log's"
            ) from None
        if zoned != self.zoned:
            raise InputError("--start", f"write it with{'out' * zoned} a time zone, as the log's times are")
        return ticks


class TimeReader:
    """Reads the column of one role. `declared` gives its unit, and is asked only if that matters."""

    def __init__(
        self,
        table: Columns,
        layout: Layout,
        role: str,
        options: ReadOptions,
        declared: Callable[[], Unit | None],
    ) -> None:
        self.table, self.layout, self.role, self.options, self.declared = (
            table,
            layout,
            role,
            options,
            declared,
        )

    def read(self) -> Times:
        first = next((cell for cell in self._cells() if cell not in ("", "0")), "0")
        if (form := self.options.dates) not in (None, *timestamps.ORDERS, *timestamps.DIGIT_FORMS):
            forms = ", ".join((*timestamps.ORDERS, *timestamps.DIGIT_FORMS))
            raise InputError("--dates", f"should be one of {forms}, not {quote(form)}")
        if timestamps.is_date(first) or (form in timestamps.DIGIT_FORMS and self.role != "duration"):
            return self._dates(first)
        return self._clock() if timestamps.is_clock(first) else self._numbers(first)

    def _blocks(self) -> Iterator[list[str]]:
        if f"{self.role} 2" not in self.table.places:
            return self.table[self.role].blocks()
        pairs = zip(self.table[self.role].blocks(), self.table[f"{self.role} 2"].blocks(), strict=True)
        # A spreadsheet's date is a moment at midnight.
        return (
            [time and f"{date.removesuffix('T00:00:00')} {time}" for date, time in zip(*pair, strict=True)]
            for pair in pairs
        )

    def _cells(self) -> Iterator[str]:
        return (cell for block in self._blocks() for cell in block)

    def _each(self, parse: Callable[[str], float], form: str) -> np.ndarray:
        def values() -> Iterator[float]:
            for row, cell in enumerate(self._cells()):
                try:
                    yield parse(cell) if cell else np.nan
                except ValueError as error:
                    cause = error if isinstance(error, InputError) else f"is not {form}"
                    raise self.table.error(row, f"{self.role} {quote(cell)} {cause}") from None

        return np.fromiter(values(), float, self.table.count)

    def _dates(self, first: str) -> Times:
        order, notes, zones = self.options.dates, [], set()
        if not order and timestamps.needs_order(first):
            orders = set(timestamps.ORDERS)
            for role in {self.role, "start", "end"} & self.table.places.keys():
                for cell in self._cells() if role == self.role else self.table[role]:
                    orders &= timestamps.date_orders(cell)
            # With a year of two digits, the year may also come first.
            if len(orders) != 1 or not re.match(r"\d+\D\d+\D\d{4}", first):
                cause = (
                    f"in {quote(first)} the day or the month may come first; give --dates dmy or --dates mdy"
                )
                raise self.table.error(0, cause)
            order = orders.pop()
        # Only UTC has a second 60. Without one, dates with no zone may be on any clock.
        columns = (
            self.table[role] for role in self.table.places if role.split()[0] in ("time", "start", "end")
        )
        is_utc = any(_LEAP_SECOND.search(block) for column in columns for block in column.packed)

        def parse(cell: str) -> int:
            ticks, zoned = timestamps.parse_date(cell, order, is_utc)
            zones.add(zoned)
            if len(zones) > 1:
                raise InputError(f"has {'a' if zoned else 'no'} time zone, unlike the earlier rows")
            return ticks

        like = (
            f"that begins {order}" if order in timestamps.DIGIT_FORMS else "such as 2025-03-01T08:00:00+01:00"
        )
        ticks = self._each(parse, f"a valid date, {like}")
        if zones == {False}:
            notes.append("The timestamps have no time zone, so the clocks are taken not to have changed.")
        zoned = zones == {True}
        if zones and (zoned or is_utc):
            early, late = (leap_seconds.within(end(ticks) / 1e6) for end in (np.nanmin, np.nanmax))
            if late > early:
                notes.append(
                    f"The times are counted with UTC's {counted(late - early, 'leap second')} among them."
                )
        return Times(
            ticks, _MICROSECONDS_PER_HOUR, DATES, DATES, True, notes, order, zoned, is_utc=zoned or is_utc
        )

    def _clock(self) -> Times:
        title = self.layout.title(self.role).lower()
        two_parts = "h" if "h:mm" in title else "min" if "m:ss" in title else None
        two_parts = two_parts or time_unit(self.options.time_unit or "")

        def parse(cell: str) -> int:
            if cell.count(":") == 1 and two_parts not in ("h", "min"):
                raise InputError("may be h:mm or m:ss; give --time-unit h or --time-unit min")
            return 0 if cell == "0" else timestamps.parse_clock(cell, two_parts)

        return Times(self._each(parse, "in the form h:mm:ss"), _MICROSECONDS_PER_HOUR, CLOCK, CLOCK)

    def _numbers(self, first: str) -> Times:
        table, unit = self.table, self.declared()
        with_units = any(
            block[-1:].isalpha() or re.search(b"[a-zA-Z]\xff", block) for block in table[self.role].packed
        )

        def split(cell: str) -> tuple[str, str]:
            match = _WITH_UNIT.fullmatch(cell)
            return (match[1], match[2]) if match and time_unit(match[2]) else (cell, "")

        def numbers() -> Iterator[list[str]]:
            for block in self._blocks():
                yield [split(cell)[0] or "0" for cell in block] if with_units or "" in block else block

        ticks = read_numbers(self.role, numbers, table.count, table.header.delimiter, table.error)
        if self.role != "time":
            ticks[[not cell for cell in self._cells()]] = np.nan
        if with_units:
            unit = self._apply(ticks, (split(cell)[1] for cell in self._cells()), unit, f"the {self.role}")
        if "unit" in table.places and (self.role == "duration" or "duration" not in table.places or not unit):
            unit = self._apply(
                ticks, iter(table["unit"]), unit, f"the column {quote(self.layout.title('unit'))}"
            )
        if not unit and self.role != "duration":
            self._refuse_digits_of_dates()
        known = ticks[~np.isnan(ticks)] if self.role != "time" else ticks
        for name in [unit.name] if unit else ["s", "ms", "us", "ns"]:
            seconds = unit.seconds if unit else UNIT_SECONDS[name]
            low, high = (end / seconds for end in _UNIX_SECONDS)
            if len(known) and seconds <= 1 and low < known.min() and known.max() < high:
                if not unit and _ELAPSED.intersection(words(self.layout.title(self.role))):
                    cause = f"{quote(first)} may be Unix time, or count from a start in any unit"
                    raise table.error(0, f"{cause}; give the unit with --time-unit")
                notes = [] if unit else [f"The times, such as {first}, are read as Unix time in {name}."]
                return Times(ticks, 3600 / seconds, NUMBERS, name, True, notes)
        if not unit:
            return Times(ticks, 1, NUMBERS, "h", assumed=True)
        return Times(ticks, 3600 / unit.seconds, NUMBERS, unit.name)

    def _refuse_digits_of_dates(self) -> None:
        """Stop if most of the numbers may be dates. To ask that of all would let one slip hide it."""
        cells = list(islice(filter(None, self._cells()), _JUDGED_CELLS))
        fitting = [
            form
            for form in timestamps.DIGIT_FORMS
            if 2 * sum(timestamps.looks_like_date(cell, form) for cell in cells) > len(cells)
        ]
        if fitting:
            flags = " or ".join(f"--dates {form}" for form in fitting)
            cause = f"{quote(cells[0])} may be a date, or a number such as Unix time"
            raise self.table.error(0, f"{cause}; give {flags} for a date, or --time-unit for a number")

    def _apply(
        self, ticks: np.ndarray, written: Iterator[str], declared: Unit | None, source: str
    ) -> Unit | None:
        """Bring rows that each give their unit to the smallest of those units."""
        names, codes = [None, *UNIT_SECONDS], np.zeros(len(ticks), np.int8)
        known = {"": 0}
        for row, word in enumerate(written):
            if word not in known:
                if not time_unit(word):
                    raise self.table.error(row, f"{quote(word)} in {source} is no known unit of time")
                known[word] = names.index(time_unit(word))
            codes[row] = known[word]
        units = [named_unit(names[code], source) for code in sorted(set(known.values()) - {0})]
        if not units:
            return declared
        agreed_unit(self.layout, [declared, *units] if declared else [])
        smallest = min(units, key=lambda unit: unit.seconds)
        is_scaled = self.layout.places[self.role] in self.layout.sheet.marks.scaled
        if (len(units) > 1 or is_scaled) and (bare := (codes == 0) & (ticks > 0)).any():
            others = "a format that scales them" if is_scaled else "several"
            raise self.table.error(
                int(bare.argmax()), f"the {self.role} has no unit, and other rows have {others}"
            )
        if len(units) > 1:
            for unit in units:
                ticks[codes == names.index(unit.name)] *= unit.seconds / smallest.seconds
        return smallest
