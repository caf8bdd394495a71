"""Saving Python objects, and putting them back in place.

Nothing is rebuilt: each object gets its old contents back. So closures, bound methods and two names for one
object all stay as they were.
"""

import logging
import random
import re
import struct
from array import array
from collections import deque
from collections.abc import Callable, Container, Iterable
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from operator import is_
from pathlib import PurePath
from types import (
    BuiltinFunctionType,
    CellType,
    EllipsisType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    NoneType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

_COMMONEST = frozenset((int, bool, str, float, NoneType))
_UNCHANGING = (
    *(int, float, complex, str, bytes, range, slice, EllipsisType, Enum, Fraction, Decimal, np.generic),
    *(date, time, timedelta, PurePath, re.Pattern, struct.Struct, logging.Logger),
)
_HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 9, 1 << 8
_UNSET = object()


def is_code(value: Any) -> bool:
    """Say whether a value is a function, a class, a module or a descriptor, rather than data."""
    if type(value) is BuiltinFunctionType:
        return isinstance(value.__self__, (ModuleType, NoneType, type))
    return type(value) is not MethodType and (
        isinstance(value, (type, ModuleType)) or hasattr(type(value), "__get__")
    )


class Undo(list[tuple[Callable[[Any, Any], object], Any, Any]]):
    """For each object: how to put it back, the object, and its old contents."""

    __slots__ = ()

    def restore(self) -> None:
        for put_back, target, contents in self:
            put_back(target, contents)


class Capture:
    """The contents of some objects, and of all that they hold, at one time."""

    __slots__ = ("code", "met", "opaque", "others", "sizes", "undo", "views", "watched")

    def __init__(self, roots: Iterable[Any], known: Container[int] = ()) -> None:
        """Objects whose `id` is among the `known` are left out."""
        self.undo = Undo()
        self.code: list[Any] = []
        """The functions, classes and modules that were met."""
        self.opaque: list[Any] = []
        """The objects that cannot be put back, such as a generator or a file."""
        self.met: dict[int, Any] = {}
        waiting = [*roots]
        while waiting:
            value = waiting.pop()
            if type(value) not in _COMMONEST and id(value) not in self.met and id(value) not in known:
                self.met[id(value)] = value
                waiting += self._take(value)

    def watch(self, namespaces: Iterable[Any]) -> None:
        """Prepare for `is_untouched`, which is also to cover the values of these mappings."""
        plain = (_refill, _refill_dict, _refill_set, _refill_deque)
        targets = [target for put_back, target, _ in self.undo if put_back in plain]
        mappings = [*namespaces, *(each for each in targets if isinstance(each, dict))]
        self.views = [*targets, *(each.values() for each in mappings)]
        self.sizes, self.watched = [*map(len, self.views)], [*chain.from_iterable(self.views)]
        self.others = [each for each in self.undo if each[0] not in plain]

    def is_untouched(self) -> bool:
        """Say quickly whether everything still holds the very same objects as when `watch` was called."""
        return (
            [*map(len, self.views)] == self.sizes
            and all(map(is_, chain.from_iterable(self.views), self.watched))
            and all(_holds(*each) for each in self.others)
        )

    def _take(self, value: Any) -> Iterable[Any]:
        """Save one object, and return those that it holds."""
        kind = type(value)
        if kind is dict:
            self.undo.append((_refill_dict, value, value.copy()))
            return [*value, *value.values()]
        if kind is set or kind is list:
            return self._take_items(value)
        if isinstance(value, _UNCHANGING):
            return ()
        if kind is MethodType:
            return value.__func__, value.__self__
        if kind is partial:
            return value.func, value.args, value.keywords
        if is_code(value):
            self.code.append(value)
            return _held_by_code(value)
        if kind is BuiltinFunctionType:
            return (value.__self__,)
        if kind is CellType:
            contents = _UNSET if value == CellType() else value.cell_contents
            self.undo.append((_refill_cell, value, contents))
            return () if contents is _UNSET else (contents,)
        return [*self._take_items(value), *self._take_attributes(value)]

    def _take_items(self, value: Any) -> Iterable[Any]:
        if isinstance(value, MappingProxyType):
            return [*value.values()]
        if isinstance(value, (tuple, frozenset)):
            return value
        if isinstance(value, dict):
            self.undo.append((_refill_dict, value, dict(value.items())))
            return [*value, *value.values()]
        for kind, put_back in ((list, _refill), (set, _refill_set), (deque, _refill_deque)):
            if isinstance(value, kind):
                self.undo.append((put_back, value, items := [*value]))
                return items
        if isinstance(value, (bytearray, array)):
            self.undo.append((_refill, value, value[:]))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.undo += [(np.copyto, value, value.copy())] * value.flags.writeable
        elif type(value) is random.Random:
            self.undo.append((random.Random.setstate, value, value.getstate()))
        elif not _is_plain(type(value)):
            self.opaque.append(value)
        return ()

    def _take_attributes(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        held: list[Any] = [kind] if kind.__flags__ & _HEAP_TYPE else []
        if hasattr(value, "__dict__"):
            held.append(vars(value))
        for slot in _slots(kind):
            contents = getattr(value, slot.__name__, _UNSET)
            self.undo.append((partial(_refill_slot, slot), value, contents))
            held += [contents] * (contents is not _UNSET)
        return held


@lru_cache(maxsize=256)
def _is_plain(kind: type) -> bool:
    """Say whether a class keeps all its state in attributes, since it was written in Python."""
    flags = _HEAP_TYPE | _IMMUTABLE_TYPE
    bases = [each for each in kind.__mro__ if each not in (object, SimpleNamespace)]
    return all(each.__flags__ & flags == _HEAP_TYPE or each.__module__ == "typing" for each in bases)


@lru_cache(maxsize=256)
def _slots(kind: type) -> list[Any]:
    owners = (vars(each) for each in kind.__mro__ if "__slots__" in vars(each))
    return [item for each in owners for item in each.values() if type(item) is MemberDescriptorType]


def _held_by_code(code: Any) -> Iterable[Any]:
    if type(code) is FunctionType:
        return code.__closure__, code.__defaults__, code.__kwdefaults__, code.__dict__
    inner = (getattr(code, name, None) for name in ("__wrapped__", "fget", "fset", "func"))
    return () if isinstance(code, (type, ModuleType)) else [*filter(callable, inner)]


def _holds(put_back: Any, target: Any, contents: Any) -> bool:
    if put_back is _refill_cell:
        return target == CellType() if contents is _UNSET else target.cell_contents is contents
    if isinstance(put_back, partial):
        return getattr(target, put_back.args[0].__name__, _UNSET) is contents
    return np.array_equal(target, contents) if put_back is np.copyto else target.getstate() == contents


def _refill(target: Any, items: Any) -> None:
    target[:] = items


def _refill_dict(target: dict[Any, Any], items: dict[Any, Any]) -> None:
    target.clear()
    target.update(items)


def _refill_set(target: set[Any], items: list[Any]) -> None:
    target.clear()
    target.update(items)


def _refill_deque(target: deque[Any], items: list[Any]) -> None:
    target.clear()
    target.extend(items)


def _refill_cell(cell: CellType, contents: Any) -> None:
    cell.cell_contents = contents
    if contents is _UNSET:
        del cell.cell_contents


def _refill_slot(slot: Any, target: Any, contents: Any) -> None:
    slot.__set__(target, contents)
    if contents is _UNSET:
        slot.__delete__(target)
