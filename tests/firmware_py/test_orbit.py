import math

import numpy as np
import pytest
from fdirlab.firmware_py.orbit import KM_AND_M_S, Geometry, Propagator
from fdirlab.firmware_py.orbit_fit import NoSolution, fit_orbit
from scipy.integrate import solve_ivp

OFFSET = np.array([10.0, -20, 30, 10, -10, 20])


@pytest.mark.parametrize("j2", [False, True])
def test_the_propagator_and_its_partials_match_scipy(j2):
    geometry = Geometry(j2=j2)
    times, start = np.linspace(0, geometry.period, 50), geometry.reference + OFFSET / KM_AND_M_S

    def positions(state):
        def motion(_, y):
            return [*y[3:], *geometry.acceleration(y[:3])]

        return solve_ivp(motion, (0, times[-1]), state, "DOP853", times, rtol=1e-13, atol=1e-12).y[:3].T

    arc, nudge = Propagator(geometry, times, times[-1])(start), 0.01 * OFFSET / KM_AND_M_S
    assert abs(arc.positions - positions(start)).max() < 1e-6
    assert abs(arc.partials @ nudge - (positions(start + nudge) - positions(start - nudge)) / 2).max() < 1e-5


def test_j2_turns_the_node_at_the_textbook_rate():
    geometry = Geometry(j2=True)
    end = Propagator(geometry, np.zeros(1), 10 * geometry.period)(geometry.reference).end
    pole = np.array([0, math.sin(geometry.inclination), math.cos(geometry.inclination)])
    node = np.cross(pole, np.cross(end[:3], end[3:]))
    turned = math.atan2(np.cross([1, 0, 0], node) @ pole, node[0])
    per_orbit = -3 * math.pi * 1.08263e-3 * (6378.137 / 6671) ** 2 * math.cos(math.radians(51.6))
    assert turned == pytest.approx(10 * per_orbit, rel=0.01)


def exact_measurements(geometry, epochs):
    times = np.arange(epochs) * geometry.period / epochs
    positions = Propagator(geometry, times, times[-1])(geometry.reference + OFFSET / KM_AND_M_S).positions
    radius = np.linalg.norm(positions, axis=1, keepdims=True)
    return times, np.column_stack(
        [np.arccos(positions / radius @ np.transpose(geometry.stars)), radius - 6371]
    )


def test_exact_measurements_give_the_offset_back():
    times, measured = exact_measurements(Geometry(), 500)
    assert fit_orbit(Geometry(), times, measured, measured > 0).offset == pytest.approx(OFFSET, abs=1e-5)


@pytest.mark.parametrize(
    ("usable", "reason"), [((0, 0, 0), "no usable measurements"), ((0, 0, 1), "no usable zenith")]
)
def test_nothing_to_fit(usable, reason):
    times, measured = exact_measurements(Geometry(), 100)
    with pytest.raises(NoSolution, match=reason):
        fit_orbit(Geometry(), times, measured * np.nan, np.tile(usable, (100, 1)).astype(bool))


def test_rubbish_gives_a_reason_or_a_warning_and_never_nan():
    times, measured = exact_measurements(Geometry(), 100)
    for seed in range(20):
        random = np.random.default_rng(seed)
        rubbish = measured + random.normal(size=measured.shape) * [1, 1, 3000] * 0.1 ** (seed % 4)
        try:
            solution = fit_orbit(Geometry(), times, rubbish, random.random(measured.shape) < 0.5)
        except NoSolution:
            continue
        assert np.isfinite(solution.offset).all()
        assert solution.chi_square > 100
