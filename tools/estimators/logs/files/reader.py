"""Reading a log file into histories, with a record of what was assumed on the way."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from ....inputs import timestamps
from ....inputs.columns import Columns, first_undecoded
from ....inputs.durations import time_unit
from ....inputs.errors import InputError, counted, quote
from ....inputs.names import fold
from ....inputs.sheets import Row, Sheet, clean, open_sheets
from ...chains.chain import listed
from ..histories import END, Histories
from ..polling import Polling, examine_polling
from . import lives
from .header import TIME_ROLES, Layout, find_layout, words
from .labels import check_one_system, number_missions, number_states, share_ends
from .limits import EarlyLimits, check_row_count
from .lives import Lives, says_censored
from .missions import Rows
from .options import ReadOptions, Sides
from .spans import Spans
from .times import TimeReader, Times
from .units import Unit, declared_unit, find_unit_column, flag_unit, is_unit_row
from .unused import Shape, Unused

_SAMPLE_CELLS = 100_000

Entries = tuple[list[str], np.ndarray, np.ndarray, Times]
"""The names of the states, the time and state of each entry into one, and how those times were written."""


@dataclass
class Reading:
    """How a log was understood."""

    time_unit: str = "h"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    polling: Polling | None = None
    is_exact: bool = False
    """Whether the user says that every change is logged."""
    shape: Shape = Shape.EVENTS
    sheet: str | None = None
    unused_columns: list[str] = field(default_factory=list)


def read_log(path: Path, options: ReadOptions, sides: Sides) -> tuple[Histories, Reading]:
    """Read a rig's log, and return its histories and how it was understood."""
    reading = Reading(is_exact=options.polled is False)
    names, time, state, times = _read_entries(path, options, sides, reading)
    reading.time_unit, per_hour = times.unit, times.per_hour
    reading.notes += times.notes
    del times
    missions = np.count_nonzero(state == END)
    if options.missions not in (None, missions):
        raise InputError(
            path, f"--missions is {options.missions:,}, but the log has {counted(int(missions), 'mission')}"
        )
    time /= per_hour
    if not reading.is_exact:
        reading.polling = examine_polling(time, state, len(names), bool(options.polled))
    changes = np.append(True, state[1:] != state[:-1])
    if not changes.all():
        time, state = time[changes], state[changes]
    return Histories.from_rows(names, time, state), reading


def _read_entries(path: Path, options: ReadOptions, sides: Sides, reading: Reading) -> Entries:
    flag = flag_unit(options.time_unit)
    with open_sheets(path, options.encoding) as sheets:
        layout = find_layout(sheets, options)
        rows = layout.sheet.rows(layout.header)
        sample, unit_row = _sample(rows), None
        data = [row for row in sample if any(map(clean, row[1])) and not _is_comment(layout, row[1])]
        if data and is_unit_row(layout, data[0][1]):
            sample.remove(unit_row := data.pop(0))
        data = [row for row in data if [*map(clean, row[1])] != layout.header.cells]
        _settle_columns(layout, data, flag, reading)
        table = Columns(path, layout.header, dict(layout.places))
        may_be_blank = (
            "unit",
            "mission 2",
            "count",
            *(("start", "end", "duration", "end 2") if layout.has_spans else ()),
        )
        rows = layout.sheet.readable(chain(sample, rows), {*layout.places.values()})
        table.read(rows, may_be_blank, EarlyLimits(table, layout, options))
        _note_sheet(layout, sheets, reading)
    for role in [role for role in table.places if not role.startswith(("mission", "count"))]:
        if (row := first_undecoded(table[role])) is not None:
            raise table.error(
                row, f"the {role} is not UTF-8; give its code page with --encoding, such as cp1252"
            )
    titles = layout.sheet.titles(layout.header) + table.comments

    def read_times(role: str) -> Times:
        def declared() -> Unit | None:
            # A unit that is given for the start holds for the end too.
            others = ("start", "end") if role in ("start", "end") and "end" in layout.places else ()
            units = (declared_unit(layout, one, unit_row, titles, flag) for one in (role, *others))
            return next(filter(None, units), None)

        return TimeReader(table, layout, role, options, declared).read()

    if layout.has_spans:
        _settle_shape(Shape.SPANS, layout, data, reading)
        return _from_spans(table, layout, read_times, options, reading)
    return _from_events(table, layout, data, read_times, options, sides, reading)


def _from_spans(
    table: Columns, layout: Layout, read_times: Callable[[str], Times], options: ReadOptions, reading: Reading
) -> Entries:
    check_row_count(table, "starts and ends")
    if options.life_data or any(
        map(says_censored, map(fold, table["state"] if "state" in table.places else ()))
    ):
        raise layout.error(
            "life data has one age in a row, and this has a start and an end; interval censoring and late "
            "entry are not read"
        )
    times, other = read_times("start"), read_times("end" if "end" in layout.places else "duration")
    if other.assumed != times.assumed and "duration" in layout.places:
        role = "duration" if other.assumed else "start"
        raise layout.error(f"the {role} has no unit; write it in the header, or give --time-unit")
    spans = Spans(table, times, other, options, reading.notes, reading.warnings)
    return spans.names, *spans.rows(), times


