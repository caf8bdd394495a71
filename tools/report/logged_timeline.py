"""Reading what led up to a violation from a campaign's log."""

import numpy as np

from ..campaign.testbed import Wording
from ..campaign.timeline import timeline_entry
from ..store.events import TICKS_PER_HOUR, pc
from ..store.folder import Folder
from .blocks import Result
from .timeline import LEAD_UP

_LAST_FAULTS = 3


def lead_up(folder: Folder, violation: Result, wording: Wording) -> list[Result]:
    """Return the initial state, and the last events up to a violation.

    A `skipped` entry counts the events in between.
    """
    table = folder.read_mission(violation["mission"])

    def places(event: str) -> np.ndarray:
        return np.flatnonzero(pc.equal(table["event"], event).to_numpy())

    times, states, faults = table["time_us"].to_numpy(), places("state"), places("fault")
    end = next(
        place
        for place in places("violation").tolist()
        if table["name"][place].as_py() == violation["requirement"]
        and times[place] / TICKS_PER_HOUR >= violation["time"] * (1 - 1e-15)
    )
    # It begins with a fault where it can, and with the state in which that fault struck.
    recent = faults[(faults <= end) & (faults > end - LEAD_UP)][-_LAST_FAULTS:]
    start = int(recent[0]) if len(recent) else max(end - LEAD_UP + 1, 0)
    earlier = [*states[:1], *states[states < start][-1:], *faults[faults <= end][-1:]]
    kept = sorted({*map(int, earlier), *range(start, end + 1)})
    rows = zip(*(column.to_pylist() for column in table.take(kept).columns[1:]), strict=True)
    entries: list[Result] = []
    for before, place, row in zip([-1, *kept], kept, rows, strict=False):
        if place > before + 1:
            entries.append({"event": "skipped", "time": 0, "count": place - before - 1})
        entries.append(timeline_entry(row, wording))
    return entries
