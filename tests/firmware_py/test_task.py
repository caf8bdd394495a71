import math

from fdirlab.emulator.computers.nominal import nominal_run
from fdirlab.firmware_py import task_a, task_b
from fdirlab.firmware_py.task import HALF_TURN, UNIT_LENGTH, Readings
from hypothesis import given
from hypothesis import strategies as st

words = st.integers(0, 2**32 - 1)
component = st.integers(-UNIT_LENGTH, UNIT_LENGTH) | st.sampled_from([0, UNIT_LENGTH, -UNIT_LENGTH])
vectors = st.tuples(component, component, component)
readings = st.builds(Readings, st.booleans(), vectors, vectors, vectors, st.integers(0, 10**6))


@given(st.lists(words, min_size=16, max_size=16), st.lists(words, min_size=4, max_size=4), readings)
def test_the_two_versions_agree_bit_for_bit_on_any_memory(memory, config, packet):
    other = memory.copy()
    assert task_a.step(memory, config, packet) == task_b.step(other, config, packet)
    assert memory == other


@given(st.floats(0, math.pi))
def test_the_zenith_angle_is_fine_enough_not_to_bias_a_fit_of_10000_epochs(angle):
    star = (round(UNIT_LENGTH * math.cos(angle)), 0, round(UNIT_LENGTH * math.sin(angle)))
    packet = Readings(True, star, star, (UNIT_LENGTH, 0, 0), 0)
    zenith = task_a.step([0] * 16, [0] * 4, packet)[1] * math.pi / HALF_TURN
    assert abs(zenith - angle) < math.radians(0.1 / 60) / 100 / 10


def test_the_nominal_orbit_has_the_geometry_of_the_reference_case():
    run = nominal_run(500_000)
    _, zenith1, zenith2, altitude, *_ = run.results[run.frames // 4]
    assert abs(run.frames * 0.5 - 5422.5) < 0.5
    assert abs(zenith1 / HALF_TURN - 0.5) < 1e-3
    assert abs(zenith2 / HALF_TURN - 0.5) < 1e-4
    assert abs(altitude - 300_000) < 5000
