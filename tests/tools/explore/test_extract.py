"""Extracted chains, against closed forms, the as-built rules and independent campaigns."""

import pytest
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw
from fdirlab.tools import api
from fdirlab.tools.estimators.validation import verdict as validation
from fdirlab.tools.extract import extraction

RESTART, POWER_CYCLE = 10 / 60, 1 / 60
FAST = {"upset": 2e-3, "config": 1e-3, "damage": 1e-3, "latchup": 1e-3, "software": 1e-3, "design": 2e-4}
SETTINGS = 'duration = "3000 h"\nhardware.spare_regions = 1\n'


@pytest.fixture
def campaign(tmp_path):
    def write(rates, head=""):
        file = tmp_path / "campaign.toml"
        file.write_text(f"{head}[rates]\n" + "".join(f"{kind} = {rate}\n" for kind, rate in rates.items()))
        return file

    return write


def holds(result, key, truth):
    return result["bounds"][key]["low"] <= truth <= result["bounds"][key]["high"]


def test_one_kind_of_failure_has_its_closed_form(campaign):
    rate = 1e-7
    result = api.extract(campaign({"design": rate}))
    assert result["steady_unavailability"] == pytest.approx(rate * RESTART, rel=1e-5)
    assert result["mttf"] == pytest.approx(1 / rate, rel=1e-5)
    assert result["mission_unavailability"] == pytest.approx(rate * RESTART * (1 - RESTART / 1000), rel=1e-5)
    assert [(row["faults"], row["share_of_failures"]) for row in result["contributors"]] == [(["design"], 1)]


@pytest.mark.parametrize("hours", [1 / 3, 10, 1000])
def test_the_bounds_allow_for_a_restart_time_that_is_fixed(hours, campaign):
    """A fault in the last ten minutes costs half of them on average."""
    rate = 1e-7
    result = api.extract(campaign({"design": rate}), time=hours)
    assert holds(result, "mission_unavailability", rate * RESTART * (1 - RESTART / 2 / hours))
    assert holds(result, "unavailability", rate * RESTART)
    assert result["precise"] == (hours == 1000)
    assert result["precise"] or "not much longer than a recovery" in result["notes"][0]


@pytest.mark.parametrize("hours", [1000, 40_000])
def test_a_computer_that_the_ground_never_restarts(hours, campaign):
    rate = 1e-9
    result = api.extract(campaign({"design": rate}, 'hardware.restart = "30 y"\n'), time=hours)
    assert holds(result, "mission_unavailability", rate * hours / 2)
    assert holds(result, "unavailability", rate * hours)
    assert result["precision"] < 0.2
    assert "--budget" not in result["notes"][0]


def test_an_unavailability_that_takes_two_faults_at_once(campaign):
    """One processor is being power-cycled when the other latches up. Both then come back together."""
    each = 2 * 1e-6
    result = api.extract(campaign({"latchup": 1e-6}))
    failures = 2 * each * each * POWER_CYCLE
    assert result["precise"]
    assert holds(result, "steady_unavailability", failures * POWER_CYCLE)
    assert result["mttf"] == pytest.approx(1 / failures, rel=1e-5)
    assert result["contributors"][0]["faults"] == ["latchup", "latchup"]


def test_tmr_lasts_five_sixths_of_one_machine(campaign):
    result = api.extract(campaign({"damage": 1e-6}), computer="tmr")
    assert result["mttf"] == pytest.approx(5 / 6 / 1e-6, rel=1e-4)


def test_at_flight_rates_it_is_within_one_percent_and_a_truncated_search_still_bounds_it(campaign):
    file = campaign({kind: rate * 1e-4 for kind, rate in FAST.items()}, SETTINGS)
    whole, truncated = api.extract(file), api.extract(file, budget=1)
    assert whole["precision"] < 0.01
    assert whole["differences"] == []
    for key in ("steady_unavailability", "mttf", "unreliability"):
        assert whole[key] == pytest.approx(whole["assumed"][key], rel=0.01)
    assert (truncated["precise"], truncated["rests"]) == (False, 1)
    assert truncated["rests_cut"] > 0
    assert "was truncated" in truncated["notes"][0]
    for key in ("steady_unavailability", "mission_unavailability", "unreliability", "readiness"):
        assert holds(truncated, key, whole[key])
    assert holds(truncated, "mttf", whole["mttf"])


