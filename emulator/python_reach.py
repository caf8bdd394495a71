"""All that Python firmware can reach beside its instance: the data of its own modules and classes.

It is found from the names in the code. Whatever lies beyond, such as a file or the wall clock, is named.
"""

import dis
import sys
import sysconfig
from collections.abc import Iterator
from enum import Enum
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

from .python_memory import Capture, is_code
from .python_state import listed_by

_OURS = __name__.partition(".")[0]
_PURE = frozenset(
    """__future__ abc array binascii bisect builtins cmath collections contextlib copy dataclasses decimal
    enum fractions functools hashlib heapq itertools json logging math numbers numpy operator re statistics
    string struct textwrap types typing warnings zlib""".split()  # noqa: SIM905
)
"""The libraries whose results depend only on their arguments."""
_OUTWARD = frozenset(("__import__", "eval", "exec", "globals", "id", "input", "open"))
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))

Place = tuple[Any, str]
"""A class, or the dict of a module, and a name in it."""


class Reach:
    """The code and the data that a firmware can name, directly or not."""

    def __init__(self, source: Any) -> None:
        """`source` builds the firmware. Its package counts as the user's even if it is installed."""
        self.package = getattr(getattr(source, "func", source), "__module__", "").partition(".")[0]
        roots = [] if self.package == _OURS else [source]
        self.names: set[str] = set()
        self.modules: list[dict[str, Any]] = []
        self.classes: list[type] = []
        self.functions: list[Any] = [each for each in roots if not is_code(each)]
        """These hold data too, in their closures and defaults."""
        self.beyond = ""
        """Something whose state cannot be read, such as "the module time"."""
        self.prints = False
        self._met: dict[int, Any] = {}
        count = -1
        while count < len(self._met) + len(self.names):
            count = len(self._met) + len(self.names)
            capture = Capture([*roots, *(value for _, value in self._named())])
            self.prints |= any(type(each).__module__ == "logging" for each in capture.met.values())
            for code in capture.code:
                self._visit(code)
        if "random" in self.names and sys.modules.get("numpy") in [*self._met.values()]:
            self.beyond = "the module numpy.random"
        self.ignored = frozenset[str]().union(*map(listed_by, self.classes))
        """The names that the classes list in `fdir_ignore`."""

    def data(self) -> list[tuple[Place, Any]]:
        """List what the modules and classes now hold that the code can name."""
        return [(place, value) for place, value in self._named() if place[1] != "fdir_ignore"]

    def _named(self) -> Iterator[tuple[Place, Any]]:
        for module in self.modules:
            for name in sorted(self.names.intersection(module)):
                if not name.startswith(("__", "@")):  # the latter are pytest's, for assertions
                    yield (module, name), module[name]
        for kind in self.classes:
            for name, value in vars(kind).items():
                is_internal = name.startswith(("__", "_abc_")) or issubclass(kind, Enum)
                if is_code(value) or not is_internal:
                    yield (kind, name), value

    def _visit(self, code: Any) -> None:
        if id(code) in self._met:
            return
        self._met[id(code)] = code
        if isinstance(code, ModuleType):
            if self._is_users(code.__name__, getattr(code, "__file__", None)):
                self._add_module(vars(code))
        elif isinstance(code, FunctionType):
            module = code.__globals__
            if self._is_users(module.get("__name__", ""), module.get("__file__")):
                self.functions.append(code)
                self._add_module(module)
                self._read(code.__code__, module)
        elif isinstance(code, type):
            if self._is_users(code.__module__, getattr(sys.modules.get(code.__module__), "__file__", None)):
                self.classes.append(code)
                for base in code.__bases__:
                    self._visit(base)
        elif isinstance(code, BuiltinFunctionType) and code.__module__:
            self._is_users(code.__module__, None)

    def _read(self, code: CodeType, module: dict[str, Any]) -> None:
        self.names.update(code.co_names)
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._read(constant, module)
            elif isinstance(constant, str) and constant.isidentifier():
                self.names.add(constant)  # as for getattr
        for step in dis.get_instructions(code):
            if step.opname == "LOAD_GLOBAL" and step.argval not in module:
                self.prints |= step.argval == "print"
                if step.argval in _OUTWARD:
                    self.beyond = self.beyond or f"the function {step.argval}"
            elif step.opname == "IMPORT_NAME" and step.argval.partition(".")[0] not in (*_PURE, _OURS):
                self.beyond = self.beyond or f"an import inside the function {code.co_name}"

    def _add_module(self, module: dict[str, Any]) -> None:
        if all(module is not each for each in self.modules):
            self.modules.append(module)

    def _is_users(self, module: str, file: str | None) -> bool:
        """Say whether a module is the user's own. Take note of any other that may have state."""
        top = module.partition(".")[0]
        if top == _OURS:
            return False
        is_library = file.startswith(_LIBRARIES) if file else top in sys.stdlib_module_names
        if top == self.package or (not is_library and (file or ".py").endswith(".py")):
            return top not in sys.stdlib_module_names or bool(file and not is_library)
        self.prints |= top in ("logging", "warnings")
        if top.lstrip("_") not in _PURE or module.startswith("numpy.random"):
            self.beyond = self.beyond or f"the module {top.lstrip('_')}"
        return False
