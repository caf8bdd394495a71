"""What a chain expects of the missions in a log."""

from dataclasses import dataclass

import numpy as np

from ..chains import solver
from ..chains.chain import Chain
from ..logs.tally import Tally

RowKey = tuple[str, str]
"""From and to. A state's time is the row from it to itself."""

_BURSTS_FOR_A_NORMAL_LAW = 10


@dataclass
class Expected:
    """What a chain expects of one row: the time in a state, or the count of a transition."""

    total: float
    burst: float
    """A bound on how much of the row comes in one go, on average."""
    variance: float | None = None
    """The variance of the total, where each mission is long enough to average over many bursts."""


def expect(tally: Tally, chain: Chain, names: list[str]) -> dict[RowKey, Expected]:
    """Predict every row that the chain allows, when its states are logged under these names."""
    # A name that several states share stands for the initial one, if that is among them.
    entry = {name: number for number, name in reversed(list(enumerate(names)))}
    entry[names[chain.initial]] = chain.initial
    starts = np.array([entry.get(name, chain.initial) for name, _ in tally.plans])
    horizons = np.array([horizon for _, horizon in tally.plans])
    hours, onward = solver.occupancy(chain.rates, starts, horizons, np.array([*tally.plans.values()], float))
    possible = solver.reachable(chain.rates, np.isin(np.arange(len(names)), starts))
    origins, destinations = np.nonzero(chain.rates * possible[:, None])
    jumps = hours[origins] * chain.rates[origins, destinations]

    def row(total: float, burst: float, ahead: np.ndarray, counted: np.ndarray | float) -> Expected:
        # `ahead` is the row's expectation from each state. Each jump shifts it, and shifts add in squares.
        shift = float(np.max(counted, initial=0) + 2 * np.ptp(ahead[possible]))
        if total / tally.horizons.effective_count < _BURSTS_FOR_A_NORMAL_LAW * shift or not shift:
            return Expected(total, burst)
        return Expected(total, shift, float(jumps @ (counted + ahead[destinations] - ahead[origins]) ** 2))

    members: dict[str, list[int]] = {}
    for state in np.flatnonzero(possible):
        members.setdefault(names[state], []).append(int(state))
    expected = {}
    for name, states in members.items():
        ahead = onward[:, states].sum(axis=1)
        burst = float(min(2 * ahead[states].max(), horizons.max()))
        expected[name, name] = row(float(hours[states].sum()), burst, ahead, 0.0)
        leaving = np.isin(origins, states)
        for other in {names[state] for state in destinations[leaving]} - {name}:
            rates = chain.rates[np.ix_(states, members[other])].sum(axis=1)
            ahead = onward[:, states] @ rates
            burst = float(1 + 2 * ahead[members[other]].max())
            counted = leaving & np.isin(destinations, members[other])
            expected[name, other] = row(float(hours[states] @ rates), burst, ahead, counted)
    return expected
