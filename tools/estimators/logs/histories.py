"""Logs as the estimators see them: for each mission, the states that it passed through."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

END = -1
ROUNDING = 1e-11
"""Times that differ by less than this share are the same time, written or converted another way."""
PIECE = 1 << 18
"""How many stays are worked on at once, so that a large log needs little memory beyond its own."""


@dataclass
class Histories:
    """The states that some missions passed through. The missions are numbered from 0.

    `horizons` has each mission's length. The other arrays have an entry for each stay in a state.
    """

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
        """Build histories from rows in order, with an END to close each mission.

        A row that repeats the state changes nothing.
        """
        changes = np.append(True, state[1:] != state[:-1])
        if not changes.all():
            time, state = time[changes], state[changes]
        ends = state == END
        stays = ~ends
        mission = np.cumsum(ends, dtype=np.int32)[stays]
        start, hours = (
            time[stays].astype(float, copy=False),
            time[np.roll(stays, 1)].astype(float, copy=False),
        )
        hours -= start
        hours /= ticks_per_hour
        start /= ticks_per_hour
        return cls(names, time[ends] / ticks_per_hour, mission, state[stays], start, hours)

    @property
    def first(self) -> np.ndarray:
        """The mask of each mission's first stay."""
        return np.append(True, self.mission[1:] != self.mission[:-1])

    def among(self, states: np.ndarray) -> np.ndarray:
        """Return the mask of the stays that are in a mask of states."""
        return np.concatenate([states[self.state[part]] for part in self.slices()])

    def slices(self) -> Iterator[slice]:
        """Split the stays into slices of a bounded size, to limit the memory in use."""
        return (slice(at, at + PIECE) for at in range(0, len(self.state), PIECE))

    def relabelled(self, names: list[str], new_state: np.ndarray) -> "Histories":
        """Return a copy with each state replaced by `new_state[state]`, and equal neighbours joined."""
        state = self.among(new_state)
        begins = np.flatnonzero(self.first | np.append(True, state[1:] != state[:-1]))
        hours = np.add.reduceat(self.hours, begins)
        return Histories(names, self.horizons, self.mission[begins], state[begins], self.start[begins], hours)

    def pieces(self) -> Iterator["Histories"]:
        """Yield a few whole missions at a time, each piece numbered from 0."""
        for piece in self._split(self.first):
            low, high = piece.mission[0], piece.mission[-1] + 1
            piece.horizons, piece.mission = (
                self.horizons[low:high],
                piece.mission - low if low else piece.mission,
            )
            yield piece

    def spells(self, down: np.ndarray) -> Iterator["Histories"]:
        """Yield the unbroken spells up (state 0) and down (state 1), some at a time."""
        is_down = self.among(down)
        for piece in self._split(self.first | np.append(True, is_down[1:] != is_down[:-1])):
            yield piece.relabelled(["up", "down"], down.astype(np.int8))

    def _split(self, may_begin: np.ndarray) -> Iterator["Histories"]:
        begin = 0
        while begin < len(may_begin):
            rest = may_begin[begin + PIECE :]
            found = int(rest.argmax()) if len(rest) else 0
            end = begin + PIECE + found if len(rest) and rest[found] else len(may_begin)
            arrays = (array[begin:end] for array in (self.mission, self.state, self.start, self.hours))
            yield Histories(self.names, self.horizons, *arrays)
            begin = end
