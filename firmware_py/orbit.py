"""The orbit and what the sensors measure of it. Lengths are in km, times in s, angles in radians.

The axes are inertial: X through the starting point, Z the normal of the reference orbit.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

EARTH_RADIUS = 6371.0
EARTH_GM = 398600.4418
EARTH_J2 = 1.08263e-3
EQUATORIAL_RADIUS = 6378.137

KM_AND_M_S = np.array([1, 1, 1, 1000, 1000, 1000])
"""Times a state, for the units in which offsets and errors are given."""

Direction = tuple[float, float, float]

_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the cross product along the last axis.

    On a batch of readings, numpy's own spends most of its time on its arguments.
    """
    return a.take(_NEXT, -1) * b.take(_PREVIOUS, -1) - a.take(_PREVIOUS, -1) * b.take(_NEXT, -1)


@dataclass(frozen=True)
class Geometry:
    """What is known on board: the reference orbit, the star catalogue and the sensors' noise."""

    altitude: float = 300.0
    inclination: float = math.radians(51.6)
    j2: bool = False
    stars: tuple[Direction, Direction] = ((1.0, 0.0, 0.0), (0.0, 0.0, 1.0))
    angle_noise: float = math.radians(0.1 / 60)
    altitude_noise: float = 1.0

    @property
    def radius(self) -> float:
        return EARTH_RADIUS + self.altitude

    @property
    def period(self) -> float:
        return math.tau * math.sqrt(self.radius**3 / EARTH_GM)

    @property
    def reference(self) -> np.ndarray:
        """The position and the velocity at the start of the reference orbit."""
        return np.array([self.radius, 0, 0, 0, math.sqrt(EARTH_GM / self.radius), 0])

    @property
    def noise(self) -> np.ndarray:
        return np.array([self.angle_noise, self.angle_noise, self.altitude_noise])

    def acceleration(self, position: np.ndarray) -> np.ndarray:
        squared = (position * position).sum(axis=-1, keepdims=True)
        central = -EARTH_GM / (squared * np.sqrt(squared))
        if not self.j2:
            return central * position
        # The orbit starts at its ascending node.
        pole = np.array([0, math.sin(self.inclination), math.cos(self.inclination)])
        height = (position @ pole)[..., None]
        flattening = 1.5 * EARTH_J2 * EQUATORIAL_RADIUS**2 / squared
        return central * (
            position + flattening * ((1 - 5 * height**2 / squared) * position + 2 * height * pole)
        )

    def measure(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the two zenith angles and the altitude at each position, and their gradients by position."""
        radius = np.sqrt((positions * positions).sum(axis=1))[:, None]
        up = positions / radius
        values, gradients = np.empty((len(up), 3)), np.empty((len(up), 3, 3))
        for number, star in enumerate(np.array(self.stars)):
            cosine = up @ star
            across = star - up * cosine[:, None]
            sine = np.sqrt((across * across).sum(axis=1))
            values[:, number] = np.arctan2(sine, cosine)
            # At 0 and 180° the angle has a kink and no gradient, and this gives it none.
            gradients[:, number] = -across / (radius * np.maximum(sine, 1e-9)[:, None])
        values[:, 2], gradients[:, 2] = radius[:, 0] - EARTH_RADIUS, up
        return values, gradients

    def whiten(self, rows: np.ndarray, gradients: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Scale rows (epoch, measurement, any) to independent unit noise, and zero those not used.

        Half of each angle's variance comes from the vertical builder, which the two share.
        """
        rows = rows * (used / self.noise)[:, :, None]
        alike = (gradients[:, 0] * gradients[:, 1]).sum(axis=1) * self.radius**2
        correlation = (np.clip(alike, -1, 1) / 2 * (used[:, 0] & used[:, 1]))[:, None]
        rows[:, 1] = (rows[:, 1] - correlation * rows[:, 0]) / np.sqrt(1 - correlation**2)
        return rows


class Arc(NamedTuple):
    """A stretch of a propagated orbit, with its partial derivatives by the initial state."""

    positions: np.ndarray
    partials: np.ndarray
    """The partials of each position by the initial state."""
    end: np.ndarray
    transition: np.ndarray
    """The state at the end, and its partials by the initial state."""


_NODES = 12
_SEGMENTS_PER_ORBIT = 8
_POINTS = -np.cos(np.linspace(0, np.pi, _NODES))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1))
_INTEGRATE = chebyshev.chebvander(_POINTS, _NODES) @ chebyshev.chebint(_TO_SERIES, lbnd=-1) / 2
_NUDGE = 1e-30


class Propagator:
    """Propagates an orbit, and its partial derivatives, to fixed times.

    It uses Picard iteration on Chebyshev points, which gives all epochs of a segment in one matrix product.
    Six copies of the orbit, each nudged along one axis by an imaginary step, carry the partials.
    """

    def __init__(self, geometry: Geometry, times: np.ndarray, duration: float) -> None:
        self.geometry = geometry
        count = max(math.ceil(duration / geometry.period * _SEGMENTS_PER_ORBIT), 1)
        self.span = duration / count
        pieces = np.split(times / self.span, np.searchsorted(times, np.arange(1, count) * self.span))
        self.interpolators = [
            chebyshev.chebvander(2 * (piece - number) - 1, _NODES - 1) @ _TO_SERIES
            for number, piece in enumerate(pieces)
        ]
        self.once = _INTEGRATE * self.span
        self.twice = self.once @ self.once

    def __call__(self, state: np.ndarray) -> Arc:
        copies: np.ndarray = state + 1j * _NUDGE * np.eye(6)
        table, first = np.empty((sum(map(len, self.interpolators)), 7, 3)), 0
        for interpolator in self.interpolators:
            nodes, copies = self._segment(copies)
            at_nodes = np.concatenate([np.real(nodes[:, :1]), np.imag(nodes) / _NUDGE], axis=1)
            last = first + len(interpolator)
            np.matmul(interpolator, at_nodes.reshape(_NODES, -1), out=table[first:last].reshape(-1, 21))
            first = last
        return Arc(
            table[:, 0], table[:, 1:].transpose(0, 2, 1), np.real(copies[0]), np.imag(copies).T / _NUDGE
        )

    def _segment(self, copies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coasting = copies[:, :3] + copies[:, 3:] * ((_POINTS + 1) / 2 * self.span)[:, None, None]
        nodes, pull = coasting, np.zeros((_NODES, 18))
        for _ in range(40):
            pull = self.geometry.acceleration(nodes).reshape(_NODES, -1)
            before, nodes = nodes, coasting + (self.twice @ pull).reshape(coasting.shape)
            if abs(nodes[-1, 0] - before[-1, 0]).max() < 1e-10:
                break
        return nodes, np.concatenate(
            [nodes[-1], copies[:, 3:] + (self.once[-1] @ pull).reshape(6, 3)], axis=1
        )
