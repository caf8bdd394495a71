"""Python firmware that is a package: finding its sources, and importing the very bytes that were hashed."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType

from .errors import FirmwareError

INIT = "__init__.py"
MAX_MODULES = 2000


class Package:
    """Imports a package of firmware from sources that were read once.

    It is imported under a name of its own, so that it clashes with no other package or version.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sources: dict[Path, bytes] = {}
        try:
            for path in _modules_in(folder):
                if len(self.sources) == MAX_MODULES:
                    raise FirmwareError(f"{folder}: a package may have at most {MAX_MODULES} .py files")
                self.sources[path] = path.read_bytes()
        except OSError as error:
            raise FirmwareError(f"{error.filename}: cannot read the firmware: {error.strerror}") from None
        listing = [(path.relative_to(folder).as_posix(), source) for path, source in self.sources.items()]
        self.sha256 = hashlib.sha256(repr(listing).encode()).hexdigest()
        self.name = f"fdirlab_user_package_{self.sha256[:16]}"

    def load(self, file: Path) -> ModuleType:
        """Import one of its files afresh. The package stays importable, for imports inside functions."""
        for name in [name for name in sys.modules if name.partition(".")[0] == self.name]:
            del sys.modules[name]
        sys.meta_path[:] = [self, *(f for f in sys.meta_path if getattr(f, "name", None) != self.name)]
        parts = (file.parent if file.name == INIT else file.with_suffix("")).relative_to(self.folder).parts
        return import_module(".".join((self.name, *parts)))

    # The three methods of Python's import protocol.

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        top, *parts = name.split(".")
        if top != self.name:
            return None
        place = self.folder.joinpath(*parts)
        for file in (place / INIT, place.with_name(f"{place.name}.py")):
            if file in self.sources:
                spec = ModuleSpec(name, self, origin=str(file))  # type: ignore[arg-type]
                spec.has_location = True
                spec.submodule_search_locations = [str(place)] if file.name == INIT else None
                return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        file = Path(str(module.__file__))
        exec(compile_source(self.sources[file], file), vars(module))


def package_of(file: Path, source: bytes) -> Package | None:
    """Find the outermost package around a file. A file that imports nothing from it stands alone."""
    folder = None
    for parent in file.parents:
        if not (parent / INIT).is_file():
            break
        folder = parent
    imports = [*_imports(source)]
    if folder is None and "." in imports:
        raise FirmwareError(f"{file}: for its relative imports, put an empty {INIT} beside it")
    if folder and (file.name == INIT or "." in imports or folder.name in imports):
        return Package(folder)
    return None


def compile_source(source: bytes, file: Path) -> CodeType:
    return compile(_decoded(source), str(file), "exec", dont_inherit=True)


def _decoded(source: bytes) -> str | bytes:
    """Decode a source in UTF-16, which editors on Windows offer and Python does not read by itself."""
    return source.decode("utf-16") if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source


def _imports(source: bytes) -> Iterator[str]:
    """The top name of each import, or a dot for a relative one. One that has a fallback is left out."""
    nodes: list[ast.AST] = [ast.parse(_decoded(source))]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield "." if node.level else str(node.module).partition(".")[0]
        elif isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif not isinstance(node, ast.Try):
            nodes += ast.iter_child_nodes(node)


def _modules_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.suffix == ".py" and not path.name.startswith(".") and path.is_file():
            yield path
        elif path.name.isidentifier() and path.is_dir() and not _leads_away(path):
            yield from _modules_in(path)


def _leads_away(folder: Path) -> bool:
    """Whether it is a virtual environment, or a link to a folder that holds it."""
    return (folder / "pyvenv.cfg").exists() or folder.parent.resolve().is_relative_to(folder.resolve())
