"""The exact chain of hardware and firmware in which every delay is exponential or zero."""

import math
from array import array
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...emulator import HOUR, MINUTE, SECOND, Fault
from ...emulator.budget import Clock
from ...emulator.copying import Snapshot
from ...emulator.probe import CERTAIN, Rated, StateSpace, TooManyStates
from ..campaign.testbed import Case, Testbed
from ..estimators.chains.chain import MAX_SPARSE_STATES, MAX_STATES, Chain
from ..search.frontier import Frontier
from ..search.machine import Machine
from .excursions import NoStableState

MOST_STATES = 100_000
"""The limit on states, where each has to be reached by simulation."""
START_RATE = 1e9
"""The rate per hour of leaving a start whose own commands may fail."""

_NEGLIGIBLE, _MOST_OUTCOMES = 1e-18, 5000


def exact_space(testbed: Testbed, machine: Machine, clock: Clock) -> StateSpace | None:
    """List every state. None if one waits for a fixed delay, or the time is up. Raises TooManyStates."""
    return testbed.state_space(machine.make, MAX_SPARSE_STATES) or _Enumeration(testbed, machine).run(clock)


class _Waits(Exception):
    """A state waits for a fixed delay, so there is no exact chain."""


class _Enumeration:
    def __init__(self, testbed: Testbed, machine: Machine) -> None:
        self.testbed, self.machine = testbed, machine
        self.space = StateSpace([], array("q", [0]), array("i"), array("d"), array("i"), [], {})
        self.numbers: dict[Hashable, int] = {}
        self.causes: dict[tuple[Fault, ...], int] = {}
        self.frontier = Frontier[Snapshot[Rated[Any]] | None]()

    def run(self, clock: Clock) -> StateSpace | None:
        try:
            self._start()
            for snapshot in self.frontier:
                if clock.is_late():
                    return None
                self._leave(snapshot)
        except _Waits:
            return None
        self.space.faults.extend(self.causes)
        return self.space

    def _start(self) -> None:
        mission = self.testbed.probe(self.machine, for_rates=True)
        outcomes = [*_outcomes(Snapshot(mission, Machine, *mission.shared), ())]
        if len(outcomes) == 1 and not outcomes[0][1]:
            self._number(outcomes[0][0])
            return
        self.space.labels.append("(start)")
        for reached, faults, chance in outcomes:
            self._add(reached, faults, 0, START_RATE * chance)
        self.space.ends.append(len(self.space.targets))

    def _leave(self, snapshot: Snapshot[Rated[Any]] | None) -> None:
        if snapshot:
            original = snapshot.copy()
            now = original.log.now
            for source, rate in original.rates().each.items():
                for reached, faults, chance in _outcomes(snapshot, (Fault(now + SECOND, *source[:2]),)):
                    self._add(reached, faults, now, rate * HOUR * chance)
        self.space.ends.append(len(self.space.targets))

    def _add(self, reached: Rated[Any], faults: Sequence[Fault], since: int, rate: float) -> None:
        cause = tuple(fault._replace(time=fault.time - since) for fault in faults)
        self.space.targets.append(self._number(reached))
        self.space.rates.append(rate)
        self.space.causes.append(self.causes.setdefault(cause, len(self.causes)))

    def _number(self, mission: Rated[Any]) -> int:
        rows = [row for row in mission.take_rows() if row[1] in ("violation", "waived", "deadline")]
        if not mission.abandoned and mission.is_waiting():
            raise _Waits
        key = rows[-1][2] if mission.abandoned else (mission.hardware_key(), mission.node)
        if key not in self.numbers:
            if len(self.space.labels) == MOST_STATES:
                raise TooManyStates(MOST_STATES)
            self.numbers[key] = len(self.space.labels)
            self.space.labels.append(mission.plant.state)
            self.frontier.add(None if mission.abandoned else Snapshot(mission, Machine, *mission.shared))
            # An exponential wait can outlast any deadline.
            for _, _, name, _, within, _ in rows:
                self.space.broken.setdefault(name, (self.numbers[key], within))
        return self.numbers[key]


def _outcomes(
    snapshot: Snapshot[Rated[Any]], faults: tuple[Fault, ...]
) -> Iterator[tuple[Rated[Any], tuple[Fault, ...], float]]:
    """Yield each way in which these faults' instant can end, as demands fail or not, with its chance."""
    waiting = [(faults, 1.0)]
    for faults, chance in waiting:
        if len(waiting) > _MOST_OUTCOMES:
            raise NoStableState(f"its failures on demand let one instant end in over {_MOST_OUTCOMES:,} ways")
        mission = snapshot.copy()
        mission.play(faults)
        for time, _, rates, earlier in mission.take_demands():
            for source, hazard in rates.each.items():
                if (failing := chance * -math.expm1(-rates.total) * hazard / rates.total) > _NEGLIGIBLE:
                    waiting.append(((*faults, Fault(time, *source[:2], earlier or 0)), failing))
            chance *= math.exp(-rates.total) if rates.total < CERTAIN - 1 else 0
        if chance:
            yield mission, faults, chance


def exact_chain(space: StateSpace, testbed: Testbed) -> Chain:
    """Turn a state space into a chain."""
    size, targets = len(space.labels), np.asarray(space.targets)
    moves = targets != origins(space)
    ends = origins(space)[moves], targets[moves]
    rates = csr_array((np.asarray(space.rates)[moves], ends), shape=(size, size))
    states = [f"{label}#{number}" for number, label in enumerate(space.labels)]
    chain = Chain("the extracted chain", states, rates if size > MAX_STATES else rates.toarray())
    logged_as: Mapping[str, str] = testbed.logged_as
    chain.logged_as = {
        state: logged_as.get(label, label) for state, label in zip(states, space.labels, strict=True)
    }
    chain.labels["down"] = [
        number for number, label in enumerate(space.labels) if label in testbed.down_states
    ]
    return chain


def origins(space: StateSpace) -> np.ndarray:
    """Return the state from which each transition starts."""
    return np.repeat(np.arange(len(space.labels), dtype=np.int32), np.diff(space.ends))


class Paths:
    """The shortest way to each state."""

    def __init__(self, space: StateSpace) -> None:
        self.space, self.origins = space, origins(space)
        reached, first = np.unique(np.asarray(space.targets), return_index=True)
        self.way_in = np.zeros(len(space.labels), int)
        self.way_in[reached] = first

    def to(self, state: int) -> list[Fault]:
        """List the faults that lead from the start to a state."""
        causes = []
        while state:
            causes.append(self.space.faults[self.space.causes[self.way_in[state]]])
            state = int(self.origins[self.way_in[state]])
        faults: list[Fault] = []
        for cause in reversed(causes):
            since = faults[-1].time if faults else 0
            faults += [fault._replace(time=since + fault.time) for fault in cause]
        return faults


def exact_violations(space: StateSpace) -> dict[str, Case]:
    """Return, for each requirement that can be broken, a case with the fewest transitions."""
    paths, cases = Paths(space) if space.broken else None, {}
    for name, (state, within) in space.broken.items():
        faults = paths.to(state) if paths else []
        cases[name] = Case((*faults,), (faults[-1].time if faults else 0) + within + MINUTE)
    return cases
