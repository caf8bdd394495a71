"""Delivered service: the share of a campaign's frames that gave a right output on time, outside safe mode."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from ...store.events import codes, select
from . import intervals
from .dependability import figure
from .tally import Sums

_TOTALS = ("frames", "held_outputs", "wrong_outputs", "safe_mode_outputs")


class Service:
    """Accumulates the frames of a campaign, and those that were lost."""

    def __init__(self, confidence: float) -> None:
        self.alpha = 1 - confidence
        self.lost, self.frames = Sums(), Sums()
        self.inexact = False
        """Whether some frame in safe mode may have been counted twice, as held or wrong too."""

    def add(self, table: pa.Table) -> None:
        rows = select(table, "total")
        missions, place = np.unique(rows["mission"].to_numpy(), return_inverse=True)
        name = codes(rows["name"], _TOTALS)
        totals = np.full((len(_TOTALS), len(missions)), np.nan)
        totals[name[name >= 0], place[name >= 0]] = rows["value"].to_numpy()[name >= 0]
        frames, held, wrong, safe = totals
        ends = np.zeros(len(missions))
        ends[place] = rows["time_us"].to_numpy()
        # The first release logged no total for safe mode, so there it follows from the time of the command.
        actions = select(table, "action")
        for row in actions.filter(codes(actions["name"], ("safe_mode",)) == 0).to_pylist():
            number = np.searchsorted(missions, row["mission"])
            if np.isnan(safe[number]):
                safe[number] = round(frames[number] * (1 - row["time_us"] / ends[number]))
                self.inexact |= bool(held[number] + wrong[number])
        lost = np.minimum(held + wrong + np.nan_to_num(safe), frames)
        self.lost.add(lost, frames, int((lost > 0).sum()))
        self.frames.add(frames, frames, len(frames))

    def merge(self, other: "Service") -> None:
        self.lost.merge(other.lost)
        self.frames.merge(other.frames)
        self.inexact |= other.inexact

    def result(self, unavailability: dict[str, Any]) -> dict[str, Any]:
        """Estimate the delivered service.

        Many short holds say nothing of long outages, so the interval allows as much as theirs does.
        """
        if not self.frames.total:
            return figure(math.inf, 0, 1)
        value = self.lost.total / self.frames.total
        low, high = intervals.lost_share(self.lost, self.frames, self.alpha)
        high = min(max(high, value + unavailability["high"] - unavailability["value"]), 1)
        return figure(1 - value, 1 - high, 1 - low)

    def notes(self) -> list[str]:
        twice = (
            "This log does not say which held or wrong outputs fell in safe mode, so the service may be low."
        )
        return [twice] if self.inexact else []
