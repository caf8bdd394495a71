"""What happens to a spacecraft by chance, at rates that change with its state."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from ..clock import NEVER
from ..streams import draw
from .model import HAZARD_ONE, Chances, Odds, Transition

_NO_RATES = (0,)


class Chance:
    """Draws the random faults and events of a mission.

    The next happening comes when the hazard, summed over time and over demands, reaches a random level.
    """

    def __init__(self, stream: str, events: bool, faults: bool) -> None:
        """With `faults`, events happen too."""
        self.stream, self.events, self.faults = f"{stream}/spacecraft", events or faults, faults
        self.chances: Chances | None = None
        """Those that it follows. None once a new level has been drawn."""
        self.sums: Sequence[int] = _NO_RATES
        self.since = self.draws = self.hazard_left = 0
        self.choice = 0.0
        if self.events:
            self._draw()

    def follow(self, chances: Chances, now: int) -> int:
        """Take the rates of a state from now on, and return when something next happens at them."""
        self.chances = chances
        if not self.events:
            return NEVER
        self.spend(now)
        self.sums = chances.hazards[self.faults]
        return now + max(-(-self.hazard_left // self.sums[-1]), 1) if self.sums[-1] else NEVER

    def spend(self, now: int) -> None:
        """Use up the hazard of the time that has passed."""
        self.hazard_left -= self.sums[-1] * (now - self.since)
        self.since = now

    def choose(self, now: int) -> Transition:
        """Choose what happens, now that its time has come."""
        place = bisect_right(self.sums, self.sums[-1] * int(self.choice * 2**53) >> 53) - 1
        assert self.chances
        chosen, self.since = self.chances.possible[place], now
        self._draw()
        return chosen

    def fails(self, odds: Odds, now: int) -> Transition | None:
        """Decide whether a demand fails, and return the failure if it does."""
        if not self.faults:
            return None
        self.spend(now)
        self.hazard_left -= int(odds.rates.total * HAZARD_ONE)
        if self.hazard_left > 0:
            return None
        sums = [*accumulate(odds.rates.each.values())]
        place = bisect_right(sums, self.choice * sums[-1], hi=len(sums) - 1)
        self._draw()
        return odds.failures[place]

    def _draw(self) -> None:
        level, self.choice = draw(self.stream, self.draws)
        self.hazard_left = int(-math.log(level) * HAZARD_ONE)
        self.draws, self.chances = self.draws + 1, None
