"""A folder to start from: the default campaign, a scenario, and a copy of the reference firmware."""

import re
from pathlib import Path

from ...firmware_py import manager
from ..inputs import InputError
from .config import DEFAULT_FILE

_FIRMWARE = '"firmware.py:RedundancyManager"'

_SCENARIO = f"""\
# Scripted faults. See what the firmware does about them with: fdirlab inject scenario.toml
firmware = {_FIRMWARE}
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


def create_project(folder: Path) -> list[Path]:
    firmware = Path(manager.__file__).read_text(encoding="utf-8")
    files = {
        folder / "campaign.toml": DEFAULT_FILE.read_text(encoding="utf-8").replace('"reference"', _FIRMWARE),
        folder / "firmware.py": re.sub(r"(?m)^from \.(\w*)", _absolute_import, firmware),
        folder / "scenario.toml": _SCENARIO,
    }
    try:
        for path in files:
            if path.exists() or path.is_symlink():
                raise InputError(path, "already exists, and init overwrites nothing; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(folder, f"cannot write here: {error.strerror}") from None
    return list(files)


def _absolute_import(match: re.Match[str]) -> str:
    return f"from fdirlab.firmware_py.{match[1]}".removesuffix(".")
