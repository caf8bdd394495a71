"""Loading a file of tables as firmware."""

import hashlib
from pathlib import Path
from typing import Any

from ....emulator.spacecraft.model import Model
from ....firmware_py.tables.engine import TableLogic
from ....hil import LoadedFirmware
from ...inputs import InputError
from ...inputs.documents import parse_toml
from ...inputs.text import read_text
from .expressions import Vocabulary
from .reader import MAX_BYTES, read_tables


class TableFactory:
    """Builds the logic. It travels to another process or machine as its text, and is read again there."""

    def __init__(self, text: str, source: str, vocabulary: Vocabulary) -> None:
        self.__name__, self.vocabulary = Path(source).name, vocabulary
        self.document = parse_toml(text, source)
        self.tables = read_tables(self.document, vocabulary)

    def __call__(self) -> Any:
        return TableLogic(self.tables)

    def __reduce__(self) -> tuple[Any, ...]:
        return TableFactory, (self.document.text, self.document.source, self.vocabulary)


def names_tables(firmware: object) -> bool:
    """Say whether a firmware's name is that of a file of tables."""
    return isinstance(firmware, str) and firmware.lower().endswith(".toml")


def load_tables(path: Path, model: Model | None) -> LoadedFirmware:
    if model is None:
        raise InputError(path, "tables are logic for a described spacecraft; name it with --spacecraft")
    text = read_text(path, MAX_BYTES)
    make = TableFactory(text, str(path), Vocabulary.of(model))
    return LoadedFirmware(path.name, hashlib.sha256(text.encode()).hexdigest(), make, make, (path.resolve(),))
