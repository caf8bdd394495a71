"""The keys of a SYSTEM file."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, SkipValidation

from ...inputs.documents import Section
from ...inputs.durations import MAX_HOURS, parse_hours
from ...inputs.errors import quote
from ...inputs.schemas import Figure, as_duration

Amount = Annotated[float, Field(ge=0, le=1e100)]
Rating = Annotated[float, Field(ge=1, le=10)]
Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)

RESOURCES: tuple[str, ...] = ("mass", "power", "cost")
MAX_NAME = 100


def check_name(name: str) -> str:
    """Return a name if a SYSTEM file may use it, or else raise ValueError.

    Generated names hold # or a colon, and conditions quote names with ', so a user's may not.
    """
    if not (0 < len(name.strip()) == len(name) <= MAX_NAME and name.isprintable()) or {*name} & {*"#:'"}:
        rule = f"a name has 1 to {MAX_NAME} characters, no space at its ends, and no # : or '"
        raise ValueError(f"{quote(name)}: {rule}")
    return name


class Ratings(Section):
    intricacy: Rating
    state_of_the_art: Rating
    operating_time: Rating
    environment: Rating


class UnitKeys(Section):
    reliability: Figure = None
    failure_probability: Figure = None
    rate: Figure = None
    coverage: Figure = None
    bus: Annotated[str | None, AfterValidator(check_name)] = None
    latchup_probability: Figure = None
    latchup_rate: Figure = None
    mass: Amount | None = None
    power: Amount | None = None
    cost: Amount | None = None
    ratings: Ratings | None = None


class LinkKeys(Section):
    origin: str = Field(alias="from")
    to: str
    reliability: Figure = None
    failure_probability: Figure = None
    rate: Figure = None


class MitigationKeys(Section):
    immune_factor: Figure = 0
    trip_coverage: Figure = 1


class RedundancyKeys(Section):
    router: str = "router"
    reliability: Annotated[float, Field(ge=0, lt=1)]
    mass: Amount | None = None
    power: Amount | None = None
    cost: Amount | None = None
    standby: Annotated[Literal["hot", "cold", "either"], Word] = "either"
    minimise: Annotated[Literal["mass", "power", "cost"], Word] = "mass"
    switchover: Figure = 1
    dormancy: Figure = 0


class AllocationKeys(Section):
    reliability: Annotated[float, Field(gt=0, lt=1)]


_UnitTable = Annotated[Any, GetPydanticSchema(lambda _, handler: handler(SkipValidation[UnitKeys]))]
"""Each is checked later and alone, so that a message can suggest the keys of a unit."""


class SystemKeys(Section):
    time: Annotated[float | None, BeforeValidator(parse_hours), as_duration(0, MAX_HOURS)] = None
    works: str | None = None
    parameters: dict[str, Figure] = Field(default_factory=dict)
    units: dict[str, _UnitTable] = Field(min_length=1)
    blocks: dict[str, str] = Field(default_factory=dict)
    modes: dict[str, str] = Field(default_factory=dict)
    links: list[LinkKeys] = Field(default_factory=list)
    mitigation: MitigationKeys = Field(default_factory=MitigationKeys)
    redundancy: RedundancyKeys | None = None
    allocation: AllocationKeys | None = None
