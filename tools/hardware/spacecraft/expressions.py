"""Turning a description's expressions into terms: names are resolved, and types are checked."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Protocol

from ....emulator.spacecraft.terms import Constant, Term, fold
from ...inputs.errors import quote, suggest
from ...inputs.expressions import NAME, Apply, Name, Node, Number, parse

TRUTH, NUMBER, NAMES = "a truth value", "a number", "a name"
MAX_DEPTH = 200
"""Of an expression, with the signals in it written out."""

_NAME = rf"(?:'[^']*'|{NAME})(?:\.(?:'[^']*'|\w+))*"
_FUNCTIONS = ("if", "atleast", "count", "min", "max", "floor")
_ORDER = ("<", "<=", ">", ">=")


class Typed(NamedTuple):
    """A compiled term and its type."""

    term: Term
    type: str
    names: tuple[str, ...] = ()
    """The names that it can evaluate to, if its type is a name."""
    depth: int = 1


class Scope(Protocol):
    """The names that an expression may use. Letter case is ignored."""

    def find(self, name: str) -> Typed | None:
        """Find a parameter, a variable or a signal by its name in lower case. Raises ValueError."""
        ...

    def known(self) -> Collection[str]:
        """List the names that `find` finds, for a suggestion."""
        ...

    def value_names(self) -> dict[str, str]:
        """Return the names that any variable can hold, by their lower case."""
        ...


def compile_expression(written: Any, scope: Scope, wanted: str | None, names: Sequence[str] = ()) -> Typed:
    """Compile text or a plain value into a typed term, or raise ValueError with the cause.

    `names` are the names that the result may be.
    """
    if isinstance(written, bool):
        typed = Typed(Constant(written), TRUTH)
    elif isinstance(written, (int, float)):
        typed = _number(written)
    elif not isinstance(written, str):
        raise ValueError(f"should be an expression in quotes, not {quote(written)}")
    else:
        # A name like "low power" needs no inner quotes where it is all that is written.
        bare = written.strip().lower() in map(str.lower, names)
        typed = _Checker(scope).check(Name(written.strip()) if bare else parse(written, name=_NAME), names)
    return _expect(typed, wanted, quote(written)) if wanted else typed


def _number(value: float) -> Typed:
    if not abs(value) < 1e300:
        raise ValueError(f"should be a finite number, not {quote(value)}")
    return Typed(Constant(value), NUMBER)


def _expect(typed: Typed, wanted: str, what: str) -> Typed:
    if typed.type == wanted:
        return typed
    fixes = {
        (NUMBER, TRUTH): "compare it, as in x > 0",
        (NAMES, TRUTH): f"compare it, as in x == {(*typed.names, '')[0]}",
        (TRUTH, NUMBER): "count(x) is 1 or 0",
    }
    fix = fixes.get((typed.type, wanted))
    raise ValueError(f"{what} is {typed.type}, and {wanted} is needed{f'; {fix}' if fix else ''}")


class _Checker:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def check(self, node: Node, names: Sequence[str] = ()) -> Typed:
        if isinstance(node, Number):
            return _number(node.value)
        if isinstance(node, Name):
            return self._name(node.text.replace("'", ""), names)
        operator = node.operator.lower()
        if operator in ("==", "!="):
            operands, result, held = self._alike(*node.operands), TRUTH, ()
        elif operator == "if":
            self._count(node, lambda count: count == 3, "if(condition, a, b)")
            branches = self._branches(node.operands[1:], names)
            operands = [self._as(node.operands[0], TRUTH, "if"), *branches]
            result, held = branches[0].type, tuple(dict.fromkeys(branches[0].names + branches[1].names))
        else:
            types, result = self._signature(node)
            operands = [
                self._as(each, wanted, operator) for each, wanted in zip(node.operands, types, strict=True)
            ]
            held = ()
        depth = 1 + max(operand.depth for operand in operands)
        if depth > MAX_DEPTH:
            raise ValueError(f"with its signals written out, it is nested deeper than {MAX_DEPTH} levels")
        term = fold(operator, [operand.term for operand in operands])
        if (
            isinstance(term, Constant)
            and result == NUMBER
            and not math.isfinite(min(abs(term.value), 1e300) * 1e10)
        ):
            raise ValueError("this is too large a number")
        return Typed(term, result, held, depth)

    def _signature(self, node: Apply) -> tuple[list[str], str]:
        """The type of each operand, and of the result."""
        operator, count = node.operator.lower(), len(node.operands)
        if operator in ("!", "&", "|"):
            return [TRUTH] * count, TRUTH
        if operator == "atleast":
            self._count(node, lambda count: count >= 2, "atleast(k, a, b, …)")
            return [NUMBER, *[TRUTH] * (count - 1)], TRUTH
        if operator in _FUNCTIONS:
            one = operator == "floor"
            self._count(
                node,
                lambda count: count == 1 if one else count > 0,
                f"{operator}({'a' if one else 'a, b, …'})",
            )
        elif operator.isidentifier() and operator != "neg":
            raise ValueError(f"no function {quote(node.operator)}; {suggest(operator, _FUNCTIONS)}")
        return [TRUTH if operator == "count" else NUMBER] * count, TRUTH if operator in _ORDER else NUMBER

    def _count(self, node: Apply, fits: Callable[[int], bool], form: str) -> None:
        if not fits(len(node.operands)):
            raise ValueError(f"{node.operator} is written {form}")

    def _as(self, node: Node, wanted: str, operator: str) -> Typed:
        return _expect(
            self.check(node), wanted, f"{_spell(node)}, given to {'-' if operator == 'neg' else operator},"
        )

    def _alike(self, left: Node, right: Node) -> list[Typed]:
        """Compile the two sides of a comparison.

        The side that is not a bare value is read first, and says which values the other may name.
        """
        swap = isinstance(left, Name) and not self._holds_names(left)
        swap = swap and (not isinstance(right, Name) or self._holds_names(right))
        first, second = (right, left) if swap else (left, right)
        one = self.check(first)
        other = _expect(
            self.check(second, one.names), one.type, f"{_spell(second)}, compared with {_spell(first)},"
        )
        if one.names and not set(one.names) & set(other.names):
            raise ValueError(f"{_spell(first)} and {_spell(second)} have no value in common")
        return [one, other]

    def _branches(self, nodes: Sequence[Node], names: Sequence[str]) -> list[Typed]:
        one = self.check(nodes[0], names)
        return [one, _expect(self.check(nodes[1], names), one.type, f"{_spell(nodes[1])}, a branch of if,")]

    def _holds_names(self, node: Name) -> bool:
        found = self.scope.find(node.text.replace("'", "").lower())
        return found is not None and found.type == NAMES

    def _name(self, text: str, names: Sequence[str]) -> Typed:
        """Resolve a name.

        Where a name is wanted, a value of that spelling comes before a signal that is no name.
        """
        lower = text.lower()
        value = next((name for name in names if name.lower() == lower), None)
        try:
            found = self.scope.find(lower)
        except ValueError:
            if value is None:
                raise
            found = None
        if value is not None and found and found.type == NAMES:
            raise ValueError(f"{quote(text)} is both a value and a variable or signal; rename one of them")
        if value is None and found:
            return found
        if value is None and lower in ("true", "false"):
            return Typed(Constant(lower == "true"), TRUTH)
        if value is None and names:
            raise ValueError(f"{quote(text)} is not one of the values here; {suggest(text, names)}")
        if (value := value or self.scope.value_names().get(lower)) is None:
            known = [*self.scope.known(), *self.scope.value_names().values()]
            raise ValueError(
                f"unknown name {quote(text)}; {suggest(text, known) if known else 'none is defined'}"
            )
        return Typed(Constant(value), NAMES, (value,))


def _spell(node: Node) -> str:
    if isinstance(node, Apply):
        return f"the result of {'-' if node.operator == 'neg' else node.operator}"
    return quote(node[0])
