"""The moments at which a fault is tried on a spacecraft, by a search that does not use its graph."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from ....emulator import MILLISECOND, Fault
from ....emulator.clock import NEVER
from ....emulator.probe import Probe
from ....emulator.spacecraft.probe import MOST_DELAYS, SpacecraftProbe
from ...search.moments.search import Begin, Retiming, Search

_LOOK_AHEAD = 40


class SpacecraftSearch(Search):
    def retiming(
        self, original: Probe[Any], copy: Callable[[], Probe[Any]], begin: Begin, length: int
    ) -> Retiming:
        """Offer one time between each two at which a step of the response would meet a pending timer."""
        horizon, now, pending = _horizon(copy()), original.log.now, set(original.plant.due.values())

        def other_times(fault: Fault, struck: Probe[Any]) -> list[int]:
            assert isinstance(struck, SpacecraftProbe)
            delays = [
                0,
                *sorted(time - now for time in struck.response - pending if time > now)[:MOST_DELAYS],
            ]
            meetings = {due - delay for due in pending for delay in delays}
            edges = sorted(time for time in meetings | {horizon} if now < time <= horizon)
            gaps = (ends for ends in pairwise(edges) if ends[1] - ends[0] > 2 * MILLISECOND)
            return [(start + end) // 2 // MILLISECOND * MILLISECOND for start, end in gaps]

        return other_times


def _horizon(mission: Probe[Any]) -> int:
    """Step to when the hardware next changes. What is soon undone, such as a heartbeat, does not count."""
    plant = mission.plant
    state, left_at, away = plant.facts.state, NEVER, 0
    last = max(plant.due.values(), default=0)
    for _ in range(_LOOK_AHEAD):
        due = min(plant.due.values(), default=NEVER)
        if due > last or away > 2 or not mission.step():
            break
        left_at, away = (NEVER, 0) if plant.facts.state == state else (min(left_at, due), away + 1)
    return min(left_at, last)
