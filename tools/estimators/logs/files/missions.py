"""Turning rows that each give a state entered into whole missions, each from time 0 to its END."""

from dataclasses import dataclass

import numpy as np

from ....inputs.columns import Columns
from ....inputs.durations import MAX_HOURS, format_hours, parse_hours
from ....inputs.errors import InputError, counted
from ..histories import END, ROUNDING
from .labels import mission_name
from .limits import check_with_ends
from .options import FIRST, LAST, ReadOptions
from .times import CLOCK, Times

MIN_HOURS = 1e-15
RANGE = f"a time should be 0, or between {MIN_HOURS:g} h and {MAX_HOURS:g} h"
_CHUNK = 1 << 20


def out_of_range(hours: np.ndarray) -> np.ndarray:
    """Return the mask of the times that are too large or too small to work with."""
    return (hours > MAX_HOURS) | (hours != 0) & (hours < MIN_HOURS)


def planned_hours(options: ReadOptions) -> float | None:
    """Return the mission length that --length gives, or None if it gives no duration."""
    if options.length is None or options.length == LAST:
        return None
    try:
        hours = parse_hours(options.length)
    except ValueError as error:
        raise InputError("--length", error) from None
    if hours < MIN_HOURS:
        raise InputError("--length", "should be above 0")
    return hours


