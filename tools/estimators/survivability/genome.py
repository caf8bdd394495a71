"""The parametric genome: success as a polynomial in the units' reliability P and the demands β.

For each set of modes there is one polynomial, the chance that none of them can run. A set is a bit mask.
Success is a sum of those polynomials, each times a function of β.
"""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...inputs import InputError
from ..structure.diagram import TRUE, Diagram
from ..structure.logic import Gate, has_negation
from ..structure.system import System

MAX_MODES = 8
MAX_UNITS = 64
MAX_NODES = 200_000


class Genome:
    """The parametric genome of a system, held as a decision diagram with a root for each set of modes."""

    def __init__(self, system: System) -> None:
        self.source, self.units, self.modes = system.source, list(system.units), list(system.modes)
        if not self.modes:
            raise InputError(self.source, "give each mode's condition in a table [modes]")
        for count, most, what in (
            (len(self.modes), MAX_MODES, "modes"),
            (len(self.units), MAX_UNITS, "units"),
        ):
            if count > most:
                raise InputError(self.source, f"{count} {what}; the limit for survivability is {most}")
        lost = list(system.modes.values())
        sets = {
            f"modes: {mask}": Gate("and", tuple(gate for bit, gate in enumerate(lost) if mask >> bit & 1))
            for mask in range(1 << len(lost))
        }
        # The whole set comes first, so that it decides the order of the events.
        self.diagram = Diagram.build(self.source, system.gates | sets, list(sets)[::-1])
        self.diagram.roots = self.diagram.roots[::-1]
        if len(self.diagram.level) > MAX_NODES:
            cause = f"its decision diagram outgrows the limit for survivability, {MAX_NODES:,} nodes"
            raise InputError(self.source, cause)
        self.monotone = not has_negation(lost, system.gates)
        self.bits = np.array([self.units.index(event) for event in self.diagram.events], np.uint64)
        self.points = (chebyshev.chebpts1(len(self.units) + 1) + 1) / 2
        """The values of P at which the polynomials are sampled. These many determine them."""

    def failed_in(self, states: np.ndarray) -> np.ndarray:
        """Say which units have failed in each state, with a row for each event of the diagram.

        A state is the mask of its failed units.
        """
        return states.astype(np.uint64) >> self.bits[:, None] & np.uint64(1) > 0

    def samples(self, states: np.ndarray) -> np.ndarray:
        """Evaluate the polynomials, by state, set of modes and point."""
        chances = np.where(self.failed_in(states)[:, :, None], 1.0, 1 - self.points)
        return self.diagram.probabilities(chances).transpose(1, 0, 2)

    def terms(self) -> dict[str, list[dict[str, Any]]]:
        """List the terms whose sum is the probability of success.

        Each is the product of its modes' β, times a polynomial whose coefficients start with that of P⁰.
        """
        diagram = self.diagram
        # Python's integers, as the coefficients of a large system pass 64 bits.
        powers = np.zeros((len(diagram.level), len(self.units) + 1), object)
        powers[TRUE, 0] = 1
        for _, nodes in diagram.layers:
            failed, sound = powers[diagram.high[nodes]], powers[diagram.low[nodes]]
            powers[nodes] = failed
            powers[nodes, 1:] += (sound - failed)[:, :-1]
        joint = [
            {
                "modes": [mode for bit, mode in enumerate(self.modes) if mask >> bit & 1],
                "coefficients": ((-1) ** mask.bit_count() * powers[root]).tolist(),
            }
            for mask, root in enumerate(diagram.roots)
        ]
        joint.sort(key=lambda term: len(term["modes"]))
        return {"exclusive": joint[: len(self.modes) + 1], "joint": joint}
