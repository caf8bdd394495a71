"""Arithmetic over named parameters. The text is parsed and walked, never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping

from ..inputs.errors import quote, suggest

MAX_LENGTH = 500

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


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
                raise ValueError(f"no parameter {quote(name)}; {suggest(name, parameters)}")
            return parameters[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_walk(operand, parameters)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_walk(left, parameters), _walk(right, parameters))
    raise SyntaxError
