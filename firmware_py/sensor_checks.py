"""The checks that the task makes on each batch of readings, from what is visible on board alone.

An extended Kalman filter predicts the measurements. Each has three residual tests: of the mean, of the
scatter and of the largest value.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, ndtri

from .interface import (
    ALTIMETER,
    ASTRO1,
    ASTRO2,
    FROZEN,
    OUT_OF_RANGE,
    RESIDUAL,
    STAR_PAIR,
    TIME_OUT,
    VERTICAL,
    Event,
    EventKind,
)
from .orbit import KM_AND_M_S, Geometry, Propagator

FEWEST_EPOCHS = 10
"""In a batch, for a run of equal readings to mean anything."""

_TESTS_PER_CHECK = 3 * 4
_UNMODELLED_ACCELERATION = 1e-11
"""In km²/s³. It keeps the filter from growing surer than its own linearisation."""


@dataclass
class Batch:
    """One row for each epoch. The sensors are in the order of their bits."""

    directions: np.ndarray
    """From astro 1, astro 2 and the vertical builder, as unit vectors."""
    altitude: np.ndarray
    answered: np.ndarray
    in_view: np.ndarray
    """By sensor: whether a packet came, and whether it held a reading. A hidden star gives none."""
    measured: np.ndarray
    delivered: np.ndarray
    """The zenith angles and the altitude that the computer put out, and whether it did."""

    @property
    def valid(self) -> np.ndarray:
        """By measurement."""
        astro1, astro2, vertical, altimeter = (self.answered & self.in_view).T
        return np.stack([astro1 & vertical, astro2 & vertical, altimeter], axis=1) & self.delivered[:, None]


class SensorChecks:
    def __init__(
        self, geometry: Geometry, interval: float, prior: float, false_alarm_per_check: float
    ) -> None:
        """`prior` is the sigma of the initial offset, in km and m/s, and `interval` the seconds between epochs."""
        self.geometry, self.interval = geometry, interval
        self.state = geometry.reference
        self.covariance = np.diag((prior / KM_AND_M_S) ** 2)
        self.chance = false_alarm_per_check / _TESTS_PER_CHECK

    def check(self, batch: Batch, trusted: int) -> Event:
        """Only measurements that pass, and that the firmware trusts, go into the filter."""
        geometry = self.geometry
        sensors, symptoms = self._check_sensors(batch)
        arc = _propagator(geometry, self.interval, len(batch.altitude))(self.state)
        values, gradients = geometry.measure(arc.positions)
        residuals, partials = batch.measured - values, gradients @ arc.partials
        curvature, linear = self._curvature(arc.partials, values, gradients, arc.positions)
        used, failed = batch.valid & linear, 0
        for number, noise in enumerate(geometry.noise):
            rows = used[:, number]
            # What the prediction does not know: the state, and the bend of the angle near its kink.
            doubt = np.column_stack(
                [partials[rows, number] @ np.linalg.cholesky(self.covariance), curvature[rows, number]]
            )
            if rows.any() and self._fails(residuals[rows, number] / noise, doubt / noise):
                failed |= 1 << number
        if self._star_pair_fails(batch):
            failed |= STAR_PAIR

        from_good_sensors = [
            not sensors & (ASTRO1 | VERTICAL),
            not sensors & (ASTRO2 | VERTICAL),
            not sensors & ALTIMETER,
        ]
        used &= [
            good and bool(trusted & ~failed & 1 << number) for number, good in enumerate(from_good_sensors)
        ]
        rows = np.concatenate(
            [partials, curvature[:, :, None] * np.eye(3)[:, :2], residuals[:, :, None]], axis=2
        )
        self._update(
            geometry.whiten(rows, gradients, used).reshape(-1, 9), arc.end, arc.transition, len(used)
        )
        return Event(EventKind.SENSORS, sensors, failed, symptoms | (RESIDUAL if failed else 0))

    def _check_sensors(self, batch: Batch) -> tuple[int, int]:
        sensors = symptoms = 0
        for number in range(4):
            present = batch.answered[:, number] & batch.in_view[:, number]
            if number < 3:
                readings = batch.directions[present, number]
                wild = abs(np.linalg.norm(readings, axis=1) - 1) > 0.01
            else:
                readings = batch.altitude[present]
                wild = (readings <= 0) | (readings > 2 * self.geometry.altitude + 1000)
            found = TIME_OUT * (not batch.answered[:, number].all()) | OUT_OF_RANGE * bool(wild.any())
            if len(readings) >= FEWEST_EPOCHS and (readings[-FEWEST_EPOCHS:] == readings[-1]).all():
                found |= FROZEN
            sensors |= bool(found) << number
            symptoms |= found
        return sensors, symptoms

    def _curvature(
        self, partials: np.ndarray, values: np.ndarray, gradients: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The likely size of each angle's second-order term, and where the prediction is linear enough to use."""
        spread = partials @ self.covariance @ partials.transpose(0, 2, 1)
        radius, angles = self.geometry.radius, values[:, :2]
        sideways = np.cross(gradients[:, :2], positions[:, None])
        variance = np.einsum("eij,ejk,eik->ei", sideways, spread, sideways) / radius**2
        doubt = np.sqrt(np.trace(spread, axis1=1, axis2=2))[:, None] / radius
        linear = np.sin(angles) > 3 * doubt + 10 * self.geometry.angle_noise
        curvature = variance * np.cos(angles) / np.maximum(np.sin(angles), 1e-9)
        altitude = np.zeros(len(angles))
        return np.column_stack([curvature, altitude]), np.column_stack([linear, altitude == 0])

    def _fails(self, residuals: np.ndarray, doubt: np.ndarray) -> bool:
        """The residuals should have the covariance I + doubt·doubtᵀ."""
        count, shared = len(residuals), doubt.T @ residuals
        mean = residuals.sum() / np.sqrt(count + (doubt.sum(axis=0) ** 2).sum())
        explained = np.linalg.solve(np.eye(doubt.shape[1]) + doubt.T @ doubt, shared)
        scatter = ((residuals - doubt @ explained) ** 2).sum() + explained @ explained
        largest = (abs(residuals) / np.sqrt(1 + (doubt**2).sum(axis=1))).max()
        return bool(
            abs(mean) > -ndtri(self.chance / 2)
            or scatter > chdtri(count, self.chance)
            or largest > -ndtri(self.chance / 2 / count)
        )

    def _star_pair_fails(self, batch: Batch) -> bool:
        rows = (batch.answered & batch.in_view)[:, :2].all(axis=1)
        first, second = batch.directions[rows, 0], batch.directions[rows, 1]
        angles = np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1))
        residuals = (angles - np.arccos(np.dot(*self.geometry.stars))) / self.geometry.angle_noise
        return bool(rows.any()) and self._fails(residuals, np.zeros((len(residuals), 1)))

    def _update(self, rows: np.ndarray, end: np.ndarray, transition: np.ndarray, epochs: int) -> None:
        """The columns of `rows`: the state, the two angles' second-order terms, the residual."""
        root = np.eye(8)
        root[:6, :6] = np.linalg.cholesky(self.covariance)
        scaled = rows[:, :8] @ root
        after = np.linalg.inv(np.eye(8) + scaled.T @ scaled)
        gain = transition @ root[:6]
        self.state = end + gain @ after @ (scaled.T @ rows[:, 8])
        covariance = gain @ after @ gain.T + _wander(epochs * self.interval)
        self.covariance = (covariance + covariance.T) / 2


@lru_cache(maxsize=8)
def _propagator(geometry: Geometry, interval: float, epochs: int) -> Propagator:
    return Propagator(geometry, np.arange(epochs) * interval, epochs * interval)


@lru_cache(maxsize=8)
def _wander(seconds: float) -> np.ndarray:
    one_axis = [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]]
    return _UNMODELLED_ACCELERATION * np.kron(one_axis, np.eye(3))
