"""Every order of failures at once, by dynamic programming over the sets of failed units."""

from collections.abc import Iterator

import numpy as np

from .genome import Genome
from .measures import CASES, Measures
from .orders import Extreme, Outcome, states_along, trapezoid

MAX_UNITS = 20
MAX_UNITS_AND_MODES = 25

_CHUNK_BITS = 17
"""Of states times sets of modes, that are sampled together."""


def within_limit(genome: Genome) -> bool:
    """Say whether the system is small enough for the exact method."""
    return len(genome.units) <= MAX_UNITS and len(genome.units) + len(genome.modes) <= MAX_UNITS_AND_MODES


def all_orders(genome: Genome, failing: list[int], failures: int) -> tuple[list[Outcome], Measures]:
    """Find each case's worst, best and mean over all orders in which so many of `failing` can fail."""
    states, sizes = np.zeros(1, np.int64), np.zeros(1, np.int8)
    for unit in failing:
        states, sizes = np.append(states, states | 1 << unit), np.append(sizes, sizes + 1)
    layers = [np.flatnonzero(sizes == size) for size in range(failures + 1)]
    lost = _modes_lost(genome)
    # Redundant units make many states alike, and only one of each kind is worked out.
    reached = np.flatnonzero(sizes <= failures)
    fingerprints = _fingerprints(lost, len(genome.units))[states[reached]]
    _, firsts, kinds = np.unique(fingerprints, return_index=True, return_inverse=True)
    measures, distinct = Measures.for_states(genome, len(firsts)), np.zeros((len(firsts), len(CASES)))
    for rows, samples in _samples(genome, lost, states[reached[firsts]]):
        distinct[rows] = measures.of(samples)
    values = np.zeros((len(states), len(CASES)))
    values[reached] = distinct[kinds]
    means = np.array([values[layer].mean(axis=0) for layer in layers]).T
    worst, best = (_extremes(values, layers, failing, sign) for sign in (1, -1))
    return [Outcome(*case) for case in zip(worst, best, means, strict=True)], measures


def _extremes(values: np.ndarray, layers: list[np.ndarray], failing: list[int], sign: int) -> list[Extreme]:
    """For each case, the order with the least `sign` × J."""
    areas, bits = np.zeros_like(values), range(len(failing))
    for layer, weight in zip(layers[1:], trapezoid(len(layers) - 1)[1:], strict=True):
        least = np.full((len(layer), len(CASES)), np.inf)
        for bit in bits:
            has = np.flatnonzero(layer >> bit & 1)
            least[has] = np.minimum(least[has], areas[layer[has] ^ 1 << bit])
        areas[layer] = least + sign * weight * values[layer]
    extremes = []
    # Rounded, so that orders which tie are told apart by the units' places in the file.
    for case, area in enumerate(areas.round(13, out=areas).T):
        state, order = int(layers[-1][area[layers[-1]].argmin()]), []
        while state:
            _, last = min((area[state ^ 1 << bit], -bit) for bit in bits if state >> bit & 1)
            state ^= 1 << -last
            order.insert(0, -last)
        extremes.append(Extreme([failing[bit] for bit in order], values[states_along(order), case]))
    return extremes


def _modes_lost(genome: Genome) -> np.ndarray:
    """For each state, the mask of the modes that cannot run."""
    failed = genome.failed_in(np.arange(1 << len(genome.units)))
    lost = [genome.diagram.holds(1 << mode, failed) << mode for mode in range(len(genome.modes))]
    return np.array(lost, np.uint8).sum(axis=0, dtype=np.uint8)


def _fingerprints(lost: np.ndarray, units: int) -> np.ndarray:
    """Give states whose polynomials are equal one number: a random sum of the coefficients, modulo 2⁶⁴."""
    random = np.random.default_rng(0)
    by_modes, by_power = (random.integers(1 << 64, size=count, dtype=np.uint64) for count in (256, units + 1))
    sums, powers = by_modes[lost], np.zeros(len(lost), np.uint8)
    for unit in range(units):
        sound, failed = sums.reshape(-1, 2, 1 << unit).transpose(1, 0, 2)
        sound -= failed
        powers.reshape(-1, 2, 1 << unit)[:, 0] += 1
    sums *= by_power[powers]
    for unit in range(units):
        sound, failed = sums.reshape(-1, 2, 1 << unit).transpose(1, 0, 2)
        sound += failed
    return sums


def _samples(genome: Genome, lost: np.ndarray, states: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """What Genome.samples gives, with the places in `states`, at a cost that no diagram can raise."""
    units, sets, points = len(genome.units), np.arange(1 << len(genome.modes), dtype=np.uint8), genome.points
    low = min(units, _CHUNK_BITS - len(genome.modes))
    all_lost = (lost[:, None] & sets == sets).reshape(1 << units - low, 1 << low, len(sets))
    for top in np.unique(states >> low).tolist():
        # Average over the sound units among the high bits directly, and over the low ones by a transform.
        worse = [other for other in range(len(all_lost)) if other & top == top]
        more = np.array([(other ^ top).bit_count() for other in worse])[:, None]
        chances = (1 - points) ** more * points ** (units - low - top.bit_count() - more)
        samples = np.tensordot(all_lost[worse], chances, (0, 0))
        for unit in range(low):
            sound, failed = samples.reshape(-1, 2, (1 << unit) * len(sets), len(points)).swapaxes(0, 1)
            sound -= failed
            sound *= points
            sound += failed
        rows = np.flatnonzero(states >> low == top)
        yield rows, samples[states[rows] & (1 << low) - 1]
