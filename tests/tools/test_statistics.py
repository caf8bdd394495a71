"""Validation and the estimators, on logs whose truth is known. benchmarks/calibration.py has more seeds."""

import math

import numpy as np
import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.logs.dependability import Measures
from fdirlab.tools.estimators.logs.detection import Detection
from fdirlab.tools.estimators.logs.histories import Histories
from fdirlab.tools.estimators.models.catalogue import Model
from fdirlab.tools.store.events import to_table
from scipy import linalg, special, stats


def write_log(path, histories):
    rows = [
        (m, t, histories.names[s])
        for m, t, s in zip(histories.mission, histories.start, histories.state, strict=True)
    ]
    rows += [(mission, horizon, "END") for mission, horizon in enumerate(histories.horizons)]
    path.write_text("mission,time,state\n" + "".join(f"{m},{t},{state}\n" for m, t, state in rows))
    return path


@pytest.fixture
def log(tmp_path):
    def write(*missions):
        path = tmp_path / "log.csv"
        rows = [f"{number},{row}\n" for number, mission in enumerate(missions) for row in mission.split()]
        path.write_text("mission,time,state\n" + "".join(rows))
        return path

    return write


@pytest.mark.parametrize("name", ["repairable", "rare failure", "duplex", "wear-out", "bursts"])
def test_a_true_model_is_rejected_at_most_once_in_100_even_with_no_margin(calibration, name):
    case = calibration.CASES[name]
    verdicts = [
        calibration.verdict(case.draw(n, seed), case.chain(), 0) for n in (5, 200) for seed in range(150)
    ]
    assert verdicts.count("departs") <= stats.binom.ppf(0.99, len(verdicts), 0.01)


@pytest.mark.parametrize(("name", "missions"), [("duplex", 4000), ("long run", 2)])
def test_any_one_rate_off_by_half_is_found(calibration, name, missions):
    case = calibration.CASES[name]
    for seed in range(3):
        histories = case.draw(missions, seed)
        assert calibration.verdict(histories, case.chain()) != "departs"
        for changed in range(len(case.transitions)):
            assert {calibration.verdict(histories, case.chain(changed, f)) for f in (0.5, 1.5)} == {"departs"}


@pytest.mark.parametrize(
    ("name", "missions"),
    [("repairable", 200), ("rare failure", 100), ("duplex", 100), ("wear-out", 30), ("bursts", 300)],
)
def test_intervals_hold_the_truth_as_often_as_they_claim(calibration, name, missions):
    held = calibration.coverage(calibration.CASES[name], missions, 300)
    assert min(held.values()) >= stats.binom.ppf(0.002, 300, 0.95) / 300
    if name == "repairable":
        assert max(held.values()) < 0.99


def test_too_little_data_is_inconclusive_and_the_missions_asked_for_settle_it(
    calibration, examples, tmp_path
):
    case, model = calibration.CASES["repairable"], examples / "repairable.csv"
    few = api.validate(write_log(tmp_path / "few.csv", case.draw(100, 0)), model)
    assert few["verdict"] == "inconclusive"
    enough = write_log(tmp_path / "enough.csv", case.draw(few["missions_needed"], 1))
    assert api.validate(enough, model)["verdict"] == "agrees"


def test_checkpoint_states_fold_only_if_the_log_leaves_them_out(calibration, examples, tmp_path):
    params = examples / "stress.toml"
    chain = Model("published", params).chain()
    transitions = [
        (chain.states[i], chain.states[j], chain.rates[i, j])
        for i, j in zip(*np.nonzero(chain.rates), strict=True)
    ]
    whole = calibration.Case(transitions, 20).draw(300, 0)
    parent = [whole.names.index(chain.folds_into.get(name, name)) for name in whole.names]
    for histories, shown in ((whole, True), (whole.relabelled(whole.names, np.array(parent)), False)):
        result = api.validate(write_log(tmp_path / "log.csv", histories), "published", params=params)
        assert result["departures"] == []
        assert any(row["to"] == "S19" for row in result["rows"]) == shown


def test_one_forbidden_transition_departs(cli, examples, log):
    path = log("0,up 5,limping 6,up 10,END")
    result = cli("validate", path, "--model", examples / "repairable.csv", "--json", status=1).json
    assert ("up", "limping") in {(row["from"], row["to"]) for row in result["departures"]}


