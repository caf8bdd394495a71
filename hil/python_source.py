"""Importing Python firmware from a file or a package, and finding its class."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from ..emulator.port import FirmwareFailure, call_firmware
from ..firmware_py.logic import Logic
from .errors import FirmwareError
from .packages import INIT, compile_source, package_of
from .watchdog import watchdog

IMPORT_TIMEOUT_S = 20.0
_MODULE_NAME = "fdirlab_user_firmware"


class Imported(NamedTuple):
    """An imported firmware module, with the hash and the files of its source."""

    module: ModuleType
    sha256: str
    files: tuple[Path, ...]
    """The named file first."""
    root: Path | None
    """The folder that holds its package, if it is one."""


def import_source(path: Path) -> Imported:
    """Import firmware from a file, or from the folder of a package."""
    if path.is_dir():
        if not (path / INIT).is_file():
            raise FirmwareError(f"{path}: a folder of firmware needs an {INIT}; or name a file in it")
        path /= INIT
    try:
        source = path.read_bytes()
        code = compile_source(source, path)
    except OSError as error:
        raise FirmwareError(f"{path}: cannot read the firmware: {error.strerror}") from None
    except SyntaxError as error:
        raise FirmwareError(f"{path}: line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise FirmwareError(f"{path}: not Python source: {error}") from None
    file = path.parent.resolve() / path.name
    if package := package_of(file, source):
        root = package.folder.parent
        module, neighbours = _run(lambda: package.load(file), path, root, {*map(str, package.sources)})
        others = {name: text for name, text in neighbours.items() if name not in package.sources}
        digest = hashlib.sha256(b"".join([package.sha256.encode(), *others.values()])).hexdigest()
        return Imported(module, digest, (*dict.fromkeys([file, *package.sources, *others]),), root)
    module, neighbours = _run(lambda: _execute(code, path), path, path.resolve().parent, {str(path)})
    sources = {path.resolve(): source} | neighbours
    return Imported(module, hashlib.sha256(b"".join(sources.values())).hexdigest(), (*sources,), None)


def find_class(imported: Imported, path: Path, class_name: str) -> str:
    """Name the class to run: the one that was asked for, or else the only one that the module has."""
    classes = {name: item for name, item in vars(imported.module).items() if _is_firmware(item)}
    own = [name for name, item in classes.items() if item.__module__ == imported.module.__name__]
    if imported.root and not own:
        own = [name for name, item in classes.items() if not item.__module__.startswith("fdirlab.")]
    if not class_name and len(own) == 1:
        return own[0]
    if class_name in classes:
        return class_name
    if class_name:
        wanted = f"no class {class_name} with a handle method, or derived from Logic"
    elif classes:
        wanted = f"name a class, as {path.name}:Class"
    else:
        wanted = "firmware is a class with a handle method, or derived from Logic"
    raise FirmwareError(f"{path}: {wanted}; it has {', '.join(own or classes) or 'none'}")


def _is_firmware(item: Any) -> bool:
    return (
        inspect.isclass(item) and item is not Logic and (hasattr(item, "handle") or issubclass(item, Logic))
    )


def _execute(code: CodeType, path: Path) -> ModuleType:
    module = sys.modules[_MODULE_NAME] = ModuleType(_MODULE_NAME)
    module.__file__ = str(path)
    exec(code, vars(module))
    return module


def _run(
    load: Callable[[], ModuleType], path: Path, folder: Path, own_files: set[str]
) -> tuple[ModuleType, dict[Path, bytes]]:
    """The module, and the sources of those that it imported from `folder`."""

    def attempt() -> ModuleType | str:
        try:
            return load()
        except (Exception, SystemExit) as error:
            if isinstance(error, SyntaxError) and error.filename in own_files:
                return f"{error.filename}: line {error.lineno}: {error.msg}"
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in own_files]
            place = f"{frames[-1].filename}: line {frames[-1].lineno}" if frames else path
            return f"{place}: {type(error).__name__}: {error}"

    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        with watchdog(IMPORT_TIMEOUT_S):
            outcome = call_firmware(attempt)
    except FirmwareFailure:
        outcome = f"{path}: importing it did not end within {IMPORT_TIMEOUT_S:g} s"
    finally:
        sys.path.remove(str(folder))
    neighbours = _forget_neighbours(folder, set(sys.modules) - before)
    if isinstance(outcome, str):
        raise FirmwareError(outcome)
    return outcome, neighbours


def _forget_neighbours(folder: Path, imported: set[str]) -> dict[Path, bytes]:
    """Unload the modules found beside the firmware, so its next load reads them afresh.

    Returns their sources.
    """
    sources = {}
    for name in sorted(imported):
        file = getattr(sys.modules[name], "__file__", None)
        top = name.partition(".")[0]
        if file and (Path(file) == folder / f"{top}.py" or Path(file).is_relative_to(folder / top)):
            sources[Path(file)] = Path(file).read_bytes()
            del sys.modules[name]
    return sources
