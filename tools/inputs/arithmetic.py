"""Arithmetic over named parameters. The text is parsed and walked, never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping

from .errors import quote, suggest

MAX_LENGTH = 500

Measure = Callable[[str, tuple[str, ...]], float]
"""Gives a campaign's measurement, such as rate(latchup, A), from its name and arguments."""

_CALL = re.compile(r"(?<![\w.])([^\W\d]\w*)\s*\(([^()]*)\)")

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


def no_campaign(name: str, arguments: tuple[str, ...]) -> float:
    call = quote(f"{name}({', '.join(arguments)})")
    raise ValueError(
        f"{call} is not arithmetic; if it is a measurement, give its campaign with --campaign DIR"
    )


def with_measurements(text: str, measure: Measure) -> str:
    """The same arithmetic with a number in place of each measurement."""

    def number(call: re.Match[str]) -> str:
        arguments = tuple(word.strip() for word in call[2].split(",") if word.strip())
        return f"({measure(call[1].lower(), arguments)!r})"

    return _CALL.sub(number, text) if len(text) <= MAX_LENGTH else text


def figure_of(written: object, parameters: Mapping[str, float], measure: Measure = no_campaign) -> float:
    """What a file gives as a number, or as arithmetic in quotes. Raises ValueError with the cause."""
    if isinstance(written, bool) or not isinstance(written, (int, float, str)):
        raise ValueError(f"should be a number, or arithmetic in quotes, not {quote(written)}")
    if isinstance(written, str) and re.fullmatch(r"\s*\d+,\d+([eE][-+]?\d+)?\s*", written):
        raise ValueError(f"write {quote(written)} with a decimal point")
    value = evaluate(with_measurements(written, measure), parameters) if isinstance(written, str) else written
    if not abs(value) < 1e300:
        raise ValueError(f"should be a finite number, not {quote(written)}")
    return float(value)


def parameter_values(
    written: Mapping[str, object], measure: Measure, error: Callable[[str, str], Exception]
) -> dict[str, float]:
    """Each may use those before it. `error` makes the refusal from a parameter's name and the cause."""
    values: dict[str, float] = {}
    for name, figure in written.items():
        try:
            values[name] = figure_of(figure, values, measure)
        except ValueError as problem:
            raise error(name, str(problem)) from None
    return values


def evaluate(text: str, parameters: Mapping[str, float]) -> float:
    """Numbers, names, + - * / ** and brackets. Raises ValueError with the cause."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression is at most {MAX_LENGTH} characters long")
    # The prefix lets a parameter be called lambda.
    source = re.sub(r"(?<![\w.])(?=[^\W\d])", "_", text.strip().lower())
    try:
        return _walk(ast.parse(source, mode="eval").body, parameters)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{quote(text)} is not arithmetic: use numbers, names, + - * / ** and ( )") from None
    except ArithmeticError as error:
        raise ValueError(f"{quote(text)} has no value: {error}") from None


def _walk(node: ast.expr, parameters: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=prefixed):
            name = prefixed[1:]
            if name not in parameters:
                hint = suggest(name, parameters) if parameters else "there are none"
                raise ValueError(f"no parameter {quote(name)}; {hint}")
            return parameters[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_walk(operand, parameters)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_walk(left, parameters), _walk(right, parameters))
    raise SyntaxError