def _from_events(
    table: Columns,
    layout: Layout,
    sample: list[Row],
    read_times: Callable[[str], Times],
    options: ReadOptions,
    sides: Sides,
    reading: Reading,
) -> Entries:
    names, state = number_states(table)
    table["state"].packed.clear()
    mission, times = number_missions(table), read_times("time")
    table["time"].packed.clear()
    life_data = Lives(table, layout, names, state, mission, times, options, sides)
    _settle_shape(Shape.LIVES if life_data.are_meant() else Shape.EVENTS, layout, sample, reading)
    if reading.shape is Shape.LIVES:
        return lives.NAMES, *life_data.rows(reading.notes, reading.warnings), times
    del life_data
    if "mission" not in table.places:
        reading.notes.append("No column gives the mission, so the log is read as one mission.")
    made = Rows(table, times, mission, state, options, reading.notes, reading.warnings, _hint(layout))
    if "mission 2" in table.places and "" in table["mission 2"]:
        made.source, made.mission = share_ends(table, mission, state)
        made.state, times.ticks = state[made.source], times.ticks[made.source]
    del mission, state
    made.complete()
    return names, times.ticks, made.state, times


def _sample(rows: Iterator[Row]) -> list[Row]:
    """The first rows, from which the columns that have no role yet are judged."""
    sample, size = [], 0
    for row in rows:
        sample.append(row)
        if (size := size + 1 + len(row[1]) + sum(map(len, row[1])) // 50) > _SAMPLE_CELLS:
            break
    return sample


def _is_comment(layout: Layout, cells: list[str]) -> bool:
    """Say whether a row is a comment. A row of units may also begin with #, for the number of the mission."""
    is_short = len(list(filter(None, cells))) < len(layout.places)
    return cells[0].startswith("#") and is_short and not any(map(time_unit, cells[1:]))


def _settle_columns(layout: Layout, sample: list[Row], flag: Unit | None, reading: Reading) -> None:
    """Decide what the header alone cannot: a column of units, and a date beside the time."""
    places = layout.places
    if (place := find_unit_column(layout, sample, flag)) is not None:
        if places.get("mission") == place:
            del places["mission"]
        places["unit"] = place
    first = sample[0][1] if sample else []
    cells = dict(enumerate(map(clean, first)))
    dates = [
        place
        for place, title in layout.unused().items()
        if words(title)[:1] in (["date"], ["datum"], ["day"]) and timestamps.is_date(cells.get(place, ""))
    ]
    for role in [role for role in ("time", "start", "end") if role in places and f"{role} 2" not in places]:
        if dates and timestamps.is_clock(cells.get(places[role], "")):
            places[role], places[f"{role} 2"] = dates[0], places[role]
    roles = [
        role for role in ("mission", *TIME_ROLES, "state") if role in places and role not in layout.named
    ]
    if guessed := [
        role for role in roles if role not in words(layout.title(role)) and "time 2" not in places
    ]:
        said = ", ".join(f"{quote(layout.title(role))} as the {role}" for role in guessed)
        reading.notes.append(f"The columns are read with {said}.")


def _settle_shape(shape: Shape, layout: Layout, sample: list[Row], reading: Reading) -> None:
    """Record what a row is, and judge the columns that such a log does not use."""
    reading.shape = shape
    if shape is not Shape.LIVES:
        if "count" in layout.named and "count" in layout.places:
            raise layout.error(
                "--columns: only life data has a count; if this is life data, give --life-data"
            )
        layout.places.pop("count", None)
        reading.warnings += check_one_system(layout, sample)
    reading.unused_columns = Unused(layout, sample, shape).check()
    if reading.unused_columns:
        reading.notes.append(f"Columns that are not used: {listed(reading.unused_columns)}.")


def _note_sheet(layout: Layout, sheets: list[Sheet], reading: Reading) -> None:
    sheet = layout.sheet
    if sheet.name:
        others = [other.name + " (hidden)" * other.marks.is_hidden for other in sheets if other is not sheet]
        passed_over = f", and not from {listed(others)}" if others else ""
        reading.sheet = sheet.name
        reading.notes.append(f"The log is read from the sheet {quote(sheet.name)}{passed_over}.")
    if count := sheet.marks.hidden_rows:
        reading.warnings.append(
            f"The sheet hides {counted(count, 'row')}. Hidden rows are read like the others."
        )


def _hint(layout: Layout) -> str:
    unused = ", ".join(quote(name) for name in list(layout.unused().values())[:5] if name.strip())
    if not unused:
        return ""
    return f"; if a column tells the missions apart ({unused}), name it with --columns mission=NAME"
