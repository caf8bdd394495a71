"""The keys that campaign files and scenario files share."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...emulator import HOUR, MILLISECOND, SECOND, Hardware, Limits
from ...emulator.faults import KINDS
from ...emulator.port import FirmwareFactory
from ...hil import FirmwareError, LoadedFirmware, load_firmware
from ...hil.loader import REFERENCE
from ..inputs import InputError
from ..inputs.documents import Document, Section
from ..inputs.durations import format_hours, parse_hours
from ..inputs.errors import quote, suggest

MAX_DURATION = 10_000_000 * HOUR
_MAX_SETTING = (2**32 - 1) * MILLISECOND


def ticks_between(least: int, most: int) -> BeforeValidator:
    def parse(value: Any) -> int:
        ticks = round(parse_hours(value) * HOUR)
        if not least <= ticks <= most:
            limits = f"{format_hours(least / HOUR)} and {format_hours(most / HOUR)}"
            raise ValueError(f"should be between {limits}, not {format_hours(ticks / HOUR)}")
        return ticks

    return BeforeValidator(parse)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(f"no fault kind {quote(kind)}; {suggest(kind, KINDS)}")
    return kind


Duration = Annotated[int, ticks_between(1, MAX_DURATION)]
Moment = Annotated[int, ticks_between(0, MAX_DURATION)]
KindName = Annotated[str, BeforeValidator(_lower), AfterValidator(_known_kind)]
_SettingTime = Annotated[int, ticks_between(MILLISECOND, _MAX_SETTING)]
_HARDWARE, _LIMITS = Hardware(), Limits()


class HardwareSection(Section):
    frame: Annotated[int, ticks_between(50 * MILLISECOND, 60 * SECOND)] = _HARDWARE.frame
    checkpoint_write: Duration = _HARDWARE.checkpoint_write
    restore: Duration = _HARDWARE.restore
    redo_speedup: float = Field(default=_HARDWARE.redo_speedup, ge=1)
    self_test: Duration = _HARDWARE.self_test
    reprogram_channel: Duration = _HARDWARE.reprogram_channel
    reprogram_processor: Duration = _HARDWARE.reprogram_processor
    power_cycle: Duration = _HARDWARE.power_cycle
    burnout: Duration = _HARDWARE.burnout
    current_trip: Duration = _HARDWARE.current_trip
    recurrence: Duration = _HARDWARE.recurrence
    restart: Annotated[int, ticks_between(SECOND, MAX_DURATION)] = _HARDWARE.restart
    spare_regions: int = Field(default=_HARDWARE.spare_regions, ge=0, le=4)
    power_buses: Annotated[Literal["separate", "shared"], BeforeValidator(_lower)] = _HARDWARE.power_buses

    @model_validator(mode="after")
    def _write_fits_in_a_frame(self) -> "HardwareSection":
        if self.checkpoint_write > self.frame:
            raise ValueError("checkpoint_write cannot be longer than frame")
        return self

    def build(self, computer: Any = "dual") -> Hardware:
        return Hardware(computer, **self.model_dump())


class LimitsSection(Section):
    retries: int = Field(default=_LIMITS.retries, ge=0, le=50)
    repeat_limit: int = Field(default=_LIMITS.repeat_limit, ge=0, le=10)
    checkpoint_period: _SettingTime = _LIMITS.checkpoint_period
    quiet_time: _SettingTime = _LIMITS.quiet_time
    recovery_deadline: Duration = _LIMITS.recovery_deadline

    def build(self) -> Limits:
        return Limits(**self.model_dump())


class Setup(Section):
    computer: Annotated[Literal["dual"], BeforeValidator(_lower)] = "dual"
    firmware: str = REFERENCE
    firmware_timeout: Annotated[int, ticks_between(50 * MILLISECOND, HOUR)] = 2 * SECOND
    hardware: HardwareSection = Field(default_factory=HardwareSection)
    limits: LimitsSection = Field(default_factory=LimitsSection)


def choose_firmware(
    setup: Setup, document: Document, given: str | Path | FirmwareFactory | None
) -> LoadedFirmware:
    """A path in a file is relative to that file, and one given otherwise to the working folder."""
    source = setup.firmware if given is None else str(given) if isinstance(given, Path) else given
    if isinstance(source, str) and source.lower() == REFERENCE:
        source = REFERENCE
    elif given is None and ("firmware",) not in document.overridden:
        source = str(Path(document.source).parent / setup.firmware)
    try:
        with redirect_stdout(sys.stderr):
            return load_firmware(source)
    except FirmwareError as error:
        raise InputError(error) from None