def test_missions_may_differ_in_length_and_first_state(examples, log):
    rows = api.validate(log("0,up 30,END", "0,down 7,END"), examples / "repairable.csv")["rows"]
    settled = [-math.expm1(-0.51 * hours) / 0.51 for hours in (30, 7)]
    down = 0.01 / 0.51 * (37 - settled[0]) + 0.5 / 0.51 * settled[1]
    assert next(r["expected"] for r in rows if r["from"] == r["to"] == "down") == pytest.approx(down / 2)


def test_figures_worked_out_by_hand(cli, examples):
    result = cli("estimate", examples / "rig-log.csv", "--time", 20, "--json").json
    assert result["availability"]["value"] == pytest.approx(1 - 7 / 300)
    assert result["readiness"]["value"] == pytest.approx((21.5 + 36.75 + 80 + 43.5) / 240)
    exact = stats.binomtest(2, 3).proportion_ci()
    assert result["reliability"] == pytest.approx({"value": 2 / 3, "low": exact.low, "high": exact.high})
    assert result["mttf"]["value"] == pytest.approx((41.5 + 100 + 12.75) / 2)
    repair = next(rate for rate in result["rates"] if rate["from"] == "down")
    assert (repair["value"], repair["high"]) == pytest.approx((3 / 7, stats.chi2.ppf(0.975, 8) / 14))


def test_zero_failures_is_not_certainty(log):
    result = api.estimate(log(*["0,up 100,END"] * 50))
    assert result["reliability"] == pytest.approx({"value": 1, "low": 0.025 ** (1 / 50), "high": 1})
    assert result["availability"]["low"] == result["readiness"]["low"] == pytest.approx(0.025 ** (1 / 50))
    assert (result["mttf"]["value"], result["mttf"]["high"]) == (None, None)
    assert result["mttf"]["low"] == pytest.approx(5000 / -math.log(0.025))
    assert result["unseen_rate_limits"]["up"] == pytest.approx(-math.log(0.025) / 5000)


def test_missions_that_end_early_are_censored(log):
    path = log("0,up 2,down 2,END", "0,up 3,END", "0,up 4,down 9,END", "0,up 9,END", "0,up 9,END")
    assert api.estimate(path, time=5)["reliability"]["value"] == pytest.approx(4 / 5 * 2 / 3)


def test_when_all_fail_the_mttf_is_their_mean(log):
    path = log("0,new 1,worn 4,down 9,END", "0,new 6,down 9,END", "0,new 2,worn 3,new 8,down 9,END")
    assert api.estimate(path)["mttf"]["value"] == pytest.approx(6)


def test_a_state_with_no_way_down_in_the_log_leaves_the_mttf_unbounded(log):
    result = api.estimate(log(*["0,new 1,down 9,END"] * 9, "0,new 1,settled 9,END"))
    assert result["mttf"]["value"] and result["mttf"]["high"] is None
    assert any("The MTTF has no upper bound" in note for note in result["notes"])


def test_a_state_that_was_left_once_has_the_mttf_of_one_failure(log):
    result = api.estimate(log(*["0,new 1,down 99,END"] * 9, "0,new 1,settled 11,down 99,END"))
    # One mission in ten stays for a time whose mean may be up to this exact bound.
    stay = 2 * 10 / stats.chi2.ppf(0.025, 2)
    assert result["mttf"]["high"] == pytest.approx(1 + stay / 10, rel=0.01)
    assert any(f"up to {100 * (1 - 0.025**0.1):.0f} % of missions" in note for note in result["notes"])


@pytest.mark.parametrize("failures", [2, 5])
def test_a_finely_polled_log_has_at_least_the_exact_interval_of_its_failures(log, failures):
    states = (["up"] * 200 + ["down"] * 20) * failures + ["up"]
    path = log(" ".join(f"{time},{state}" for time, state in enumerate(states)))
    mttf = api.estimate(path, polled=True)["mttf"]
    low, high = 2 * 200 * failures / stats.chi2.ppf([0.975, 0.025], [2 * failures + 2, 2 * failures])
    assert 0.8 * low < mttf["low"] < 1.01 * low and 0.95 * high < mttf["high"] < 1.25 * high


