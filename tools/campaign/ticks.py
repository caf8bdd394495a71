"""Durations in files, as ticks of the emulator's clock."""

from typing import Any

from pydantic import BeforeValidator

from ...emulator import HOUR
from ..inputs.durations import format_hours, parse_hours


def ticks_between(least: int, most: int) -> BeforeValidator:
    def parse(value: Any) -> int:
        ticks = round(parse_hours(value) * HOUR)
        if not least <= ticks <= most:
            limits = f"{format_hours(least / HOUR)} and {format_hours(most / HOUR)}"
            raise ValueError(f"should be between {limits}, not {format_hours(ticks / HOUR)}")
        return ticks

    return BeforeValidator(parse)
