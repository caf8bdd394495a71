"""The hash by which a campaign knows firmware that is given as an object, not as a file."""

import hashlib
import inspect
from collections.abc import Iterator
from functools import partial
from types import CodeType
from typing import Any

_PLAIN = (type(None), int, float, str, bytes)
_MAX_DEPTH = 12


def hash_factory(factory: Any) -> str:
    """Hash the source of a firmware class and of the user's base classes, or else their compiled code."""
    return hashlib.sha256("".join(_texts(factory)).encode(errors="backslashreplace")).hexdigest()


def _texts(factory: Any) -> Iterator[str]:
    if isinstance(factory, partial):
        yield from _texts(factory.func)
        yield _describe((factory.args, factory.keywords))
        return
    bases = factory.__mro__[1:] if inspect.isclass(factory) else ()
    for part in (factory, *(b for b in bases if not b.__module__.startswith(("fdirlab.", "builtins")))):
        try:
            yield inspect.getsource(part)
        except (OSError, TypeError):
            # Typed at a prompt or in a notebook, or made by type().
            yield _describe([part, dict(vars(part))] if inspect.isclass(part) else part)


def _describe(item: Any, outer: tuple[int, ...] = ()) -> str:
    """Describe an object in the same way in every process: with no address, line number or order of a set."""
    if isinstance(item, _PLAIN):
        return repr(item)
    if inspect.isclass(item):
        return item.__qualname__
    if id(item) in outer or len(outer) > _MAX_DEPTH:
        return "..."
    parts = [_describe(part, (*outer, id(item))) for part in _parts(item)]
    return f"{type(item).__name__}({','.join(sorted(parts) if isinstance(item, set | frozenset) else parts)})"


def _parts(item: Any) -> list[Any]:
    if isinstance(item, tuple | list | set | frozenset):
        return list(item)
    if isinstance(item, dict):
        return [pair for pair in item.items() if pair[0] != "__firstlineno__"]
    if isinstance(item, CodeType):
        return [item.co_code, item.co_consts, item.co_names]
    if inspect.isfunction(item):
        return [item.__code__, item.__defaults__, item.__kwdefaults__]
    if isinstance(item, staticmethod | classmethod) or inspect.ismethod(item):
        return [item.__func__]
    return [item.fget] if isinstance(item, property) else []
