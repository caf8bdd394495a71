"""Choose a space's experiments: one for each bit of each class, or a stratified sample."""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ..inputs import InputError
from .spaces import CODE, Space, positions_within

CONFIDENCE = 0.95
USUAL_PRECISION = 0.01
MOST_EXPERIMENTS = 20_000_000
AFFORDABLE = 4e9
"""The cost of the largest space that is run whole by default, which takes about half a CPU minute."""

_COST_OF_STARTING = 1500
"""Costs are counted in emulated instructions, so that the choice does not depend on the host."""
_COST_OF_A_BATCH = 3e7
_MOST_IN_A_BATCH = 4000
_FEWEST_FOR_A_HOLDER = 8


@dataclass
class Plan:
    """The experiments to run in one space, each with the number of points that it stands for."""

    space: Space
    classes: np.ndarray
    """For each experiment, as are `bits` and `weights`."""
    bits: np.ndarray
    weights: np.ndarray
    """What each stands for. They add up exactly to the weight of the space, and of each holder."""
    sampled: bool

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def experiments(self) -> np.ndarray:
        """The experiments, as rows of time, cell and bit."""
        classes = self.space.classes
        return np.column_stack([classes.time[self.classes], classes.cells[self.classes], self.bits])

    def reweighted(self, class_weights: np.ndarray) -> "Plan":
        """Return the plan with other weights for its classes. It must not be a sampled one."""
        return replace(self, weights=class_weights[self.classes])


def sample_size(precision: float | None) -> int:
    """Count the samples for which no interval of a share is wider than ± the precision.

    The second term is there because the intervals are exact.
    """
    precision = precision or USUAL_PRECISION
    return math.ceil(0.9604 / precision**2 + 2 / precision)


def plan_space(space: Space, instructions: int, precision: float | None, exhaustive: bool, seed: int) -> Plan:
    """Plan a space in full, or else a sample. With a precision, it is sampled if that takes fewer runs."""
    count, samples = int(space.widths.sum()), sample_size(precision)
    cost = float((space.widths * _costs(space.classes.time, instructions)).sum())
    if not exhaustive and count > samples and (precision or cost > AFFORDABLE):
        return sample(space, space.lengths, samples, seed)
    if count > MOST_EXPERIMENTS:
        cause = f"the {space.name} would take {count:,} experiments, and the most is {MOST_EXPERIMENTS:,}"
        raise InputError("--exhaustive", cause)
    classes = np.repeat(np.arange(len(space.widths)), space.widths)
    bits = space.bit(classes, positions_within(space.widths))
    # Flipped code must be translated again, so all experiments on one bit of it are run together.
    cells, times = space.classes.cells[classes], space.classes.time[classes]
    order = np.lexsort((times, bits, cells)) if space.name == CODE else np.argsort(times, kind="stable")
    return Plan(space, classes[order], bits[order], space.lengths[classes[order]], sampled=False)


def sample(space: Space, class_weights: np.ndarray, samples: int, seed: int) -> Plan:
    """Plan a sample: split each holder's weight into equal strata, and draw one experiment from each."""
    order = np.argsort(space.holder, kind="stable")
    sizes = (class_weights * space.widths)[order]
    ends = np.cumsum(sizes)
    totals = np.zeros(len(space.holders), np.int64)
    np.add.at(totals, space.holder[order], sizes)
    shares = np.ceil(totals * (samples / max(int(totals.sum()), 1))).astype(np.int64)
    counts = np.minimum(np.maximum(shares, _FEWEST_FOR_A_HOLDER), totals)
    holder = np.repeat(np.arange(len(counts)), counts)
    weights = totals[holder] // counts[holder] + (positions_within(counts) < totals[holder] % counts[holder])
    draws = np.random.default_rng([seed, zlib.crc32(space.name.encode())])
    points = np.cumsum(weights) - weights + draws.integers(0, weights)
    found = np.searchsorted(ends, points, "right")
    classes = order[found]
    bits = space.bit(classes, (points - (ends - sizes)[found]) // class_weights[classes])
    by_time = np.argsort(space.classes.time[classes], kind="stable")
    return Plan(space, classes[by_time], bits[by_time], weights[by_time], sampled=True)


def split_into_batches(experiments: np.ndarray, instructions: int) -> list[np.ndarray]:
    costs = np.maximum(_costs(experiments[:, 0], instructions), _COST_OF_A_BATCH / _MOST_IN_A_BATCH)
    numbers = np.cumsum(costs) // _COST_OF_A_BATCH
    return np.split(experiments, np.flatnonzero(np.diff(numbers)) + 1) if len(experiments) else []


def _costs(times: np.ndarray, instructions: int) -> np.ndarray:
    return instructions - times + _COST_OF_STARTING
