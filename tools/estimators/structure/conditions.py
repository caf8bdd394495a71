"""Conditions such as `atleast(2, a, b, c) & !d`. The text is parsed, never run.

A condition says when something works. Its gates say when it fails, so `&` becomes an or-gate.
"""

import re
from collections.abc import Callable, Mapping

from ...inputs.errors import quote, suggest
from .logic import INTERNAL, Gate

MAX_NESTING = 100

_TOKEN = re.compile(r"'[^']*'|\w[\w.-]*|\S")
_GRAMMAR = "use names, & | ! ( ) and atleast(k, ...)"


def failure_gates(owner: str, condition: str, names: Mapping[str, str]) -> dict[str, Gate]:
    """The gate `owner` and those below it. `names` has each spelling by its lower case. Raises ValueError."""
    parser = _Parser(owner, condition, names)
    top = parser.either()
    if parser.tokens:
        raise ValueError(f"{quote(parser.tokens[-1])} is out of place; {_GRAMMAR}")
    parser.gates[owner] = parser.gates.pop(top, Gate("or", (top,)))
    return parser.gates


class _Parser:
    def __init__(self, owner: str, condition: str, names: Mapping[str, str]) -> None:
        self.owner, self.names = owner, names
        self.tokens: list[str] = _TOKEN.findall(condition)[::-1]
        self.gates: dict[str, Gate] = {}
        self.depth = 0

    def either(self) -> str:
        inputs = self._separated("|", self._both)
        return inputs[0] if len(inputs) == 1 else self._add(Gate("and", inputs))

    def _both(self) -> str:
        inputs = self._separated("&", self._operand)
        return inputs[0] if len(inputs) == 1 else self._add(Gate("or", inputs))

    def _operand(self) -> str:
        if not self.tokens:
            raise ValueError(f"the condition ends too soon; {_GRAMMAR}")
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ValueError(f"nested deeper than {MAX_NESTING} levels; name parts of it under [blocks]")
        token = self.tokens.pop()
        if token == "!":
            name = self._add(Gate("not", (self._operand(),)))
        elif token == "(":
            name = self.either()
            self._expect(")")
        elif token.lower() == "atleast" and self._take("("):
            name = self._at_least()
        else:
            name = self._name(token)
        self.depth -= 1
        return name

    def _at_least(self) -> str:
        count = self.tokens.pop() if self.tokens else ""
        if not re.fullmatch("[0-9]{1,9}", count):
            raise ValueError("atleast starts with a whole number, as in atleast(2, a, b, c)")
        self._expect(",")
        inputs = self._separated(",", self.either)
        self._expect(")")
        if not 1 <= int(count) <= len(inputs):
            raise ValueError(f"atleast({count}, ...) has {len(inputs)} inputs; ask for 1 to {len(inputs)}")
        if len(set(inputs)) < len(inputs):
            raise ValueError(f"atleast({count}, ...) lists {quote(max(inputs, key=inputs.count))} twice")
        return self._add(Gate("atleast", inputs, len(inputs) - int(count) + 1))

    def _name(self, token: str) -> str:
        if not re.match(r"\w|'.", token):
            raise ValueError(f"{quote(token)} is out of place; {_GRAMMAR}")
        word = token.strip("'")
        if word.lower() not in self.names:
            raise ValueError(f"no unit or block {quote(word)}; {suggest(word, self.names.values())}")
        return self.names[word.lower()]

    def _separated(self, separator: str, part: Callable[[], str]) -> tuple[str, ...]:
        parts = [part()]
        while self._take(separator):
            parts.append(part())
        return tuple(parts)

    def _take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def _expect(self, token: str) -> None:
        if not self._take(token):
            found = quote(self.tokens[-1]) if self.tokens else "the end"
            raise ValueError(f"expected '{token}' but found {found}; {_GRAMMAR}")

    def _add(self, gate: Gate) -> str:
        name = f"{self.owner}{INTERNAL}{len(self.gates) + 1}"
        self.gates[name] = gate
        return name
