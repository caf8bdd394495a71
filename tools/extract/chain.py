"""Building a Markov chain from the simulated excursions.

Each stable state is a state of the chain, or one for each logged name in its cycle. The excursions between
two of them share a state for each logged name, with the flows and the mean times of those excursions, so the
long-run figures do not depend on the stages being exponential.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping

from ...emulator import HOUR
from ..estimators.chains.chain import Chain
from .search import Search


def extracted_chain(search: Search, logged_as: Mapping[str, str]) -> Chain:
    """Build the chain from a finished search. A fault that was truncated is taken to change nothing."""
    graph, down = search.graph, search.simulator.down
    names: dict[Hashable, str] = {}
    # Both are for each tick that the origin of the excursions spends waiting for a fault.
    flows: dict[tuple[Hashable, Hashable], float] = defaultdict(float)
    ticks: dict[Hashable, float] = defaultdict(float)
    for row, stable in enumerate(graph.stable_states):
        period = sum(length for _, length in stable.stages)
        for (name, length), (after, _) in zip(
            stable.stages, stable.stages[1:] + stable.stages[:1], strict=True
        ):
            names[row, name] = name
            ticks[row, name] += length / period
            flows[(row, name), (row, after)] += (name != after) / period

    def home(row: int, name: str) -> tuple[int, str]:
        return (row, name) if (row, name) in names else (row, graph.stable_states[row].name)

    for row, each in enumerate(graph.searched):
        for (_, excursion, rate, _), to in zip(each.terms, graph.to[row].tolist(), strict=True):
            path = list(excursion.stages)
            origin, end = home(row, path[0][0]), home(to, path[-1][0])
            # Time that the log would not tell from the stable state itself is added to it.
            while path and path[0][0] == origin[1]:
                ticks[origin] += rate * path.pop(0)[1]
            while path and path[-1][0] == end[1] and (end[1] == origin[1] or not path[-1][1]):
                ticks[origin] += rate * path.pop()[1]
            last_down = max((place for place, (name, _) in enumerate(path) if name in down), default=-1)
            here: Hashable = origin
            for place, (name, length) in enumerate(path):
                # Stages that lead to a failure are kept apart, or merging would change the chance of one.
                stage = row, to, name, place <= last_down
                names[stage] = name
                ticks[stage] += rate * max(length, 1)
                flows[here, stage] += rate
                here = stage
            flows[here, end] += rate
    states = {node: f"{name}#{number}" for number, (node, name) in enumerate(names.items())}
    transitions = (
        (states[a], states[b], _rounded(flow / ticks[a] * HOUR)) for (a, b), flow in flows.items() if flow
    )
    chain = Chain.from_transitions("the extracted chain", transitions, states.values())
    chain.logged_as = {states[node]: logged_as.get(name, name) for node, name in names.items()}
    chain.labels["down"] = [number for number, name in enumerate(names.values()) if name in down]
    chain.unresolved_rate = _unresolved_rate(search)
    return chain


def _unresolved_rate(search: Search) -> float:
    """Return the hourly rate of truncated and overlapping faults.

    Rows that only overlapping faults reach are sampled too thinly for a log to be held to them.
    """
    rough = [
        truncated + sum(rate for stratum, rate in each.strata.items() if len(stratum.sources) == 2)
        for each, truncated in zip(search.graph.searched, search.truncated_rates.tolist(), strict=True)
    ]
    times = (search.influences[name].weights for name in ("long_run", "mission"))
    return max(float(time @ rough / time.sum()) for time in times) * HOUR


def _rounded(rate: float) -> float:
    """Round a rate as the file has it, so that `markov` gives the very same figures."""
    return float(f"{rate:.7g}")
