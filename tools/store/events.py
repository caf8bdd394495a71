"""The event log as an Arrow table, and the text that its digest is taken over."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

pc: Any = pyarrow.compute  # its functions are generated on import, out of a type checker's sight

TICKS_PER_HOUR = 3_600_000_000

SCHEMA = pa.schema(
    [
        ("mission", pa.int64()),
        ("time_us", pa.int64()),
        ("event", pa.string()),
        ("name", pa.string()),
        ("target", pa.string()),
        ("value", pa.int64()),
        ("detail", pa.string()),
    ]
)


def to_table(first_mission: int, logs: Sequence[Sequence[tuple[Any, ...]]]) -> pa.Table:
    """Make one table of the logs of consecutive missions."""
    missions = np.repeat(np.arange(first_mission, first_mission + len(logs)), [len(log) for log in logs])
    rows = pa.array([row for log in logs for row in log], pa.struct(list(SCHEMA)[1:]))
    return pa.Table.from_arrays([pa.array(missions, pa.int64()), *rows.flatten()], schema=SCHEMA)


def to_text(table: pa.Table) -> bytes:
    """Write a table as UTF-8, with a line for each event and tabs between its fields."""
    *fields, last = (pc.cast(column, pa.string()) for column in table.columns)
    lines = pc.binary_join_element_wise(*fields, pc.binary_join_element_wise(last, "", "\n"), "\t")
    whole = pa.ListArray.from_arrays([0, len(lines)], lines.combine_chunks())
    return pc.binary_join(whole, "")[0].as_buffer().to_pybytes()


def select(table: pa.Table, *events: str) -> pa.Table:
    """Return the rows of these events."""
    return table.filter(pc.is_in(table["event"], pa.array(events)))


def codes(column: Any, names: Sequence[str]) -> np.ndarray:
    """Return the place of each value among the names, or -1 for a value that is not one of them."""
    return pc.index_in(column, pa.array(names)).fill_null(-1).to_numpy()
