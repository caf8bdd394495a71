"""Stopping at a precision. benchmarks/stopping.py measures how often the intervals then hold."""

from pathlib import Path

import pytest
from fdirlab.tools import api
from fdirlab.tools.campaign import precision, runner
from scipy.stats import binomtest, chi2

# About two missions in five go down.
BRIEF = {"duration": 25, "rates": {"upset": 0.03, "config": 0.002}}


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(runner, "_FAULTS_PER_SHARD", 190)


def run(out, **more):
    settings = {"missions": 5000, "precision": "reliability=25%", "computer": "simplex"} | more
    return api.run(out=out, overrides=BRIEF, **settings)


def exact(result, confidence):
    survivors = result["missions"] - result["estimates"]["failed_missions"]
    return pytest.approx(binomtest(survivors, result["missions"]).proportion_ci(confidence))


def interval(estimates):
    return estimates["reliability"]["low"], estimates["reliability"]["high"]


def test_it_stops_at_the_first_look_that_is_precise_enough(tmp_path):
    result = run(tmp_path / "out", jobs=1)
    value, (low, high) = result["estimates"]["reliability"]["value"], interval(result["estimates"])
    assert result["precision"]["reached"]
    assert max(high - value, value - low) <= 0.25 * min(value, 1 - value)
    assert (low, high) == exact(result, 1 - 0.05 / 40) == interval(api.estimate(tmp_path / "out"))
    assert "Precision reached" in Path(result["report"]).read_text()

    look_before = max(count for count in precision.COUNTS if count < result["missions"] * 0.8)
    short = run(tmp_path / "short", missions=look_before, jobs=3)
    assert not short["precision"]["reached"]
    assert short["precision"]["missions_needed"] > look_before == short["missions"]
    assert run(tmp_path / "short", jobs=3)["digest"] == result["digest"]
    assert run(tmp_path / "out")["digest"] == result["digest"]


def test_intervals_stay_wide_until_the_count_of_missions_is_chosen_afresh(tmp_path):
    missions = run(tmp_path, precision="reliability=90%")["missions"]
    same = run(tmp_path, missions=missions, precision=None)
    assert interval(same["estimates"]) == exact(same, 1 - 0.05 / 40)
    fixed = run(tmp_path, missions=400, precision=None)
    assert (interval(fixed["estimates"]), fixed["precision"]) == (exact(fixed, 0.95), None)
    assert run(tmp_path, precision="reliability=90%")["missions"] >= 400


def test_the_missions_needed_are_not_overstated_after_few_events():
    def poisson(missions):
        """The exact interval of a rate of 1 in 100 missions."""
        events, tail = missions / 100, 0.05 / 40 / 2
        low, high = chi2.ppf(tail, 2 * events), chi2.isf(tail, 2 * events + 2)
        return {"value": 0.01, "low": low / 2 / missions, "high": high / 2 / missions}

    truly = next(count for count in range(1000, 10**6, 1000) if poisson(count)["high"] <= 0.011)
    advice = precision.judge({"reliability": 0.1}, {"missions": 100, "reliability": poisson(100)})
    assert truly / 2 < advice["missions_needed"] < truly * 2
    hopeless = precision.judge({"reliability": 1e-200}, {"missions": 100, "reliability": poisson(100)})
    assert hopeless["missions_needed"] is None


def test_a_figure_with_no_events_is_never_precise(tmp_path):
    result = api.run(
        out=tmp_path, missions=200, precision=0.5, computer="simplex", overrides={"rates": {"upset": 0.0}}
    )
    assert (result["missions"], result["precision"]["reached"]) == (200, False)
    assert result["precision"]["figures"][0]["achieved"] is None


def test_there_are_no_more_looks_than_are_paid_for():
    assert len(precision.COUNTS) < precision.LOOKS


@pytest.mark.parametrize(
    ("wish", "message"),
    [("10", "like 10%"), ("0", "between 0 and 1"), ("nan", "between"), ("relability=5%", "did you mean")],
)
def test_a_precision_that_makes_no_sense(wish, message):
    with pytest.raises(api.InputError, match=message):
        api.run(precision=wish)


def test_a_sweep_cannot_stop_early(examples):
    with pytest.raises(api.InputError, match="a sweep"):
        api.run(examples / "sweep.toml", precision="10%")
