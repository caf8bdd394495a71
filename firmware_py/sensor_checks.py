"""The checks that the task makes on each batch of readings, from what is visible on board alone.

An extended Kalman filter predicts the measurements. Each has three residual tests: of the mean, of the
scatter and of the largest value.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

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
from .orbit import EARTH_GM, KM_AND_M_S, Arc, Geometry, Propagator, cross

FEWEST_EPOCHS = 10
"""In a batch, for a run of equal readings to mean anything."""

_TESTS_PER_CHECK = 3 * 4
_UNMODELLED_ACCELERATION = 1e-11
"""In km²/s³. It keeps the filter from growing surer than its own linearisation."""


@dataclass
class Batch:
    """A batch of readings, with a row for each epoch. The sensors are in the order of their bits."""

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
        """Whether each measurement could be made at each epoch."""
        astro1, astro2, vertical, altimeter = (self.answered & self.in_view).T
        return np.stack([astro1 & vertical, astro2 & vertical, altimeter], axis=1) & self.delivered[:, None]


class SensorChecks:
    def __init__(
        self, geometry: Geometry, interval: float, prior: float, false_alarm_per_check: float
    ) -> None:
        """`interval` is the seconds between epochs, and `prior` the offset's sigma in km and m/s."""
        self.geometry, self.interval = geometry, interval
        self.state = geometry.reference
        self.covariance = np.diag((prior / KM_AND_M_S) ** 2)
        self.chance = false_alarm_per_check / _TESTS_PER_CHECK

    def check(self, batch: Batch, trusted: int) -> Event:
        """Test a batch, update the filter, and return the findings as a SENSORS event.

        Only measurements that pass, and that the firmware trusts, go into the filter.
        """
        geometry = self.geometry
        sensors, symptoms = self._check_sensors(batch)
        arc = _propagator(geometry, self.interval, len(batch.altitude))(self.state)
        values, gradients = geometry.measure(arc.positions)
        residuals, partials = batch.measured - values, gradients @ arc.partials
        curvature, linear = self._curvature(arc, values, gradients)
        used, failed = batch.valid & linear, 0
        root = np.linalg.cholesky(self.covariance)
        for number, noise in enumerate(geometry.noise):
            rows = used[:, number]
            # What the prediction does not know: the state, and the second-order terms.
            doubt = np.column_stack([partials[rows, number] @ root, curvature[rows, number]])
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
        apart = (curvature[:, :, None] * np.eye(3)[:, :, None]).reshape(-1, 3, 6)
        rows = geometry.whiten(
            np.concatenate([partials, apart, residuals[:, :, None]], axis=2), gradients, used
        )
        self._update(rows.reshape(-1, 13), arc, len(used) * self.interval)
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
        self, arc: Arc, values: np.ndarray, gradients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The likely size of each measurement's second-order term, and where it is workably small."""
        spread = arc.partials @ self.covariance @ arc.partials.transpose(0, 2, 1)
        radius, angles = self.geometry.radius, values[:, :2]
        doubt = np.trace(spread, axis1=1, axis2=2)[:, None] / radius**2
        # Near its kink an angle bends sharply with any error across its gradient.
        sideways = cross(gradients[:, :2], arc.positions[:, None])
        bend = np.einsum("eij,ejk,eik->ei", sideways, spread, sideways) / radius**2
        sine = np.maximum(np.sin(angles), 1e-9)
        curvature = np.column_stack([bend * np.cos(angles) / sine, np.zeros(len(angles))])
        linear = sine > 3 * np.sqrt(doubt) + 10 * self.geometry.angle_noise
        return np.stack([curvature, doubt * [1, 1, radius]], axis=2), np.column_stack(
            [linear, np.ones(len(angles), bool)]
        )

    def _fails(self, residuals: np.ndarray, doubt: np.ndarray) -> bool:
        """Say whether residuals fail a test. They should have the covariance I + doubt·doubtᵀ."""
        # Every campaign file needs this module's constants, and only navigation this slow import.
        from scipy.special import chdtri, ndtri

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
        angles = np.arctan2(np.linalg.norm(cross(first, second), axis=1), (first * second).sum(axis=1))
        residuals = (angles - np.arccos(np.dot(*self.geometry.stars))) / self.geometry.angle_noise
        return bool(rows.any()) and self._fails(residuals, np.zeros((len(residuals), 1)))

    def _update(self, rows: np.ndarray, arc: Arc, seconds: float) -> None:
        """Update the filter.

        The columns of `rows`: the state, two second-order terms for each measurement, the residual.
        """
        root = np.eye(12)
        root[:6, :6] = np.linalg.cholesky(self.covariance)
        scaled = rows[:, :12] @ root
        after = np.linalg.inv(np.eye(12) + scaled.T @ scaled)
        gain = arc.transition @ root[:6]
        self.state = arc.end + gain @ after @ (scaled.T @ rows[:, 12])
        # Gravity is not linear across the doubt in position either.
        radius = self.geometry.radius
        pull = 1.5 * EARTH_GM / radius**4 * np.trace(self.covariance[:3, :3])
        density = _UNMODELLED_ACCELERATION + pull**2 * self.geometry.period / 10
        covariance = gain @ after @ gain.T + density * _wander(seconds)
        self.covariance = (covariance + covariance.T) / 2


@lru_cache(maxsize=8)
def _propagator(geometry: Geometry, interval: float, epochs: int) -> Propagator:
    return Propagator(geometry, np.arange(epochs) * interval, epochs * interval)


@lru_cache(maxsize=8)
def _wander(seconds: float) -> np.ndarray:
    one_axis = [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]]
    return np.kron(one_axis, np.eye(3))
