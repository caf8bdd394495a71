"""Turning rows that each give a start and an end, as a list of outages does, into whole missions."""

import numpy as np

from ....inputs.columns import Columns
from ....inputs.durations import format_hours
from ....inputs.errors import InputError, counted
from ..histories import END, ROUNDING
from .labels import mission_name, number_missions, number_states
from .limits import MAX_SPANS
from .missions import RANGE, out_of_range, planned_hours
from .options import FIRST, LAST, ReadOptions
from .times import Times


class Spans:
    """The rows of a log that each give a start, and an end or a duration.

    Without a column of states, each row is an outage, and the system is up in between.
    """

    def __init__(
        self,
        table: Columns,
        starts: Times,
        other: Times,
        options: ReadOptions,
        notes: list[str],
        warnings: list[str],
    ) -> None:
        self.table, self.times, self.options = table, starts, options
        self.notes, self.warnings = notes, warnings
        self.mission = number_missions(table)
        self.names, self.state = ["down"], np.zeros(table.count, np.int16)
        if "state" in table.places:
            self.names, self.state = number_states(table)
            self._refuse(self.state == END, "a table of starts and ends has no END; give --length")
        self.start = starts.ticks
        self.end = other.ticks * (starts.per_hour / other.per_hour)
        if "duration" in table.places:
            self.end = self.end + self.start
        if other.absolute != (starts.absolute and "end" in table.places) and not np.isnan(other.ticks).all():
            raise InputError(
                table.path, "an end should be a time like its start, and a duration a length of time"
            )
        if starts.zoned != other.zoned and other.absolute:
            raise InputError(table.path, "either both the starts and the ends have a time zone, or neither")
        self._refuse(np.isnan(self.start) & ~np.isnan(self.end), "the start is missing")
        self._refuse(self.end < self.start, "it ends before it starts")

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the time and the state of a row for each state entered, and for each mission's END."""
        is_outage_list = "state" not in self.table.places or not any(
            name.casefold() in ("up", "ok") for name in self.names
        )
        missions = self._count_missions()
        self._count_from_start(missions)
        lengths = self._lengths(missions)
        if np.isnan(self.end[~np.isnan(self.start)]).any():
            self.notes.append("A row with no end lasts until its mission ends.")
        self.end = np.where(np.isnan(self.end), np.maximum(lengths[self.mission], self.start), self.end)
        cause = f"it lasts beyond the --length of {format_hours(lengths[0] / self.times.per_hour)}"
        self._refuse(self.end > lengths[self.mission] * (1 + ROUNDING), cause)
        order = np.lexsort((self.end, self.start, self.mission))
        order = order[~np.isnan(self.start[order])]
        up = next((at for at, name in enumerate(self.names) if name.casefold() == "up"), len(self.names))
        edges = np.searchsorted(self.mission[order], np.arange(missions + 1)).tolist()
        starts, ends, states = (values[order].tolist() for values in (self.start, self.end, self.state))
        times, entered, overlaps, gaps = [], [], 0, 0
        for mission, length in enumerate(lengths.tolist()):
            reached, slack = 0.0, length * 1e-14
            for at in (*range(edges[mission], edges[mission + 1]), None):
                start = length if at is None else min(starts[at], length)
                if start > reached + slack:
                    if not is_outage_list:
                        cause = (
                            f"no row gives the state from {format_hours(reached / self.times.per_hour)} on"
                        )
                        raise self._error(
                            int(order[min(at or edges[mission + 1] - 1, len(order) - 1)]), cause
                        )
                    times.append(reached)
                    entered.append(up)
                    gaps += 1
                elif at is not None and start < reached - slack:
                    if states[at] != entered[-1]:
                        raise self._error(int(order[at]), "it overlaps a row with another state")
                    overlaps, reached = overlaps + 1, max(reached, ends[at])
                    continue
                times.append(start)
                entered.append(END if at is None else states[at])
                reached = length if at is None else ends[at]
        if gaps:
            self.names += ["up"] * (up == len(self.names))
            self.notes.append("Each row is an outage, and the system is up at all other times.")
        if overlaps:
            self.warnings.append(
                f"Outages that overlap are joined into one, in {counted(overlaps, 'place')}."
            )
        return np.array(times), np.array(entered, np.int16)

    def _count_missions(self) -> int:
        seen, given = int(self.mission.max()) + 1, self.options.missions
        if given is None and "mission" in self.table.places and "state" not in self.table.places:
            cause = (
                f"a list of outages leaves out the missions that had none; give the number of missions, "
                f"{seen:,} or more, with --missions"
            ) + ", and their length with --length" * (not self.options.length)
            raise InputError(self.table.path, cause)
        if given is not None and "mission" not in self.table.places and given != 1:
            raise InputError(
                self.table.path, "no column gives the mission; name it with --columns mission=NAME"
            )
        if given is not None and not seen <= given <= MAX_SPANS:
            cause = f"should be between the {seen:,} that the log names and {MAX_SPANS:,}, not {given:,}"
            raise InputError(self.table.path, "--missions", cause)
        if given is None:
            self.notes.append(
                f"The log is taken to hold {counted(seen, 'mission')}; --missions can add others."
            )
        return given or seen

    def _count_from_start(self, missions: int) -> None:
        start, times = self.options.start, self.times
        if start is None and times.absolute:
            if "state" not in self.table.places:
                raise InputError(
                    self.table.path, "outages do not show when the missions began; give --start TIME"
                )
            start = FIRST
        origins = np.full(missions, 0.0 if start in (None, FIRST) else times.moment(start))
        if start == FIRST:
            self.notes.append("Each mission begins at its first row.")
            origins[:] = np.inf
            np.fmin.at(origins, self.mission, self.start)
        self.start, self.end = self.start - origins[self.mission], self.end - origins[self.mission]
        self._refuse(self.start < 0, "it starts before its mission does")
        self._refuse(
            out_of_range(self.start / times.per_hour) | out_of_range(self.end / times.per_hour), RANGE
        )

    def _lengths(self, missions: int) -> np.ndarray:
        if hours := planned_hours(self.options):
            self.notes.append(f"Each mission lasts {format_hours(hours)}, from --length.")
            return np.full(missions, hours * self.times.per_hour)
        lengths = np.zeros(missions)
        np.fmax.at(lengths, self.mission, self.end)
        filled = np.bincount(self.mission, np.nan_to_num(self.end - self.start), missions)
        has_no_gap = "state" in self.table.places and (filled >= lengths * (1 - ROUNDING)).all()
        if not lengths.all() or not (has_no_gap or self.options.length == LAST):
            raise InputError(self.table.path, "outages do not show how long the missions were; give --length")
        self.notes.append("Each mission ends where its last row does.")
        return lengths

    def _error(self, row: int, cause: str) -> InputError:
        return self.table.error(row, mission_name(self.table, row) + cause)

    def _refuse(self, found: np.ndarray, cause: str) -> None:
        if found.any():
            raise self._error(int(found.argmax()), cause)
