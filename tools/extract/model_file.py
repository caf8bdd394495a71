"""Writing an extracted chain as a TOML chain, which `markov` and `validate` read."""

import json
from collections.abc import Iterable

from ..estimators.chains.chain import Chain
from ..inputs.documents import MAX_BYTES

HEADING = "# Written by fdirlab extract."

_SHORTEST_LINE = 30


def to_toml(chain: Chain, about: Iterable[str]) -> bytes | None:
    """Return the file's content, or None if it would be too large to be read back."""
    rates, states = chain.sparse.tocoo(), chain.states
    if rates.nnz * _SHORTEST_LINE > MAX_BYTES:
        return None
    members: dict[str, list[str]] = {}
    for state, name in chain.logged_as.items():
        members.setdefault(name, []).append(state)
    moves = list(zip(rates.row.tolist(), rates.col.tolist(), rates.data.tolist(), strict=True))
    # A state that is never left has to appear in some transition.
    moves = moves or [(0, 0, 0.0)]
    lines = [
        HEADING,
        *(f"# {''.join(filter(str.isprintable, line))}" for line in about),
        f"unresolved_rate = {chain.unresolved_rate:.4g}",
        "transitions = [",
        *(f"{{from={_text(states[a])},to={_text(states[b])},rate={rate!r}}}," for a, b, rate in moves),
        "]",
        "",
        "[labels]",
        f"init = {_text([states[chain.initial]])}",
        f"down = {_text([states[number] for number in chain.labels['down']])}",
    ]
    for name, group in members.items():
        lines += ["", "[[logged]]", f"name = {_text(name)}", f"states = {_text(group)}"]
    content = ("\n".join(lines) + "\n").encode(errors="replace")
    return content if len(content) <= MAX_BYTES else None


def _text(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
