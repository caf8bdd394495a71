"""Few missions, life tests and polled logs. benchmarks/calibration.py has more cases and seeds."""

import math

import numpy as np
import pytest
from fdirlab.tools import api
from scipy import stats


def written(log, case, time, state):
    names = [*case.chain().states, "END"]
    rows = " ".join(f"{at},{names[entered]}" for at, entered in zip(time, state, strict=True))
    return log(*rows.replace("END ", "END\n").split("\n"))


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("spare", "equal"),
        ("spare", "unequal"),
        ("published", "equal"),
        ("often down", "polled at random"),
        ("spare", "polled, changes only"),
        ("often down", "life test, ends at random later"),
    ],
)
def test_a_true_model_stands_and_each_interval_holds_its_estimate(calibration, name, form):
    case = calibration.published_case() if name == "published" else calibration.SMALL_CASES[name]
    results = [
        calibration.rig_verdict(*rows, case.chain()) for n in (1, 2, 3, 10) for rows in case.logs(form, n, 15)
    ]
    assert sum(result["verdict"] == "departs" for result in results) <= 1
    rows = [row for result in results for row in result["rows"]]
    assert all(row["low"] <= row["observed"] <= (row["high"] or math.inf) for row in rows)


@pytest.mark.parametrize(
    ("missions", "mttf"),
    [
        (["0,up 27,down 27,END"], 27),
        (["0,up 50,down 50,END"] * 3, 50),
        (["0,up 10,down 34,END", "0,up 30,down 54,END", "0,up 20,END"], 30),
        (["0,up 0,down 0,END", "0,up 10,down 10,END", "0,up 20,END"], 15),
        (["0,down 0,END", "0,up 10,down 10,END", "0,up 20,down 20,END"], 10),
        (["0,up 10.3,down 10.4,END", "0,up 71.2,down 71.5,END", "0,up 100,END"], 90.75),
        (["0,up 12.34,down 45.67,END", "0,up 45.67,down 45.67,END", "0,up 45.67,END"], 51.84),
    ],
    ids=[
        "one unit",
        "ties",
        "a fixed lag",
        "at time 0",
        "dead on arrival",
        "lags differ",
        "to the second failure",
    ],
)
def test_a_life_test_gives_an_mttf_and_no_availability(log, missions, mttf):
    result = api.estimate(log(*missions))
    assert (result["availability"]["value"], result["mttf"]["value"]) == (None, pytest.approx(mttf))


@pytest.mark.parametrize(
    ("missions", "availability"),
    [
        (["0,up 99,down 100,END", "0,up 100,END"], 199 / 200),
        (["0,up 20,down 100,END", "0,up 70,down 200,END", "0,up 300,END"], 390 / 600),
        (["0,up 10,down 12,up 50,down 50,END", "0,up 100,END"], 148 / 150),
        ([f"0,boot {n},up {n + 100},END" for n in range(1, 13)], 1),
        ([f"0,up {n},down 10,END" for n in range(1, 11)], 0.55),
    ],
    ids=["late failure", "no repair", "one ends at a failure", "planned from boot", "coarse times"],
)
def test_an_ordinary_log_is_no_life_test(log, missions, availability):
    assert api.estimate(log(*missions), down="down")["availability"]["value"] == pytest.approx(availability)


def test_kaplan_meier_with_ties_and_withdrawals_is_scipy_s(log):
    failed, withdrawn = [0, 3, 3, 5, 8, 8], [0, 3, 6, 8, 9]
    path = log(*(f"0,up {at},down {at},END" for at in failed), *(f"0,up {at},END" for at in withdrawn))
    survival = stats.ecdf(stats.CensoredData(failed, right=withdrawn)).sf
    for time in (0, 3, 7, 8):
        assert api.estimate(path, time=time)["reliability"]["value"] == pytest.approx(survival.evaluate(time))


def test_life_data_with_a_row_for_each_unit(file, log, figures):
    table = api.estimate(file("serial,hours,status\nA,120,Failed\nB,300,censored\nC,0,failed\n", "lives.csv"))
    assert (table["mttf"]["value"], table["availability"]["value"]) == (pytest.approx(210), None)
    assert figures(table) == figures(
        api.estimate(log("0,up 120,down 120,END", "0,up 300,END", "0,up 0,down 0,END"))
    )


