"""How a chain's figures change with its parameters: sweeps and sensitivities."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote
from .chain import Chain

MAX_POINTS = 1000
MAX_SENSITIVITIES = 200

FIGURES = ("steady_unavailability", "unavailability", "reliability", "unreliability", "mttf", "readiness")

_STEP, _SMALLEST_STEP = 1e-4, 1e-12
_OF_SUCCESS = {"reliability": 1e-9, "readiness": 1e-9}
"""Below these values a large stiff chain gives too few digits to take a difference."""

Figures = Mapping[str, Any]


def sweep_values(text: str, number: Callable[[str], float]) -> list[float]:
    """List the values of a sweep that is written like `1,2,5`, `1:5:9` or `1e-6:1e-3:4:log`."""
    try:
        if ":" not in text:
            values = [number(part) for part in text.split(",")]
        else:
            low, high, count, *scale = text.split(":")
            if (
                scale not in ([], ["log"])
                or int(count) < 2
                or (scale and min(number(low), number(high)) <= 0)
            ):
                raise ValueError
            space = np.geomspace if scale else np.linspace
            spaced = space(number(low), number(high), min(int(count), MAX_POINTS + 1))
            # A step that should be whole must not come out as 7.999999999999999.
            values = [number(low), *(float(f"{value:.14g}") for value in spaced[1:-1]), number(high)]
    except ValueError:
        forms = "write 1,2,5 or LOW:HIGH:COUNT, or LOW:HIGH:COUNT:log with both ends above 0"
        raise InputError("--sweep", f"{quote(text)} gives no values; {forms}") from None
    if len(values) > MAX_POINTS:
        raise InputError("--sweep", f"the limit is {MAX_POINTS} values")
    return values


def transition_scalers(chain: Chain) -> dict[str, tuple[float, Callable[[float], Chain]]]:
    """Give each transition's rate, and a function that returns the chain with that rate scaled.

    These stand in for the parameters of a chain that has none.
    """

    def scaled(origin: int, destination: int, factor: float) -> Chain:
        matrix = chain.matrix.copy()
        matrix[origin, destination] *= factor
        return replace(chain, matrix=matrix)

    rates = chain.sparse.tocoo()
    if rates.nnz > MAX_SENSITIVITIES:
        cause = f"{rates.nnz:,} transitions; the limit is {MAX_SENSITIVITIES}, so name parameters in TOML"
        raise InputError(chain.source, "--sensitivity", cause)
    return {
        f"{chain.states[origin]} → {chain.states[destination]}": (rate, partial(scaled, origin, destination))
        for origin, destination, rate in zip(rates.row, rates.col, rates.data.tolist(), strict=True)
    }


def elasticities(figures_at: Callable[[float], Figures]) -> dict[str, float | None]:
    """Compute d ln(figure) / d ln(parameter), given the figures with the parameter times a factor.

    An elasticity is None where the figure is infinite, or zero or nearly so.
    """
    step = _STEP
    while True:
        slopes = _slopes(figures_at, step)
        steepest = max(abs(slopes[key] or 0) for key in FIGURES if key not in _OF_SUCCESS)
        # A figure that hangs on 1 − coverage bends within a far smaller step than the others need.
        if steepest * step <= 10 * _STEP or step <= _SMALLEST_STEP:
            return slopes
        step = max(_STEP / steepest, _SMALLEST_STEP)


def _slopes(figures_at: Callable[[float], Figures], step: float) -> dict[str, float | None]:
    try:
        points = [(figures_at(math.exp(step)), 1), (figures_at(math.exp(-step)), -1)]
    except InputError:
        # A coverage of 1 cannot rise.
        points = [(figures_at(math.exp(-k * step)), weight) for k, weight in enumerate((3, -4, 1))]
    slopes: dict[str, float | None] = dict.fromkeys(FIGURES)
    for key in FIGURES:
        if all((figures[key] or 0) > _OF_SUCCESS.get(key, 0) for figures, _ in points):
            slopes[key] = math.fsum(weight * _log_of(figures, key) for figures, weight in points) / (2 * step)
    return slopes


def _log_of(figures: Figures, key: str) -> float:
    # Near 1, the reliability has lost the digits that the unreliability still has.
    if key == "reliability" and figures[key] > 0.5:
        return math.log1p(-figures["unreliability"])
    return math.log(figures[key])
