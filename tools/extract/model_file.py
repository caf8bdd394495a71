"""An extracted chain as a TOML chain, which `markov` and `validate` read."""

import json
from collections.abc import Iterable

from ..estimators.chains.chain import Chain

HEADING = "# Written by fdirlab extract."


def to_toml(chain: Chain, about: Iterable[str]) -> str:
    rates, states = chain.sparse.tocoo(), chain.states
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
        *(f'{{from="{states[a]}",to="{states[b]}",rate={rate:.7g}}},' for a, b, rate in moves),
        "]",
        "",
        "[labels]",
        f"init = {json.dumps([states[chain.initial]])}",
        f"down = {json.dumps([states[number] for number in chain.labels['down']])}",
    ]
    for name, group in members.items():
        lines += ["", "[[logged]]", f'name = "{name}"', f"states = {json.dumps(group)}"]
    return "\n".join(lines) + "\n"
