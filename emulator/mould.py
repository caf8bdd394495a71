"""Copying a mission many times over. It is taken apart once, so that each copy is cheap."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache, partial
from operator import itemgetter
from types import BuiltinFunctionType, FunctionType, NoneType
from typing import Any, Generic, TypeVar

from .nominal import NominalRun
from .settings import Hardware, Limits

OriginalT = TypeVar("OriginalT")

_NEVER_CHANGED = (int, str, float, bytes, NoneType, Enum, type, FunctionType, BuiltinFunctionType)
_PLAIN = {int, bool, str}
_SHARED = (*_NEVER_CHANGED, NominalRun, Hardware, Limits)

_Getter = Callable[[list[Any]], Sequence[Any]]


class Mould(Generic[OriginalT]):
    """Every value has a place in a list. A copy starts from the shared ones, and fills in the rest."""

    def __init__(self, original: OriginalT, *also_shared: type) -> None:
        self._shared = (*_SHARED, *also_shared)
        self._values: list[Any] = []
        self._fresh: list[tuple[int, Callable[[], Any]]] = []
        """Empty objects, and containers of shared values."""
        self._composed: list[tuple[int, Callable[[Sequence[Any]], Any], _Getter]] = []
        """Other containers, each after those that it holds."""
        self._attributes: list[tuple[int, Callable[[Any, Sequence[Any]], None], _Getter]] = []
        self._places: dict[int, int] = {}
        self._unfilled: list[tuple[int, Any]] = []
        self._root = self._place(original)
        for place, item in self._unfilled:
            names = (*(getattr(item, "__slots__", ()) or vars(item)),)
            get = self._getter([getattr(item, name) for name in names])
            self._attributes.append((place, _filler(names), get))
        del self._places, self._unfilled

    def cast(self) -> OriginalT:
        values = self._values.copy()
        for place, make in self._fresh:
            values[place] = make()
        for place, compose, get in self._composed:
            values[place] = compose(get(values))
        for place, fill, get in self._attributes:
            fill(values[place], get(values))
        return values[self._root]

    def _is_shared(self, value: Any) -> bool:
        if isinstance(value, (tuple, frozenset)):
            return _PLAIN.issuperset(map(type, value)) or all(map(self._is_shared, value))
        return isinstance(value, self._shared)

    def _place(self, value: Any) -> int:
        if id(value) in self._places:
            return self._places[id(value)]
        place, kind = len(self._values), type(value)
        self._places[id(value)] = place
        self._values.append(value if (shared := self._is_shared(value)) else None)
        if shared:
            return place
        if not isinstance(value, (list, dict, set, tuple, deque, bytearray)):
            self._fresh.append((place, partial(object.__new__, kind)))
            self._unfilled.append((place, value))
            return place
        items = [*value, *value.values()] if isinstance(value, dict) else [*value]
        if not isinstance(value, tuple) and self._is_shared((*items,)):
            copy = partial(_refill, kind, {**value}) if isinstance(value, Counter) else value.copy().copy
            self._fresh.append((place, copy))
        else:
            compose = partial(_mapping, kind) if isinstance(value, dict) else getattr(kind, "_make", kind)
            self._composed.append((place, compose, self._getter(items)))
        return place

    def _getter(self, items: list[Any]) -> _Getter:
        places = [self._place(item) for item in items]
        return itemgetter(*places) if len(places) > 1 else lambda values: [values[place] for place in places]


@cache
def _filler(names: tuple[str, ...]) -> Callable[[Any, Sequence[Any]], None]:
    """One assignment to all these attributes of ours, which is five times quicker than `setattr` on each."""
    made: dict[str, Any] = {}
    exec(f"def fill(item, values): [{', '.join(f'item.{name}' for name in names)}] = values", made)
    return made["fill"]


def _mapping(kind: type, keys_then_values: Sequence[Any]) -> Any:
    half = len(keys_then_values) // 2
    return _refill(kind, zip(keys_then_values[:half], keys_then_values[half:], strict=True))


def _refill(kind: Any, items: Any) -> Any:
    """A Counter's own constructor and `copy` are written in Python, and slow."""
    made = kind.__new__(kind)
    dict.update(made, items)
    return made
