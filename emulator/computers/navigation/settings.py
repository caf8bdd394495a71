"""The settings of the navigation system, and the faults of its sensors."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ....firmware_py.orbit import EARTH_GM, EARTH_RADIUS, KM_AND_M_S, Geometry
from ...clock import NEVER, SECOND
from ...plant import Fault
from ..units import SENSORS


@dataclass(frozen=True)
class Navigation:
    geometry: Geometry = field(default_factory=Geometry)
    offset: tuple[float, ...] = (10.0,) * 6
    """The offset of the true orbit from the reference at the start, in km and m/s."""
    epochs: int = 10_000
    earth_hides_stars: bool = False
    spare_sensors: int = 0
    checks: int = 100
    false_alarm: float = 0.001
    """The chance that a fault-free orbit fails a residual test."""
    prior: float = 30.0
    """The sigma, in km and m/s, that the checks assume for the offset."""
    position_limit: float = 1.0
    velocity_limit: float = 1.0

    @property
    def frame(self) -> int:
        """The ticks in a frame. The computer runs one frame for each epoch."""
        return round(self.geometry.period * SECOND / self.epochs)

    @property
    def duration(self) -> int:
        return (self.epochs - 1) * self.frame

    def lowest_altitude(self) -> float:
        """Return the perigee altitude of the true orbit, in a central field."""
        position, velocity = (self.geometry.reference + np.array(self.offset) / KM_AND_M_S).reshape(2, 3)
        momentum = np.cross(position, velocity)
        eccentricity = np.cross(velocity, momentum) / EARTH_GM - position / np.linalg.norm(position)
        return float(momentum @ momentum / EARTH_GM / (1 + np.linalg.norm(eccentricity))) - EARTH_RADIUS


SENSOR_KINDS = {
    **dict.fromkeys(("dead", "stuck", "bias", "drift", "noise", "spikes"), (*SENSORS,)),
    "wrong_star": ("astro1", "astro2"),
}
"""The sensors that each kind can strike."""


class SensorFault(NamedTuple):
    time: int
    kind: str
    target: str
    size: float = 10.0
    """In sigmas of the measurement; for a drift, in sigmas each ten minutes."""
    axis: Literal["pitch", "roll", "both"] | None = None
    """The axis of a bias, drift or spike. By default it is the one that moves the sensor's zenith angles."""
    lasts: int = NEVER
    every: int = NEVER
    """An intermittent fault lasts for `lasts`, and comes again at this interval."""
    cured_by_reset: bool = False


def as_logged(fault: Fault | SensorFault) -> Fault:
    """Turn a sensor fault into the plain Fault that the log records. Any other stays as it is."""
    return Fault(*fault[:3], position=round(abs(fault.size))) if isinstance(fault, SensorFault) else fault