@pytest.mark.parametrize("firmware", ["reference", "mutant:keeps-last-spare", "mutant:ignores-overcurrent"])
def test_an_independent_campaign_bears_it_out(firmware, campaign, tmp_path, monkeypatch):
    # Missions so long that all fail, so that the campaign's MTTF is measured and not extrapolated.
    file, model = campaign(FAST, SETTINGS.replace("3000", "6000")), tmp_path / "chain.toml"
    chain = api.extract(file, firmware=firmware, out=model, precision=0.1)
    simulated = api.run(file, firmware=firmware, out=tmp_path / "out", missions=150, jobs=1)
    measured = api.estimate(simulated["out"], confidence=0.99)
    for key in ("availability", "mttf"):
        assert measured[key]["low"] < chain[key] < measured[key]["high"]
    assert bool(chain["differences"]) == bool(chain["requirements_broken"]) == (firmware != "reference")
    solved = api.markov(model, time=6000)
    for key in ("mttf", "steady_unavailability"):
        assert solved[key] == pytest.approx(chain[key], rel=1e-9)
    assert api.validate(simulated["out"], model=model)["departures"] == []
    if firmware != "reference":
        api.extract(file, out=model, precision=0.1)
        assert api.validate(simulated["out"], model=model)["verdict"] == "departs"
    else:
        whole = api.validate(simulated["out"], model=model)["rows"]
        monkeypatch.setattr(validation, "MAX_STATES", 0)
        monkeypatch.setattr(validation, "_STATES_KEPT", chain["states"] // 2)
        lumped = api.validate(simulated["out"], model=model)["rows"]
        assert [row["expected"] for row in lumped] == pytest.approx(
            [row["expected"] for row in whole], rel=0.05
        )


def test_python_and_c_give_the_same_figures(campaign, c_reference):
    file = campaign(FAST | {"recurring": 1e-4, "stuck_mismatch": 1e-4}, SETTINGS)
    python, c = (api.extract(file, firmware=firmware, budget=1500) for firmware in ("reference", c_reference))
    assert python["rests"] > 10
    assert python | {"firmware": None} == c | {"firmware": None}


def test_a_mission_that_is_abandoned_stays_down(campaign):
    result = api.extract(campaign({"recurring": 1e-5}), firmware="mutant:never-excludes", budget=500)
    assert result["steady_unavailability"] == pytest.approx(1)
    # Down from the first fault on: the mean of 1 - exp(-rate t) over the mission.
    assert result["mission_unavailability"] == pytest.approx(0.04 / 2 - 0.04**2 / 6, rel=1e-3)
    assert result["requirements_broken"] == ["R5"]


def test_a_heartbeat_is_a_stable_state_too(campaign):
    class Heartbeat(RedundancyManager):
        def handle(self, event):
            beats = event.kind in (EventKind.START, EventKind.TIMER)
            return [hw.set_timer(100_000)] if beats else super().handle(event)

    file = campaign({"latchup": 1e-6}, 'hardware.power_buses = "shared"\n')
    result = api.extract(file, firmware=Heartbeat)
    assert (result["rests"], result["steady_unavailability"]) == (
        1,
        pytest.approx(4e-6 * POWER_CYCLE, rel=1e-4),
    )


def test_a_count_that_decides_nothing_is_pointed_out_and_can_be_left_out(campaign):
    class Counts:
        count = 0

        def handle(self, event):
            self.count += 1
            return (
                [hw.rollback()]
                if event.kind == EventKind.MISMATCH or (event.code and event.kind == EventKind.DONE)
                else []
            )

    class SaysSo(Counts):
        def snapshot(self):
            return None

        def restore(self, state):
            pass

    file = campaign({"upset": 1e-6, "design": 1e-9})
    assert "leave them out of its state" in api.extract(file, firmware=Counts, budget=1000)["notes"][0]
    assert api.extract(file, firmware=SaysSo, precision=0.1)["precise"]


def test_the_sweep_recommends_what_the_bounds_prove(campaign, cli):
    file = campaign({"damage": 1e-5}, 'duration = "15 y"\nhardware.spare_regions = 1\n')
    tries = "hardware.spare_regions=0,2", "limits.retries=1", "limits.checkpoint_period=1 h"
    advice = cli("extract", file, "--json", "--precision=0.1", *(f"--try={text}" for text in tries)).json[
        "recommendation"
    ]
    assert advice["settings"] == {
        "limits.checkpoint_period": "1 min",
        "limits.retries": 1,
        "hardware.spare_regions": 2,
    }
    assert advice["best"]["readiness"] == pytest.approx(max(trial["readiness"] for trial in advice["trials"]))
    too_slow = next(
        trial for trial in advice["trials"] if trial["settings"]["limits.checkpoint_period"] == "1 h"
    )
    assert too_slow["requirements_broken"] == ["R4"]


def test_a_chain_that_the_solver_refuses_is_kept(campaign, tmp_path, monkeypatch):
    def refuse(chain, hours):
        raise api.InputError(chain.source, "this chain is stiff")

    monkeypatch.setattr(extraction, "solve_with_means", refuse)
    with pytest.raises(api.InputError, match="stiff"):
        api.extract(campaign({"design": 1e-7}), out=tmp_path / "chain.toml")
    assert api.markov(tmp_path / "chain.toml", time=1)["mttf"] == pytest.approx(1e7, rel=1e-5)


def test_refusals_come_before_the_search(campaign, tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text("# mine")
    for rates, options, message in (
        ({"dropped": 1}, {}, r"line 2: rates\.dropped: faults in sensors and links are not extracted"),
        ({"upset": 1e-300}, {}, r"line 2: rates\.upset: .* at least 1e-20"),
        ({}, {"out": mine}, "not an extracted chain, and is kept"),
        ({}, {"model": "asbuilt"}, "did you mean 'as-built'"),
        ({}, {"candidates": {"limits.retries": [-1]}}, "limits.retries"),
    ):
        with pytest.raises(api.InputError, match=message):
            api.extract(campaign(rates), **options)
    assert mine.read_text() == "# mine"
