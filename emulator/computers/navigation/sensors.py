"""Two astro sensors, a vertical builder and an altimeter, on the true orbit."""

import math
from dataclasses import dataclass

import numpy as np

from ....firmware_py.orbit import EARTH_RADIUS, KM_AND_M_S, Propagator, cross
from ....firmware_py.task import UNIT_LENGTH, Readings
from ...clock import MINUTE, NEVER
from ...spacewire.path import deliver
from ...streams import normals
from ..units import SENSORS
from .settings import Navigation, SensorFault

SPIKE_THRESHOLD = 2.054
"""A normal value exceeds this at 2 % of the epochs."""
WRONG_STAR_TURN = math.radians(5) * np.ones(3) / math.sqrt(3)

_DEFAULT_AXIS = {"astro1": "pitch", "astro2": "roll", "vertical": "both"}


@dataclass
class Packets:
    """A batch of readings, with a row for each epoch, as the integers that the sensors send."""

    directions: np.ndarray
    altitude_m: np.ndarray
    answered: np.ndarray
    in_view: np.ndarray

    def readings(self, first_epoch: int) -> list[Readings]:
        """Return the readings as the computer gets them."""
        return deliver(self.directions, self.altitude_m, first_epoch)


class Sensors:
    """Simulates the readings, with their noise and faults.

    Directions are in the body frame, which turns with the reference orbit.
    """

    def __init__(self, navigation: Navigation, frame: int, stream: str, faults: list[SensorFault]) -> None:
        geometry, epochs = navigation.geometry, navigation.epochs
        self.geometry, self.stream, self.faults = geometry, stream, faults
        self.ticks = np.arange(epochs) * frame
        self.times = self.ticks / 1e6
        start = geometry.reference + np.array(navigation.offset) / KM_AND_M_S
        self.positions = Propagator(geometry, self.times, float(self.times[-1]))(start).positions
        radius = np.linalg.norm(self.positions, axis=1)
        up, stars = self.positions / radius[:, None], np.array(geometry.stars)
        self.directions = np.concatenate([np.broadcast_to(stars, (epochs, 2, 3)), up[:, None]], axis=1)
        self.altitude = radius - EARTH_RADIUS
        self.in_view = np.ones((epochs, 4), bool)
        if navigation.earth_hides_stars:
            self.in_view[:, :2] = up @ stars.T > -np.sqrt(1 - (EARTH_RADIUS / radius[:, None]) ** 2)
        self.noise = np.stack([normals(f"{stream}/{name}", (epochs, 3)) for name in SENSORS], axis=1)
        self.cured_at = [NEVER] * len(faults)
        self.frozen: dict[int, np.ndarray] = {}

    def acting(self, number: int, epochs: slice) -> np.ndarray:
        """Return the mask of the epochs at which a fault acts."""
        fault, ticks = self.faults[number], self.ticks[epochs]
        return (
            (ticks >= fault.time)
            & (ticks <= self.cured_at[number])
            & ((ticks - fault.time) % fault.every < fault.lasts)
        )

    def standing(self, now: int) -> list[SensorFault]:
        """List the faults that have struck and are not over or cured. An intermittent one is never over."""
        return [
            fault
            for fault, cured_at in zip(self.faults, self.cured_at, strict=True)
            if fault.time <= now < cured_at and (fault.every != NEVER or now - fault.time < fault.lasts)
        ]

    def cure(self, sensors: int, now: int, by_spare: bool) -> None:
        """End the faults that a reset of these sensors removes, or with `by_spare` all of their faults."""
        for number, fault in enumerate(self.faults):
            if SENSORS[fault.target] & sensors and fault.time <= now and (by_spare or fault.cured_by_reset):
                self.cured_at[number] = min(self.cured_at[number], now)

    def read(self, epochs: slice) -> Packets:
        """Simulate a batch of epochs. The batches must be read in order."""
        geometry = self.geometry
        # Errors in sigmas: a small rotation of each direction, and the first column for the altimeter.
        errors = self.noise[epochs] * [[math.sqrt(0.5)], [math.sqrt(0.5)], [math.sqrt(0.5)], [1]]
        answered = np.ones((len(errors), 4), bool)
        faults = [(number, fault, self.acting(number, epochs)) for number, fault in enumerate(self.faults)]
        faults = [
            (number, fault, acting, list(SENSORS).index(fault.target))
            for number, fault, acting in faults
            if acting.any()
        ]
        for number, fault, acting, sensor in faults:
            answered[:, sensor] &= ~acting | (fault.kind != "dead")
            errors[acting, sensor] += self._error(number, epochs)[acting]

        turned = _rotate(self.directions[epochs], errors[:, :3] * geometry.angle_noise)
        turn = np.outer(self.times[epochs], [0, 0, -math.tau / geometry.period])[:, None]
        values = np.zeros((len(errors), 4, 3), np.int64)
        values[:, :3] = np.round(_rotate(turned, turn) * UNIT_LENGTH)
        altitude = self.altitude[epochs] + errors[:, 3, 0] * geometry.altitude_noise
        values[:, 3, 0] = np.clip(np.round(altitude * 1000), 0, 2**31)
        for number, fault, acting, sensor in faults:
            if fault.kind == "stuck":
                values[acting, sensor] = self.frozen.setdefault(number, values[acting, sensor][0])
        values *= (answered & self.in_view[epochs])[:, :, None]
        return Packets(values[:, :3], values[:, 3, 0], answered, self.in_view[epochs])

    def _error(self, number: int, epochs: slice) -> np.ndarray:
        fault, ticks = self.faults[number], self.ticks[epochs]
        count = len(ticks)
        chance = normals(f"{self.stream}/fault{number}/{epochs.start}", (count, 3))
        if fault.kind == "wrong_star":
            return np.broadcast_to(WRONG_STAR_TURN / self.geometry.angle_noise, (count, 3))
        if fault.kind == "noise":
            return fault.size * chance
        sizes = {
            "bias": np.ones(count),
            "drift": (ticks - fault.time) / (10 * MINUTE),
            "spikes": chance[:, 0] > SPIKE_THRESHOLD,
        }.get(fault.kind, np.zeros(count))
        if fault.target == "altimeter":
            return np.outer(fault.size * sizes, [1, 0, 0])
        pitch = np.array([0, 0, 1.0])
        roll = cross(pitch, self.directions[epochs, 2])
        axis = {"pitch": pitch, "roll": roll, "both": pitch + roll}[fault.axis or _DEFAULT_AXIS[fault.target]]
        return fault.size * sizes[:, None] * axis


def _rotate(vectors: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Rodrigues' formula, for rotation vectors."""
    angles = np.linalg.norm(turns, axis=-1, keepdims=True)
    once = cross(turns, vectors)
    return vectors + np.sinc(angles / np.pi) * once + np.sinc(angles / math.tau) ** 2 / 2 * cross(turns, once)
