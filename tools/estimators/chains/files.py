"""Chains from users' files: a CSV of transitions, TOML with named parameters, or PRISM's explicit form."""

from pathlib import Path
from typing import Any

from pydantic import Field

from ...inputs import InputError
from ...inputs.arithmetic import figure_of, no_campaign, parameter_values
from ...inputs.documents import Document, Section, read_toml
from ...inputs.errors import quote, suggest
from ...inputs.names import find_slip, fold, match_name
from ...inputs.schemas import Figure
from ...inputs.tables import read_table
from ...inputs.text import MEGABYTE, read_json
from .chain import Chain, check_rate
from .prism import read_lab, read_tra


class Transition(Section):
    origin: str = Field(alias="from")
    to: str
    rate: Figure


class Logged(Section):
    name: str
    states: list[str]


class ChainFile(Section):
    unresolved_rate: float = Field(default=0.0, ge=0)
    logged: list[Logged] = Field(default_factory=list)
    parameters: dict[str, Figure] = Field(default_factory=dict)
    labels: dict[str, list[str]] = Field(default_factory=dict)
    transitions: list[Transition] = Field(min_length=1)


def read_plain_chain(path: Path) -> Chain:
    """A chain without parameters. PRISM's `.tra` brings the `.lab` file beside it."""
    if path.suffix.lower() in (".sm", ".prism", ".pm", ".jani"):
        raise InputError(path, "modelling languages are not read; export the states as .tra and .lab files")
    if path.suffix.lower() != ".tra":
        return read_csv_chain(path)
    chain = read_tra(path)
    if beside := [lab for lab in map(path.with_suffix, (".lab", ".LAB")) if lab.exists()]:
        read_labels(chain, beside[0])
    return chain


def read_csv_chain(path: Path) -> Chain:
    table = read_table(path, ("from", "to", "rate"))
    rates = table.numbers("rate")
    transitions = list(zip(table.columns["from"], table.columns["to"], rates, strict=True))
    if problem := _first_problem(transitions):
        raise table.error(*problem)
    return Chain.from_transitions(str(path), transitions)


def read_toml_chain(path: Path, params: Document) -> Chain:
    """`params` replaces the values of the file's own parameters."""
    document = read_toml(path)
    content = document.check(ChainFile)
    for name in params.data:
        if name not in content.parameters:
            raise params.error([name], f"{path} has no such parameter; {suggest(name, content.parameters)}")

    def refusal(name: str, cause: str) -> InputError:
        return (
            params.error([name], cause)
            if name in params.data
            else document.error(["parameters", name], cause)
        )

    parameters = parameter_values(content.parameters | params.data, no_campaign, refusal)
    transitions = []
    for number, transition in enumerate(content.transitions):
        try:
            rate = figure_of(transition.rate, parameters)
        except ValueError as error:
            raise document.error(["transitions", number], str(error)) from None
        transitions.append((transition.origin, transition.to, rate))
    if problem := _first_problem(transitions):
        raise document.error(["transitions", problem[0]], problem[1])
    chain = Chain.from_transitions(str(path), transitions)
    chain.parameters = parameters
    chain.unresolved_rate, known = content.unresolved_rate, set(chain.states)
    for number, logged in enumerate(content.logged):
        for state in logged.states:
            if state not in known or state in chain.logged_as:
                cause = (
                    "is listed twice" if state in known else f"is no state; {suggest(state, chain.states)}"
                )
                raise document.error(["logged", number, "states"], f"{quote(state)} {cause}")
            chain.logged_as[state] = logged.name
    _attach_labels(chain, content.labels, path)
    return chain


def read_labels(chain: Chain, path: Path) -> None:
    """A JSON object that gives each label its list of states, or PRISM's `.lab`."""
    if path.suffix.lower() == ".lab":
        _attach_labels(chain, read_lab(path), path)
        return
    labels = read_json(path, 16 * MEGABYTE)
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


def _first_problem(transitions: list[tuple[str, str, float]]) -> tuple[int, str] | None:
    """The number of the transition, and what is wrong with its rate or its states' names."""
    first_use: dict[str, int] = {}
    for number, (origin, destination, rate) in enumerate(transitions):
        if cause := check_rate(rate):
            return number, cause
        first_use.setdefault(origin, number)
        first_use.setdefault(destination, number)
    if slip := find_slip(first_use):
        return first_use[slip[0]], slip[1]
    spellings: dict[str, str] = {}
    for state, number in first_use.items():
        if (earlier := spellings.setdefault(fold(state), state)) != state:
            how = (
                "letter case" if earlier.casefold() == state.casefold() else "spacing or the form of a letter"
            )
            return (
                number,
                f"{quote(state)} and {quote(earlier)} differ only in {how}; spell one state one way",
            )
    return None
