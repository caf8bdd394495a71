"""Numbering the missions and the states that the rows of a log name."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ....inputs.columns import Columns
from ....inputs.errors import InputError, quote
from ....inputs.names import find_slip
from ....inputs.sheets import Row, clean
from ...chains.chain import MAX_STATES
from ..histories import END
from .header import EQUIPMENT, Layout, words

_MAX_NAME_LENGTH = 1000


def number_states(table: Columns) -> tuple[list[str], np.ndarray]:
    """Return the states' names, each as it is first spelt, and each row's state. Letter case is ignored."""
    column, state = table["state"], np.empty(table.count, np.int16)
    names, folded, codes, row = [], {"end": END}, {}, 0
    for block in column.blocks():
        for name in [name for name in dict.fromkeys(block) if name not in codes]:
            if len(name) > _MAX_NAME_LENGTH:
                cause = f"the state {quote(name)} is longer than the limit of {_MAX_NAME_LENGTH:,} characters"
                raise table.error(row + block.index(name), cause)
            if name.casefold() not in folded:
                folded[name.casefold()] = len(names)
                names.append(name)
            codes[name] = folded[name.casefold()]
        check_state_count(table, max(len(names), len(codes) // 10))
        state[row : row + len(block)] = np.fromiter(map(codes.__getitem__, block), np.int16, len(block))
        row += len(block)
    if slip := find_slip([*codes, "END"]):
        raise table.error(next(row for row, name in enumerate(column) if name == slip[0]), slip[1])
    return names, state


def check_state_count(table: Columns, count: int) -> None:
    if count > MAX_STATES:
        raise InputError(table.path, f"more different states than the limit of {MAX_STATES}")


def number_missions(table: Columns, by_unit: bool = True) -> np.ndarray:
    """Return the number of each row's mission. Missions are numbered as they first appear."""
    if "mission" not in table.places:
        return np.zeros(table.count, np.int32)
    # Names are told apart by their 64-bit hashes, since millions of strings would not fit in memory.
    keys = np.fromiter(map(hash, _mission_names(table, by_unit)), np.int64, table.count)
    begins = np.append(True, keys[1:] != keys[:-1])
    keys = keys[begins]
    known = np.sort(keys)
    known = known[np.append(True, known[1:] != known[:-1])]
    if len(known) == len(keys):
        return np.cumsum(begins, dtype=np.int32) - 1
    numbers, runs, count = np.full(len(known), -1, np.int32), np.empty(len(keys), np.int32), 0
    for at in range(0, len(keys), 1 << 20):
        places = np.searchsorted(known, keys[at : at + (1 << 20)])
        new, first = np.unique(places[numbers[places] < 0], return_index=True)
        numbers[new[np.argsort(first)]] = count + np.arange(len(new))
        runs[at : at + (1 << 20)], count = numbers[places], count + len(new)
    del keys, known
    return runs[np.cumsum(begins, dtype=np.int32) - 1]


def share_ends(table: Columns, mission: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Repeat each END that names no unit for every unit, in a log where each unit is a mission.

    Returns the rows and their missions.
    """
    shared = np.fromiter((not unit for unit in table["mission 2"]), bool, table.count) & (state == END)
    whole = number_missions(table, by_unit=False)
    end_of = np.full(whole.max() + 1, -1)
    end_of[whole[shared]] = np.flatnonzero(shared)
    rows = np.flatnonzero(~shared)
    units, first = np.unique(mission[rows], return_index=True)
    ends = end_of[whole[rows[first]]]
    rows, mission = np.append(rows, ends[ends >= 0]), np.append(mission[rows], units[ends >= 0])
    order = np.lexsort((rows, mission))
    return rows[order], mission[order]


def mission_name(table: Columns, row: int) -> str:
    """Return the start of a message about this row's mission."""
    parts = [table[role][row] for role in ("mission", "mission 2") if role in table.places]
    return f"mission {quote(' '.join(parts))}: " if parts else ""


def _mission_names(table: Columns, by_unit: bool) -> Iterator[str]:
    names = map(str.casefold, table["mission"])
    if "mission 2" not in table.places or not by_unit:
        return names
    return map("\0".join, zip(names, map(str.casefold, table["mission 2"]), strict=True))


def check_one_system(layout: Layout, sample: list[Row]) -> list[str]:
    """Refuse the rows of several units in one mission. Warn where a column only suggests that."""
    if "mission" in layout.named:
        return []

    def cells(place: int | None) -> list[str]:
        return [
            clean(row[place]).casefold() if place is not None and place < len(row) else ""
            for _, row in sample
        ]

    mission, state, time = (cells(layout.places.get(role)) for role in ("mission", "state", "time"))
    warnings, whole = [], layout.title("mission") if "mission" in layout.places else ""
    for place, title in list(layout.unused().items())[:100]:
        rows = [
            row for row in zip(mission, cells(place), state, time, strict=True) if row[1] and row[2] != "end"
        ]
        visits = Counter(row[:2] for row in rows)
        if len(visits) == len({row[0] for row in rows}):
            continue
        is_equipment = any(word in EQUIPMENT for word in words(title)[:1])
        name = f"{whole}+{title}" if whole else title
        advice = (
            f"make each a mission with --columns {quote(f'mission={name}')}, or, if the states are those of "
            f"one system, give --columns {quote(f'mission={whole}')}"
        )
        recurs = 2 * len(visits) <= len(rows) and len({row[1] for row in rows}) <= 100
        if not layout.has_spans and (is_equipment or recurs) and _is_interleaved(rows, is_equipment):
            raise layout.error(f"the column {quote(title)} shows several units in one mission; {advice}")
        if is_equipment:
            warnings.append(
                f"The column {quote(title)} has several values in one mission, and their rows are taken "
                f"as the history of one system. You can {advice}."
            )
    return warnings


def _is_interleaved(rows: list[tuple[str, str, str, str]], is_equipment: bool) -> bool:
    """Whether the rows of mission, unit, state and time make more sense for each unit than together."""
    together = sorted(rows, key=lambda row: row[0])
    apart = sorted(rows, key=lambda row: row[:2])
    repeats = sum(a[0] == b[0] and a[2] == b[2] for a, b in pairwise(together))
    own_repeats = sum(a[:2] == b[:2] and a[2] == b[2] for a, b in pairwise(apart))
    first_times: dict[str, str] = {}
    starters: dict[str, set[str]] = {}
    for mission, unit, _, time in rows:
        if first_times.setdefault(mission, time) == time:
            starters.setdefault(mission, set()).add(unit)
    start_together = any(len(units) > 1 for units in starters.values())
    return (start_together and (is_equipment or repeats > 0)) or (repeats > 0 and not own_repeats)
