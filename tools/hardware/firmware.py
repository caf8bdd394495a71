"""Choosing the firmware that a file or a command names."""

import hashlib
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from ...emulator import SECOND
from ...emulator.port import FirmwareFactory, FirmwareFailure, FirmwareLost, Port
from ...emulator.spacecraft.link import built_for
from ...firmware_py.names import Names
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
    if not isinstance(setup, SpacecraftSetup) and _is_compiled_logic(loaded):
        loaded.close()
        raise InputError(loaded.name, "this is logic for a described spacecraft; name it with --spacecraft")
    return loaded


def _is_compiled_logic(firmware: LoadedFirmware) -> bool:
    """Whether a library or an ELF file answers NAMES, which only a spacecraft's logic does.

    A board is not asked: if it failed on an event that it never expected, nothing could restart it.
    """
    if firmware.exclusive or not isinstance(firmware.source, str) or isinstance(firmware.make, type):
        return False
    try:
        return built_for(Port(firmware.make), Names((), (), (), ())) is not None
    except (FirmwareFailure, FirmwareLost):
        firmware.close()  # the missions start afresh, and show the failure if it is one of theirs
        return False
    finally:
        firmware.take_measurements()


def _default(setup: Setup) -> str | FirmwareFactory:
    if not isinstance(setup, SpacecraftSetup):
        return REFERENCE
    if setup.model().commands:
        cause = (
            "a spacecraft has no reference firmware; name your logic with --firmware, or give --firmware none"
        )
        raise InputError(setup.spacecraft, cause)
    return NoFirmware
