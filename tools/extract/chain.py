"""From the walk's excursions to a Markov chain.

Each rest is a state. The excursions between two rests share a state for each logged name, with the flows and
the mean times of those excursions, so the long-run figures do not depend on the stages being exponential.
"""

from collections import defaultdict
from collections.abc import Hashable

from ...emulator import HOUR
from ..estimators.chains.chain import Chain
from .walk import Walk


def extracted_chain(walk: Walk) -> Chain:
    """A fault that was cut is taken to change nothing."""
    land, down = walk.land, walk.flyer.down
    names: dict[Hashable, str] = {row: rest.name for row, rest in enumerate(land.rests)}
    # Both are for each tick that the origin of the excursions spends waiting for a fault.
    flows: dict[tuple[Hashable, Hashable], float] = defaultdict(float)
    ticks: dict[Hashable, float] = defaultdict(float, dict.fromkeys(names, 1.0))
    for row, each in enumerate(land.walked):
        for (_, excursion, rate, _), to in zip(each.terms, land.to[row].tolist(), strict=True):
            path = list(excursion.stages)
            # Time that the log would not tell from the rest itself is added to it.
            while path and path[0][0] == names[row]:
                ticks[row] += rate * path.pop(0)[1]
            while path and path[-1][0] == names[to] and (names[to] == names[row] or not path[-1][1]):
                ticks[row] += rate * path.pop()[1]
            last_down = max((place for place, (name, _) in enumerate(path) if name in down), default=-1)
            here: Hashable = row
            for place, (name, length) in enumerate(path):
                # Stages that lead to a failure are kept apart, or merging would change the chance of one.
                stage = row, to, name, place <= last_down
                names[stage] = name
                ticks[stage] += rate * max(length, 1)
                flows[here, stage] += rate
                here = stage
            flows[here, to] += rate
    states = {node: f"{name}#{number}" for number, (node, name) in enumerate(names.items())}
    transitions = (
        (states[a], states[b], _rounded(flow / ticks[a] * HOUR)) for (a, b), flow in flows.items() if flow
    )
    chain = Chain.from_transitions("the extracted chain", transitions, states.values())
    chain.logged_as = {states[node]: name for node, name in names.items()}
    chain.labels["down"] = [number for number, name in enumerate(names.values()) if name in down]
    chain.unresolved_rate = _unresolved_rate(walk)
    return chain


def _unresolved_rate(walk: Walk) -> float:
    """Rows that only overlapping faults reach are sampled too thinly for a log to be held to them."""
    rough = [
        cut + sum(rate for stratum, rate in each.strata.items() if len(stratum.kinds) == 2)
        for each, cut in zip(walk.land.walked, walk.cut_rates.tolist(), strict=True)
    ]
    times = (walk.lenses[name].weights for name in ("long_run", "mission"))
    return max(float(time @ rough / time.sum()) for time in times) * HOUR


def _rounded(rate: float) -> float:
    """As the file has it, so that `markov` gives the very same figures."""
    return float(f"{rate:.7g}")
