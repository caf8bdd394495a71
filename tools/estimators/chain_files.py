"""Chains from users' files: a CSV of transitions, or TOML with named parameters."""

import json
from pathlib import Path
from typing import Any

from pydantic import Field

from ..inputs import InputError
from ..inputs.documents import Document, Section, read_toml
from ..inputs.errors import quote, suggest
from ..inputs.tables import read_table
from ..inputs.text import MEGABYTE, read_text
from .chain import Chain, match_name
from .expressions import evaluate

MAX_RATE = 1e15


class _Transition(Section):
    origin: str = Field(alias="from")
    to: str
    rate: Any


class _ChainFile(Section):
    parameters: dict[str, float] = Field(default_factory=dict)
    labels: dict[str, list[str]] = Field(default_factory=dict)
    transitions: list[_Transition] = Field(min_length=1)


def read_csv_chain(path: Path) -> Chain:
    table = read_table(path, ("from", "to", "rate"))
    rates = table.numbers("rate")
    spellings: dict[str, str] = {}
    for row, (origin, destination) in enumerate(zip(table.columns["from"], table.columns["to"], strict=True)):
        if problem := _check_rate(rates[row]) or _check_spelling(spellings, origin, destination):
            raise table.error(row, problem)
    return Chain.from_transitions(
        str(path), zip(table.columns["from"], table.columns["to"], rates, strict=True)
    )


def read_toml_chain(path: Path, params: Document) -> Chain:
    """`params` replaces the values of the file's own parameters."""
    document = read_toml(path)
    content = document.check(_ChainFile)
    parameters = dict(content.parameters)
    for name, value in params.data.items():
        if name not in parameters:
            raise params.error([name], f"{path} has no such parameter; {suggest(name, parameters)}")
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not abs(value) < 1e300:
            raise params.error([name], f"should be a number, not {quote(value)}")
        parameters[name] = float(value)
    transitions, spellings = [], {}
    for number, transition in enumerate(content.transitions):
        try:
            rate = evaluate(str(transition.rate), parameters)
            if problem := _check_rate(rate) or _check_spelling(spellings, transition.origin, transition.to):
                raise ValueError(problem)
        except ValueError as error:
            raise document.error(["transitions", number], str(error)) from None
        transitions.append((transition.origin, transition.to, rate))
    chain = Chain.from_transitions(str(path), transitions)
    _attach_labels(chain, content.labels, path)
    return chain


def read_labels(chain: Chain, path: Path) -> None:
    """A JSON object that gives each label its list of states."""
    try:
        labels = json.loads(read_text(path, 16 * MEGABYTE))
    except json.JSONDecodeError as error:
        raise InputError(path, f"line {error.lineno}", f"not valid JSON: {error.msg}") from None
    except RecursionError:
        labels = None
    if not isinstance(labels, dict) or not all(isinstance(states, list) for states in labels.values()):
        raise InputError(path, 'labels are a JSON object of lists, like {"down": ["failed"]}')
    _attach_labels(chain, labels, path)


def _attach_labels(chain: Chain, labels: dict[str, list[Any]], path: Path) -> None:
    index = {state: number for number, state in enumerate(chain.states)}
    for label, members in labels.items():
        chain.labels[label] = []
        for member in map(str, members):
            state = member if member in index else match_name(member, chain.states)
            if state is None:
                raise InputError(
                    path, f"label {quote(label)}", f"no state {quote(member)}; {suggest(member, index)}"
                )
            chain.labels[label].append(index[state])
        if label.lower() == "init":
            if len(members) != 1:
                raise InputError(path, "label 'init'", "it should name exactly one state")
            chain.initial = chain.labels[label][0]


def _check_rate(rate: float) -> str:
    if rate < 0:
        return f"a rate cannot be negative, but this is {rate:g}"
    return "" if rate <= MAX_RATE else f"a rate is at most {MAX_RATE:g}, but this is {rate:g}"


def _check_spelling(spellings: dict[str, str], *states: str) -> str:
    for state in states:
        if (earlier := spellings.setdefault(state.casefold(), state)) != state:
            return f"{quote(state)} and {quote(earlier)} differ only in letter case; spell one state one way"
    return ""