def test_a_start_in_a_down_state_is_pointed_out(log, examples):
    path = log("0,down 1,up 9,END", "0,up 9,END", "0,up 9,END")
    for result in (api.estimate(path), api.validate(path, examples / "repairable.csv")):
        assert result["initial_states"] == {"up": 2, "down": 1}
        assert result["warnings"][0].startswith("1 of 3 missions start in a down state")


def test_a_heartbeat_is_no_polling(calibration, log, figures):
    case = calibration.SMALL_CASES["often down"]
    time, state = next(case.logs("equal", 1, 1))
    plain = api.estimate(written(log, case, time, state))
    beats = np.union1d(time, np.arange(0, 1000, 10))
    beating = api.estimate(written(log, case, beats, state[np.searchsorted(time, beats, "right") - 1]))
    assert (figures(beating), beating["polling"]) == (figures(plain), None)


@pytest.mark.parametrize(
    "form", ["polled", "polled with jitter and gaps", "polled at random", "polled, changes only"]
)
def test_polling_is_noticed_and_fitted_and_a_wrong_model_is_still_found(calibration, log, form):
    case = calibration.SMALL_CASES["often down"]
    rows = next(case.logs(form, 40, 1))
    path = written(log, case, *rows)
    assert "looks polled" in api.estimate(path)["warnings"][0]
    result = api.estimate(path, polled=True, confidence=0.99)
    for rate in result["rates"]:
        assert rate["low"] < {"up": 0.02, "down": 0.2}[rate["from"]] < rate["high"] < 2 * rate["low"]
    for name, value in case.truth(100).items():
        assert result[name]["low"] < value < result[name]["high"]
    assert calibration.rig_verdict(*rows, case.chain(0, 3))["verdict"] == "departs"


def test_the_interval_of_a_polled_rate_is_the_profile_likelihood_s(cases):
    fails, recovers = np.meshgrid(np.geomspace(0.005, 0.08, 700), np.geomspace(0.05, 0.8, 700))
    moved = -np.expm1(-10 * (fails + recovers)) / (fails + recovers)
    fit = stats.binom.logpmf(23, 266, fails * moved) + stats.binom.logpmf(23, 31, recovers * moved)
    # It falls as far as a Poisson count of 23 does at the farther end of its exact interval.
    ends = stats.chi2.ppf([0.025, 0.975], [46, 48]) / 2
    likely = fails[fit > fit.max() - stats.poisson.logpmf(23, 23) + stats.poisson.logpmf(23, ends).min()]
    rate = api.estimate(cases / "polled.csv", polled=True)["rates"][1]
    assert (rate["low"], rate["high"]) == pytest.approx((likely.min(), likely.max()), rel=0.01)


def test_samples_too_far_apart_give_no_rate_and_no_agreement(calibration, log):
    case = calibration.Case([("up", "down", 1), ("down", "up", 1)], 1000)
    alternating = " ".join(f"{10 * n},{('up', 'down', 'down', 'up', 'down', 'up')[n % 6]}" for n in range(60))
    result = api.estimate(log(alternating), polled=True)
    assert (result["rates"][0]["value"], result["rates"][0]["high"], result["mttf"]["value"]) == (None,) * 3
    rows = next(case.logs("polled", 400, 1))
    assert calibration.rig_verdict(*rows, case.chain(), declared=True)["verdict"] == "inconclusive"
    slow = calibration.Case([("up", "down", 0.03), ("down", "up", 0.03)], 1000)
    rows = next(slow.logs("polled", 400, 1))
    assert calibration.rig_verdict(*rows, slow.chain(), 0.1, declared=True)["verdict"] == "agrees"


def test_a_polled_log_far_longer_than_its_mttf_has_no_reliability(log):
    # scipy before 1.13 gives NaN for the exponential of so large a matrix of two states.
    path = log(" ".join(f"{time},{'down' if time % 6 > 3 else 'up'}" for time in range(6000)))
    assert api.estimate(path, polled=True)["reliability"]["value"] == pytest.approx(0, abs=1e-200)
