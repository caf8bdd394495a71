"""What a user may say about a log that the file itself does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

FIRST, LAST = "first", "last"


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a rig's log. `api.estimate` describes each."""

    time_unit: str | None = None
    columns: str | Sequence[str] | Mapping[str, str] | None = None
    length: float | str | None = None
    """The length of a mission with no END: a duration, or LAST for the time of its last row."""
    encoding: str | None = None
    polled: bool | None = None
    """Whether the rows are samples. If None, the rows are examined for signs of it."""
    missions: int | None = None
    start: str | None = None
    """When the missions begin: a time as the log writes it, or FIRST for each one's first row."""
    dates: str | None = None
    sheet: str | None = None
    life_data: bool | None = None
    """Whether each row is the life of a unit. If None, the states and the times decide."""
    ignore_columns: Sequence[str] | None = None


class Sides(NamedTuple):
    """The states that the user names as down, and as up."""

    down: Sequence[str] | None = None
    up: Sequence[str] | None = None
