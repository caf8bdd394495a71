"""Turns a condition such as `atleast(2, a, b, c) & !d` into gates.

A condition says when something works. Its gates say when it fails, so `&` becomes an or-gate.
"""

import re
from collections import Counter
from collections.abc import Mapping

from ...inputs.documents import MAX_BYTES
from ...inputs.errors import quote, suggest
from ...inputs.expressions import Apply, Name, Node, parse
from .logic import INTERNAL, Gate

MAX_DEPTH = 300

# A name may start with a digit, so the count of an atleast comes as a name too.
_NAME = r"'[^']*'|\w[\w.-]*"
_GRAMMAR = "use names, & | ! ( ) and atleast(k, ...)"


def failure_gates(owner: str, condition: str, names: Mapping[str, str]) -> dict[str, Gate]:
    """Turn a condition into the gate `owner` and the gates below it, or raise ValueError.

    `names` gives the spelling of each name by its lower case.
    """
    gates: dict[str, Gate] = {}

    def add(node: Node) -> str:
        match node:
            case Name(text):
                return _spelling(text.strip("'"), names)
            case Apply("&", operands):
                gate = Gate("or", tuple(map(add, operands)))
            case Apply("|", operands):
                gate = Gate("and", tuple(map(add, operands)))
            case Apply("!", operands):
                gate = Gate("not", tuple(map(add, operands)))
            case Apply(function, operands) if function.lower() == "atleast":
                gate = _at_least(_count(operands), tuple(map(add, operands[1:])))
            case _:
                written = "-" if node[0] == "neg" else node[0]
                raise ValueError(f"{quote(written)} is out of place; {_GRAMMAR}")
        name = f"{owner}{INTERNAL}{len(gates) + 1}"
        gates[name] = gate
        return name

    top = add(parse(condition, name=_NAME, max_length=MAX_BYTES, max_depth=MAX_DEPTH))
    gates[owner] = gates.pop(top, Gate("or", (top,)))
    return gates


def _spelling(word: str, names: Mapping[str, str]) -> str:
    if word.lower() not in names:
        raise ValueError(f"no unit or block {quote(word)}; {suggest(word, names.values())}")
    return names[word.lower()]


def _count(operands: tuple[Node, ...]) -> int:
    match operands:
        case (Name(text), _, *_) if re.fullmatch("[0-9]{1,9}", text):
            return int(text)
    raise ValueError("atleast starts with a whole number, as in atleast(2, a, b, c)")


def _at_least(count: int, inputs: tuple[str, ...]) -> Gate:
    if not 1 <= count <= len(inputs):
        raise ValueError(f"atleast({count}, ...) has {len(inputs)} inputs; ask for 1 to {len(inputs)}")
    if len(set(inputs)) < len(inputs):
        raise ValueError(f"atleast({count}, ...) lists {quote(Counter(inputs).most_common(1)[0][0])} twice")
    return Gate("atleast", inputs, len(inputs) - count + 1)
