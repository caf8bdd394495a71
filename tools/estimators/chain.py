"""A continuous-time Markov chain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..inputs import InputError
from ..inputs.errors import quote, suggest

MAX_STATES = 2000
OUTSIDE = "(outside the model)"
"""The state of a mission from the moment that it leaves a model's scope."""

PUBLISHED_STATES = tuple(f"S{number}" for number in range(27))
PUBLISHED_DOWN = ("S7", "S8", "S9", "S10", "S26")

_PLAINLY_DOWN = ("down", "failed")


@dataclass
class Chain:
    source: str
    states: list[str]
    rates: np.ndarray
    """Per hour, from row to column, with a zero diagonal."""
    initial: int = 0
    labels: dict[str, list[int]] = field(default_factory=dict)
    logged_as: dict[str, str] = field(default_factory=dict)
    """The name under which a log shows a state, where that is not its own."""
    folds_into: dict[str, str] = field(default_factory=dict)
    """The parents of states that a log may leave out, such as checkpointing."""

    @classmethod
    def from_transitions(
        cls, source: str, transitions: Iterable[tuple[str, str, float]], states: Iterable[str] = ()
    ) -> "Chain":
        """Rates given twice add up, and a transition from a state to itself changes nothing."""
        transitions = list(transitions)
        names = list(dict.fromkeys([*states, *(name for *ends, _ in transitions for name in ends)]))
        if len(names) > MAX_STATES:
            raise InputError(source, f"{len(names)} states; the limit is {MAX_STATES}")
        index = {name: number for number, name in enumerate(names)}
        rates = np.zeros((len(names), len(names)))
        for origin, destination, rate in transitions:
            rates[index[origin], index[destination]] += rate
        np.fill_diagonal(rates, 0)
        return cls(source, names, rates)

    @property
    def names(self) -> list[str]:
        return [self.logged_as.get(state, state) for state in self.states]

    def select(self, wanted: Sequence[str], option: str) -> np.ndarray:
        """The mask of the states with these labels or names."""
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
        if down is not None and up is not None:
            raise InputError("give --down or --up, not both")
        if up is not None:
            return ~self.select(up, "--up")
        if down is None:
            down = [name for name in self.labels if name.lower() == "down"] or [
                name for name in self.states if name.lower() in _PLAINLY_DOWN
            ]
        if not down:
            raise InputError(self.source, "say which states are down, with --down NAMES or --up NAMES")
        return self.select(down, "--down")


def match_name(word: str, names: Sequence[str]) -> str | None:
    """The name itself, or the only one that differs from it in letter case alone."""
    if word in names:
        return word
    alike = {name for name in names if name.casefold() == word.casefold()}
    return alike.pop() if len(alike) == 1 else None
