"""Reading the state histories of a built-in computer from a campaign's shards."""

import numpy as np
import pyarrow as pa

from ...store.events import TICKS_PER_HOUR, codes, select
from ..chains.chain import OUTSIDE
from ..models.as_built import UNMODELLED_KINDS
from ..models.design import STATES
from .histories import END, Histories


def campaign_histories(table: pa.Table, computer: str, stop_outside: bool = False) -> Histories:
    """Return the state histories of the missions in one shard.

    With `stop_outside`, a mission is OUTSIDE from the first event that the as-built model does not cover.
    """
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
