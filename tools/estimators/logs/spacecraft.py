"""Reading the state histories of a described spacecraft from a campaign's shards."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from ...inputs import InputError
from ...inputs.documents import Document, Section
from ...store.events import TICKS_PER_HOUR, codes, pc, select
from ...store.folder import MANIFEST, Folder
from .histories import END, Histories

MOST_CHANGES = 10_000_000
"""Of state, in one mission."""
_BATCH = 1_000_000


class LoggedState(Section):
    label: str
    """Its name, with " (down)" added where that name is also logged while the system is up."""
    name: str
    down: bool


class SpacecraftDesign(Section):
    """What a campaign's manifest says of its spacecraft: the states that its log can show."""

    spacecraft: str
    duration: float
    states: list[LoggedState]

    def histories(self, table: pa.Table, by_name: bool = False) -> Iterator[Histories]:
        """Yield a shard's histories, with the states by label or by name.

        They come a few missions at a time, where cycles make them long.
        """
        labels, names = [state.label for state in self.states], [*dict.fromkeys(s.name for s in self.states)]
        name_of = np.array([names.index(state.name) for state in self.states])
        for _, time, state in self.changes(table):
            histories = Histories.from_rows(labels, time, state, TICKS_PER_HOUR)
            yield histories.relabelled(names, name_of) if by_name else histories

    def changes(self, table: pa.Table) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the mission, time and state of each change and each END, with every cycle written out."""
        rows = select(table, "state", "cycle", "end")
        event = codes(rows["event"], ("state", "cycle", "end"))
        label = pc.if_else(pc.equal(rows["detail"], ""), rows["name"], rows["detail"])
        state = np.where(event == 0, codes(label, [state.label for state in self.states]), END)
        mission, time, counts = (rows[key].to_numpy() for key in ("mission", "time_us", "value"))
        cycles = np.flatnonzero(event == 1)
        if not len(cycles):
            yield mission, time, state
            return
        lengths = dict(zip(cycles.tolist(), map(int, rows["detail"].take(cycles).to_pylist()), strict=True))
        sizes, ends = np.where(event == 1, counts, 1), np.flatnonzero(event == 2) + 1
        totals = np.cumsum(sizes)[ends - 1]
        if (most := np.diff(totals, prepend=0)).max() > MOST_CHANGES:
            raise InputError(
                self.spacecraft,
                f"mission {mission[ends[most.argmax()] - 1]} changes its state {most.max():,} times, "
                f"and the limit is {MOST_CHANGES:,}; use more and shorter missions",
            )
        for first, stop in pairwise([0, *ends[np.diff(totals // _BATCH, append=-1) != 0]]):
            size = sizes[first:stop]
            times, states = np.repeat(time[first:stop], size), np.repeat(state[first:stop], size)
            starts = np.cumsum(size) - size
            for row in cycles[(first <= cycles) & (cycles < stop)].tolist():
                at, length, count = starts[row - first], lengths[row], counts[row]
                waits = np.resize(np.diff(times[at - length - 1 : at]), count)
                times[at : at + count] = times[at - 1] + np.cumsum(waits)
                states[at : at + count] = np.resize(states[at - length : at], count)
            yield np.repeat(mission[first:stop], size), times, states


def spacecraft_of(folder: Folder) -> SpacecraftDesign | None:
    """Return the spacecraft of a campaign, or None if it ran on a built-in computer."""
    if "spacecraft" not in folder.manifest["model"]:
        return None
    return Document(str(folder.path / MANIFEST), folder.manifest["model"]).check(SpacecraftDesign)


def count_faults(table: pa.Table) -> Counter[str]:
    """Count the faults in a shard, by their full names."""
    groups = select(table, "fault").group_by(["target", "name"], use_threads=False)
    rows: list[dict[str, Any]] = groups.aggregate([([], "count_all")]).to_pylist()
    return Counter({".".join(filter(None, (row["target"], row["name"]))): row["count_all"] for row in rows})
