import json
import math

import mpmath
import numpy as np
import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.chains import solver
from fdirlab.tools.estimators.models.catalogue import FLIGHT_PARAMS, Model
from hypothesis import given, settings
from hypothesis import strategies as st


@pytest.mark.parametrize(("params", "hours"), [("flight.toml", 100000), ("stress.toml", 100)])
def test_it_matches_60_digit_arithmetic(cli, examples, expected, params, hours):
    file = FLIGHT_PARAMS if params == FLIGHT_PARAMS.name else examples / params
    result = cli("markov", "published", "--params", file, "--time", hours, "--json").json
    answers = expected[f"markov published --params {params} --time {hours}"]
    assert {key: result[key] for key in answers} == pytest.approx(answers, rel=1e-12, abs=0)


def test_with_no_params_it_takes_the_flight_rates_and_says_so(expected):
    result = api.markov("published", time=100000)
    assert result["mttf"] == pytest.approx(
        expected["markov published --params flight.toml --time 100000"]["mttf"]
    )
    assert "illustrative" in result["notes"][0]


def test_it_has_27_states_and_66_transitions(examples):
    rates = Model("published", examples / "stress.toml").chain().rates
    assert (len(rates), np.count_nonzero(rates)) == (27, 66)


def test_the_design_share_sets_both_design_rates():
    params = FLIGHT_PARAMS
    swept = api.markov("published", params=params, time="1e5 h", design_shares=[0.15, 0.25, 0.35])[
        "design_shares"
    ]
    quarter = {"lambda_design_hw": 2e-7, "lambda_design_sw": 1e-7}
    assert swept[1]["readiness"] == pytest.approx(
        api.markov("published", params=params, time=1e5, overrides=quarter)["readiness"]
    )
    assert swept[0]["readiness_sojourn"] == pytest.approx(0.9, abs=1e-3)
    assert swept[0]["readiness"] > swept[1]["readiness"] > swept[2]["readiness"]


def test_a_repairable_unit_has_its_textbook_figures(examples):
    result = api.markov(examples / "repairable.csv", time=3)
    assert result["steady_unavailability"] == pytest.approx(0.01 / 0.51, rel=1e-13)
    assert result["unavailability"] == pytest.approx(0.01 / 0.51 * -math.expm1(-0.51 * 3), rel=1e-13)
    assert result["readiness"] == pytest.approx(0.5 / 0.51 * math.exp(-0.03), rel=1e-13)
    assert result["mttf"] == pytest.approx(100, rel=1e-13)


def test_a_public_benchmark_chain(reference_data):
    chain, labels = (reference_data / "chains" / name for name in ("cluster_2.csv", "cluster_2.labels.json"))
    answers = json.loads((reference_data / "chains/expected.json").read_text())["cluster_2"]["properties"]
    result = api.markov(chain, labels=labels, up="minimum", time=2000)
    assert result["unreliability"] == pytest.approx(answers["qos1"]["recomputed"], rel=1e-9)


@settings(max_examples=20)
@given(
    st.lists(st.integers(-8, 5), min_size=16, max_size=16),
    st.lists(st.floats(0.01, 1e4), min_size=1, max_size=3),
)
def test_occupancy_of_stiff_chains_over_uneven_horizons(exponents, horizons):
    rates = 10.0 ** np.reshape(exponents, (4, 4)) * (1 - np.eye(4))
    with mpmath.workdps(50):
        block = mpmath.zeros(5)
        for i in range(4):
            block[i + 1, i + 1] = -mpmath.fsum(rates[i])
            for j in {0, 1, 2, 3} - {i}:
                block[i + 1, j + 1] = rates[i, j]
        block[0, 1] = 1
        spent = sum((mpmath.expm(block * hours) for hours in horizons), mpmath.zeros(5))
        exact = [float(spent[0, j + 1]) for j in range(4)]
    found, _ = solver.occupancy(
        rates, np.zeros(len(horizons), int), np.array(horizons), np.ones(len(horizons))
    )
    assert found == pytest.approx(exact, rel=1e-7, abs=0)
