"""The one way to follow a mission after its last fault, until the rest of its way is known."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ...emulator.budget import spend
from ...emulator.log import Row
from ...emulator.probe import Probe

_STEPS_WITHOUT_NEWS = 300


class Ending(Enum):
    STOPPED = auto()
    """Nothing was left to happen."""
    WENT_ROUND = auto()
    """A state came again, and all that lay between will go on for ever."""
    JOINED = auto()
    """It met a state from which the way is known."""
    BROKE = auto()
    """A requirement was broken."""
    GAVE_UP = auto()
    """Nothing is known of what comes later. Whoever walks has to tell the user."""


@dataclass
class Patience:
    """How far walks go. Once one has given up, the firmware probably counts, and the others are hurried."""

    steps: int
    hurried_steps: int
    idle_steps: float = math.inf
    """In a row, in which only the firmware's timer ticks, on hardware whose keys leave out its timers."""
    hurried_idle_steps: float = math.inf
    hurried: bool = False
    gave_up: int = 0


class Numbering(dict[Hashable, int]):
    """A number for each distinct value. Numbers are equal just where the values are, and take less memory."""

    def __missing__(self, value: Hashable) -> int:
        number = self[value] = len(self)
        return number

    def of(self, key: tuple[Hashable, ...]) -> Hashable:
        """Shorten a key, whose parts are each met many times."""
        return tuple(map(self.__getitem__, key))


class Walk:
    """Iterate over it for the new rows at each step. The loop's body may `end` it; else it ends by itself.

    It always ends, since each step either meets a state again or uses up patience.
    """

    def __init__(
        self,
        mission: Probe[Any],
        patience: Patience,
        key: Callable[[], Hashable] | None = None,
        to_rest: bool = False,
    ) -> None:
        """`key` gives the state where another than the mission's own is wanted, or None to compare none."""
        self.mission, self.patience, self.to_rest = mission, patience, to_rest
        self._key = key or mission.key
        self.ending: Ending | None = None
        self.state: Hashable = None
        self.is_new = True
        """Whether this walk has not been in the present state before."""
        self.met: dict[Hashable, tuple[int, int]] = {}
        """When each state was first met, and when last."""
        self.times: list[int] = []
        self.idle = 0
        self.since = 0
        """At the end: from when on the mission repeats itself, or seems to."""
        self.only_seems_to_repeat = False
        """It gave up among timers of unlike periods, whose phases were all that was still new."""
        self._outlines: set[Hashable] = set()
        self._news_at = self._news_until = 0

    def end(self, ending: Ending) -> None:
        self.ending = ending

    def __iter__(self) -> Iterator[list[Row]]:
        mission = self.mission
        while not self.ending:
            spend()
            rows = mission.take_rows()
            now = self.since = mission.log.now
            self.state = None if mission.abandoned else self._key()
            self.is_new = self.state not in self.met
            if self.state is not None or self.to_rest:
                self.times.append(now)
                self.idle = 0 if any("timer" not in row[1:3] for row in rows) else self.idle + 1
            yield rows
            self.ending = self.ending or self._ending(now)
        self.patience.gave_up += self.ending is Ending.GAVE_UP

    def _ending(self, now: int) -> Ending | None:
        mission = self.mission
        if mission.abandoned:
            return Ending.BROKE
        if self.state is not None:
            first, last = self.met.get(self.state, (now, now))
            if not self.is_new and mission.comes_round(first):
                self.since = last
                return Ending.WENT_ROUND
            self.met[self.state] = first, now
        if self.times and self._is_out_of_patience(now):
            return Ending.GAVE_UP
        return None if mission.step(self.to_rest) else Ending.STOPPED

    def _is_out_of_patience(self, now: int) -> bool:
        mission, patience, steps = self.mission, self.patience, len(self.times)
        if not (timers := mission.timers()):
            most_idle = patience.hurried_idle_steps if patience.hurried else patience.idle_steps
            if self.idle >= most_idle and mission.is_stable():
                patience.hurried = True
                return True
        elif not self.to_rest:
            if (outline := mission.outline()) not in self._outlines:
                self._outlines.add(outline)
                self._news_at, self._news_until = steps, now + max(timers)
            if steps - self._news_at > _STEPS_WITHOUT_NEWS and now >= self._news_until:
                self.since, self.only_seems_to_repeat = self.times[self._news_at - 1], True
                return True
        is_hurried = patience.hurried and timers and not mission.slack()
        if steps <= (patience.hurried_steps if is_hurried else patience.steps):
            return False
        patience.hurried, self.since = True, self.times[steps // 2]
        return True