def test_a_polled_interval_holds_the_figure_of_a_chain_that_fits(calibration, log):
    case, spell = calibration.CASES["duplex"], [0] * 11 + [1] * 2
    seen = np.array(spell * 5 + [0] * 12 + [1] * 4 + [2] * 6 + [0] * 13)
    counts, rates = np.zeros((3, 3)), case.chain().rates
    np.add.at(counts, (seen[:-1], seen[1:]), 1)
    fitted, best = linalg.expm(2 * (rates - np.diag(rates.sum(axis=1)))), counts / counts.sum(axis=1)[:, None]
    assert 2 * (special.xlogy(counts, best) - special.xlogy(counts, fitted)).sum() < stats.chi2.ppf(0.95, 1)
    path = log(" ".join(f"{2 * n},{case.chain().states[at]}" for n, at in enumerate(seen)) + " 200,END")
    readiness = api.estimate(path, polled=True)["readiness"]
    assert readiness["low"] < case.truth(20)["readiness"] < readiness["high"] < 1


def test_one_long_run_gives_a_useful_availability(calibration, tmp_path):
    figure = api.estimate(write_log(tmp_path / "log.csv", calibration.CASES["long run"].draw(1, 0)))[
        "availability"
    ]
    assert 0.75 < figure["low"] < 5 / 6 < figure["high"] < 0.9


def test_down_states_are_asked_for_rather_than_guessed(log):
    path = log("0,nominal 5,safe 10,END")
    with pytest.raises(api.InputError, match="say which states are down"):
        api.estimate(path)
    with pytest.raises(api.InputError, match="did you mean 'safe'"):
        api.estimate(path, down="saef")
    assert api.estimate(path, down="SAFE")["availability"] == api.estimate(path, up="nominal")["availability"]


def test_coverage_and_latency_of_a_campaign(small_campaign):
    by_kind = small_campaign["estimates"]["by_kind"]
    # A configuration fault shows in the next frame: a quarter of a second, on average.
    assert by_kind["config"]["latency"]["low"] < 0.25 / 3600 < by_kind["config"]["latency"]["high"]
    detected = by_kind["upset"]["outcomes"]["detected"]
    assert by_kind["upset"]["coverage"] == pytest.approx(
        {"value": 1, "low": 0.025 ** (1 / detected), "high": 1}
    )
    assert stats.binomtest(detected, by_kind["upset"]["faults"], 9 / 16).pvalue > 0.001


def test_a_fault_behind_a_masked_comparator_stays_out_of_the_mean_latency():
    second, detection = 1_000_000, Detection(0.95)
    waits = {"upset": 1, "config": 3, "stuck_agree": 500_000, "stuck_mismatch": 800_000}
    detection.add(to_table(0, [[(0, "detected", kind, "", s * second, "") for kind, s in waits.items()]]))
    assert detection.summary()["latency"]["value"] == pytest.approx(2 / 3600)
    assert detection.summary("stuck_mismatch")["latency"]["value"] == pytest.approx(800_000 / 3600)


def test_one_long_mission_among_short_ones(calibration):
    rates = [("up", "down", 0.01), ("down", "up", 0.1)]
    chain, held, rejected = calibration.Case(rates, 1).chain(), 0, 0
    for seed in range(200):
        short, long = (
            calibration.Case(rates, 0.1).draw(100, seed),
            calibration.Case(rates, 1000).draw(1, seed + 999),
        )
        long.mission += 100
        parts = ("horizons", "mission", "state", "start", "hours")
        both = Histories(
            short.names, *(np.append(getattr(short, part), getattr(long, part)) for part in parts)
        )
        measures = Measures([], 0.95)
        measures.add(both, np.array([False, True]), whole_log=True)
        held += measures.unavailability()["low"] < 0.089 < measures.unavailability()["high"]
        rejected += calibration.verdict(both, chain) == "departs"
    assert (held >= 185, rejected <= 4) == (True, True)


def test_a_life_test_is_not_mistaken_for_a_departure(log, tmp_path):
    lives = np.random.default_rng(0).exponential(10, 500)
    path = log(*(f"0,up {life},down {life},END" if life < 20 else "0,up 20,END" for life in lives))
    (tmp_path / "model.csv").write_text("from,to,rate\nup,down,0.1\n")
    result = api.validate(path, tmp_path / "model.csv")
    assert (result["verdict"], "planned length" in result["reason"]) == ("inconclusive", True)
    figures = api.estimate(path)
    assert figures["availability"]["value"] is None
    assert figures["mttf"]["value"] == pytest.approx(np.minimum(lives, 20).sum() / (lives < 20).sum())


def test_a_slip_in_a_state_name_is_not_a_state_that_was_never_entered(log):
    with pytest.raises(api.InputError, match="did you mean 'safe_mode'"):
        api.estimate(log("0,ok 3,safe_mode 10,END"), down="safe-mode")
    assert api.estimate(log("0,state1 3,state2 10,END"), down="state3")["availability"]["value"] == 1
