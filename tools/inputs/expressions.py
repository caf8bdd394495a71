"""Parses the expressions in users' files into trees. The text is never run.

From the tightest, the operators are `**`, unary minus, `* /`, `+ -`, comparisons, `!`, `&` and `|`.
What the names and the functions mean is left to the caller.
"""

import re
from typing import NamedTuple

from .errors import quote

MAX_LENGTH = 10_000
MAX_DEPTH = 200
NAME = r"[^\W\d]\w*(?:\.\w+)*"


class Number(NamedTuple):
    value: int | float
    """Never negative. A float that is too large, such as 1e999, is infinite."""


class Name(NamedTuple):
    text: str


class Apply(NamedTuple):
    """An operator or a function, applied to its operands."""

    operator: str
    """One of `+ - * / ** neg == != < <= > >= ! & |`, or a function's name as written."""
    operands: tuple["Node", ...]
    """`neg` and `!` have one, `&` and `|` two or more, other operators two, and a function any number."""


Node = Number | Name | Apply

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _NEGATE, _POWER = range(1, 9)
_BINDING = {"|": _OR, "&": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}
_BINDING |= dict.fromkeys(COMPARISONS, _COMPARE)

# Letters that follow a number belong to it, so that `5s` is refused as a whole.
_NUMBER = r"0[xX]\w*|\.?[0-9](?:[eE][-+][0-9]|[\w.])*"
_SYMBOL = r"\*\*|&&|\|\||[=!<>]=|=[<>]|<>|\S"
_MEANT = {"=": "==", "&&": "&", "||": "|", "and": "&", "or": "|", "not": "!", "~": "!", "^": "**"}
_MEANT |= {"<>": "!=", "=<": "<=", "=>": ">=", "×": "*", "−": "-"}


def parse(text: str, *, name: str = NAME, max_length: int = MAX_LENGTH, max_depth: int = MAX_DEPTH) -> Node:
    """Parse an expression into a tree, or raise ValueError with the cause and the place.

    `name` is the pattern of a name, which is tried before that of a number. The tree has at most `max_depth`
    levels, so it is safe to recurse over. Each term of a sum or a product adds a level.
    """
    if len(text) > max_length:
        raise ValueError(f"an expression is at most {max_length:,} characters long")
    parser = _Parser(text, name, max_depth)
    node, _ = parser.expression(_OR, 1)
    if parser.token:
        raise parser.unexpected("an operator")
    return node


class _Parser:
    """Precedence climbing. A node is returned with the number of its levels."""

    def __init__(self, text: str, name: str, max_depth: int) -> None:
        self.text, self.max_depth = text, max_depth
        self.matches = re.finditer(f"(?P<name>{name})|(?P<number>{_NUMBER})|{_SYMBOL}", text)
        self.token = self.previous = ""
        self.kind: str | None = None
        self.position = 0
        self._advance()

    def expression(self, loosest: int, depth: int) -> tuple[Node, int]:
        """Read on until an operator binds less tightly than `loosest`."""
        self._check_depth(depth)
        if self._take("("):
            node, levels = self.expression(_OR, depth + 1)
            self._close("')'")
        elif self._take("-"):
            node, levels = self._apply("neg", [self.expression(_NEGATE, depth + 1)])
        elif loosest <= _NOT and self._take("!"):
            node, levels = self._apply("!", [self.expression(_NOT, depth + 1)])
        elif self.kind == "number":
            node, levels = self._number(), 1
        elif self.kind == "name":
            word = self._advance()
            node, levels = self._call(word, depth) if self.token == "(" else (Name(word), 1)
        else:
            raise self.unexpected("a value")
        while (binding := _BINDING.get(self.token, 0)) >= loosest:
            operator = self._advance()
            # A power groups from the right, and its exponent may be negated.
            tighter = _NEGATE if binding == _POWER else binding + 1
            operands = [(node, levels), self.expression(tighter, depth + 1)]
            while binding in (_AND, _OR) and self._take(operator):
                operands.append(self.expression(tighter, depth + 1))
            if binding == _COMPARE and self.token in COMPARISONS:
                raise self._misplaced("comparisons cannot be chained, so write a < b & b < c")
            node, levels = self._apply(operator, operands)
        return node, levels

    def unexpected(self, wanted: str) -> ValueError:
        if not self.token:
            return ValueError(f"the expression ends too soon; expected {wanted}")
        if self.token == "!" and wanted == "a value":
            return self._misplaced("put it in brackets, with what it negates")
        if self.previous.lower() == "not":
            return self._misplaced("write ! for 'not'")
        if meant := _MEANT.get(self.token.lower()):
            return self._misplaced(f"write {meant} for {quote(self.token)}")
        return self._misplaced(
            "no bracket is open" if self.token == ")" and wanted == "an operator" else f"expected {wanted}"
        )

    def _number(self) -> Number:
        written = self.token
        try:
            if written[:2].lower() in ("0x", "0o", "0b"):
                value = int(written, 0)
            else:
                value = int(written) if written.replace("_", "").isdigit() else float(written)
        except ValueError:
            raise ValueError(f"{quote(written)} at {self._place()} is not a number") from None
        self._advance()
        return Number(value)

    def _call(self, function: str, depth: int) -> tuple[Node, int]:
        if function.lower() in _MEANT:
            raise self._misplaced(f"write {_MEANT[function.lower()]} for {quote(function)}")
        if function == "neg":  # it would pass for the operator
            raise self._misplaced("write - for 'neg'")
        self._advance()
        operands = [] if self.token == ")" else [self.expression(_OR, depth + 1)]
        while self._take(","):
            operands.append(self.expression(_OR, depth + 1))
        self._close("',' or ')'")
        return self._apply(function, operands)

    def _apply(self, operator: str, operands: list[tuple[Node, int]]) -> tuple[Node, int]:
        levels = 1 + max((levels for _, levels in operands), default=0)
        self._check_depth(levels)
        return Apply(operator, tuple(node for node, _ in operands)), levels

    def _check_depth(self, depth: int) -> None:
        if depth > self.max_depth:
            raise ValueError(
                f"nested deeper than {self.max_depth} levels at {self._place()}, counting brackets and "
                "the terms of a sum or product; give parts of it names of their own"
            )

    def _advance(self) -> str:
        """Move to the next token, which is empty at the end, and return the one that was passed."""
        self.previous = self.token
        if match := next(self.matches, None):
            self.token, self.kind, self.position = match[0], match.lastgroup, match.start()
        else:
            self.token, self.kind, self.position = "", None, len(self.text)
        return self.previous

    def _take(self, symbol: str) -> bool:
        return self.token == symbol and bool(self._advance())

    def _close(self, wanted: str) -> None:
        if not self._take(")"):
            raise self.unexpected(wanted)

    def _misplaced(self, advice: str) -> ValueError:
        return ValueError(f"{quote(self.token)} is out of place at {self._place()}; {advice}")

    def _place(self) -> str:
        lines = self.text[: self.position].split("\n")
        character = f"character {len(lines[-1]) + 1}"
        return f"{character} of the expression's line {len(lines)}" if len(lines) > 1 else character
