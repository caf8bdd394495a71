"""The [requirements] table of a built-in computer, in the language of a spacecraft's description."""

import re
from collections.abc import Mapping
from typing import Any

from ....emulator.computers.own_requirements import Rules
from ....emulator.computers.signals import Signal, signals
from ...inputs.documents import Document
from ..spacecraft.description import requirement_of
from ..spacecraft.entries import MAX_NAME, Entry
from ..spacecraft.schema import RequirementEntry
from ..spacecraft.scopes import Definitions

MAX_REQUIREMENTS = 200


def compile_rules(table: Mapping[str, RequirementEntry], computer: str, document: Document) -> Rules:
    """Compile the user's requirements into rules that the plant checks, or raise InputError."""
    if len(table) > MAX_REQUIREMENTS:
        raise document.error(
            ["requirements"], f"{len(table):,} requirements; the limit is {MAX_REQUIREMENTS}"
        )
    known = list(signals(computer))
    names = Definitions([Entry(document, "variables", "", one.name, _declared(one), ()) for one in known])
    requirements = []
    for name, keys in table.items():
        entry = Entry(document, "requirements", "", name, keys, ("requirements", name))
        if not re.fullmatch(rf"[\w-]{{1,{MAX_NAME}}}", name):
            raise entry.error(f"a name has 1 to {MAX_NAME} letters, digits, hyphens and underscores")
        if re.fullmatch(r"r\d+", name, re.IGNORECASE):
            raise entry.error("R and a number names a built-in requirement; choose another name")
        requirements.append(requirement_of(entry, names))
    read = [
        (variable, signal)
        for variable, signal in zip(names.variables, known, strict=True)
        if any(variable.mask & each.when.mask for each in requirements)
    ]
    return Rules(requirements, read)


def _declared(signal: Signal) -> Any:
    """Declare a signal as a spacecraft's description would declare the variable."""
    if isinstance(signal.values, range):
        return {"start": 0, "min": 0, "max": signal.values[-1]}
    return list(signal.values) if signal.values else False
