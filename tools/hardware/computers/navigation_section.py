"""The [navigation] table."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from ....emulator.computers.navigation.settings import Navigation
from ....emulator.computers.units import SENSORS
from ....firmware_py.orbit import Direction, Geometry
from ....firmware_py.sensor_checks import FEWEST_EPOCHS
from ...inputs.documents import Section
from ...inputs.errors import quote, suggest
from ...inputs.schemas import one_of

MAX_OFFSET = 100.0


def known_sensor(name: str) -> str:
    """Return a sensor's name in lower case, or raise ValueError if there is no such sensor."""
    if name.strip().lower() not in SENSORS:
        raise ValueError(f"no sensor {quote(name)}; {suggest('', SENSORS)}")
    return name.strip().lower()


def _unit_vector(vector: list[float]) -> Direction:
    x, y, z = (component / math.hypot(*vector) for component in vector)
    return x, y, z


_Star = Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)]], Field(min_length=3, max_length=3)]
_Share = Annotated[float, Field(ge=0, le=1)]


class NavigationSection(Section):
    altitude_km: float = Field(default=300.0, ge=150, le=40_000)
    inclination_deg: float = Field(default=51.6, ge=0, le=180)
    j2: bool = False
    earth_hides_stars: bool = False
    star1: _Star = Field(default=[1.0, 0.0, 0.0])
    star2: _Star = Field(default=[0.0, 0.0, 1.0])
    angle_noise_arcmin: float = Field(default=0.1, ge=0.03, le=10)
    altitude_noise_m: float = Field(default=1000.0, ge=10, le=10_000)
    offset: list[Annotated[float, Field(ge=-MAX_OFFSET, le=MAX_OFFSET)]] = Field(
        default=[10.0] * 6, min_length=6, max_length=6
    )
    epochs: int = Field(default=10_000, ge=100, le=200_000)
    position_limit_km: float = Field(default=1.0, gt=0)
    velocity_limit_m_s: float = Field(default=1.0, gt=0)
    checks: int = Field(default=100, ge=10)
    false_alarm: float = Field(default=0.001, gt=0, lt=1)
    prior: float | None = Field(default=None, ge=1, le=MAX_OFFSET)
    spares: list[Annotated[str, AfterValidator(known_sensor), one_of(SENSORS)]] = Field(default=[])

    # For the random sensor faults of a campaign.
    fault_size: float = Field(default=10.0, gt=0, le=1e5)
    curable_share: _Share = 0.3
    intermittent_share: _Share = 0.2

    @model_validator(mode="after")
    def _is_sound(self) -> Any:
        if not any(self.star1) or not any(self.star2):
            raise ValueError("a star's direction cannot be 0, 0, 0")
        cosine = sum(a * b for a, b in zip(_unit_vector(self.star1), _unit_vector(self.star2), strict=True))
        if abs(cosine) > math.cos(math.radians(5)):
            raise ValueError("the two stars should be between 5° and 175° apart")
        lowest = self.build().lowest_altitude()
        if lowest < 0:
            raise ValueError(f"with this offset the orbit dips {-lowest:.0f} km below the ground")
        return self

    def build(self) -> Navigation:
        geometry = Geometry(
            altitude=self.altitude_km,
            inclination=math.radians(self.inclination_deg),
            j2=self.j2,
            stars=(_unit_vector(self.star1), _unit_vector(self.star2)),
            angle_noise=math.radians(self.angle_noise_arcmin / 60),
            altitude_noise=self.altitude_noise_m / 1000,
        )
        return Navigation(
            geometry,
            offset=tuple(self.offset),
            epochs=self.epochs,
            earth_hides_stars=self.earth_hides_stars,
            spare_sensors=sum({SENSORS[name] for name in self.spares}),
            checks=min(self.checks, self.epochs // FEWEST_EPOCHS),
            false_alarm=self.false_alarm,
            prior=self.prior or max(30.0, *map(abs, self.offset)),
            position_limit=self.position_limit_km,
            velocity_limit=self.velocity_limit_m_s,
        )
