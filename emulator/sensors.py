"""Sensor readings along the reference orbit: circular, 300 km up, with stars on the X and Z axes."""

import math
from statistics import NormalDist

from ..firmware_py.task import UNIT_LENGTH, Readings, Vector
from .streams import draw

EARTH_RADIUS_KM = 6371.0
EARTH_GM_KM3_S2 = 398600.4418
ALTITUDE_KM = 300.0
ORBIT_PERIOD_S = math.tau * math.sqrt((EARTH_RADIUS_KM + ALTITUDE_KM) ** 3 / EARTH_GM_KM3_S2)

# A zenith angle is good to 0.1 arcmin, and two sensors contribute to it.
_direction_noise = NormalDist(0, math.radians(0.1 / 60) / math.sqrt(2)).inv_cdf
_altitude_noise = NormalDist(0, 1000).inv_cdf


def read_sensors(epoch: int, epochs: int) -> Readings:
    """The packet at one of the `epochs` equal steps of an orbit."""
    star1_y, star1_z = map(_direction_noise, draw("astro1", epoch))
    star2_x, star2_y = map(_direction_noise, draw("astro2", epoch))
    pitch, roll = map(_direction_noise, draw("vertical", epoch))
    anomaly = math.tau * epoch / epochs + pitch
    return Readings(
        orbit_starts=epoch == 0,
        astro1=_quantise(1, star1_y, star1_z),
        astro2=_quantise(star2_x, star2_y, 1),
        vertical=_quantise(math.cos(anomaly), math.sin(anomaly), roll),
        altitude_m=round(ALTITUDE_KM * 1000 + _altitude_noise(draw("altimeter", epoch)[0])),
    )


def _quantise(x: float, y: float, z: float) -> Vector:
    return round(x * UNIT_LENGTH), round(y * UNIT_LENGTH), round(z * UNIT_LENGTH)
