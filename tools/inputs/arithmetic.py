"""Works out arithmetic over named parameters."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping

from .errors import quote, suggest
from .expressions import Apply, Name, Node, Number, parse

MAX_LENGTH = 500
_ROUNDING = 1e-14

Measure = Callable[[str, tuple[str, ...]], float]
"""Gives a campaign's measurement, such as rate(latchup, A), from its name and arguments."""

_CALL = re.compile(r"(?<![\w.])([^\W\d]\w*)\s*\(([^()]*)\)")
# `\w` leaves out accents that are written as characters of their own.
_NAME = r"[^\W\d](?:\w|[^\x00-\x7f\s×−])*"
_COMMENT_OR_CONTINUATION = re.compile(r"#[^\r\n]*|\\(?=[\r\n])")


def add(left: float, right: float) -> float:
    """Add two numbers. What is left when they cancel but for rounding, as in 1 - 0.7 - 0.3, is 0."""
    total = left + right
    return 0.0 if abs(total) < _ROUNDING * min(abs(left), abs(right)) else total


_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": add,
    "-": lambda left, right: add(left, -right),
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}


def no_campaign(name: str, arguments: tuple[str, ...]) -> float:
    """Refuse a measurement, for use as the Measure when no campaign was given."""
    call = quote(f"{name}({', '.join(arguments)})")
    raise ValueError(
        f"{call} is not arithmetic; if it is a measurement, give its campaign with --campaign DIR"
    )


def with_measurements(text: str, measure: Measure) -> str:
    """Return the same arithmetic with a number in place of each measurement."""

    def number(call: re.Match[str]) -> str:
        arguments = tuple(word.strip() for word in call[2].split(",") if word.strip())
        return f"({measure(call[1].lower(), arguments)!r})"

    return _CALL.sub(number, text) if len(text) <= MAX_LENGTH else text


def refuse_decimal_comma(written: object) -> None:
    """Raise ValueError for text like "0,5", which would otherwise get a puzzling message from the parser."""
    if isinstance(written, str) and re.fullmatch(r"\s*\d+,\d+([eE][-+]?\d+)?\s*", written):
        raise ValueError(f"write {quote(written)} with a decimal point")


def figure_of(written: object, parameters: Mapping[str, float], measure: Measure = no_campaign) -> float:
    """Evaluate a number, or arithmetic in quotes, from a file. Raises ValueError with the cause."""
    if isinstance(written, bool) or not isinstance(written, (int, float, str)):
        raise ValueError(f"should be a number, or arithmetic in quotes, not {quote(written)}")
    refuse_decimal_comma(written)
    value = evaluate(with_measurements(written, measure), parameters) if isinstance(written, str) else written
    if not abs(value) < 1e300:
        raise ValueError(f"should be a finite number, not {quote(written)}")
    return float(value)


def parameter_values(
    written: Mapping[str, object], measure: Measure, error: Callable[[str, str], Exception]
) -> dict[str, float]:
    """Evaluate parameters in order, so that each may use those before it.

    `error` makes the exception from a parameter's name and the cause.
    """
    values: dict[str, float] = {}
    for name, figure in written.items():
        try:
            values[name] = figure_of(figure, values, measure)
        except ValueError as problem:
            raise error(name, str(problem)) from None
    return values


def evaluate(text: str, parameters: Mapping[str, float]) -> float:
    """Evaluate numbers, names, + - * / ** and brackets. Raises ValueError with the cause."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression is at most {MAX_LENGTH} characters long")
    source = _COMMENT_OR_CONTINUATION.sub("", text.lower())
    try:
        tree = parse(source, name=_NAME, max_length=len(source), max_depth=MAX_LENGTH)
    except ValueError as error:
        raise ValueError(f"{quote(text)} is not arithmetic: {error}") from None
    try:
        return _value(tree, parameters)
    except ArithmeticError as error:
        raise ValueError(f"{quote(text)} has no value: {error}") from None
    except SyntaxError:
        raise ValueError(f"{quote(text)} is not arithmetic: use numbers, names, + - * / ** and ( )") from None


def _value(node: Node, parameters: Mapping[str, float]) -> float:
    match node:
        case Number(number):
            return float(number)
        case Name(text):
            # The micro sign and the Greek mu look alike, and so do other such pairs.
            for name in (unicodedata.normalize("NFKC", text), text):
                if name in parameters:
                    return parameters[name]
            hint = suggest(text, parameters) if parameters else "there are none"
            raise ValueError(f"no parameter {quote(text)}; {hint}")
        case Apply("neg", (operand,)):
            return -_value(operand, parameters)
        case Apply(symbol, (left, right)) if symbol in _OPERATORS:
            return _OPERATORS[symbol](_value(left, parameters), _value(right, parameters))
    raise SyntaxError
