"""The keys that campaign files and scenario files have on any hardware."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ...emulator import HOUR, MILLISECOND, SECOND
from ...hil.loader import REFERENCE
from ..inputs.documents import Document, Section
from ..inputs.durations import format_hours
from .expectations import Expectations
from .serial_section import SerialSection
from .severities import Severities
from .ticks import spell_ticks, ticks_between
from .waivers import Waivers

if TYPE_CHECKING:
    from .testbed import Testbed

MAX_DURATION = 10_000_000 * HOUR
MAX_MISSIONS = 100_000_000
MAX_FAULTS_PER_MISSION = 200_000

Duration = Annotated[int, ticks_between(1, MAX_DURATION)]
Moment = Annotated[int, ticks_between(0, MAX_DURATION)]


def lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


class Setup(Section, ABC):
    """The keys that every campaign and scenario has."""

    firmware: str = REFERENCE
    firmware_timeout: Annotated[int, ticks_between(50 * MILLISECOND, HOUR)] = 2 * SECOND
    serial: SerialSection = Field(default_factory=SerialSection)
    policy: Annotated[Literal["published", "any"], BeforeValidator(lower)] = "published"
    waive: Waivers = Field(default_factory=dict)

    @abstractmethod
    def testbed(self) -> "Testbed":
        """Return the hardware that these settings describe, as the tools see it."""
        ...

    def storable(self) -> dict[str, Any]:
        """Return every key that shapes the log or its verdict, as a file would give it."""
        # Folders from before these keys existed must still count as the same campaign.
        unused = {"policy": self.policy == "published", "waive": not self.waive}
        left_out = {"firmware", "serial", "severity", *filter(unused.get, unused)}
        settings = self.model_dump(exclude=left_out, exclude_none=True)
        durations = settings.keys() & {"duration", "firmware_timeout"}
        return settings | {key: spell_ticks(settings[key]) for key in durations}


class Validation(Section):
    margin: float = Field(default=0.05, gt=0, lt=1)


class Campaign(Setup):
    """The keys of a campaign on any hardware."""

    missions: int = Field(default=3000, ge=1, le=MAX_MISSIONS)
    duration: Duration = 1000 * HOUR
    seed: int = Field(default=1, ge=0, lt=2**63)
    validation: Validation = Field(default_factory=Validation)
    severity: Severities = Field(default_factory=dict)

    @property
    def length(self) -> int:
        """The length of each mission, in ticks."""
        return self.duration

    @abstractmethod
    def design(self) -> dict[str, Any]:
        """Return what the estimators are told of the hardware, with times in hours."""

    def check_extractable(self, document: Document) -> None:
        """Raise InputError if a chain cannot describe this campaign."""


class Scripted(Section):
    """The times of a scenario's fault."""

    at: Moment
    repeat: int = Field(default=1, ge=1, le=MAX_FAULTS_PER_MISSION, description="How often it strikes.")
    repeat_every: Duration | None = Field(default=None, description="The time from one strike to the next.")

    @model_validator(mode="after")
    def _is_spaced(self) -> "Scripted":
        if (self.repeat > 1) != (self.repeat_every is not None):
            raise ValueError("`repeat`, of at least 2, and `repeat_every` go together")
        if self.times[-1] > MAX_DURATION:
            raise ValueError("the last of these repeats comes after the longest mission has ended")
        return self

    @property
    def times(self) -> range:
        step = self.repeat_every or 1
        return range(self.at, self.at + self.repeat * step, step)


def check_times(scripted: Sequence[Scripted], length: int, document: Document) -> None:
    """Raise InputError for a fault after the end of its scenario, and for too many faults."""
    for number, each in enumerate(scripted):
        if each.times[-1] >= length:
            key, what = ("at", "this") if each.at >= length else ("repeat", "the last of these")
            cause = f"{what} is not before the end of the scenario, at {format_hours(length / HOUR)}"
            raise document.error(["fault", number, key], cause)
    if sum(each.repeat for each in scripted) > MAX_FAULTS_PER_MISSION:
        raise document.error(["fault"], f"a scenario can have at most {MAX_FAULTS_PER_MISSION:,} faults")


class Scenario(Setup):
    """The keys of a scenario on any hardware."""

    duration: Duration | None = None
    seed: int = Field(default=1, ge=0, lt=2**63)
    mission: int | None = Field(default=None, ge=0)
    expect: Expectations = Field(default_factory=Expectations)

    @property
    @abstractmethod
    def length(self) -> int: ...
