"""Choosing the firmware that a file or a command names."""

import hashlib
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from ...emulator import SECOND
from ...emulator.port import FirmwareFactory
from ...hil import FirmwareError, LoadedFirmware, load_firmware
from ...hil.loader import REFERENCE, Options, beside
from ..campaign.setup import Setup
from ..campaign.testbed import NoFirmware
from ..inputs import InputError
from ..inputs.documents import Document
from .computers import mutants
from .spacecraft.files import SpacecraftSetup
from .tables.firmware import load_tables, names_tables


def choose_firmware(
    setup: Setup, document: Document, given: str | Path | FirmwareFactory | None
) -> LoadedFirmware:
    """Load the firmware that is given, or else the one that the file names.

    A path in a file is relative to that file, and one given otherwise to the working folder.
    """
    source = setup.firmware if given is None else str(given) if isinstance(given, Path) else given
    if isinstance(source, str) and source.lower() == REFERENCE:
        source = _default(setup)
    elif isinstance(source, str) and source.lower() == NoFirmware.known_as:
        source = NoFirmware
    elif isinstance(source, str) and source.lower().startswith(mutants.PREFIX):
        source = mutants.mutant_named(source)
    elif given is None and ("firmware",) not in document.overridden:
        source = beside(Path(document.source).parent, setup.firmware)
    if names_tables(source):
        return load_tables(Path(str(source)), setup.model() if isinstance(setup, SpacecraftSetup) else None)
    try:
        with redirect_stdout(sys.stderr):
            loaded = load_firmware(source, Options(setup.firmware_timeout / SECOND, setup.serial.build()))
    except FirmwareError as error:
        raise InputError(error) from None
    if source is NoFirmware:
        return replace(loaded, name=NoFirmware.known_as, sha256=hashlib.sha256().hexdigest())
    return loaded


def _default(setup: Setup) -> str | FirmwareFactory:
    if not isinstance(setup, SpacecraftSetup):
        return REFERENCE
    if setup.model().commands:
        cause = (
            "a spacecraft has no reference firmware; name your logic with --firmware, or give --firmware none"
        )
        raise InputError(setup.spacecraft, cause)
    return NoFirmware
