"""PRISM's explicit `.tra` and `.lab` files, and its modelling language."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote
from ...inputs.tables import MAX_BYTES
from ...inputs.text import read_text
from .chain import MAX_SPARSE_STATES, Chain, check_rate

_STATE = r"[0-9]{1,9}"
_TRANSITION = re.compile(
    rf"({_STATE})\s+({_STATE})\s+([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?:\s+[^\W\d]\w*)?"
)
_DECLARATION = re.compile(r'([0-9]+)="([^"]+)"\s*')
_OTHER_MODEL = re.compile(r"^\s*# Transitions \((?!CTMC)(\w+)\)", re.MULTILINE | re.IGNORECASE)


def read_tra(path: Path) -> Chain:
    text = read_text(path, MAX_BYTES)
    if other := _OTHER_MODEL.search(text[:1000]):
        raise InputError(path, f"this is a {other[1]}; only a continuous-time chain (CTMC) can be solved")
    lines = _content(text)
    number, header = next(lines, (1, ""))
    if not re.fullmatch(rf"{_STATE}\s+{_STATE}", header):
        cause = f"a CTMC starts with its numbers of states and of transitions, not {quote(header)}"
        raise InputError(path, f"line {number}", cause)
    states, promised = map(int, header.split())
    if not 1 <= states <= MAX_SPARSE_STATES:
        raise InputError(path, f"line {number}", f"{states:,} states; give 1 to {MAX_SPARSE_STATES:,}")
    names, transitions = [str(state) for state in range(states)], []
    for number, line in lines:
        if not (match := _TRANSITION.fullmatch(line)):
            raise InputError(path, f"line {number}", f"{quote(line)} is not 'from to rate', like '0 1 0.5'")
        origin, destination, rate = int(match[1]), int(match[2]), float(match[3])
        if max(origin, destination) >= states:
            raise InputError(path, f"line {number}", f"the states are numbered from 0 to {states - 1}")
        if problem := check_rate(rate):
            raise InputError(path, f"line {number}", problem)
        transitions.append((names[origin], names[destination], rate))
    if len(transitions) != promised:
        raise InputError(
            path, f"the first line says {promised:,} transitions, but {len(transitions):,} follow"
        )
    return Chain.from_transitions(str(path), transitions, names)


def read_lab(path: Path) -> dict[str, list[int]]:
    lines = _content(read_text(path, MAX_BYTES))
    number, header = next(lines, (1, ""))
    names = dict(_DECLARATION.findall(header))
    if not names or _DECLARATION.sub("", header):
        raise InputError(path, f"line {number}", 'it should declare the labels, like 0="init" 1="down"')
    labels: dict[str, list[int]] = {name: [] for name in names.values()}
    for number, line in lines:
        state, colon, indices = line.partition(":")
        if not colon or not re.fullmatch(_STATE, state.strip()) or {*indices.split()} - names.keys():
            cause = f"{quote(line)} is not a state and its declared labels, like '3: 0 1'"
            raise InputError(path, f"line {number}", cause)
        for index in indices.split():
            labels[names[index]].append(int(state))
    return labels


def to_prism(chain: Chain, down: np.ndarray) -> str:
    """One variable numbers the states. The label "down" holds the states that this run took as down."""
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
    for label, members in chain.labels.items():
        # PRISM defines "init" and "deadlock" itself.
        if label.lower() not in ("init", "deadlock", "down"):
            identifier = re.sub(r"\W|^(?=\d)|^$", "_", label, flags=re.ASCII)
            while identifier in labels:
                identifier += "_"
            labels[identifier] = members
    lines += [f'label "{label}" = {_among(members)};' for label, members in labels.items()]
    return "\n".join([*lines, ""])


def _among(states: list[int]) -> str:
    """Halved again and again, since a long flat list overflows the parsers' stacks."""
    if len(states) <= 16:
        return " | ".join(f"s={state}" for state in states) or "false"
    return f"({_among(states[: len(states) // 2])}) | ({_among(states[len(states) // 2 :])})"


def _content(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            yield number, line
