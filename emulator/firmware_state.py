"""Comparing, saving and restoring the state of a firmware instance."""

import copy
import marshal
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from functools import lru_cache
from types import CellType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any

from .port import FirmwareLost

_ATOMS = (int, float, str, bytes, NoneType, range, type, ModuleType, Enum)
_COMMONEST = {int, bool, str, NoneType, type}
_DATA = {int, bool, float, str, list, dict, set, bytearray, NoneType}
_DEEPEST = 50


class SnapshotsUnusable(BaseException):
    """The message says why. It passes through the emulator, which would take an Exception for a crash."""


def identity(firmware: Any) -> Hashable:
    """A value that is equal for equal states."""
    with _refusing("its state cannot be read"):
        return _frozen(firmware.snapshot() if hasattr(firmware, "snapshot") else firmware, {}, 0)


def identity_with_globals(firmware: Any) -> Hashable:
    """With the plain data in its author's classes and their modules, where a count may also be kept."""
    with _refusing("its state cannot be read"):
        holders = _holders(type(getattr(firmware, "logic", firmware)))
        data = [
            value
            for each in holders
            for name, value in each.items()
            if type(value) in _DATA and name[:2] != "__"
        ]
        try:
            # Most of it is tables that never change, and marshal reads those much faster.
            shared = marshal.dumps(data)
        except ValueError:
            shared = _each(data, {}, 0)
        return identity(firmware), shared


@lru_cache(maxsize=16)
def _holders(kind: type) -> list[Mapping[str, Any]]:
    classes = [
        vars(each) for each in kind.__mro__ if not each.__module__.startswith(("fdirlab.", "builtins"))
    ]
    methods = [item for each in classes for item in each.values() if type(item) is FunctionType]
    modules = {id(method.__globals__): method.__globals__ for method in methods}
    return [*classes, *modules.values()]


def save(firmware: Any) -> Any:
    """Only for firmware that has `snapshot` and `restore`."""
    with _refusing("its state cannot be saved"):
        return copy.deepcopy(firmware.snapshot())


def restore(firmware: Any, saved: Any) -> None:
    with _refusing("its state cannot be restored"):
        firmware.restore(copy.deepcopy(saved))


@contextmanager
def _refusing(what: str) -> Iterator[None]:
    try:
        yield
    except FirmwareLost:
        raise
    except Exception as error:
        raise SnapshotsUnusable(f"{what} ({type(error).__name__}: {error})") from None


def _frozen(value: Any, met: dict[int, tuple[int, Any]], depth: int) -> Hashable:
    if isinstance(value, _ATOMS):
        return value
    kind: Any = type(value)
    if kind is FunctionType and not any(_held_by(value)):
        return value.__code__
    if depth > _DEEPEST:
        raise SnapshotsUnusable(f"its state is nested more than {_DEEPEST} deep")
    if isinstance(value, tuple):
        return _each(value, met, depth)
    if isinstance(value, MethodType):
        return value.__func__, _frozen(value.__self__, met, depth + 1)
    # Two names for one object are not the same state as two equal objects.
    if id(value) in met:
        return "same as", met[id(value)][0]
    met[id(value)] = len(met), value
    if kind is dict:
        return _each(value, met, depth), _each(value.values(), met, depth)
    if kind is set or kind is frozenset:
        return frozenset(_each(value, met, depth))
    if kind is list:
        return list, _each(value, met, depth)
    # Each instance makes its own lambdas, which are alike if their code and what they hold are.
    if kind is FunctionType:
        return value.__code__, _each(_held_by(value), met, depth)
    if kind is CellType:
        return () if value == CellType() else _each([value.cell_contents], met, depth)
    # What `copy` would rebuild it from: a maker, its arguments, its attributes, and its items if it has any.
    parts = value.__reduce_ex__(4)
    if isinstance(parts, str):
        return parts
    return _each(parts[:3], met, depth), *[_each(items, met, depth) for items in parts[3:5] if items]


def _held_by(function: FunctionType) -> tuple[Any, ...]:
    return function.__closure__, function.__defaults__, function.__kwdefaults__, function.__dict__


def _each(items: Iterable[Any], met: dict[int, tuple[int, Any]], depth: int) -> tuple[Hashable, ...]:
    return tuple([item if type(item) in _COMMONEST else _frozen(item, met, depth + 1) for item in items])
