"""A folder to start from: the default campaign, a scenario, and a copy of the reference firmware."""

import re
from pathlib import Path

from .... import hil
from ....firmware_py import manager
from ...inputs import InputError
from ...inputs.errors import quote
from .campaign_file import DEFAULT_FILE

_FIRMWARE = {"python": '"firmware.py:RedundancyManager"', "c": '"build/libfirmware.so"'}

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
    if language not in _FIRMWARE:
        raise InputError("--language", f"should be python or c, not {quote(language)}")
    name = _FIRMWARE[language]
    texts = {
        "campaign.toml": DEFAULT_FILE.read_text(encoding="utf-8").replace('"reference"', name),
        **(_c_firmware() if language == "c" else _python_firmware()),
        "scenario.toml": _SCENARIO.replace('"reference"', name),
    }
    files = {folder / file: text for file, text in texts.items()}
    try:
        for path in files:
            if path.exists() or path.is_symlink():
                raise InputError(path, "already exists, and init overwrites nothing; choose another folder")
        for path in files:
            path.parent.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(folder, f"cannot write here: {error.strerror}") from None
    return list(files)


def _python_firmware() -> dict[str, str]:
    source = Path(manager.__file__).read_text(encoding="utf-8")
    return {"firmware.py": re.sub(r"(?m)^from \.(\w*)", _absolute_import, source)}


def _c_firmware() -> dict[str, str]:
    sources = Path(hil.__file__).with_name("c")
    paths = (path for pattern in ("Makefile", "*.[hc]", "board/*") for path in sorted(sources.glob(pattern)))
    return {path.relative_to(sources).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def _absolute_import(match: re.Match[str]) -> str:
    return f"from fdirlab.firmware_py.{match[1]}".removesuffix(".")
