"""The numerical expressions of Open-PSA: arithmetic, failure laws, and deviates at their means."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from ...inputs.errors import quote, suggest
from .elements import Element

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _exponential(rate: float, hours: float) -> float:
    return -math.expm1(-rate * hours)


def _glm(on_demand: float, rate: float, repair: float, hours: float) -> float:
    if on_demand > 1:
        raise ValueError("its probability of failure on demand is above 1")
    total = rate + repair
    return on_demand * math.exp(-total * hours) + (rate / total * _exponential(total, hours) if total else 0)


def _weibull(scale: float, shape: float, shift: float, hours: float) -> float:
    if not scale or not shape:
        raise ValueError("its scale and shape should be above 0")
    return -math.expm1(-((max(hours - shift, 0) / scale) ** shape))


def _periodic_test(*arguments: float) -> float:
    """A failure stays hidden until a test. With four arguments the repair then takes no time."""
    rate, *repair, period, first, hours = arguments
    if hours <= first:
        return _exponential(rate, hours)
    periods, since = divmod(hours - first, period)
    if not since:
        # At the very moment of a test, the unit is as the test finds it.
        periods, since = periods - 1, period
    if not repair:
        return _exponential(rate, since)
    from ..chains.solver import transition_matrix

    # Working, failed unseen, and under repair.
    rates = np.array([[0, rate, 0], [0, 0, 0], [repair[0], 0, 0]])
    test = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    cycles = np.linalg.matrix_power(transition_matrix(rates, period) @ test, int(periods))
    state = transition_matrix(rates, first)[0] @ test @ cycles @ transition_matrix(rates, since)
    return float(state[1:].sum() / state.sum())


def _lognormal_mean(*arguments: float) -> float:
    return arguments[0] if len(arguments) == 3 else math.exp(arguments[0] + arguments[1] ** 2 / 2)


_Function = tuple[Callable[..., Any], tuple[int, ...]]
"""With the numbers of arguments that it takes. None listed means one or more."""

_LAWS: dict[str, _Function] = {
    "exponential": (_exponential, (2,)),
    "GLM": (_glm, (4,)),
    "Weibull": (_weibull, (4,)),
    "periodic-test": (_periodic_test, (4, 5)),
}
_DEVIATES: dict[str, _Function] = {
    "lognormal-deviate": (_lognormal_mean, (2, 3)),
    "normal-deviate": (lambda mean, _: mean, (2,)),
    "uniform-deviate": (lambda low, high: (low + high) / 2, (2,)),
    "gamma-deviate": (operator.mul, (2,)),
    "beta-deviate": (lambda a, b: a / (a + b), (2,)),
}
_FUNCTIONS: dict[str, _Function] = {
    **_LAWS,
    **_DEVIATES,
    "add": (lambda *terms: math.fsum(terms), ()),
    "sub": (lambda *terms: reduce(operator.sub, terms), ()),
    "mul": (lambda *terms: math.prod(terms), ()),
    "div": (lambda *terms: reduce(operator.truediv, terms), ()),
    "min": (lambda *terms: min(terms), ()),
    "max": (lambda *terms: max(terms), ()),
    "mean": (lambda *terms: math.fsum(terms) / len(terms), ()),
    "neg": (operator.neg, (1,)),
    "abs": (abs, (1,)),
    "pow": (math.pow, (2,)),
    "pi": (lambda: math.pi, (0,)),
    **{
        name: (getattr(math, name), (1,))
        for name in ("exp", "log", "log10", "sqrt", "ceil", "floor", "sin", "cos", "tan")
    },
}


@dataclass
class Calculator:
    hours: float
    parameters: dict[str, float] = field(default_factory=dict)
    used_time: bool = False
    used_deviates: bool = False

    def value(self, element: Element) -> float:
        if element.tag in _FUNCTIONS:
            return self._call(element)
        if element.tag not in ("float", "int", "parameter", "system-mission-time"):
            raise element.unsupported("in a numerical expression")
        element.expect(0)
        if element.tag == "system-mission-time":
            self.used_time = True
            return self.hours
        if element.tag == "parameter":
            name = element.attribute("name")
            if name not in self.parameters:
                raise element.error(f"no parameter {quote(name)}; {suggest(name, self.parameters)}")
            return self.parameters[name]
        text = element.attribute("value")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            hint = "; write decimals with a point" if "," in text else ""
            raise element.error(f"{quote(text)} is not a number{hint}")
        return float(text)

    def probability(self, element: Element, owner: str) -> float:
        value = self.value(element)
        if not 0 <= value <= 1:
            raise element.error(owner, f"a probability lies between 0 and 1, but this is {value:.12g}")
        return value

    def _call(self, element: Element) -> float:
        function, counts = _FUNCTIONS[element.tag]
        arguments = [self.value(child) for child in element.expect(*counts or (len(element.children) or 2,))]
        self.used_deviates |= element.tag in _DEVIATES
        if element.tag in _LAWS and min(arguments) < 0:
            raise element.error(f"<{element.tag}> cannot take the negative argument {min(arguments):g}")
        try:
            value = float(function(*arguments))
        except (ArithmeticError, ValueError) as error:
            raise element.error(f"<{element.tag}> has no value: {error}") from None
        if not math.isfinite(value):
            raise element.error(f"<{element.tag}> is too large to work with")
        return value
