"""Turn a firmware's name into something that the emulator can start."""

import hashlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from ..emulator.port import FirmwareFactory, FirmwareFailure, call_firmware
from ..firmware_py import RedundancyManager
from .errors import FirmwareError
from .identity import hash_factory
from .serial_link.settings import PREFIX, LinkSettings
from .watchdog import watchdog

REFERENCE = "reference"
IMPORT_TIMEOUT_S = 20.0
_LIBRARY_SUFFIXES = {".so", ".dylib", ".dll"}
_MODULE_NAME = "fdirlab_user_firmware"


@dataclass(frozen=True)
class Options:
    """How to run firmware that lives elsewhere. None of it shapes the log."""

    timeout_s: float = 2.0
    """For one call into a library."""
    link: LinkSettings = field(default_factory=LinkSettings)


@dataclass(frozen=True)
class LoadedFirmware:
    name: str
    sha256: str
    """Of its source, and of the modules that it imported from its own folder."""
    make: FirmwareFactory
    source: str | FirmwareFactory
    files: tuple[Path, ...] = ()
    """What another machine needs to load it, the named file first."""
    exclusive: bool = False
    """A board serves one process, on this machine."""
    take_measurements: Callable[[], dict[str, Any]] = dict
    """What has been measured in real time since the last call. It is kept beside the log, not in it."""
    close: Callable[[], None] = lambda: None
    """Let go of a port or a process. The next `make` takes it again."""
    options: Options = field(default_factory=Options)

    def __reduce__(self) -> tuple[object, ...]:
        """A worker that is spawned, not forked, loads the firmware for itself."""
        return load_firmware, (self.source, self.options)


def split_name(name: str) -> tuple[Path, str]:
    """The file and the class of `file.py:Class`. The class is empty if none is named."""
    path, colon, class_name = name.rpartition(":")
    return (Path(path), class_name) if colon and path.endswith(".py") else (Path(name), "")


def beside(folder: Path, name: str) -> str:
    """What a name that stands in a file of this folder refers to."""
    if (port := _port_of(name)) is None:
        return str(folder / name)
    return f"{PREFIX}{folder / port}" if port and "://" not in port and os.name == "posix" else name


def load_firmware(source: str | FirmwareFactory, options: Options | None = None) -> LoadedFirmware:
    """`reference`, `file.py:Class`, a `file.py` with one class, a class, a library or `serial:PORT`."""
    if source == REFERENCE:
        return LoadedFirmware(REFERENCE, hash_factory(RedundancyManager), RedundancyManager, source)
    if not isinstance(source, str):
        return LoadedFirmware(getattr(source, "__name__", "firmware"), hash_factory(source), source, source)
    if (port := _port_of(source)) is not None:
        return _load_board(port, options or Options())
    path, class_name = split_name(source)
    if path.suffix != ".py":
        return _load_library(path, options or Options())
    module, sources = _import(path)
    classes = [
        name for name, item in vars(module).items() if inspect.isclass(item) and hasattr(item, "handle")
    ]
    own = [name for name in classes if getattr(module, name).__module__ == _MODULE_NAME]
    if not class_name and len(own) == 1:
        class_name = own[0]
    if class_name not in classes:
        wanted = (
            f"no class {class_name} with a handle method" if class_name else "name a class, as file.py:Class"
        )
        raise FirmwareError(f"{path}: {wanted}; it has {', '.join(own or classes) or 'none'}")
    digest = hashlib.sha256(b"".join(sources.values())).hexdigest()
    return LoadedFirmware(
        f"{path.name}:{class_name}", digest, getattr(module, class_name), source, (*sources,)
    )


def _port_of(name: str) -> str | None:
    return name[len(PREFIX) :].strip() if name.lower().startswith(PREFIX) else None


def _load_board(port: str, options: Options) -> LoadedFirmware:
    """It is known by what it says, not by its port, which may differ each time that it is plugged in."""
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
            f"{path}: firmware is '{REFERENCE}' or 'file.py:Class', a library or '{PREFIX}PORT'"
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


def _import(path: Path) -> tuple[ModuleType, dict[Path, bytes]]:
    try:
        source = path.read_bytes()
        # Editors on Windows offer UTF-16, which Python does not read by itself.
        text = source.decode("utf-16") if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source
        code = compile(text, str(path), "exec", dont_inherit=True)
    except OSError as error:
        raise FirmwareError(f"{path}: cannot read the firmware: {error.strerror}") from None
    except SyntaxError as error:
        raise FirmwareError(f"{path}: line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise FirmwareError(f"{path}: not Python source: {error}") from None
    module = sys.modules[_MODULE_NAME] = ModuleType(_MODULE_NAME)
    module.__file__ = str(path)
    folder, before = path.resolve().parent, set(sys.modules)

    def run_module() -> None:
        try:
            exec(code, vars(module))
        except (Exception, SystemExit) as error:
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            failures.append(f"line {lines[-1]}: {type(error).__name__}: {error}")

    failures: list[str] = []
    sys.path.insert(0, str(folder))
    try:
        with watchdog(IMPORT_TIMEOUT_S):
            call_firmware(run_module)
    except FirmwareFailure:
        failures.append(f"importing it did not end within {IMPORT_TIMEOUT_S:g} s")
    finally:
        sys.path.remove(str(folder))
    neighbours = _forget_neighbours(folder, set(sys.modules) - before)
    if failures:
        raise FirmwareError(f"{path}: {failures[0]}")
    return module, {path.resolve(): source} | neighbours


def _forget_neighbours(folder: Path, imported: set[str]) -> dict[Path, bytes]:
    """The sources of modules found beside the firmware. They are read afresh at its next load."""
    sources = {}
    for name in sorted(imported):
        file = getattr(sys.modules[name], "__file__", None)
        top = name.partition(".")[0]
        if file and (Path(file) == folder / f"{top}.py" or Path(file).is_relative_to(folder / top)):
            sources[Path(file)] = Path(file).read_bytes()
            del sys.modules[name]
    return sources
