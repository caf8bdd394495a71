"""Zones: the sets of timings that bounds on differences can describe.

A timing gives each pending timer the whole microseconds left on it. Place 0 stands for the present, with
nothing left, and the timers follow in the order of their slots. In a zone's matrix, `[i][j]` is the most that
left[i] - left[j] can be. Every matrix is kept tight, so that no bound follows more sharply from two others.
Then one zone lies in another if all its bounds do, and equal zones have equal matrices.
"""

import math
from collections.abc import Sequence
from itertools import chain
from operator import le
from typing import Any, NamedTuple

from ....emulator.budget import spend

FAR: Any = math.inf
"""No bound. All other bounds are integers."""
Matrix = tuple[tuple[int, ...], ...]


class Move(NamedTuple):
    """What an edge does to the timers. Places are those after the edge."""

    sources: tuple[int, ...]
    """For each place, the place before the edge, or 0 if the timer is started."""
    delays: tuple[int, ...]
    """What is added to each."""
    deadlines: int
    """How many of the last places are deadlines."""


class Loop(NamedTuple):
    """A cycle of edges that has just come round, and may go round again and again."""

    period: int
    slow: tuple[int, ...]
    """The places of the timers that take no part in it."""
    ahead: int
    """How many of those have a slot below the timer that has just fallen due, and so are not due now."""


class Zone:
    """Made by Zones, which gives one object for equal zones."""

    __slots__ = ("bounds", "matrix", "results")

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.bounds = matrix, tuple(chain.from_iterable(matrix))
        self.results: dict[Any, Any] = {}

    def within(self, other: "Zone") -> bool:
        return self is other or all(map(le, self.bounds, other.bounds))


class Zones:
    """The operations on zones. Like units lead to like zones, so each result is remembered."""

    def __init__(self) -> None:
        self.known: dict[Matrix, Zone] = {}
        self.rows: dict[tuple[int, ...], tuple[int, ...]] = {}

    def of(self, matrix: Matrix) -> Zone:
        if (zone := self.known.get(matrix)) is None:
            # Zones have most of their rows in common, and sharing those saves most of their memory.
            matrix = tuple(map(self.rows.setdefault, matrix, matrix))
            zone = self.known[matrix] = Zone(matrix)
        return zone

    def point(self, left: Sequence[int]) -> Zone:
        return self.of(tuple(tuple(one - other for other in (0, *left)) for one in (0, *left)))

    def split(self, zone: Zone) -> list[tuple[int, Zone]]:
        """Split a zone by the first place that is due now. Where none is comes last, as place 0."""
        if (parts := zone.results.get(None)) is None:
            parts = zone.results[None] = []
            rest: Matrix | None = zone.matrix
            for place in range(1, len(zone.matrix)):
                if rest and (due := bounded(rest, place, 0, 0)):
                    spend(2)
                    parts.append((place, self.of(due)))
                    rest = bounded(rest, 0, place, -1)
            parts += [(0, self.of(rest))] if rest else []
        return parts

    def after(self, zone: Zone, move: Move, loop: Loop | None, waits: bool) -> Zone:
        """Return the timings after an edge, after any rounds of a loop, and then after any wait."""
        key = move, loop, waits
        if (result := zone.results.get(key)) is None:
            spend(2)
            matrix = moved(zone.matrix, move)
            if loop:
                matrix = _gone_round(matrix, loop)
            if waits and len(matrix) > 1:
                _, *least = map(min, zip(*matrix[1:], strict=True))
                matrix = (0, *least), *matrix[1:]
            result = zone.results[key] = self.of(matrix)
        return result

    def union(self, one: Zone, other: Zone) -> Zone | None:
        """Return the zone that holds just the timings of these two, if there is one."""
        spend(0.5)
        if not _hull_is_union(one.bounds, other.bounds, len(one.matrix)):
            return None
        return self.of(tuple(tuple(map(max, *rows)) for rows in zip(one.matrix, other.matrix, strict=True)))


def bounded(matrix: Matrix, one: int, other: int, most: int) -> Matrix | None:
    """Keep the timings with left[one] - left[other] <= most. None if there are none."""
    onward = matrix[other]
    if onward[one] + most < 0:
        return None
    rows = []
    for row in matrix:
        if (through := row[one] + most) < row[other]:
            row = tuple([old if old <= through + more else through + more for old, more in zip(row, onward)])  # noqa: B905
        rows.append(row)
    return tuple(rows)


def moved(matrix: Matrix, move: Move) -> Matrix:
    """Apply a move, and let each deadline have any more time left.

    More time to a deadline can break nothing, so only the least is worth telling apart.
    """
    places, rows = [*zip(move.sources, move.delays, strict=True)], []
    for source, delay in places[: len(places) - move.deadlines]:
        row = matrix[source]
        rows.append(tuple([row[column] + delay - added for column, added in places]))
    for place in range(len(rows), len(places)):
        rows.append((FAR,) * place + (0,) + (FAR,) * (len(places) - place - 1))
    return tuple(rows)


def _gone_round(matrix: Matrix, loop: Loop) -> Matrix:
    """Let the slow timers have any less time left, all alike.

    In truth that is less by a whole number of periods. So this adds timings, as drifting clocks would.
    """
    soonest = [(matrix[place], int(number < loop.ahead)) for number, place in enumerate(loop.slow)]
    least = {place: min([row[place] - left for row, left in soonest]) for place in loop.slow}
    rows = [*matrix]
    for place, row in enumerate(matrix):
        if place not in least:
            widened = [*row]
            for slow, bound in least.items():
                widened[slow] = max(row[slow], row[0] + bound)
            rows[place] = tuple(widened)
    return tuple(rows)


def _hull_is_union(one: Sequence[int], other: Sequence[int], size: int) -> bool:
    """Say whether no timing of the hull of two zones lies beyond a bound of each. They are given row by row.

    One does if left[i] - left[j] > one[i, j] and left[k] - left[m] > other[k, m] can hold together. Their
    sum is (left[i] - left[m]) + (left[k] - left[j]), which the hull bounds. Nothing else is in their way.
    """
    tighter_in_other = [at for at, (ours, theirs) in enumerate(zip(one, other, strict=True)) if theirs < ours]
    for at, (ours, theirs) in enumerate(zip(one, other, strict=True)):
        if ours < theirs:
            j = at % size
            for other_at in tighter_in_other:
                m = other_at % size
                i_m, k_j = at - j + m, other_at - m + j
                if ours + other[other_at] + 2 <= max(one[i_m], other[i_m]) + max(one[k_j], other[k_j]):
                    return False
    return True
