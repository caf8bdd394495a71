"""Life data: a row for each unit, with the time at which it failed or was withdrawn."""

import re

import numpy as np

from ..histories import END

_FAILED = re.compile("fail|failed|failure|down|f", re.IGNORECASE)
_WITHDRAWN = re.compile("(?:right.)?censored|suspended|suspension|withdrawn|survived|s|c", re.IGNORECASE)
_RUNNING = re.compile("up|ok|running|working", re.IGNORECASE)

NAMES = ["up", "down"]


def is_life_data(names: list[str], state: np.ndarray, ages: np.ndarray, mission: np.ndarray | None) -> bool:
    """Say whether the rows are life data, and not a history of states.

    Without a column of missions, rows that say `up` may as well be one history.
    """
    if len(ages) < 2 or (state == END).any() or not ages.any():
        return False
    if mission is not None and mission[-1] != len(mission) - 1:
        return False
    words = (_FAILED, _WITHDRAWN) if mission is None else (_FAILED, _WITHDRAWN, _RUNNING)
    is_known = all(any(word.fullmatch(name) for word in words) for name in names)
    return is_known and not all(map(_RUNNING.fullmatch, names))


def life_rows(names: list[str], state: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the time and the state of each unit's start, its failure if any, and its END."""
    failed = np.array([bool(_FAILED.fullmatch(name)) for name in names])[state]
    kept = (failed[:, None] | [True, False, True]).ravel()
    return (ages[:, None] * [0, 1, 1]).ravel()[kept], np.tile(np.array([0, 1, END], np.int16), len(ages))[
        kept
    ]
