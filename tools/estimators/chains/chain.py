"""A continuous-time Markov chain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from .units import PER_HOUR, RateUnit

MAX_STATES = 2000
"""For the methods that need a dense matrix."""
MAX_SPARSE_STATES = 1_000_000
MAX_RATE = 1e15
OUTSIDE = "(outside the model)"
"""The state of a mission from the moment that it leaves a model's scope."""

PUBLISHED_STATES = tuple(f"S{number}" for number in range(27))
PUBLISHED_DOWN = ("S7", "S8", "S9", "S10", "S26")

_PLAINLY_DOWN = ("down", "failed")


@dataclass
class Chain:
    """A continuous-time Markov chain, with its labels and a record of how its file was read."""

    source: str
    states: list[str]
    matrix: Any
    """Rates per hour, from row to column, with a zero diagonal. Sparse above MAX_STATES states."""
    initial: int = 0
    labels: dict[str, list[int]] = field(default_factory=dict)
    logged_as: dict[str, str] = field(default_factory=dict)
    """The name under which a log shows a state, where that is not its own."""
    folds_into: dict[str, str] = field(default_factory=dict)
    """The parents of states that a log may leave out, such as checkpointing."""
    parameters: dict[str, float] = field(default_factory=dict)
    """The values that a TOML chain's rates were worked out from."""
    unresolved_rate: float = 0.0
    """The hourly rate of events that the chain describes roughly or not at all. No log is held to them."""
    rate_units: list[RateUnit] = field(default_factory=lambda: [PER_HOUR])
    """The units that its file is written in. The matrix is per hour all the same."""
    unit_source: str = "the model"
    """The place that gives those units. Empty if hours are only assumed."""
    initial_source: str = "model"
    """model, label, --initial, first (in the file), or several (the first of a label's states)."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Warnings on how its file was read."""
    remarks: dict[RateUnit | None, str] = field(default_factory=dict)
    """The places where its file mentions a unit in passing."""

    @classmethod
    def from_transitions(
        cls, source: str, transitions: Iterable[tuple[str, str, float]], states: Iterable[str] = ()
    ) -> "Chain":
        """Build a chain from (origin, destination, rate) triples.

        Rates given twice add up, and a transition from a state to itself changes nothing.
        """
        transitions = list(transitions)
        names = list(dict.fromkeys([*states, *(name for *ends, _ in transitions for name in ends)]))
        if len(names) > MAX_SPARSE_STATES:
            raise InputError(source, f"{len(names):,} states; the limit is {MAX_SPARSE_STATES:,}")
        index = {name: number for number, name in enumerate(names)}
        origins = np.array([index[origin] for origin, _, _ in transitions], np.int32)
        destinations = np.array([index[to] for _, to, _ in transitions], np.int32)
        rates = np.array([rate for _, _, rate in transitions], float)
        return cls.from_arrays(source, names, origins, destinations, rates)

    @classmethod
    def from_arrays(
        cls, source: str, states: list[str], origins: np.ndarray, destinations: np.ndarray, rates: np.ndarray
    ) -> "Chain":
        """Build a chain as `from_transitions` does, with the states given by their numbers."""
        moves = (rates != 0) & (origins != destinations)
        matrix = csr_array((rates[moves], (origins[moves], destinations[moves])), shape=(len(states),) * 2)
        return cls(source, states, matrix if len(states) > MAX_STATES else matrix.toarray())

    @property
    def rates(self) -> np.ndarray:
        """The rates as a dense matrix. A chain that is too large for one raises InputError."""
        if len(self.states) > MAX_STATES:
            cause = f"{len(self.states):,} states; the limit is {MAX_STATES:,} for all but `markov`"
            raise InputError(self.source, cause)
        return self.matrix

    @property
    def sparse(self) -> Any:
        return csr_array(self.matrix)

    @property
    def names(self) -> list[str]:
        """The name under which a log shows each state."""
        return [self.logged_as.get(state, state) for state in self.states]

    def select(self, wanted: Sequence[str], option: str) -> np.ndarray:
        """Return the mask of the states with these labels or names."""
        chosen, names = np.zeros(len(self.states), bool), self.names
        for word in wanted:
            known = [*self.labels, *dict.fromkeys(names)]
            name = match_name(word, known)
            if name is None:
                raise InputError(
                    self.source, option, f"no state or label {quote(word)}; {suggest(word, known)}"
                )
            chosen[self.labels[name] if name in self.labels else np.array(names) == name] = True
        return chosen

    def down(self, down: Sequence[str] | None = None, up: Sequence[str] | None = None) -> np.ndarray:
        """Return the mask of the down states, from --down, from --up, or else from the chain's labels."""
        if down is not None and up is not None:
            raise InputError("give --down or --up, not both")
        if up is not None:
            return ~self.select(up, "--up")
        if down is None:
            down = (
                [name for name in self.labels if name.lower() == "down"]
                or [name for name in self.states if name.lower() in _PLAINLY_DOWN]
                or [name for name in self.labels if name.lower() == "failed"]
            )
        if not down:
            raise InputError(self.source, "say which states are down, with --down NAMES or --up NAMES")
        return self.select(down, "--down")

    def loose_ends(self, down: np.ndarray) -> list[str]:
        """Return notes on the signs of a misspelt name, which makes a state of its own."""
        rates, size = self.sparse, len(self.states)
        entered = np.bincount(np.append(rates.indices, self.initial), minlength=size) > 0
        question = "Is a name misspelt, or a rate 0?"
        hint = " If the chain starts there, say so with --initial." * (self.initial_source == "first")
        marks = (
            ("Nothing leads to", ~entered, question + hint),
            ("The chain stays up for ever in", (np.diff(rates.indptr) == 0) & ~down, question),
        )
        return [
            f"{mark} {listed([self.states[state] for state in np.flatnonzero(found)])}. {advice}"
            for mark, found, advice in marks
            if found.any()
        ]


def listed(names: list[str]) -> str:
    """Quote the first five names for a message, and count the others."""
    return ", ".join(map(quote, names[:5])) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def check_rate(rate: float) -> str:
    """Say what is wrong with a rate, or return an empty string if nothing is."""
    if rate < 0:
        return f"a rate cannot be negative, but this is {rate:g}"
    return "" if rate <= MAX_RATE else f"a rate is at most {MAX_RATE:g}, but this is {rate:g}"
