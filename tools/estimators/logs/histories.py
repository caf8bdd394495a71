"""Logs as the estimators see them: for each mission, the states that it passed through."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...inputs.errors import InputError, quote
from ...inputs.names import find_slip
from ...inputs.tables import Table, read_table
from ...store.events import TICKS_PER_HOUR, codes, select
from ...store.folder import Folder
from ..chains.chain import MAX_STATES, OUTSIDE
from ..models.as_built import UNMODELLED_KINDS
from ..models.design import STATES, design_of

END = -1
MAX_HOURS = 1e12


@dataclass
class Histories:
    """Some missions, numbered from 0. The other arrays have an entry for each stay in a state."""

    names: list[str]
    horizons: np.ndarray
    mission: np.ndarray
    state: np.ndarray
    start: np.ndarray
    hours: np.ndarray

    @classmethod
    def from_rows(
        cls, names: list[str], time: np.ndarray, state: np.ndarray, ticks_per_hour: float = 1
    ) -> "Histories":
        """From rows in order, each mission's closed by END. A row that repeats the state changes nothing."""
        changes = np.append(True, state[1:] != state[:-1])
        time, state = time[changes], state[changes]
        ends = state == END
        stays = np.flatnonzero(~ends)
        hours = (time[stays + 1] - time[stays]) / ticks_per_hour
        mission = np.cumsum(ends)[stays]
        return cls(
            names, time[ends] / ticks_per_hour, mission, state[stays], time[stays] / ticks_per_hour, hours
        )

    @property
    def first(self) -> np.ndarray:
        """The mask of each mission's first stay."""
        return np.append(True, self.mission[1:] != self.mission[:-1])

    def stopped_by_events(self) -> bool:
        """Whether missions seem to have been ended by what happened in them, as in a life test."""
        last = np.roll(self.first, -1)
        short = self.horizons < self.horizons.max()
        moved = self.state[last] != self.state[self.first]
        return bool((short & (self.hours[last] == 0)).any() or (short.sum() >= 10 and moved[short].all()))

    def relabelled(self, names: list[str], new_state: np.ndarray) -> "Histories":
        """With each state replaced by `new_state[state]`, and equal neighbours joined."""
        state = new_state[self.state]
        begins = np.flatnonzero(self.first | np.append(True, state[1:] != state[:-1]))
        hours = np.add.reduceat(self.hours, begins)
        return Histories(names, self.horizons, self.mission[begins], state[begins], self.start[begins], hours)


def campaign_histories(table: pa.Table, computer: str, stop_outside: bool = False) -> Histories:
    """With `stop_outside`, a mission is OUTSIDE from the first situation that as-built does not cover."""
    names = [*STATES[computer], OUTSIDE]
    rows = select(table, "state", "end", *(("fault", "overlap") if stop_outside else ()))
    event = codes(rows["event"], ("state", "end", "fault", "overlap"))
    time, state = rows["time_us"].to_numpy(), np.where(event == 0, codes(rows["name"], names), END)
    if stop_outside:
        leaves = (event == 3) | (event == 2) & (codes(rows["name"], UNMODELLED_KINDS) >= 0)
        mission = rows["mission"].to_numpy()
        outside = np.maximum.accumulate(np.where(leaves, mission, -1)) == mission
        state[outside & (event != 1)] = names.index(OUTSIDE)
        kept = (event <= 1) | leaves
        time, state = time[kept], state[kept]
    return Histories.from_rows(names, time, state, TICKS_PER_HOUR)


def read_csv_log(path: Path) -> Histories:
    """Columns mission, time and state. Missions may be interleaved, and letter case is ignored."""
    table = read_table(path, ("mission", "time", "state"))
    time = np.array(table.numbers("time"))
    written = dict.fromkeys(table.columns["state"])
    if slip := find_slip([*written, "END"]):
        raise table.error(table.columns["state"].index(slip[0]), slip[1])
    spellings: dict[str, str] = {}
    for name in written:
        spellings.setdefault(name.casefold(), name)
    spellings.pop("end", None)
    if len(spellings) > MAX_STATES:
        raise InputError(path, f"{len(spellings)} different states; the limit is {MAX_STATES}")
    states = {"end": END} | {name: number for number, name in enumerate(spellings)}
    state = np.array([states[name.casefold()] for name in table.columns["state"]])
    missions: dict[str, int] = {}
    mission = np.array(
        [missions.setdefault(name.casefold(), len(missions)) for name in table.columns["mission"]]
    )
    order = np.argsort(mission, kind="stable")
    _check_order(table, order, mission[order], time[order], state[order])
    return Histories.from_rows(list(spellings.values()), time[order], state[order])


def _check_order(
    table: Table, rows: np.ndarray, mission: np.ndarray, time: np.ndarray, state: np.ndarray
) -> None:
    first = np.append(True, mission[1:] != mission[:-1])
    last, ends = np.roll(first, -1), state == END
    problems = {
        "time cannot be negative": time < 0,
        f"time is above the limit of {MAX_HOURS:g} h": time > MAX_HOURS,
        "time runs backwards, from {before} to {now}": ~first & (time < np.roll(time, 1)),
        "a row follows its END": ~first & np.roll(ends, 1),
        "it ends before it has entered a state": first & ends,
        "its first row is at time {now}; give the state at time 0": first & (time != 0),
        "its last row should have the state END and the mission's length as its time": last & ~ends,
        "it ends at time 0": ends & (time == 0),
    }
    for cause, found in problems.items():
        if found.any():
            at = int(found.argmax())
            times = table.columns["time"]
            cause = cause.format(before=times[rows[at - 1]], now=times[rows[at]])
            raise table.error(rows[at], f"mission {quote(table.columns['mission'][rows[at]])}: {cause}")


@dataclass
class Log:
    """A campaign folder, read a shard at a time, or a CSV file."""

    path: Path
    source: Folder | Histories

    @classmethod
    def open(cls, path: Path) -> "Log":
        return cls(path, Folder.open(path) if path.is_dir() else read_csv_log(path))

    @property
    def folder(self) -> Folder | None:
        return self.source if isinstance(self.source, Folder) else None

    @cached_property
    def computer(self) -> str:
        return design_of(self.folder).computer if self.folder else ""

    @property
    def is_life_test(self) -> bool:
        return isinstance(self.source, Histories) and self.source.stopped_by_events()

    @property
    def is_sweep(self) -> bool:
        return self.folder is not None and self.folder.manifest["mode"] == "sweep"

    @property
    def looks(self) -> int:
        """At how many points the campaign might have stopped. They share each interval's chance of a miss."""
        return self.folder.manifest["looks"] if self.folder else 1

    def histories(self, stop_outside: bool = False) -> Iterator[Histories]:
        if isinstance(self.source, Histories):
            return iter([self.source])
        return (campaign_histories(table, self.computer, stop_outside) for table in self.source.shards())
