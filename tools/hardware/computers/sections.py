"""The keys that the campaigns and scenarios of a built-in computer share."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ....emulator import MILLISECOND, SECOND, Hardware, Limits
from ....emulator.computers.faults import ALL_KINDS
from ....emulator.computers.navigation.settings import SENSOR_KINDS, Navigation
from ...campaign.setup import MAX_DURATION, Duration, Setup, lower
from ...campaign.ticks import spell_ticks, ticks_between
from ...inputs.documents import Document, Section
from ...inputs.errors import quote, suggest
from ...inputs.schemas import one_of
from ..spacecraft.schema import RequirementEntry
from .navigation_section import NavigationSection

if TYPE_CHECKING:
    from ....emulator.computers.own_requirements import Rules
    from .testbed import ComputerTestbed

NOT_DURATIONS = (
    "computer",
    "redo_speedup",
    "spare_regions",
    "power_buses",
    "packet_crc",
    "retries",
    "repeat_limit",
)
_MAX_SETTING = (2**32 - 1) * MILLISECOND
_KINDS = (*ALL_KINDS, *SENSOR_KINDS)


def _known_kind(kind: str) -> str:
    if kind not in _KINDS:
        raise ValueError(f"no fault kind {quote(kind)}; {suggest(kind, _KINDS)}")
    return kind


KindName = Annotated[str, BeforeValidator(lower), AfterValidator(_known_kind), one_of(_KINDS)]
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
    resynchronise: Duration = _HARDWARE.resynchronise
    power_cycle: Duration = _HARDWARE.power_cycle
    burnout: Duration = _HARDWARE.burnout
    current_trip: Duration = _HARDWARE.current_trip
    recurrence: Duration = _HARDWARE.recurrence
    restart: Annotated[int, ticks_between(SECOND, MAX_DURATION)] = _HARDWARE.restart
    spare_regions: int = Field(default=_HARDWARE.spare_regions, ge=0, le=4)
    power_buses: Annotated[Literal["separate", "shared"], BeforeValidator(lower)] = _HARDWARE.power_buses
    packet_crc: bool = _HARDWARE.packet_crc

    @model_validator(mode="after")
    def _write_fits_in_a_frame(self) -> "HardwareSection":
        if self.checkpoint_write > self.frame:
            raise ValueError("checkpoint_write cannot be longer than frame")
        return self


class LimitsSection(Section):
    retries: int = Field(default=_LIMITS.retries, ge=0, le=50)
    repeat_limit: int = Field(default=_LIMITS.repeat_limit, ge=0, le=10)
    checkpoint_period: _SettingTime = _LIMITS.checkpoint_period
    quiet_time: _SettingTime = _LIMITS.quiet_time
    recovery_deadline: Duration = _LIMITS.recovery_deadline


class ComputerSetup(Setup):
    computer: Annotated[Literal["dual", "tmr", "simplex"], BeforeValidator(lower)] = "dual"
    hardware: HardwareSection = Field(default_factory=HardwareSection)
    limits: LimitsSection = Field(default_factory=LimitsSection)
    navigation: NavigationSection | None = None
    requirements: dict[str, RequirementEntry] = Field(default_factory=dict)

    def testbed(self) -> "ComputerTestbed":
        from .testbed import ComputerTestbed

        return ComputerTestbed(self)

    def storable(self) -> dict[str, Any]:
        settings = super().storable()
        if not self.requirements:
            del settings["requirements"]
        for table in (settings["hardware"], settings["limits"]):
            table.update({key: spell_ticks(table[key]) for key in table.keys() - set(NOT_DURATIONS)})
        return settings

    def rules(self, document: Document | None = None) -> "Rules | None":
        """Compile the user's own requirements, if there are any. An error names its place in the document."""
        if not self.requirements:
            return None
        from .own_requirements import compile_rules

        return compile_rules(self.requirements, self.computer, document or Document("the settings", {}))

    def build(self) -> tuple[Hardware, Limits, Navigation | None]:
        """Turn the file's keys into the emulator's hardware, limits and navigation settings."""
        navigation = self.navigation.build() if self.navigation else None
        figures: dict[str, Any] = self.hardware.model_dump() | (
            {"frame": navigation.frame} if navigation else {}
        )
        figures["checkpoint_write"] = min(figures["checkpoint_write"], figures["frame"])
        limits = Limits(**self.limits.model_dump(), policy=self.policy)
        return Hardware(self.computer, **figures), limits, navigation


def settle_navigation(document: Document, has_sensor_faults: bool) -> None:
    """Add [navigation] if there are sensor faults, and refuse the keys that conflict with it.

    A navigation mission is one orbit, with a frame for each epoch.
    """
    if has_sensor_faults:
        document.data.setdefault("navigation", {})
    if "navigation" in document.data:
        hardware = document.data.get("hardware")
        why = "with sensor faults or a [navigation] table, a mission is one orbit"
        if "duration" in document.data:
            raise document.error(["duration"], f"{why}; leave this key out")
        if isinstance(hardware, dict) and "frame" in hardware:
            raise document.error(
                ["hardware", "frame"], f"{why} with a frame for each epoch; leave this key out"
            )
