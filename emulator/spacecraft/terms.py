"""Expressions over a state. A state is one integer, with a field of bits for each variable.

So a state is copied and compared for nothing, and an expression is worked out once for each combination of
the variables that it reads.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from ..plant import ModelError

MOST_REMEMBERED = 200_000
_ROUNDING, _LARGEST = 1e-14, 1e308


class Memo(dict[Any, Any]):
    """The results of a function by its argument, up to a limit. A lookup costs far less than a call."""

    def __init__(self, function: Callable[[Any], Any], most: int = MOST_REMEMBERED) -> None:
        self.function, self.most = function, most

    def __missing__(self, key: Any) -> Any:
        if len(self) >= self.most:
            self.clear()
        result = self[key] = self.function(key)
        return result


class Variable:
    """A variable of the description, held in a field of the state's bits."""

    def __init__(self, name: str, values: Sequence[Any], shift: int) -> None:
        """Its field starts at bit `shift`, and holds the place of its value among `values`."""
        self.name, self.values, self.shift = name, values, shift
        self.bits = (len(values) - 1).bit_length()
        self.mask = (1 << self.bits) - 1 << shift

    def read(self, state: int) -> Any:
        return self.values[(state & self.mask) >> self.shift]

    def field(self, value: Any) -> int:
        """Return the bits that stand for a value, or raise ValueError if the variable cannot hold it."""
        if isinstance(value, float):
            value = whole(value)
        if value not in self.values:
            held = self.values
            allowed = f"{held[0]} to {held[-1]}" if isinstance(held, range) else ", ".join(map(str, held))
            raise ValueError(f"{self.name} would become {value}, and it holds only {allowed}")
        return self.values.index(value) << self.shift


class Constant(NamedTuple):
    value: Any


class Operation(NamedTuple):
    operator: str
    operands: tuple["Term", ...]


class Formula:
    """An expression of the description. `place` names the file, the line and the key."""

    def __init__(self, term: "Term", place: str) -> None:
        self.term, self.place, self.mask = term, place, mask_of(term)
        self.memo = Memo(self._work_out)

    def __call__(self, state: int) -> Any:
        return self.memo[state & self.mask]

    def _work_out(self, state: int) -> Any:
        try:
            return evaluate(self.term, state)
        except (ArithmeticError, ValueError) as error:
            raise ModelError(f"{self.place}: this has no value: {error}") from None


Term = Constant | Variable | Operation | Formula


def _add(left: float, right: float) -> float:
    """Add two numbers. What is left when they cancel but for rounding, as in 1 - 0.7 - 0.3, is 0."""
    total = left + right
    return 0 if isinstance(total, float) and abs(total) < _ROUNDING * min(abs(left), abs(right)) else total


def _multiply(left: float, right: float) -> float:
    """Multiply two numbers. Python's integers have no limit, and squaring them would go on for ever."""
    product = left * right
    if abs(product) > _LARGEST:
        raise OverflowError(f"a product is larger than {_LARGEST:.0e}")
    return product


def _order(left: Any, right: Any) -> float:
    """Compare as negative, 0 or positive, so that 3 * 0.1 equals 0.3. Names are only equal or not."""
    return left != right if isinstance(left, str) else _add(left, -right)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": _add,
    "-": lambda left, right: _add(left, -right),
    "*": _multiply,
    "/": operator.truediv,
    "**": math.pow,
    "neg": operator.neg,
    "==": lambda left, right: _order(left, right) == 0,
    "!=": lambda left, right: _order(left, right) != 0,
    "<": lambda left, right: _order(left, right) < 0,
    "<=": lambda left, right: _order(left, right) <= 0,
    ">": lambda left, right: _order(left, right) > 0,
    ">=": lambda left, right: _order(left, right) >= 0,
    "!": operator.not_,
    "atleast": lambda least, *truths: sum(truths) >= least,
    "count": lambda *truths: sum(truths),
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "floor": lambda number: round(number) if not _order(number, round(number)) else math.floor(number),
}


def evaluate(term: Term, state: int) -> Any:
    """Evaluate a term in a state.

    `&`, `|` and `if` work out no more than they need, so they can guard a division.
    """
    if isinstance(term, Operation):
        name, operands = term
        if name == "if":
            return evaluate(operands[1 if evaluate(operands[0], state) else 2], state)
        if name in ("&", "|"):
            decisive = name == "|"
            for operand in operands:
                if evaluate(operand, state) == decisive:
                    return decisive
            return not decisive
        return FUNCTIONS[name](*[evaluate(operand, state) for operand in operands])
    if isinstance(term, Constant):
        return term.value
    return term.read(state) if isinstance(term, Variable) else term(state)


def fold(name: str, operands: Sequence[Term]) -> Term:
    """Build an operation, as simple as its constant operands allow."""
    known = [operand.value for operand in operands if isinstance(operand, Constant)]
    if name == "if" and isinstance(operands[0], Constant):
        return operands[1 if operands[0].value else 2]
    if name in ("&", "|"):
        decisive = name == "|"
        unknown = [operand for operand in operands if not isinstance(operand, Constant)]
        if decisive in known or not unknown:
            return Constant(decisive == (decisive in known))
        return Operation(name, tuple(unknown)) if len(unknown) > 1 else unknown[0]
    if name == "*" and 0 in known:
        return Constant(0)
    if len(known) == len(operands):
        try:
            return Constant(FUNCTIONS[name](*known))
        except (ArithmeticError, ValueError):
            pass  # an error only if it is ever worked out
    return Operation(name, tuple(operands))


def mask_of(term: Term) -> int:
    """Return the bits of the state that a term reads."""
    if isinstance(term, Operation):
        return reduce(operator.or_, map(mask_of, term.operands), 0)
    return 0 if isinstance(term, Constant) else term.mask


def whole(number: float) -> int:
    """Return the integer that a number is, but for rounding. Raise ValueError if there is none."""
    if not math.isfinite(number) or abs(number - round(number)) > 1e-9:
        raise ValueError(f"{number:g} is not a whole number; floor(...) rounds down")
    return round(number)
