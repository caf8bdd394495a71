"""Copying a mission many times over. It is taken apart once, so that each copy is cheap."""

import copy
from collections import Counter, deque
from collections.abc import Callable
from enum import Enum
from functools import partial
from types import BuiltinFunctionType, FunctionType, MethodType, NoneType
from typing import Any, Generic, TypeVar

OriginalT = TypeVar("OriginalT")

_UNCHANGING = (int, str, float, bytes, range, slice, NoneType, Enum, type, FunctionType, BuiltinFunctionType)
_PLAIN = frozenset((int, bool, str, NoneType))
_CONTAINERS = (list, dict, set, frozenset, deque, Counter)
_FDIRLAB = __name__.partition(".")[0] + "."


class Snapshot(Generic[OriginalT]):
    """An object taken apart, from which copies can be made quickly.

    Each value has a place in a list. A copy starts from those that never change, and adds the rest.
    """

    def __init__(self, original: OriginalT, *shared_types: type) -> None:
        """Take the original apart. Objects of the shared types are not copied, only referred to."""
        self._shared = (*_UNCHANGING, *shared_types)
        self._values: list[Any] = []
        self._fresh: list[tuple[int, Callable[[], Any]]] = []
        """What can be made without any other copy: bare objects, and containers of shared values."""
        self._composed: list[tuple[int, Callable[[list[Any]], Any], list[int]]] = []
        """Other containers with the places of their items, each after those that it holds."""
        self._links: list[tuple[int, str, int]] = []
        """The attributes that hold a copy."""
        self._places: dict[int, tuple[int, Any]] = {}
        self._unlinked: list[tuple[int, dict[str, Any]]] = []
        self._root = self._place(original)
        for place, attributes in self._unlinked:
            self._links += [(place, name, self._place(value)) for name, value in attributes.items()]
        del self._places, self._unlinked

    def copy(self) -> OriginalT:
        values = self._values.copy()
        for place, make in self._fresh:
            values[place] = make()
        for place, compose, items in self._composed:
            values[place] = compose([values[item] for item in items])
        for place, name, value in self._links:
            setattr(values[place], name, values[value])
        return values[self._root]

    def _is_shared(self, value: Any) -> bool:
        if type(value) in _PLAIN:
            return True
        if isinstance(value, (tuple, frozenset)):
            return _PLAIN.issuperset(map(type, value)) or all(map(self._is_shared, value))
        return isinstance(value, self._shared)

    def _place(self, value: Any) -> int:
        if id(value) not in self._places:
            place, shared = len(self._values), self._is_shared(value)
            self._places[id(value)] = place, value
            self._values.append(value if shared else None)
            if not shared:
                self._take_apart(place, value)
        return self._places[id(value)][0]

    def _take_apart(self, place: int, value: Any) -> None:
        kind: Any = type(value)
        if kind in _CONTAINERS or isinstance(value, tuple):
            items = [part for pair in value.items() for part in pair] if isinstance(value, dict) else [*value]
            if kind in (list, dict, set) and self._is_shared(tuple(items)):
                self._fresh.append((place, kind(value).copy))
            else:
                self._composed.append((place, _composer(value), [*map(self._place, items)]))
        elif kind is MethodType:
            parts = [self._place(value.__func__), self._place(value.__self__)]
            self._composed.append((place, lambda items: MethodType(*items), parts))
        elif not kind.__module__.startswith(_FDIRLAB) or "__reduce__" in vars(kind):
            self._fresh.append((place, partial(_copier(value), copy.deepcopy(value))))
        elif hasattr(value, "__dict__"):
            own = {name: item for name, item in vars(value).items() if not self._is_shared(item)}
            self._fresh.append((place, partial(_bare, kind, vars(value) | dict.fromkeys(own))))
            self._unlinked.append((place, own))
        else:
            self._fresh.append((place, partial(object.__new__, kind)))
            self._unlinked.append((place, {name: getattr(value, name) for name in kind.__slots__}))


def _bare(kind: type, attributes: dict[str, Any]) -> Any:
    made = object.__new__(kind)
    made.__dict__ = attributes.copy()
    return made


def _copier(value: Any) -> Callable[[Any], Any]:
    """Choose how to copy an object of another library, or one that says itself how it is rebuilt."""
    return copy.copy if type(value).__module__.startswith(_FDIRLAB) else copy.deepcopy


def _composer(container: Any) -> Callable[[list[Any]], Any]:
    """Return a function that builds a like container from items: a mapping's keys and values in turn."""
    kind: Any = type(container)
    if isinstance(container, dict):
        return partial(_mapping, kind)
    return partial(deque, maxlen=container.maxlen) if kind is deque else getattr(kind, "_make", kind)


def _mapping(kind: Any, items: list[Any]) -> Any:
    """Build a mapping without its constructor, since a Counter's would count the pairs, and is slow."""
    made = kind.__new__(kind)
    dict.update(made, zip(items[::2], items[1::2], strict=True))
    return made
