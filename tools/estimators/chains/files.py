"""Reading a user's chain: a table, TOML with named parameters, or an explicit file of PRISM or Storm."""

import re
from pathlib import Path
from typing import Any

from pydantic import Field

from ...inputs import InputError
from ...inputs.arithmetic import figure_of, no_campaign, parameter_values
from ...inputs.documents import Document, Section, read_toml
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ...inputs.schemas import Figure
from ...inputs.text import MEGABYTE, read_json
from .chain import Chain
from .explicit import read_drn, read_lab, read_tra
from .tabular import read_csv_chain
from .transitions import Transitions
from .units import required_unit

_EXPLICIT = {".tra": read_tra, ".pexp": read_tra, ".drn": read_drn}


class Transition(Section):
    origin: str = Field(alias="from")
    to: str
    rate: Figure


class Logged(Section):
    name: str
    states: list[str]


class ChainFile(Section):
    """The keys of a TOML chain."""

    rates_per: str | None = None
    unresolved_rate: float = Field(default=0.0, ge=0)
    logged: list[Logged] = Field(default_factory=list)
    parameters: dict[str, Figure] = Field(default_factory=dict)
    labels: dict[str, list[str]] = Field(default_factory=dict)
    transitions: list[Transition] = Field(min_length=1)


def read_plain_chain(path: Path) -> Chain:
    """Read a chain that has no parameters. A `.tra` file brings the `.lab` file beside it."""
    unpacked = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    suffix = unpacked.suffix.lower()
    if suffix in (".sm", ".prism", ".pm", ".nm", ".jani", ".umb"):
        raise InputError(
            path, "this format is not read; export the states as .tra and .lab files, or as .drn"
        )
    if suffix not in _EXPLICIT:
        return read_csv_chain(path)
    chain, labels = _EXPLICIT[suffix](path)
    _attach_labels(chain, labels, path)
    beside = [lab for lab in map(unpacked.with_suffix, (".lab", ".LAB")) if lab.exists()]
    if suffix == ".tra" and beside:
        read_labels(chain, beside[0])
    return chain


def read_toml_chain(path: Path, params: Document) -> Chain:
    """Read a TOML chain. `params` replaces the values of the file's own parameters."""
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
    moves, rates = Transitions(path, lambda number, cause: document.error(["transitions", number], cause)), []
    for number, transition in enumerate(content.transitions):
        try:
            rates.append(figure_of(transition.rate, parameters))
        except ValueError as error:
            raise document.error(["transitions", number], str(error)) from None
        moves.add_named(transition.origin, transition.to, number)
    if content.rates_per is not None:
        moves.claims.append((required_unit(content.rates_per, path, "rates_per"), "the key rates_per"))
    else:
        # A comment may be about one parameter, which a rate's arithmetic then converts.
        for line, text in enumerate(document.text.split("\n"), 1):
            if comment := "#" in text and re.match(r"""(?:[^#"']|"[^"]*"|'[^']*')*+#(.*)""", text):
                moves.read_remark(line, comment[1])
    chain = moves.chain(rates)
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
    """Give a chain the labels in a file: a JSON object of lists of states, or a `.lab` file."""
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
    for name in ("init", "initial"):
        for label in (label for label in labels if label.lower() == name):
            if not chain.labels[label]:
                raise InputError(path, f"label {quote(label)}", "it should name exactly one state")
            chain.initial = chain.labels[label][0]
            chain.initial_source = "label" if len(set(chain.labels[label])) == 1 else "several"
            return
