"""Copying a mission many times over."""

import io
import pickle
from enum import Enum
from types import BuiltinFunctionType, FunctionType
from typing import Any, Generic, TypeVar

OriginalT = TypeVar("OriginalT")


class Snapshot(Generic[OriginalT]):
    """An object of ours, pickled once so that each copy is cheap. The bytes never leave this process."""

    def __init__(self, original: OriginalT, *shared_types: type) -> None:
        """Objects of the shared types are not copied: each copy refers to the same ones."""
        self._shared_types = (type, Enum, FunctionType, BuiltinFunctionType, *shared_types)
        self._shared: list[Any] = []
        file = io.BytesIO()
        pickler = pickle.Pickler(file, pickle.HIGHEST_PROTOCOL)
        pickler.persistent_id = self._share
        pickler.dump(original)
        self._pickled = file.getvalue()

    def copy(self) -> OriginalT:
        unpickler = pickle.Unpickler(io.BytesIO(self._pickled))
        unpickler.persistent_load = self._shared.__getitem__
        return unpickler.load()

    def _share(self, item: Any) -> int | None:
        if not isinstance(item, self._shared_types):
            return None
        self._shared.append(item)
        return len(self._shared) - 1
