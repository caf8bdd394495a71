"""A stderr that cannot fail."""

import os
import sys
from collections.abc import Callable
from typing import Any, TextIO, cast


class _Forgiving:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self._try(self.stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self.stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def _try(self, call: Callable[..., object], *arguments: str) -> None:
        try:
            call(*arguments)
        except OSError:
            discard(self.stream)


def discard(stream: TextIO) -> None:
    """Drop all that is still to be written to a stream, or Python would fail on it once more at exit."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)


def forgiving_stderr() -> TextIO:
    """Return a stderr that ignores errors in writing.

    A closed terminal or a full disk must neither end a campaign nor be blamed on firmware that prints.
    """
    return cast(TextIO, _Forgiving(sys.stderr))
