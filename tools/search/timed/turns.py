"""Searches that take turns. Each turn is an equal amount of work, so the order of their news never varies."""

import contextvars
import gc
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Generic, TypeVar

from ....emulator.budget import Clock
from ...campaign.simulation import guarded
from ..forks import in_turn_or_forked
from ..target import Target

TURN = 30_000
"""In steps."""
NewsT = TypeVar("NewsT")
Script = Generator[bool | None, None, None]
"""Works, and yields often. It yields True to end its turn early."""


class Lane(Generic[NewsT]):
    """A script with a context of its own, so that its budgets apply to nothing else."""

    def __init__(
        self, script: Script, news: Callable[[], NewsT], resume: Callable[[], object], clock: Clock
    ) -> None:
        """`resume` is called before each turn, since another lane may have used the firmware."""
        self.script, self.news, self.resume, self.clock = script, news, resume, clock
        self.context, self.credit, self.is_done = contextvars.Context(), 0.0, False

    def turn(self) -> tuple[NewsT, bool] | None:
        """Return the news, and whether they are the last."""
        if self.is_done:
            return None
        self.resume()
        self.credit += TURN
        while self.credit > 0 or self.clock.is_late():
            before = self.clock.spent
            is_urgent = self.context.run(next, self.script, StopIteration)
            self.credit -= self.clock.spent - before
            if is_urgent:
                self.is_done = is_urgent is StopIteration
                break
        return self.news(), self.is_done

    def close(self) -> None:
        self.context.run(self.script.close)


def in_turns(
    lanes: Sequence[Lane[NewsT]], target: Target, rounds: int, jobs: int
) -> Generator[tuple[int, NewsT, bool], None, None]:
    """Yield each turn's lane, its news, and whether it is done. With several jobs, each lane has a process.

    The first lane has a turn alone, which is all that a small system needs.
    """

    def turn(number: int) -> tuple[NewsT, bool] | None:
        # A forked process does not inherit the watchdog's timer.
        with guarded(target.setup):
            return lanes[number % len(lanes)].turn()

    thresholds, running = gc.get_threshold(), {*range(len(lanes))}
    # A graph is a great many small objects that live long, which the collector would scan again and again.
    gc.set_threshold(200_000, 50, 50)
    try:
        if first := turn(0):
            running -= {0} if first[1] else set()
            yield 0, *first
        if (processes := min(jobs, len(running))) > 1:
            target.firmware.close()
        with closing(in_turn_or_forked(turn, rounds * len(lanes), processes)) as results:
            for number, result in enumerate(results):
                if result:
                    running -= {number % len(lanes)} if result[1] else set()
                    yield number % len(lanes), *result
                if not running:
                    return
    finally:
        gc.set_threshold(*thresholds)
        for lane in lanes:
            lane.close()
