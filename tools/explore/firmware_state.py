"""Saving, restoring and comparing the state of a firmware instance."""

import copy
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from enum import Enum
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any

from ...hil import FirmwareLost

_ATOMS = (int, float, str, bytes, NoneType, range, type, FunctionType, BuiltinFunctionType, ModuleType, Enum)
_DEEPEST = 50


class SnapshotsUnusable(BaseException):
    """The message says why. It passes through the emulator, which would take an Exception for a crash."""


def identity(firmware: Any) -> Hashable:
    """A value that is equal for equal states."""
    with _refusing("its state cannot be read"):
        return _frozen(firmware.snapshot() if hasattr(firmware, "snapshot") else firmware, {}, 0)


def save(firmware: Any) -> Any:
    with _refusing("its state cannot be copied"):
        return copy.deepcopy(firmware.snapshot() if hasattr(firmware, "snapshot") else firmware)


def restore(firmware: Any, saved: Any) -> Any:
    """The instance to go on with."""
    with _refusing("its state cannot be restored"):
        if not hasattr(firmware, "snapshot"):
            return copy.deepcopy(saved)
        firmware.restore(copy.deepcopy(saved))
        return firmware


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
    if depth > _DEEPEST:
        raise SnapshotsUnusable(f"its state is nested more than {_DEEPEST} deep")

    def each(items: Iterable[Any]) -> tuple[Hashable, ...]:
        return tuple([item if isinstance(item, _ATOMS) else _frozen(item, met, depth + 1) for item in items])

    if isinstance(value, tuple):
        return each(value)
    if isinstance(value, MethodType):
        return value.__func__, each([value.__self__])
    # Two names for one object are not the same state as two equal objects.
    if id(value) in met:
        return "same as", met[id(value)][0]
    met[id(value)] = len(met), value
    if type(value) in (set, frozenset):
        return frozenset(each(value))
    if type(value) is list:
        return list, each(value)
    if type(value) is dict:
        return each(value), each(value.values())
    # What `copy` would rebuild it from: a maker, its arguments, its attributes, and its items if it has any.
    parts = value.__reduce_ex__(4)
    return parts if isinstance(parts, str) else (each(parts[:3]), *(each(part or ()) for part in parts[3:5]))
