"""Evaluating Open-PSA's numerical expressions.

Arithmetic is done in 50 decimal digits, so that 1 − 0.9 − 0.1 is 0 and 1 − exp(−1e-18) is not.
"""

import decimal
import math
import operator
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import reduce
from typing import Any

from ...inputs.errors import quote, suggest
from ..structure.logic import Cycle, inputs_first
from .elements import CONSTANTS, Element, Unsupported
from .laws import DEVIATES, LAWS, tests_before
from .scopes import Names, Scope

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,9})?")
_CONTEXT = decimal.Context(prec=50, Emin=-999, Emax=999)
_ROUNDING = Decimal("1e-14")
"""Values this close are taken as equal, since some come from binary floating point."""
_JUST_TESTED = 1e-3


def _same(left: Decimal, right: Decimal) -> bool:
    return abs(left - right) <= _ROUNDING * max(abs(left), abs(right))


def _snapped(value: Decimal) -> Decimal:
    return whole if _same(whole := value.to_integral_value(), value) else value


def _sum(*terms: Decimal) -> Decimal:
    """Add terms. What rounding leaves of equal terms is 0, so that it is not refused as negative."""
    total, size = sum(terms, Decimal(0)), max(map(abs, terms))
    return Decimal(0) if abs(total) < size.scaleb(-45) else total


def _mod(*arguments: Decimal) -> Decimal:
    left, right = map(_snapped, arguments)
    if left != int(left) or right != int(right):
        raise ValueError("it takes whole numbers")
    return left % right


_ARITHMETIC: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    "add": (_sum, ()),
    "sub": (lambda first, *rest: _sum(first, *map(operator.neg, rest)), ()),
    "mul": (lambda *terms: math.prod(terms), ()),
    "div": (lambda *terms: reduce(operator.truediv, terms), ()),
    "min": (lambda *terms: min(terms), ()),
    "max": (lambda *terms: max(terms), ()),
    "mean": (lambda *terms: _sum(*terms) / len(terms), ()),
    "neg": (operator.neg, (1,)),
    "abs": (abs, (1,)),
    "pow": (lambda base, power: base ** _snapped(power) if power else 1, (2,)),
    "mod": (_mod, (2,)),
    "pi": (lambda: math.pi, (0,)),
    "exp": (Decimal.exp, (1,)),
    "log": (Decimal.ln, (1,)),
    "log10": (Decimal.log10, (1,)),
    "sqrt": (Decimal.sqrt, (1,)),
    "ceil": (lambda value: math.ceil(_snapped(value)), (1,)),
    "floor": (lambda value: math.floor(_snapped(value)), (1,)),
    **{
        name: (getattr(math, name), (1,))
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
    "not": (operator.not_, (1,)),
    "and": (lambda *terms: all(terms), ()),
    "or": (lambda *terms: any(terms), ()),
    "eq": (_same, (2,)),
    "df": (lambda left, right: not _same(left, right), (2,)),
    "lt": (lambda left, right: left < right and not _same(left, right), (2,)),
    "gt": (lambda left, right: left > right and not _same(left, right), (2,)),
    "leq": (lambda left, right: left < right or _same(left, right), (2,)),
    "geq": (lambda left, right: left > right or _same(left, right), (2,)),
}
_FUNCTIONS = {**_ARITHMETIC, **LAWS, **DEVIATES}


