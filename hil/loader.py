"""Turn a firmware's name into something that the emulator can start."""

import hashlib
import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..emulator.port import FirmwareFactory
from ..firmware_py import RedundancyManager
from .errors import FirmwareError
from .identity import hash_factory
from .machine_code import is_machine_code
from .packages import INIT
from .python_source import find_class, import_source
from .serial_link.settings import PREFIX, LinkSettings

REFERENCE = "reference"
_LIBRARY_SUFFIXES = {".so", ".dylib", ".dll"}

FittedT = TypeVar("FittedT")


@dataclass(frozen=True)
class Options:
    """How to run firmware that lives elsewhere. None of it shapes the log."""

    timeout_s: float = 2.0
    """The time allowed for one call into a library."""
    link: LinkSettings = field(default_factory=LinkSettings)


@dataclass(frozen=True)
class LoadedFirmware:
    """Firmware that is ready to run, as `load_firmware` returns it. Call `close` when you have done with it.

    Attributes:
        name: The name by which results know it.
        sha256: The hash that identifies it. For a Python file it covers the source or the whole package, and
            the modules that it imported from its own folder.
        make: Builds a fresh instance of the firmware. Give this to a Mission.
        source: What `load_firmware` needs to load it again.
        files: The files that another machine needs to load it, the named file first.
        exclusive: Whether only one process, on this machine, can use it, as with a board.
        take_measurements: Returns what has been measured in real time since the last call. That is kept
            beside the log, not in it.
        close: Lets go of a port or a process. The next `make` takes it again.
        options: The time-outs and serial settings with which it was loaded.
        root: The folder that holds its package, if it is one.
    """

    name: str
    sha256: str
    make: FirmwareFactory
    source: str | FirmwareFactory
    files: tuple[Path, ...] = ()
    exclusive: bool = False
    take_measurements: Callable[[], dict[str, Any]] = dict
    close: Callable[[], None] = lambda: None
    options: Options = field(default_factory=Options)
    root: Path | None = None
    _fitted: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def fitted(self, hardware: Hashable, fit: Callable[[], FittedT]) -> FittedT:
        """Return what the tools have made of this firmware for some hardware, and make that only once."""
        if hardware not in self._fitted:
            self._fitted.clear()
            self._fitted[hardware] = fit()
        return self._fitted[hardware]

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the firmware by its source, so that a worker that is spawned loads it for itself."""
        return load_firmware, (self.source, self.options)


def split_name(name: str) -> tuple[Path, str]:
    """Split `file.py:Class` or `folder:Class` into the path and the class, which may be empty."""
    path, colon, class_name = name.rpartition(":")
    is_python = path.endswith(".py") or (path and class_name.isidentifier() and Path(path).is_dir())
    return (Path(path), class_name) if colon and is_python else (Path(name), "")


def beside(folder: Path, name: str) -> str:
    """Resolve a firmware's name that stands in a file, relative to that file's folder."""
    if (port := _port_of(name)) is None:
        return str(folder / name)
    return f"{PREFIX}{folder / port}" if port and "://" not in port and os.name == "posix" else name


def load_firmware(source: str | FirmwareFactory, options: Options | None = None) -> LoadedFirmware:
    """Load firmware from a name, a class or a function, so that the emulator can start it.

    Args:
        source: "reference"; a Python file or package, with or without ":Class"; a shared library; an ELF file
            for a microcontroller; "serial:PORT" for a board; or a class or function that builds the firmware.
        options: The time allowed for a call into a library, and the settings of a serial link.

    Returns:
        The loaded firmware, with its name and its hash.

    Raises:
        FirmwareError: The source cannot be found, read or recognised as firmware.
    """
    if source == REFERENCE:
        return LoadedFirmware(REFERENCE, hash_factory(RedundancyManager), RedundancyManager, source)
    if not isinstance(source, str):
        return LoadedFirmware(getattr(source, "__name__", "firmware"), hash_factory(source), source, source)
    if (port := _port_of(source)) is not None:
        return _load_board(port, options or Options())
    path, class_name = split_name(source)
    if path.suffix == ".py" or (source and path.is_dir()):
        return _load_python(path, class_name, source)
    if is_machine_code(path):
        return _load_machine_code(path)
    return _load_library(path, options or Options())


def _load_python(path: Path, class_name: str, source: str) -> LoadedFirmware:
    imported = import_source(path)
    class_name, file = find_class(imported, path, class_name), imported.files[0]
    name = f"{file.parent.name if file.name == INIT else path.name}:{class_name}"
    make = getattr(imported.module, class_name)
    return LoadedFirmware(name, imported.sha256, make, source, imported.files, root=imported.root)


def _port_of(name: str) -> str | None:
    return name[len(PREFIX) :].strip() if name.lower().startswith(PREFIX) else None


def _load_board(port: str, options: Options) -> LoadedFirmware:
    """Connect to a board, and identify it by the name and the build that it reports.

    Its port is no part of its identity, since that may differ each time that it is plugged in.
    """
    from .serial_link.board import Board

    board = Board(port, options.link)
    name, build = board.identity
    return LoadedFirmware(
        f"{name} (serial, build {build[:20]})",
        hashlib.sha256(f"{name}\n{build}".encode()).hexdigest(),
        board.make,
        PREFIX + port,
        exclusive=True,
        take_measurements=board.take_measurements,
        close=board.close,
        options=options,
    )


def _load_machine_code(path: Path) -> LoadedFirmware:
    from .machine_code.firmware import MachineCode

    code = MachineCode(path)
    return LoadedFirmware(
        path.name,
        code.program.sha256,
        code.make,
        str(path),
        (path.resolve(),),
        take_measurements=code.take_measurements,
        close=code.close,
    )


def _load_library(path: Path, options: Options) -> LoadedFirmware:
    if path.suffix.lower() in (".c", ".h", ".cpp", ".o", ".a"):
        raise FirmwareError(
            f"{path}: build it as a shared library first; `fdirlab init --language c` shows how"
        )
    if path.is_char_device():
        raise FirmwareError(f"{path}: for a board on this port, write {PREFIX}{path}")
    if not path.is_file():
        if _LIBRARY_SUFFIXES.intersection(path.suffixes):
            raise FirmwareError(f"{path}: there is no such library; has it been built?")
        raise FirmwareError(
            f"{path}: firmware is '{REFERENCE}' or 'file.py:Class', a library, an ELF file or '{PREFIX}PORT'"
        )
    if not hasattr(os, "fork"):
        raise FirmwareError(f"{path}: firmware in a library needs a POSIX system")
    from .native.library import Library

    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise FirmwareError(f"{path}: cannot read the firmware: {error.strerror}") from None
    library = Library(path.resolve(), digest, options.timeout_s)
    return LoadedFirmware(
        path.name,
        digest,
        library.make,
        str(path),
        (path.resolve(),),
        take_measurements=library.take_measurements,
        close=library.close,
        options=options,
    )
