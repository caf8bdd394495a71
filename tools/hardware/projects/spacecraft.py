"""A folder to start from for a described spacecraft: the description, logic, a campaign and a scenario."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ....emulator.spacecraft.model import Model
from ....firmware_py.names import Names
from ....hil.header import header_text
from ..spacecraft.description import read_spacecraft
from .writing import C_SOURCES, LIBRARY, c_sources, check_language, write_project

DESCRIPTION, HEADER = "spacecraft.toml", "spacecraft.h"
_TEMPLATES = Path(__file__).with_name("templates")

_CAMPAIGN = """\
# Missions with faults at random: fdirlab run campaign.toml
# Every sequence of faults:       fdirlab explore campaign.toml
spacecraft = "{spacecraft}"
firmware = "{firmware}"
missions = 1000
duration = "1 y"
seed = 1

# Values to use in place of the description's own.
[parameters]
"""

_SCENARIO = """\
# Scripted faults. See what the logic does about them with: fdirlab inject scenario.toml
spacecraft = "{spacecraft}"
firmware = "{firmware}"
duration = "1 h"
"""

_MAKE_HEADER = f"""
# The header is written anew whenever the description has changed.
FDIRLAB ?= fdirlab

$(BUILD)/libfirmware.so $(BUILD)/firmware.elf $(BUILD)/board.elf: {HEADER}

{HEADER}: {DESCRIPTION}
\t$(FDIRLAB) header $< --out $@
"""


class Language(NamedTuple):
    """What a project in one language consists of."""

    firmware: str
    """The firmware, as a campaign names it."""
    suffix: str
    """The suffix of its templates: `starter`, for the starter spacecraft, and `blank`, for any other."""
    files: Callable[[Names, str], dict[str, str]]
    """The files of the firmware, from the spacecraft's names and the text of that template."""


def _python_files(names: Names, template: str) -> dict[str, str]:
    listing = [
        "# Telemetry:",
        *(
            f"#   tm[{_quoted(name)}]  ({kind})"
            for name, kind in zip(names.telemetry, names.types, strict=True)
        ),
        "# Commands:",
        *(f"#   self.send({_quoted(name)})" for name in names.commands),
    ]
    return {"logic.py": template.replace("# NAMES", "\n".join(listing))}


def _table_files(names: Names, template: str) -> dict[str, str]:
    listing = [
        "# Telemetry:",
        *(f"#   {name}  ({kind})" for name, kind in zip(names.telemetry, names.types, strict=True)),
        "# Commands:",
        *(f"#   {name}" for name in names.commands),
    ]
    return {"tables.toml": template.replace("# NAMES", "\n".join(listing))}


def _c_files(names: Names, template: str) -> dict[str, str]:
    files = c_sources("Makefile", "fdirlab.h", "serial.c", "board/*")
    files |= c_sources("*.[hc]", folder=C_SOURCES / "logic")
    files["Makefile"] += _MAKE_HEADER
    return {"logic.c": template, HEADER: header_text(names), **files}


LANGUAGES = {
    "python": Language("logic.py", ".py", _python_files),
    "c": Language(LIBRARY, ".c", _c_files),
    "tables": Language("tables.toml", ".toml", _table_files),
}


def create_project(folder: Path, language: str, description: Path | None) -> list[Path]:
    """Write a project for a spacecraft, and return its files, the campaign first.

    With no description, the project is for the starter spacecraft, which comes with working logic.
    """
    check_language(language, LANGUAGES)
    chosen, source = LANGUAGES[language], description or _TEMPLATES / DESCRIPTION
    model = read_spacecraft(source)
    template = _TEMPLATES / f"{'blank' if description else 'starter'}{chosen.suffix}"
    keys = {"spacecraft": DESCRIPTION, "firmware": chosen.firmware}
    contents = {
        "campaign.toml": _CAMPAIGN.format(**keys),
        "scenario.toml": _SCENARIO.format(**keys) + _first_fault(model),
        # Before the header, or make would take that for out of date.
        DESCRIPTION: source.read_bytes(),
        **chosen.files(model.names, template.read_text(encoding="utf-8")),
    }
    if (folder / DESCRIPTION).exists() and source.samefile(folder / DESCRIPTION):
        del contents[DESCRIPTION]
    return write_project(folder, contents)


def _first_fault(model: Model) -> str:
    """A scenario's table for the first fault that can strike at the start, if there is one."""
    firings = model.firings_in(model.start)
    state = firings[-1][1] if firings else model.start
    fault = next((each for each in model.random if each.is_fault and each.when(state)), None)
    if fault is None:
        return "fault = []\n"
    target = f"target = {_quoted(fault.unit)}\n" if fault.unit else ""
    return f'\n[[fault]]\nat = "10 min"\nkind = {_quoted(fault.name)}\n{target}'


def _quoted(name: str) -> str:
    """A string on one line, as both TOML and Python read it."""
    letters = json.dumps(name, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in letters)