class Calculator:
    """Evaluates expressions at one mission time. `settings` replaces parameters, by their full paths."""

    def __init__(self, parameters: Names, hours: float, settings: Mapping[str, float]) -> None:
        self.parameters, self.hours = parameters, hours
        self.used_time = self.used_deviates = False
        self.just_tested: list[Element] = []
        """The periodic tests that fall a moment before the end of the mission."""
        self._values: dict[str, Decimal | Unsupported] = {}
        self._bounds: dict[Element, tuple[float, float]] = {}
        """Of the bounded deviates, and of the parameters that stand for one."""
        for path in self._parameter_order():
            element, scope, *_ = parameters.by_path[path]
            try:
                if path in settings:
                    self._values[path] = _decimal(settings[path])
                    continue
                self._values[path] = self._evaluate(element.expect(1)[0], scope)
                if element.children[0] in self._bounds:
                    self._bounds[element] = self._bounds[element.children[0]]
            except Unsupported as error:
                # It matters only if the tree uses it, and not just an event tree.
                self._values[path] = error

    def probability(self, element: Element, scope: Scope, owner: str) -> float:
        """Evaluate an expression, and refuse it unless it lies between 0 and 1."""
        value = float(self._evaluate(element, scope))
        slack = 1e-15 if element.children else 0
        if not -slack <= value <= 1 + slack:
            raise element.error(owner, f"a probability lies between 0 and 1, but this is {value!r}")
        low, high = self._bounds.get(element, (0, 1))
        if low < 0 or high > 1:
            cause = f"a probability lies between 0 and 1, but this deviate runs from {low:g} to {high:g}"
            raise element.error(owner, cause)
        return min(max(0.0, value), 1.0)

    def _parameter_order(self) -> list[str]:
        def needs(path: str) -> list[str]:
            element, scope, *_ = self.parameters.by_path[path]
            used = (e.attribute("name") for e in element.descendants() if e.tag == "parameter")
            return [found.path for name in used if (found := self.parameters.find(name, scope))]

        try:
            return inputs_first(self.parameters.by_path, needs)
        except Cycle as cycle:
            circle = [self.parameters.by_path[path] for path in cycle.names]
            shown = Cycle([self.parameters.shown(parameter) for parameter in circle])
            raise circle[0].element.error(f"a parameter is {shown}") from None

    def _evaluate(self, element: Element, scope: Scope) -> Decimal:
        with decimal.localcontext(_CONTEXT):
            return self._value(element, scope)

    def _value(self, element: Element, scope: Scope) -> Decimal:
        tag = element.tag
        if tag in _FUNCTIONS:
            return self._call(element, scope)
        if tag in ("ite", "switch"):
            return self._value(self._branch(element, scope), scope)
        if tag not in ("float", "int", "parameter", "system-mission-time", "mission-time", *CONSTANTS):
            raise element.unsupported("in a numerical expression")
        element.expect(0)
        if tag in CONSTANTS:
            return Decimal(element.truth())
        if tag == "parameter":
            return self._parameter(element, scope)
        if tag.endswith("mission-time"):
            if "value" in element.attributes:
                raise element.error(f"<{tag}> takes no value; give the mission time with --time")
            self.used_time = True
            return _decimal(self.hours)
        text = element.attribute("value")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            hint = "; write decimals with a point" if "," in text else ""
            raise element.error(f"{quote(text)} is not a number{hint}")
        return +Decimal(text)

    def _parameter(self, reference: Element, scope: Scope) -> Decimal:
        name = reference.attribute("name")
        if not (found := self.parameters.find(name, scope)):
            known = self.parameters.private_paths(name) or map(self.parameters.shown, self.parameters)
            hint = suggest(name, known) if self.parameters.by_path else "give the file that defines it too"
            raise reference.error(f"no parameter {quote(name)}; {hint}")
        if isinstance(value := self._values[found.path], Unsupported):
            raise value
        if found.element in self._bounds:
            self._bounds[reference] = self._bounds[found.element]
        return value

    def _branch(self, element: Element, scope: Scope) -> Element:
        """The expression that an <ite> or a <switch> chooses. The others may have no value."""
        if element.tag == "ite":
            condition, then, otherwise = element.expect(3)
            return then if self._value(condition, scope) else otherwise
        *cases, default = element.children or element.expect(1)
        for case in cases:
            if case.tag != "case":
                raise case.error("a <switch> holds <case> elements, and then the default")
            if self._value(case.expect(2)[0], scope):
                return case.children[1]
        return default

    def _call(self, element: Element, scope: Scope) -> Decimal:
        tag, (function, counts) = element.tag, _FUNCTIONS[element.tag]
        if tag == "periodic-test" and len(element.children) == 11:
            cause = "<periodic-test> is supported with 4 or 5 arguments, not 11"
            raise Unsupported(element.error(cause))
        if tag == "histogram":
            children = _bounds_and_weights(element)
        else:
            children = element.expect(*counts or (len(element.children) or 2,))
        arguments: list[Any] = [self._value(child, scope) for child in children]
        if tag not in _ARITHMETIC:
            arguments = [float(argument) for argument in arguments]
        if tag in LAWS:
            lowest = min(*arguments, *(self._bounds[child][0] for child in children if child in self._bounds))
            if lowest < 0:
                raise element.error(f"<{tag}> cannot take the negative argument {lowest:g}")
        try:
            value = _decimal(function(*arguments))
        except (OverflowError, decimal.Overflow):
            value = Decimal("Infinity")
        except (ArithmeticError, ValueError) as error:
            given = ", ".join(f"{float(argument):g}" for argument in arguments[:5])
            cause = f": {error}" if isinstance(error, ValueError) else ""
            raise element.error(f"<{tag}> has no value for {given}{cause}") from None
        if not math.isfinite(value):
            raise element.error(f"<{tag}> is too large to work with")
        self._take_note(element, arguments)
        return value

    def _take_note(self, element: Element, arguments: list[float]) -> None:
        self.used_deviates |= element.tag in DEVIATES
        if element.tag in ("uniform-deviate", "histogram"):
            self._bounds[element] = arguments[0], arguments[-2 if element.tag == "histogram" else 1]
        if element.tag == "periodic-test" and len(arguments) == 4:
            tests, since = tests_before(*arguments[1:])
            if tests and since < _JUST_TESTED * arguments[1]:
                self.just_tested.append(element)


def _bounds_and_weights(histogram: Element) -> list[Element]:
    lowest, bins = histogram.children[:1], histogram.children[1:]
    if not bins or lowest[0].tag == "bin" or any(part.tag != "bin" for part in bins):
        raise histogram.error("a <histogram> holds its lower bound, and then <bin> elements")
    return [*lowest, *(number for part in bins for number in part.expect(2))]


def _decimal(value: float | Decimal) -> Decimal:
    """A float as its shortest digits, which are those that the user wrote."""
    return Decimal(repr(float(value))) if isinstance(value, float) else Decimal(value)
