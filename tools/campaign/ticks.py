"""Durations in files, as ticks of the emulator's clock."""

from typing import Annotated, Any

from pydantic import BeforeValidator, GetPydanticSchema

from ...emulator import HOUR, MILLISECOND, MINUTE, SECOND
from ..inputs.durations import format_hours, parse_hours
from ..inputs.schemas import as_duration

_UNITS = ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s"), (MILLISECOND, "ms"), (1, "us"))


def ticks_between(least: int, most: int) -> GetPydanticSchema:
    """Make the annotation for a key that gives a duration within these limits, and is held in ticks."""

    def parse(value: Any) -> int:
        ticks = round(parse_hours(value) * HOUR)
        if not least <= ticks <= most:
            limits = f"{format_hours(least / HOUR)} and {format_hours(most / HOUR)}"
            raise ValueError(f"should be between {limits}, not {format_hours(ticks / HOUR)}")
        return ticks

    checked = Annotated[int, BeforeValidator(parse), as_duration(least, most, HOUR)]
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(checked))


def spell_ticks(ticks: int) -> str:
    """Write a duration in the largest unit that gives a whole number."""
    size, unit = next((size, unit) for size, unit in _UNITS if ticks % size == 0)
    return f"{ticks // size} {unit}"


def spell_seconds(ticks: int) -> str:
    """Write a duration exactly, in seconds."""
    whole, rest = divmod(ticks, SECOND)
    return f"{whole}.{rest:06}".rstrip("0").removesuffix(".") + " s"
