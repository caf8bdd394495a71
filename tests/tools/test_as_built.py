"""The as-built chain and the emulator are written apart, so each is the other's reference."""

import math

import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.firmware_py import interface as hw
from fdirlab.tools import api


@pytest.mark.parametrize(
    ("rates", "settings"),
    [
        ({"recurring": 2e-3}, {"hardware__redo_speedup": 1, "limits__checkpoint_period": "7 s"}),
        ({"damage": 3e-3, "software": 2e-3}, {"hardware__spare_regions": 1}),
        ({"latchup": 4e-3, "design": 2e-3}, {"hardware__power_buses": "shared"}),
        ({"upset": 5e-3, "recurring": 3e-4, "software": 2e-3}, {"limits__retries": 0}),
        ({"multibit": 1e-2}, {"hardware__redo_speedup": 1, "limits__checkpoint_period": "3 s"}),
        ({"config": 3e-3, "damage": 1e-3}, {"hardware__restart": "20 s", "hardware__spare_regions": 0}),
        ({"upset": 5.0, "config": 0.3, "software": 0.05}, {"duration": 2}),
        ({"upset": 1e-2, "config": 1e-3, "latchup": 1e-3, "voter": 5e-4}, {"computer": "tmr"}),
        (
            {"multibit": 1e-2, "latchup": 2e-3},
            {"computer": "tmr", "limits__retries": 0, "hardware__power_buses": "shared"},
        ),
        ({"upset": 1e-2, "latchup": 1e-3, "software": 1e-3}, {"computer": "simplex"}),
        ({"upset": 1e-2}, {"computer": "simplex", "hardware__restart": "2 h"}),
    ],
)
def test_every_interval_holds_the_model_with_no_margin(campaign_with, rates, settings):
    result = campaign_with(rates, 300, limits__recovery_deadline="1 h", **settings)
    strict = api.validate(result["out"], margin=0)
    assert (strict["departures"], result["violations"]) == ([], [])
    assert "does not apply" not in strict["reason"]
    assert max(row["events"] for row in strict["rows"]) > 1000


def test_firmware_that_breaks_no_requirement_can_still_depart(campaign_with):
    class ReloadsEverything(RedundancyManager):
        def on_failure(self, unit):
            return super().on_failure(hw.processor_of(unit))

    result = campaign_with({"config": 5e-3}, 100, ReloadsEverything)
    assert (result["verdict"], result["violations"], result["passed"]) == ("departs", [], False)
    assert {row["from"] for row in result["departures"]} == {"S1", "S2", "S4", "S5"}


@pytest.mark.parametrize(
    ("rates", "settings", "why"),
    [
        ({"upset": 100.0}, {"duration": 1}, "expected outside its scope"),
        ({"upset": 1e-2, "discharge": 1e-2}, {}, "expected outside its scope"),
        ({"upset": 1.0}, {"duration": "5 min"}, "a mission is shorter"),
        ({"upset": 1e-2, "checkpoint": 2.0}, {"duration": 10}, "newest checkpoint unusable"),
        ({"recurring": 1e-3}, {"hardware__restart": "31 s"}, "within the spread"),
        ({"upset": 5e-3}, {"limits__retries": 0, "limits__repeat_limit": 0}, "repeat limit by chance"),
    ],
)
def test_a_campaign_beyond_the_models_scope_is_inconclusive(campaign_with, rates, settings, why):
    result = campaign_with(rates, 20, **settings)
    assert result["verdict"] == "inconclusive"
    assert why in result["reason"]


@pytest.mark.parametrize(
    ("rates", "duration"),
    [({"upset": 4.0}, 10), ({"config": 0.6, "software": 0.1, "latchup": 0.02}, 10), ({"discharge": 0.1}, 10)],
)
def test_the_chain_predicts_the_outages_that_double_faults_cause(campaign_with, rates, duration):
    result = campaign_with(rates, 400, duration=duration)
    measured = api.estimate(result["out"], confidence=0.99)["reliability"]
    predicted = api.markov("as-built", params=result["out"], time=duration)["reliability"]
    assert measured["low"] < predicted < measured["high"] < 1


def test_no_faults_at_all(campaign_with):
    result = campaign_with({}, 5)
    assert (result["verdict"], result["faults"], result["estimates"]["mttf"]["value"]) == (
        "inconclusive",
        0,
        None,
    )


@pytest.mark.parametrize(
    ("rates", "lasting"), [({"damage": 1e-3}, 1e-3), ({"config": 8e-4, "upset": 0.0}, 8e-4 * 3 / 4)]
)
def test_tmr_without_repair_follows_the_textbook_formula(campaign_with, rates, lasting):
    result = campaign_with(rates, 4000, computer="tmr", hardware__restart="1000 h")
    for hours in (200, 700, 1000):
        r = math.exp(-lasting * hours)
        measured = api.estimate(result["out"], time=hours, confidence=0.99)["reliability"]
        assert measured["low"] < 3 * r**2 - 2 * r**3 < measured["high"]
    assert result["estimates"]["totals"]["wrong_outputs"] == 0
    assert api.markov("as-built", params=result["out"], time=1000)["reliability"] == pytest.approx(
        3 * r**2 - 2 * r**3, rel=1e-4
    )


def test_compare_runs_the_three_computers_on_the_same_rates(cli):
    computers = cli("compare", "--missions", 60, "--out", "out", "--json").json["computers"]
    lost = [computers[name]["estimates"]["unavailability"]["value"] for name in ("dual", "tmr", "simplex")]
    assert lost == sorted(lost)
    assert [result["violations"] for result in computers.values()] == [[], [], []]
    assert cli("validate", "out/tmr", "--json").json["departures"] == []
    assert "dual computer" in cli("validate", "out/tmr", "--model", "published", status=2).stderr


def test_the_mttf_of_a_computer_that_wears_is_pinned_down_by_long_missions(campaign_with):
    result = campaign_with({"damage": 1e-3}, 500, duration=6000)
    mttf, predicted = (
        result["estimates"]["mttf"],
        api.markov("as-built", params=result["out"], time=1)["mttf"],
    )
    assert 0.85 * predicted < mttf["low"] < predicted < mttf["high"] < 1.15 * predicted
