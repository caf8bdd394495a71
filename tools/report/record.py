"""How a result was made: the command, and the files that it read."""

import shlex
from collections.abc import Mapping
from contextvars import ContextVar
from typing import NamedTuple

command_line: ContextVar[list[str] | None] = ContextVar("command_line", default=None)
"""The arguments of the `fdirlab` command, if that is what called the API."""


class Record(NamedTuple):
    command: str
    inputs: Mapping[str, str]
    """The SHA-256 of each file."""


def typed_command() -> str | None:
    arguments = command_line.get()
    return None if arguments is None else shlex.join(["fdirlab", *arguments])
