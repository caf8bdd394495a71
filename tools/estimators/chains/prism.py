"""Writing a chain in PRISM's modelling language."""

import re

import numpy as np

from .chain import Chain

_KEYWORDS = re.compile(
    "[ACEFGIPRSUWX]|[PR](min|max)|bool|clock|const|ctmc|ctmdp|double|dtmc|false|true|filter|formula|func|global"
    "|int|label|ma|max|mdp|min|nondeterministic|observable|of|pomdp|popta|prob|probabilistic|pta|rate|smg|csg"
    "|stochastic|lts|ceil|floor|(end)?(init|invariant|module|observables|player|rewards|system)|deadlock"
)
"""Of PRISM and of Storm. A label cannot have such a name."""


def to_prism(chain: Chain, down: np.ndarray) -> str:
    """Write a chain as a PRISM model, in which one variable numbers the states.

    The label "down" holds the states that this run took as down.
    """
    rates = chain.sparse
    lines = [
        "// Rates are per hour.",
        "ctmc",
        "",
        "module chain",
        f"  s : [0..{max(len(chain.states) - 1, 1)}] init {chain.initial};",
    ]
    for state, name in enumerate(chain.states):
        row = slice(*rates.indptr[state : state + 2])
        moves = zip(rates.data[row].tolist(), rates.indices[row].tolist(), strict=True)
        command = " + ".join(f"{rate!r} : (s'={destination})" for rate, destination in moves)
        lines.append(
            f"  {f'[] s={state} -> {command};' if command else f'// s={state} is absorbing'} // {name!a}"
        )
    lines += ["endmodule", ""]
    labels = {"down": np.flatnonzero(down).tolist()}
    labels |= {identifier: chain.labels[label] for label, identifier in label_names(chain).items()}
    lines += [f'label "{label}" = {_among(members)};' for label, members in labels.items()]
    return "\n".join([*lines, ""])


def label_names(chain: Chain) -> dict[str, str]:
    """Give each label a name that PRISM allows. PRISM defines "init" and "deadlock" itself."""
    labels = [label for label in chain.labels if label.lower() not in ("init", "deadlock", "down")]
    names, taken = {}, {"down", *labels}
    for label in labels:
        name = re.sub(r"\W|^(?=\d)|^$", "_", label, flags=re.ASCII)
        while _KEYWORDS.fullmatch(name) or (name != label and name in taken):
            name += "_"
        names[label] = name
        taken.add(name)
    return names


def _among(states: list[int]) -> str:
    """Write the condition that the state is one of these.

    The list is halved again and again, since a long flat one overflows the parsers' stacks.
    """
    if len(states) <= 16:
        return " | ".join(f"s={state}" for state in states) or "false"
    return f"({_among(states[: len(states) // 2])}) | ({_among(states[len(states) // 2 :])})"
