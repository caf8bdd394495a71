"""Open-PSA's failure laws, and the means of its random deviates. Bad arguments raise ValueError."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

SAME_MOMENT = 1e-10
"""Times that differ by less than this share are one moment, as 52 weeks of 8760/52 hours are one year."""


def exponential(rate: float, hours: float) -> float:
    return -math.expm1(-rate * hours)


def glm(on_demand: float, rate: float, repair: float, hours: float) -> float:
    """Return the unavailability of a repairable unit that may also fail on demand (Open-PSA's GLM law)."""
    _require(on_demand <= 1, "its probability of failure on demand is above 1")
    total = rate + repair
    return on_demand * math.exp(-total * hours) + (rate / total * exponential(total, hours) if total else 0)


def weibull(scale: float, shape: float, shift: float, hours: float) -> float:
    _require(scale > 0 and shape > 0, "its scale and shape should be above 0")
    if hours - shift <= SAME_MOMENT * hours:
        return 0.0
    try:
        return -math.expm1(-(((hours - shift) / scale) ** shape))
    except OverflowError:
        return 1.0


def tests_before(period: float, first: float, hours: float) -> tuple[int, float]:
    """Count the periodic tests that are over, and the hours since the last of them or since the start.

    At the very moment of a test it is not yet over: the unit is as the test finds it.
    """
    _require(period > 0, "the time between its tests should be above 0")
    if hours - first <= SAME_MOMENT * hours:
        return 0, hours
    _require(period > 1000 * SAME_MOMENT * hours, "its tests are too many to tell when the last one was")
    periods = round((hours - first) / period)
    if abs(hours - first - periods * period) <= SAME_MOMENT * hours:
        return periods, period
    periods, since = divmod(hours - first, period)
    return int(periods) + 1, since


def periodic_test(*arguments: float) -> float:
    """Return the unavailability of a unit whose failure stays hidden until a periodic test.

    With four arguments the repair then takes no time.
    """
    rate, *repair, period, first, hours = arguments
    tests, since = tests_before(period, first, hours)
    if not repair or not tests:
        return exponential(rate, since)
    from ..chains.solver import transition_matrix

    # Working, failed unseen, and under repair.
    rates = np.array([[0, rate, 0], [0, 0, 0], [repair[0], 0, 0]])
    test = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    cycles = np.linalg.matrix_power(transition_matrix(rates, period) @ test, tests - 1)
    state = transition_matrix(rates, first)[0] @ test @ cycles @ transition_matrix(rates, since)
    return float(state[1:].sum() / state.sum())


def _lognormal(*arguments: float) -> float:
    if len(arguments) == 2:
        return math.exp(_normal(*arguments) + arguments[1] ** 2 / 2)
    mean, error_factor, level = arguments
    _require(mean > 0, "its mean should be above 0")
    _require(error_factor >= 1, "its error factor cannot be below 1")
    _require(0 < level < 1, "its confidence level should lie between 0 and 1, like 0.95")
    return mean


def _normal(mean: float, deviation: float) -> float:
    _require(deviation >= 0, "its standard deviation cannot be negative")
    return mean


def _uniform(low: float, high: float) -> float:
    _require(low <= high, "its lower bound is above its upper bound")
    return (low + high) / 2


def _gamma(shape: float, scale: float) -> float:
    _require(shape > 0 and scale > 0, "its shape and scale should be above 0")
    return shape * scale


def _beta(alpha: float, beta: float) -> float:
    _require(alpha > 0 and beta > 0, "both of its shapes should be above 0")
    return alpha / (alpha + beta)


def _histogram(lowest: float, *bins: float) -> float:
    """Return the mean of a histogram, in which each bin is an upper bound and then a weight."""
    spans, weights = list(pairwise((lowest, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in spans), "its bounds should rise")
    _require(min(weights) >= 0 < max(weights), "its weights cannot be negative, or all 0")
    return math.fsum(sum(span) / 2 * w for span, w in zip(spans, weights, strict=True)) / math.fsum(weights)


def _require(holds: bool, cause: str) -> None:
    if not holds:
        raise ValueError(cause)


Function = tuple[Callable[..., float], tuple[int, ...]]
"""With the numbers of arguments that it takes. None listed means one or more."""

LAWS: dict[str, Function] = {
    "exponential": (exponential, (2,)),
    "GLM": (glm, (4,)),
    "Weibull": (weibull, (4,)),
    "periodic-test": (periodic_test, (4, 5)),
}
DEVIATES: dict[str, Function] = {
    "lognormal-deviate": (_lognormal, (2, 3)),
    "normal-deviate": (_normal, (2,)),
    "uniform-deviate": (_uniform, (2,)),
    "gamma-deviate": (_gamma, (2,)),
    "beta-deviate": (_beta, (2,)),
    "histogram": (_histogram, ()),
}
