"""The limits on a log that are checked while it is read, so that a large one is refused early."""

from array import array

import numpy as np

from ....inputs.columns import Columns
from ....inputs.errors import InputError
from ....inputs.sources import MAX_LINES
from .header import Layout
from .labels import check_state_count
from .options import ReadOptions

MAX_SPANS = 1_000_000
"""Of rows, and of missions."""
MAX_UNITS = 5_000_000
"""Of life data, whose rows may each count many."""

Block = list[tuple[str, ...]]


def check_row_count(table: Columns, kind: str) -> None:
    if table.count > MAX_SPANS:
        raise InputError(table.path, f"more than the limit of {MAX_SPANS:,} rows for {kind}")


def check_with_ends(table: Columns, rows: int) -> None:
    if rows > MAX_LINES:
        cause = f"with an END for each mission, it is longer than the limit of {MAX_LINES:,} lines"
        raise InputError(table.path, cause)


class EarlyLimits:
    """Sees each block of rows, and stops the reading as soon as the log is past a limit."""

    def __init__(self, table: Columns, layout: Layout, options: ReadOptions) -> None:
        self.table, self.has_spans = table, layout.has_spans
        self.adds_ends = options.length is not None or bool(options.polled)
        self.states: set[str] = set()
        self.entries = 0
        """The rows so far that are no END."""
        self.missions = array("q")
        """The hashes of the missions' names. Repeats are taken out only when the limit seems to be passed."""

    def __call__(self, block: Block) -> None:
        if self.has_spans:
            check_row_count(self.table, "starts and ends")
        elif "state" in self.table.places:
            columns = dict(zip(self.table.places, zip(*block, strict=True), strict=True))
            spellings = set(columns["state"])
            self.states.update(map(str.casefold, spellings))
            check_state_count(self.table, len(self.states - {"end"}))
            if self.adds_ends and "mission" in columns:
                self._count_ends(columns, {name for name in spellings if name.casefold() == "end"})

    def _count_ends(self, columns: dict[str, tuple[str, ...]], ends: set[str]) -> None:
        """Count one END for each mission, whether the file gives it later or it is added."""
        names = columns["mission"]
        if "mission 2" in columns:
            names = [*map("\0".join, zip(names, columns["mission 2"], strict=True))]
        if ends:
            names = [name for name, state in zip(names, columns["state"], strict=True) if state not in ends]
        self.entries += len(names)
        self.missions.extend(map(hash, map(str.casefold, set(names))))
        if self.entries + len(self.missions) > MAX_LINES:
            keys = np.frombuffer(self.missions, np.int64)
            keys.sort()
            is_new = np.append(True, keys[1:] != keys[:-1])
            check_with_ends(self.table, self.entries + int(is_new.sum()))
            self.missions = array("q", keys[is_new].tobytes())
