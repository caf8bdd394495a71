"""A fault tree, ready to be worked out."""

from dataclasses import dataclass, field

import numpy as np

from ..structure.diagram import Diagram
from ..structure.logic import Gate, names_below


@dataclass
class FaultTree:
    """A top event, the gates below it, and the probabilities of the basic events."""

    source: str
    top: str
    gates: dict[str, Gate]
    chances: dict[str, float]
    """The probability of each basic event that has one."""
    hours: float | None = None
    """The mission time, if any figure depends on it."""
    notes: list[str] = field(default_factory=list)

    def names(self) -> list[str]:
        """List the top, and the gates and basic events below it."""
        return names_below([self.top], self.gates)

    def diagram(self) -> Diagram:
        return Diagram.build(self.source, self.gates, [self.top])

    def chances_in(self, diagram: Diagram) -> np.ndarray:
        """Return the basic events' probabilities, in the order of a diagram's levels."""
        return np.array([self.chances[event] for event in diagram.events])

    def probability(self, diagram: Diagram | None = None) -> float:
        """Compute the top event's probability.

        A tree that differs only in its figures can lend its diagram.
        """
        diagram = diagram or self.diagram()
        return float(diagram.probabilities(self.chances_in(diagram))[0])
