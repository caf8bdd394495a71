"""A campaign's log as CSV: its events, or only its states, as another rig would log them."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..estimators.logs.spacecraft import spacecraft_of
from ..inputs.errors import quote, suggest
from ..store.events import SCHEMA, TICKS_PER_HOUR, pc, select
from ..store.folder import Folder, writing_whole
from .spreadsheet import MOST_ROWS, write_csv

_STATES = pa.schema([("mission", pa.int64()), ("time", pa.float64()), ("state", pa.string())])


def export_log(
    folder: Folder, path: Path, mission: int | None, events: Sequence[str], states: bool
) -> dict[str, Any]:
    """Write a campaign's events or states as CSV, with only one shard in memory at a time."""
    logged: set[str] = set()

    def chosen(table: pa.Table) -> pa.Table:
        logged.update(pc.unique(table["event"]).to_pylist())
        return select(table, *events) if events else table

    tables = folder.shards() if mission is None else [folder.read_mission(mission)]
    with writing_whole(path) as file:
        rows = write_csv(
            file, _STATES if states else SCHEMA, _states(folder, tables) if states else map(chosen, tables)
        )
    notes = [
        f"The log has no event {quote(name)}; {suggest(name, sorted(logged))}"
        for name in events
        if name not in logged
    ]
    if rows > MOST_ROWS:
        notes.append(f"Excel shows only {MOST_ROWS:,} rows. Choose some with --events or --mission.")
    return {"file": str(path), "rows": rows, "notes": notes}


def _states(folder: Folder, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    if not (spacecraft := spacecraft_of(folder)):
        yield from map(_states_of, tables)
        return
    names = np.array([*(state.label for state in spacecraft.states), "END"], object)
    for table in tables:
        for mission, time, state in spacecraft.changes(table):
            yield pa.table([mission, time / TICKS_PER_HOUR, names[state]], schema=_STATES)


def _states_of(table: pa.Table) -> pa.Table:
    rows = select(table, "state", "end")
    state = pc.if_else(pc.equal(rows["event"], "end"), "END", rows["name"])
    return pa.table([rows["mission"], rows["time_us"].to_numpy() / TICKS_PER_HOUR, state], schema=_STATES)
