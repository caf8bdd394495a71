"""No figure that is shown hangs on its last bits, which differ between processors."""

import math
from functools import partial

import pytest
from fdirlab.tools.report.numbers import fixed, hours, number, percent
from hypothesis import example, given
from hypothesis import strategies as st

FORMATTERS = (number, partial(number, digits=6), hours, fixed, percent)
# Round figures are the ones that fall on the edge between two ways to write them.
ROUND = st.builds(
    lambda digits, power: float(f"{digits}e{power}"), st.integers(1, 99_999), st.integers(-9, 4)
)


@given(ROUND | ROUND.filter(lambda lack: lack < 1).map(lambda lack: 1 - lack))
@example(1.0)
@example(0.9)
@example(0.99)
@example(0.12345)
@example(0.999875)
@example(0.0625)
@example(10_000.0)
def test_neighbouring_floats_are_written_alike(value):
    for write in FORMATTERS:
        assert {write(value + steps * math.ulp(value)) for steps in range(-4, 5)} == {write(value)}


@pytest.mark.parametrize("zero", [0.0, -0.0, 3e-17, -3e-17, -4e-5])
def test_a_zero_has_no_minus(zero):
    assert (fixed(zero), fixed(zero, sign="+"), percent(zero)) == ("0.0000", "+0.0000", "0.0%")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.0, "0"),
        (0.975, "0.9750"),
        (1 - 3.68e-6, "0.99999632"),
        (1 - 2e-13, "0.99999999999980"),
        (1 - 2e-16, "1"),
        (9e-16, "9e-16"),
        (33_066.7, "33,067"),
        (math.inf, "inf"),
    ],
)
def test_a_number_keeps_its_sure_digits(value, text):
    assert number(value) == text
