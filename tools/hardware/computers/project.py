"""A folder to start from: the default campaign, a scenario, and a copy of the reference firmware."""

import re
from pathlib import Path

from ....firmware_py import manager
from ..projects.writing import LIBRARY, c_sources, check_language, write_project
from .campaign_file import DEFAULT_FILE

_FIRMWARE = {"python": '"firmware.py:RedundancyManager"', "c": f'"{LIBRARY}"'}

_SCENARIO = """\
# Scripted faults. See what the firmware does about them with: fdirlab inject scenario.toml
firmware = "reference"
duration = "2 h"

[[fault]]
at = "10.5 min"
kind = "upset"
target = "A1"

[[fault]]
at = "60.5 min"
kind = "config"
target = "B2"
"""


def create_project(folder: Path, language: str) -> list[Path]:
    """Write a project for the built-in computer, and return its files."""
    check_language(language, _FIRMWARE)
    name = _FIRMWARE[language]
    texts = {
        "campaign.toml": DEFAULT_FILE.read_text(encoding="utf-8").replace('"reference"', name),
        **(c_sources("Makefile", "*.[hc]", "board/*") if language == "c" else _python_firmware()),
        "scenario.toml": _SCENARIO.replace('"reference"', name),
    }
    return write_project(folder, texts)


def _python_firmware() -> dict[str, str]:
    source = Path(manager.__file__).read_text(encoding="utf-8")
    return {"firmware.py": re.sub(r"(?m)^from \.(\w*)", _absolute_import, source)}


def _absolute_import(match: re.Match[str]) -> str:
    return f"from fdirlab.firmware_py.{match[1]}".removesuffix(".")
