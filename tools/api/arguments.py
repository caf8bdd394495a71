"""The types of the API's arguments, and their conversion to the forms that the code uses."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...firmware_py import Firmware
from ..inputs import InputError
from ..inputs.durations import parse_hours

if TYPE_CHECKING:
    from ...emulator.budget import Clock

MAX_JOBS = 1024

PathLike = str | os.PathLike[str]
FirmwareSource = str | Path | Callable[[], Firmware] | None
Names = str | Sequence[str] | None
Overrides = Mapping[str, Any] | None


def as_hours(time: float | str) -> float:
    """Convert a mission time, given in hours or as text with a unit, to hours."""
    try:
        return parse_hours(time)
    except ValueError as error:
        raise InputError("--time", error) from None


def as_names(names: Names) -> list[str] | None:
    """Return a list of names, given either a sequence or one string with commas."""
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return None if names is None else list(names)


def as_path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def as_clock(time_limit: float | str | None) -> "Clock":
    """Start the clock of a command. The limit is in seconds, or a duration such as "5 min"."""
    from ...emulator.budget import Clock

    try:
        seconds = None if time_limit is None else float(time_limit)
    except ValueError:
        try:
            seconds = parse_hours(time_limit) * 3600
        except ValueError as error:
            raise InputError("--time-limit", error) from None
    if seconds is not None and not seconds > 0:
        raise InputError("--time-limit", f"should be more than 0, not {time_limit}")
    return Clock(seconds)


def as_effort(effort: float) -> float:
    if not 0.01 <= effort <= 10_000:
        raise InputError("--effort", f"should be between 0.01 and 10000, not {effort:g}")
    return effort


def as_jobs(jobs: int | None) -> int:
    """Check the number of worker processes. By default there is one for each core."""
    from ..campaign.processes import cores

    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError("--jobs", f"should be between 1 and {MAX_JOBS}, not {jobs}")
    return jobs or cores()


def with_flags(overrides: Overrides, **flags: Any) -> dict[str, Any]:
    """Merge the flags that were given into the overrides. A flag wins over an override of the same key."""
    if flags.get("spacecraft"):
        if flags.get("computer"):
            raise InputError("give --computer or --spacecraft, not both")
        flags["spacecraft"] = os.fspath(flags["spacecraft"])
    return {**(overrides or {}), **{key: value for key, value in flags.items() if value is not None}}
