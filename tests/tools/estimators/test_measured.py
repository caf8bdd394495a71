import math
from collections import Counter

import pyarrow.parquet as pq
import pytest
from fdirlab.tools import api
from pytest import approx
from scipy.stats import chi2

HOURS = 4000 * 1000


@pytest.fixture(scope="module")
def struck(latchup_campaign):
    """The latch-ups that took effect in each channel, counted straight from the log."""
    rows = pq.read_table(latchup_campaign / "events").to_pylist()
    return Counter(row["target"] for row in rows if row["event"] == "fault" and row["detail"] != "masked")


def garwood(count, alpha):
    return chi2.ppf(alpha / 2, 2 * count) / 2 / HOURS, chi2.isf(alpha / 2, 2 * count + 2) / 2 / HOURS


def ends(interval):
    return interval["low"], interval["high"]


def test_two_rates_share_the_confidence(examples, latchup_campaign, struck):
    overrides = {"units.a.latchup_rate": "rate(latchup, A)", "units.b.latchup_rate": "rate(Latchup, b1) / 10"}
    result = api.tree(examples / "latchup-system.toml", campaign=latchup_campaign, overrides=overrides)
    a, b = struck["A1"] + struck["A2"], struck["B1"]
    assert result["probability"] == approx(1 - math.exp(-1000 * (a + b / 10) / HOURS))
    rates = zip(garwood(a, 0.025), garwood(b, 0.025), strict=True)
    assert ends(result["intervals"]["probability"]) == approx(
        [1 - math.exp(-1000 * (x + y / 10)) for x, y in rates]
    )


def test_a_chain_takes_a_rate_and_a_coverage(examples, latchup_campaign, struck):
    overrides = {"lambda": "rate(latchup)", "c": "coverage(latchup)"}
    result = api.markov(
        examples / "standby-chain.toml", time=1, campaign=latchup_campaign, overrides=overrides
    )

    def mttf(rate, c):
        return (rate + 0.5 + 2 * rate * c) / (2 * rate * (rate + 0.5 * (1 - c)))

    count = struck.total()
    low, high = garwood(count, 0.025)
    assert result["mttf"] == approx(mttf(count / HOURS, 1))
    assert ends(result["intervals"]["mttf"]) == approx((mttf(high, 0.0125 ** (1 / count)), mttf(low, 1)))


def test_the_published_chain_takes_a_measured_transition(examples, latchup_campaign):
    seen = next(row for row in api.estimate(latchup_campaign)["rates"] if row["to"] == "S26")

    def solve(rate, **options):
        overrides = {"lambda_design_hw": rate}
        return api.markov("published", time=100, overrides=overrides, **options)

    result = solve("transition(S0, S26)", campaign=latchup_campaign)
    assert result["reliability"] == solve(seen["value"])["reliability"]
    wanted = [solve(seen[end])["reliability"] for end in ("high", "low")]
    assert ends(result["intervals"]["reliability"]) == approx(wanted)


SYSTEM = """
time = 1000
works = "router & x"
links = [{ from = "router", to = "x" }]
redundancy = { reliability = 0.5 }
allocation = { reliability = 0.99 }
modes = { only = "x" }
parameters = { r = 0 }
[units.router]
reliability = 0.9
ratings = { intricacy = 1, state_of_the_art = 1, operating_time = 1, environment = 1 }
[units.x]
rate = "r"
ratings = { intricacy = 1, state_of_the_art = 1, operating_time = 1, environment = 1 }
"""


@pytest.mark.parametrize(
    ("analysis", "key", "figure"),
    [
        (api.tree, "probability", lambda p: 1 - 0.9 * p),
        (api.survive, "modes/only", lambda p: p),
        (api.propagate, "path_reliability", lambda p: 0.9 * p),
        (api.redundancy, "options/cross_strapped/hot", lambda p: 0.99 * (1 - (1 - p) ** 2)),
        (
            api.allocate,
            "units/x/multiplicity",
            lambda p: math.ceil(math.log(1 - 0.99**0.5) / math.log(1 - p)),
        ),
    ],
)
def test_every_analysis_carries_the_interval(analysis, key, figure, write, latchup_campaign, struck):
    result = analysis(write(SYSTEM), campaign=latchup_campaign, overrides={"parameters.r": "rate(latchup)"})
    wanted = sorted(figure(math.exp(-1000 * rate)) for rate in garwood(struck.total(), 0.05))
    assert ends(result["intervals"][key]) == approx(wanted)


def test_tolerance_carries_the_interval(write, latchup_campaign, struck):
    overrides = {"parameters.r": "rate(latchup)", "works": "router"}
    result = api.tolerance(write(SYSTEM), campaign=latchup_campaign, overrides=overrides)
    odds = [math.expm1(1000 * rate) for rate in garwood(struck.total(), 0.05)]
    assert ends(result["intervals"]["conditional"]) == approx([x / (x + 1 / 9) for x in odds])


def test_an_open_psa_parameter_takes_a_measurement(examples, latchup_campaign, cli):
    path, mttf = examples / "computer-tree.xml", api.estimate(latchup_campaign)["mttf"]
    measured = ("--campaign", latchup_campaign, "--set", "machine-rate=0.01 / mttf()")
    result = cli("tree", path, *measured, "--json").json
    wanted = [
        api.tree(path, overrides={"machine-rate": 0.01 / mttf[end]})["probability"] for end in ("high", "low")
    ]
    assert ends(result["intervals"]["probability"]) == approx(wanted)


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ("rate(upset)", "injects no upset faults"),
        ("rate(latchupp)", "did you mean 'latchup'"),
        ("rate(latchup, C)", "no latchup fault struck 'c'"),
        ("coverage(upset)", "too few events"),
        ("transition(S0, S99)", "never enters"),
        ("speed()", "is no measurement"),
        (1e-4, "nothing is taken from it"),
    ],
)
def test_refusals(figure, message, write, latchup_campaign):
    with pytest.raises(api.InputError, match=message):
        api.tree(write(SYSTEM), campaign=latchup_campaign, overrides={"parameters.r": figure})