@dataclass
class Rows:
    """The rows of a log while they are made into whole missions.

    The arrays are changed in place, or one at a time, since each may take 160 MB.
    """

    table: Columns
    times: Times
    mission: np.ndarray
    state: np.ndarray
    options: ReadOptions
    notes: list[str]
    warnings: list[str]
    hint: str = ""
    """Added to a message that a column of missions, if overlooked, would explain."""
    source: np.ndarray | None = None
    """The row of the table that each comes from, once they have been moved."""

    def complete(self) -> None:
        """Put the rows in order, count times from each mission's start, and give each mission an END."""
        if (self.mission[1:] < self.mission[:-1]).any():
            self._move(np.argsort(self.mission, kind="stable").astype(np.int32))
        self.first = np.append(True, self.mission[1:] != self.mission[:-1])
        has_origin = self.options.start is not None or self.times.absolute
        self._refuse(self.times.ticks < 0, "time cannot be negative", unless=has_origin)
        self._put_oldest_first()
        self.mission = self.mission[:0]
        ends = self.state == END
        self._refuse(~self.first & np.roll(ends, 1), f"a row follows its END{self.hint}")
        self._refuse(self.first & ends, "it ends before it has entered a state")
        self._count_from_start()
        hours = self.times.per_hour
        self._refuse(self.times.ticks > MAX_HOURS * hours, f"time is above the limit of {MAX_HOURS:g} h")
        tiny = (self.times.ticks > 0) & (self.times.ticks < MIN_HOURS * hours)
        self._refuse(tiny, f"time {{now}} is below the limit of {MIN_HOURS:g} h")
        self._add_ends(np.roll(self.first, -1) & ~ends)
        if not self.times.ticks.any():
            raise InputError(self.table.path, "every mission ends at time 0")

    def _move(self, order: np.ndarray) -> None:
        self.mission = self.mission[order]
        self.state = self.state[order]
        self.times.ticks = self.times.ticks[order]
        self.source = order if self.source is None else self.source[order]

    def _refuse(self, found: np.ndarray, cause: str, unless: bool = False) -> None:
        if found.any() and not unless:
            at = int(found.argmax())
            row = at if self.source is None else int(self.source[at])
            for name, value in (("{before}", self.times.ticks[at - 1]), ("{now}", self.times.ticks[at])):
                cause = cause.replace(name, self.times.spell(value)) if name in cause else cause
            raise self.table.error(row, mission_name(self.table, row) + cause)

    def _put_oldest_first(self) -> None:
        time, within = self.times.ticks, ~self.first[1:]
        backwards = np.append(False, within & (time[1:] < time[:-1]))
        if not backwards.any():
            return
        if self._is_time_of_day() and not (self.state[self.first] == END).all():
            self._refuse(
                backwards, "time runs backwards, from {before} to {now}; past midnight, give the date too"
            )
        if (within & (time[1:] > time[:-1])).any():
            if np.count_nonzero(backwards) > np.count_nonzero(within & (time[1:] > time[:-1])):
                forwards = np.append(False, within & (time[1:] > time[:-1]))
                self._refuse(
                    forwards,
                    "the log is newest first, but here time runs from {before} to {now}" + self._life_hint(),
                )
            self._refuse(
                backwards, f"time runs backwards, from {{before}} to {{now}}{self.hint}{self._life_hint()}"
            )
        ties = within & (time[1:] == time[:-1]) & (self.state[1:] != self.state[:-1])
        late_ends, early_ends = ties & (self.state[1:] == END), ties & (self.state[:-1] == END)
        if late_ends.any() and not early_ends.any():
            # A spreadsheet's sort leaves rows of one time as they were, which an END among them shows.
            moment = np.cumsum(np.append(True, ~within | (time[1:] != time[:-1])), dtype=np.int32)
            del time
            self._move(np.argsort(-moment, kind="stable").astype(np.int32))
        else:
            if ties.any() and not early_ends.any():
                self.warnings.append(
                    "The log is newest first, and rows with the same time are taken to be newest first too. "
                    "Sorting in a spreadsheet does not leave them so."
                )
            del time
            self.mission, self.state, self.times.ticks = (
                self.mission[::-1],
                self.state[::-1],
                self.times.ticks[::-1],
            )
            rows = np.arange(len(self.state), dtype=np.int32) if self.source is None else self.source
            self.source = rows[::-1]
        self.first = np.append(True, self.mission[1:] != self.mission[:-1])

    def _life_hint(self) -> str:
        may_be_lives = not self.times.absolute and not (self.state == END).any()
        return "; if each row is the life of a unit, give --life-data" * may_be_lives

    def _is_time_of_day(self) -> bool:
        times = self.times
        return times.form == CLOCK and bool(times.ticks.all()) and times.ticks.max() < 24 * times.per_hour

    def _count_from_start(self) -> None:
        times, start = self.times, self.options.start
        if start is None and (times.absolute or self._is_time_of_day()):
            start = FIRST
        if start == FIRST:
            self.notes.append("Each mission begins at its first row.")
            if times.assumed:
                self.warnings.append("The times are taken as hours. If they are not, give --time-unit.")
            origins, passed = times.ticks[self.first], -1
            for at in range(0, len(self.first), _CHUNK):
                mission = passed + np.cumsum(self.first[at : at + _CHUNK])
                times.ticks[at : at + _CHUNK] -= origins[mission]
                passed = mission[-1]
        else:
            origin = 0.0 if start is None else times.moment(start)
            advice = "or, if the mission begins there, --start first"
            cause = f"its first row is at time {{now}}; give the state at time {times.spell(origin)} {advice}"
            self._refuse(self.first & (times.ticks != origin), cause + self._life_hint())
            times.ticks -= origin
        if times.absolute and times.per_hour < 3.6e9:
            # Unix time has too many digits for a float to keep more than microseconds.
            np.round(times.ticks, round(np.log10(3.6e9 / times.per_hour)), out=times.ticks)

    def _add_ends(self, open_ends: np.ndarray) -> None:
        hours, times = planned_hours(self.options), self.times
        if not open_ends.any():
            if hours and (abs(times.ticks[self.state == END] / times.per_hour / hours - 1) > ROUNDING).any():
                self.warnings.append("--length is not used, since every mission has an END of its own.")
            return
        missions = counted(int(open_ends.sum()), "mission")
        check_with_ends(self.table, len(open_ends) + int(open_ends.sum()))
        if hours:
            end = hours * times.per_hour
            cause = f"this row comes after the --length of {format_hours(hours)}"
            self._refuse(open_ends & (times.ticks > end * (1 + ROUNDING)), cause)
            ends = np.maximum(times.ticks[open_ends], end)
            self.notes.append(
                f"The length of {missions} with no END is {format_hours(hours)}, from --length."
            )
        else:
            cause = (
                "its last row should have the state END and the mission's length as its time; or give the "
                "length with --length, or --length last to end each mission at its last row"
            )
            self._refuse(open_ends, cause, unless=self.options.length == LAST or bool(self.options.polled))
            ends = times.ticks[open_ends]
            self.notes.append(f"The last row is taken as the end of {missions} with no END.")
        self.source, places = None, np.flatnonzero(open_ends) + 1
        self.state = np.insert(self.state, places, END)
        times.ticks = np.insert(times.ticks, places, ends)
