"""Orders of failure and their outcomes, as both the exact method and the search give them."""

from typing import NamedTuple

import numpy as np


class Extreme(NamedTuple):
    """The worst or the best order of failures in one case."""

    order: list[int]
    """The units, as they fail."""
    trajectory: np.ndarray
    """F before the first failure, and after each."""


class Outcome(NamedTuple):
    """The worst, best and mean trajectories in one of the twelve cases."""

    worst: Extreme
    best: Extreme
    mean: np.ndarray
    """The mean trajectory."""
    mean_error: float = 0.0
    """The standard error of J's mean, if orders were sampled."""


def trapezoid(failures: int) -> np.ndarray:
    """Return the weight that each point of a trajectory has in J, the area under it."""
    return np.array([0.5, *[1.0] * (failures - 1), 0.5]) / failures


def states_along(order: list[int]) -> list[int]:
    """Return the mask of the failed units, before the first failure and after each."""
    states = [0]
    for unit in order:
        states.append(states[-1] | 1 << unit)
    return states
