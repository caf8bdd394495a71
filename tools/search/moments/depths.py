"""The search, breadth first. The last depth is by far the largest, and may be shared among processes."""

import math
import random
from collections.abc import Callable, Iterator

from ....emulator.budget import Budget
from ...campaign.setup import Setup
from ...campaign.simulation import guarded
from ..forks import in_turn_or_forked
from ..target import Target
from .search import Search
from .tally import Point, Tally

MOST_POINTS = 400_000
"""That one depth may leave for the next. Each adds about 100 states to those kept in memory."""

_BLOCKS_A_DEPTH, _IN_ORDER = 100, 40
_WORTH_SHARING = 2000

Progress = Callable[[int, int, int], None]
"""Told the depth, the points done at that depth, and the points in all."""


def deepen(
    search: Search,
    target: Target,
    depth: int,
    jobs: int,
    progress: Progress,
    stop_at_first: bool,
    steps: float,
) -> list[Tally]:
    """Search one depth after another, and return a tally for each from 0.

    The search ends early if there are too many points, or once the steps of a depth or the time are spent.
    """
    tallies, total = [Tally()], 0
    with Budget(target.clock, search.most_work).applied() as budget:
        tallies[0], points = search.start()
        for reached in range(1, depth + 1):
            if len(points) > MOST_POINTS or tallies[-1].untried or (stop_at_first and tallies[-1].violations):
                break
            blocks = _blocks(points, spread=steps < math.inf)
            total, points = len(points), []
            tallies.append(tally := Tally())
            most, search.most_aside = search.steps + steps, search.aside.steps + steps / 3
            if reached == depth and jobs > 1 and steps == math.inf and total >= _WORTH_SHARING:
                shares = _in_parallel(search, target.setup, blocks, jobs)
            else:
                shares = _in_turn(search, blocks, points if reached < depth else None)
            for share in shares:
                tally.add(share)
                progress(reached, tally.points, total)
                if stop_at_first and tally.violations:
                    break
                if search.steps > most:
                    tally.untried = total - tally.points
                    break
    if budget.ran_out:
        tallies[-1].untried = max(total - tallies[-1].points, 1)
    return tallies


def _blocks(points: list[Point], spread: bool) -> list[list[Point]]:
    """Split the points into blocks.

    With `spread`, the first few points, which give the plainest cases, and then a fair sample.
    """
    if spread:
        first, others = points[:_IN_ORDER], points[_IN_ORDER:]
        return [[point] for point in first + random.Random(0).sample(others, len(others))]
    size = len(points) // _BLOCKS_A_DEPTH + 1
    return [points[first : first + size] for first in range(0, len(points), size)]


def _in_turn(search: Search, blocks: list[list[Point]], found: list[Point] | None) -> Iterator[Tally]:
    for block in blocks:
        tally, points = search.strike(block, branch=found is not None and len(found) <= MOST_POINTS)
        if found is not None:
            found += points
        yield tally


def _in_parallel(search: Search, setup: Setup, blocks: list[list[Point]], jobs: int) -> Iterator[Tally]:
    def strike(number: int) -> Tally:
        # A forked process does not inherit the watchdog's timer.
        with guarded(setup):
            return search.strike(blocks[number], branch=False)[0]

    search.machine.let_go()
    return in_turn_or_forked(strike, len(blocks), jobs)
