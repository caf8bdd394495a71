"""Durations in files, as ticks of the emulator's clock."""

from typing import Annotated, Any

from pydantic import BeforeValidator, GetPydanticSchema

from ...emulator import HOUR
from ..inputs.durations import format_hours, parse_hours
from ..inputs.schemas import as_duration


def ticks_between(least: int, most: int) -> GetPydanticSchema:
    def parse(value: Any) -> int:
        ticks = round(parse_hours(value) * HOUR)
        if not least <= ticks <= most:
            limits = f"{format_hours(least / HOUR)} and {format_hours(most / HOUR)}"
            raise ValueError(f"should be between {limits}, not {format_hours(ticks / HOUR)}")
        return ticks

    checked = Annotated[int, BeforeValidator(parse), as_duration(least, most, HOUR)]
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(checked))
