"""Reading Python objects into values that can be compared, whole or in named parts."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from enum import Enum
from functools import lru_cache
from types import CellType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any

_ATOMS = (int, float, str, bytes, NoneType, range, type, ModuleType, Enum)
_COMMONEST = {int, bool, float, str, NoneType, type}
_DEEPEST = 50
_WRITTEN_IN_PYTHON = 1 << 9
NOTHING = frozenset[str]()

_Met = dict[int, tuple[int, Any]]
_Ignored = frozenset[str] | None
"""The paths to leave out, beside those that a class names itself. With None, nothing is left out."""


class SnapshotsUnusable(BaseException):
    """The firmware's state cannot be read, saved or trusted. The message says why.

    It is no Exception, since it passes through the emulator, which would take one for a crash.
    """


def frozen(value: Any, met: _Met, depth: int, ignored: _Ignored = NOTHING) -> Hashable:
    """Turn an object into a hashable value that is equal for equal contents, without the ignored parts."""
    kind: Any = type(value)
    if ignored is not None and (ignored or hasattr(kind, "fdir_ignore")) and id(value) not in met:
        paths = ignored | listed_by(kind)
        if paths and (members := _members(value, outermost=not depth)) is not None:
            met[id(value)], kept = (len(met), value), sorted(members.keys() - paths)
            return kind, *[(n, frozen(members[n], met, depth + 1, _within(n, paths))) for n in kept]
    inner = None if ignored is None else NOTHING
    if kind in (dict, list, set) and id(value) not in met:
        items = (*value, *value.values()) if kind is dict else (*value,)
        if _COMMONEST.issuperset(map(type, items)):
            met[id(value)] = len(met), value
            return kind, frozenset(items) if kind is set else items
    if isinstance(value, _ATOMS):
        return value
    if kind is FunctionType and not any(_held_by(value)):
        return value.__code__
    if depth > _DEEPEST:
        raise SnapshotsUnusable(f"its state is nested more than {_DEEPEST} deep")
    if isinstance(value, tuple):
        return frozen_each(value, met, depth, inner)
    if isinstance(value, MethodType):
        return value.__func__, frozen(value.__self__, met, depth + 1, inner)
    # Two names for one object are not the same state as two equal objects.
    if id(value) in met:
        return "same as", met[id(value)][0]
    met[id(value)] = len(met), value
    if kind is dict:
        return frozen_each(value, met, depth, inner), frozen_each(value.values(), met, depth, inner)
    if kind is set or kind is frozenset:
        return frozenset(frozen_each(value, met, depth, inner))
    if kind is list:
        return list, frozen_each(value, met, depth, inner)
    # Each instance makes its own lambdas, which are alike if their code and what they hold are.
    if kind is FunctionType:
        return value.__code__, frozen_each(_held_by(value), met, depth, inner)
    if kind is CellType:
        return () if value == CellType() else frozen_each([value.cell_contents], met, depth, inner)
    if _is_only_attributes(kind):
        return kind, frozen(vars(value), met, depth + 1, inner)
    # What `copy` would rebuild it from: a maker, its arguments, its attributes, and its items if it has any.
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return recipe
    return frozen_each(recipe[:3], met, depth, inner), *[
        frozen_each(items, met, depth, inner) for items in recipe[3:5] if items
    ]


@lru_cache(maxsize=256)
def _is_only_attributes(kind: Any) -> bool:
    """Say whether a class was written in Python, and says nothing of how its objects are stored."""
    special = {"__slots__", "__new__", "__reduce__", "__reduce_ex__", "__getstate__"}
    return kind.__dictoffset__ != 0 and all(
        each.__flags__ & _WRITTEN_IN_PYTHON and special.isdisjoint(vars(each)) for each in kind.__mro__[:-1]
    )


def _held_by(function: FunctionType) -> tuple[Any, ...]:
    return function.__closure__, function.__defaults__, function.__kwdefaults__, function.__dict__


def frozen_each(
    items: Iterable[Any], met: _Met, depth: int, ignored: _Ignored = NOTHING
) -> tuple[Hashable, ...]:
    if type(items) is tuple and _COMMONEST.issuperset(map(type, items)):
        return items
    return tuple(
        [item if type(item) in _COMMONEST else frozen(item, met, depth + 1, ignored) for item in items]
    )


def ignored_by(value: Any) -> frozenset[str]:
    """Return the names that an object's class lists in `fdir_ignore`."""
    return listed_by(type(value))


def listed_by(kind: type) -> frozenset[str]:
    names = getattr(kind, "fdir_ignore", None)
    if not names:
        return NOTHING
    return frozenset(names.replace(",", " ").split() if isinstance(names, str) else names)


def _within(name: str, paths: frozenset[str]) -> frozenset[str]:
    return frozenset(path[len(name) + 1 :] for path in paths if path.startswith(f"{name}."))


def _members(value: Any, outermost: bool) -> Mapping[str, Any] | None:
    """Return an object's parts by name, or None if it has no named parts."""
    kind = type(value)
    if outermost and kind is bytes:
        return {f"[{at}:{at + 4}]": value[at : at + 4] for at in range(0, len(value), 4)}
    if isinstance(value, tuple):
        places = [f"[{place}]" for place in range(len(value))] if outermost else None
        names = getattr(value, "_fields", places)
        return None if names is None else dict(zip(names, value, strict=True))
    if isinstance(value, dict):
        return value if all(type(key) is str and key.isidentifier() for key in value) else None
    plain = kind.__reduce_ex__ is object.__reduce_ex__ and kind.__reduce__ is object.__reduce__
    if not plain or isinstance(value, (*_ATOMS, list, FunctionType, CellType)):
        return None
    state: Any = object.__getstate__(value)
    return {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else state or {}


def named_parts(value: Any, path: str, ignored: frozenset[str], met: _Met) -> Iterator[tuple[str, Hashable]]:
    """Yield each innermost part of an object as a hashable value, with its dotted name."""
    members = None if path and id(value) in met else _members(value, outermost=not path)
    if members is None or path.count(".") > _DEEPEST:
        yield path or "[all]", frozen(value, met.copy(), 1)
        return
    met[id(value)], ignored = (len(met), value), ignored | ignored_by(value)
    for name, item in members.items():
        if name not in ignored:
            yield from named_parts(item, f"{path}.{name}" if path else name, _within(name, ignored), met)
