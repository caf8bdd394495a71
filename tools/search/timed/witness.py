"""From a way through zones to the times of its faults, if any times give it.

The way is followed backwards, with the timings that lead on to its end. Each fault that is passed joins them
as one more timer, so that at the start they say when the faults may strike. A loop is undone by a whole
number of rounds, which the zones did not ask for. So a way that needs drifting clocks comes to nothing here.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ....emulator import MILLISECOND, MINUTE, SECOND
from ....emulator.budget import spend
from ....emulator.timed_graph import JUDGE, Cause, Failing, TimedGraph
from .reached import Reached, Step
from .runs import Run
from .zones import FAR, Loop, Matrix, bounded, moved

_PRESENT = "present"
_NOW = (0, 0), (0, 0)
_ROUND_TIMES = (10 * SECOND, SECOND, 100 * MILLISECOND, MILLISECOND, 1)
_STEPS_A_MOVE = 25
_MOST_MARKS = 8
"""Whose times stay open together. Each costs a row and a column."""
_SPARE_MOVES, _RETRIALS = 300, 4
"""Going back is given up after so many moves, and so many times the longest way that it has got."""


@dataclass(frozen=True, eq=False)
class _Mark:
    """The time of a cause that a scenario has to script, or of the end."""

    number: int
    cause: Cause | None
    followers: tuple[tuple[int, Cause | None], ...] = ()
    """Later causes whose times have been fixed, each with the time since this one."""


class _Timings(NamedTuple):
    """A zone whose places have names: the present, slots and marks."""

    names: tuple[Hashable, ...]
    matrix: Matrix

    def over(self, names: Sequence[Hashable]) -> Matrix:
        """Return the bounds among these names. A name that it lacks has none."""
        places = [self.names.index(name) if name in self.names else None for name in names]
        return tuple(
            tuple(
                0 if row == column else FAR if i is None or j is None else self.matrix[i][j]
                for column, j in enumerate(places)
            )
            for row, i in enumerate(places)
        )

    def meet(self, other: "_Timings") -> "_Timings | None":
        names = tuple(dict.fromkeys((*self.names, *other.names)))
        matrix, places = self.over(names), [*map(names.index, other.names)]
        for i, row in zip(places, other.matrix, strict=True):
            for j, most in zip(places, row, strict=True):
                if most < matrix[i][j] and not (matrix := bounded(matrix, i, j, most)):
                    return None
        return _Timings(names, matrix)

    def changed(self, change: Callable[[Hashable, Hashable, int], int]) -> "_Timings":
        """Change each bound, as a function of its two names and its value."""
        rows = (
            tuple(
                0 if one == other else change(one, other, most)
                for other, most in zip(self.names, row, strict=True)
            )
            for one, row in zip(self.names, self.matrix, strict=True)
        )
        return _Timings(self.names, tuple(rows))

    def later(self, names: Sequence[Hashable], ticks: int) -> "_Timings":
        """Add to the time that is left for these names."""
        return self.changed(lambda one, other, most: most + ticks * ((one in names) - (other in names)))

    @property
    def marks(self) -> list[_Mark]:
        return [name for name in self.names if isinstance(name, _Mark)]


def witness(graph: TimedGraph, step: Step, beyond: int = MINUTE) -> Run | None:
    """Return a run that has been given the faults of a way to this step, and has gone on so far past it."""
    last = _before(step, _Timings((_PRESENT, _Mark(0, None)), _NOW))
    waiting: list[tuple[Reached, _Timings | None, int]] = [(step.source, last, 0)]
    moves = longest = 0
    while waiting and moves < _SPARE_MOVES + _RETRIALS * longest:
        reached, timings, length = waiting.pop()
        if timings is None:
            continue
        spend(_STEPS_A_MOVE)
        moves, longest = moves + 1, max(longest, length)
        if reached.parts:
            for part in reversed(reached.parts):
                waiting.append((part, timings.meet(_timings(part, part.zone.matrix)), length + 1))
        elif reached.step:
            earlier = [_before(reached.step, each) for each in _undo(reached, timings, graph.first_deadline)]
            waiting += [(reached.step.source, each, length + 1) for each in reversed(earlier)]
        else:
            return _play(graph, _round_times(timings), beyond)
    return None


def _timings(reached: Reached, matrix: Matrix) -> _Timings:
    return _Timings((_PRESENT, *reached.node.slots), matrix)


def _before(step: Step, timings: _Timings) -> _Timings | None:
    """Keep the timings in which a step comes next, and mark its time if it is to be scripted."""
    met = timings.meet(_timings(step.source, step.zone.matrix))
    if met is None or isinstance(step.cause, int):
        return met
    marks = sorted(met.marks, key=lambda mark: mark.number)
    if len(marks) > _MOST_MARKS:
        met = _folded(met, marks[1], marks[0])
    return met.meet(_Timings((_PRESENT, _Mark(marks[-1].number + 1, step.cause)), _NOW))


def _folded(timings: _Timings, mark: _Mark, later: _Mark) -> _Timings:
    """Fix the time from one mark to the next, which then needs no place of its own."""
    matrix, gap = _fixed(timings.matrix, timings.names.index(later), timings.names.index(mark))
    followers = (gap, later.cause), *((gap + time, cause) for time, cause in later.followers)
    kept = tuple(name for name in timings.names if name != later)
    names = tuple(replace(mark, followers=followers) if name == mark else name for name in kept)
    return _Timings(names, _Timings(timings.names, matrix).over(kept))


def _fixed(matrix: Matrix, one: int, other: int) -> tuple[Matrix, int]:
    """Choose left[one] - left[other]: small and round, and off the edge of its window if it can be."""
    first, last = -matrix[other][one], matrix[one][other]
    inside = ((first // unit + 1) * unit for unit in _ROUND_TIMES)
    time = next((each for each in inside if each < last), first)
    return bounded(bounded(matrix, one, other, time) or (), other, one, -time) or (), time


def _undo(reached: Reached, timings: _Timings, first_deadline: int) -> Iterator[_Timings]:
    """Undo the wait, the loop and the edge that led here. The timers that it started are dropped."""
    assert reached.step and reached.edge and reached.move
    if reached.node.settled:
        timings = timings.changed(lambda _, other, most: FAR if other == _PRESENT else most)
    arrival = _timings(reached, moved(reached.step.zone.matrix, reached.move))
    deadlines = [slot for slot in reached.node.slots if slot >= first_deadline]
    for each in _unwound(timings, arrival, reached.loop) if reached.loop else [timings]:
        if (met := each.meet(arrival)) is None:
            continue
        if deadlines:
            # The zones let a deadline have more time than it has, so it may have less than they ask.
            met = met.changed(lambda _, other, most: FAR if other in deadlines else most)
        kept = tuple(name for name in met.names if name not in reached.edge.sets)
        before = _Timings(kept, met.over(kept))
        yield before.later(kept[1:], 1) if reached.step.cause == JUDGE else before


def _unwound(timings: _Timings, arrival: _Timings, loop: Loop) -> list[_Timings]:
    """Return the timings before some whole numbers of rounds. Those in the middle keep the most phases."""
    slow = [arrival.names[place] for place in loop.slow]
    ours, theirs = timings.over(arrival.names), arrival.matrix
    fast = [place for place in range(len(ours)) if place not in loop.slow]
    pairs = [(one, other) for one in loop.slow for other in fast]
    short = min(0, *(ours[one][other] + theirs[other][one] for one, other in pairs))
    room = min(ours[other][one] + theirs[one][other] for one, other in pairs)
    fewest = -(short // loop.period)
    most = fewest + 2 if room == FAR else room // loop.period
    choices = fewest + 1, fewest, fewest + 2, most - 1, most
    return [
        timings.later([*slow, *timings.marks], rounds * loop.period)
        for rounds in dict.fromkeys(choices)
        if fewest <= rounds <= most
    ]


def _round_times(timings: _Timings) -> list[tuple[int, Cause | None]]:
    """Choose a time for each mark in turn."""
    matrix, script = timings.matrix, []
    for mark in sorted(timings.marks, key=lambda mark: -mark.number):
        matrix, time = _fixed(matrix, timings.names.index(mark), 0)
        script += [(time, mark.cause), *((time + gap, cause) for gap, cause in mark.followers)]
    return script


def _play(graph: TimedGraph, script: Sequence[tuple[int, Cause | None]], beyond: int) -> Run:
    run = Run(graph, *graph.start())
    for time, cause in script:
        first = cause.cause if isinstance(cause, Failing) else cause
        run.advance(time + beyond * (cause is None), first if isinstance(first, int) else None)
        can_happen = run.due.get(first) == time if isinstance(first, int) else first in run.node.possible
        if cause is not None and can_happen and not run.broken:
            run.take(cause)
    return run
