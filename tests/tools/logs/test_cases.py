"""Small logs that once gave a wrong figure or were refused, with their values worked out by hand."""

import math

import pytest
from fdirlab.tools import api


@pytest.mark.parametrize(
    ("name", "options", "unit"),
    [
        ("clean.csv", {}, "h"),
        ("unit-column.csv", {}, "s"),
        ("seconds-header.csv", {}, "s"),
        ("iso-times.csv", {}, "timestamps"),
        ("other-names.csv", {}, "h"),
        ("windows-title.csv", {}, "h"),
        ("workbook.xlsx", {}, "h"),
        ("no-end.csv", {"length": 100}, "h"),
        ("outages.csv", {"length": 100, "missions": 3}, "h"),
        ("s-names.csv", {"down": "S1"}, "h"),
        ("down-with-cause.csv", {"up": "up"}, "h"),
    ],
)
def test_the_clean_history(cases, name, options, unit):
    result = api.estimate(cases / name, **options)
    assert result["availability"]["value"] == pytest.approx(1 - 7 / 300)
    assert result["mttf"]["value"] == pytest.approx(77.125)
    assert (result["time_unit"], result["warnings"]) == (unit, [])


def test_two_missions_of_a_true_model(cases):
    result = api.validate(cases / "two-missions.csv", cases / "two-missions-model.csv")
    assert result["verdict"] == "inconclusive"
    assert all(row["low"] <= row["observed"] <= row["high"] for row in result["rows"])
    assert (result["up"], result["down"], result["initial"]) == (
        ["both", "one", "spare_lost"],
        ["down"],
        "both",
    )


def test_a_life_test_with_a_withdrawal(cases):
    path = cases / "life-test-one-withdrawn.csv"
    assert api.estimate(path, time=10)["availability"]["value"] is None
    assert api.validate(path, cases / "slow-repair.csv")["verdict"] == "inconclusive"


def test_a_boot_state_makes_no_life_test(cases):
    result = api.estimate(cases / "boot-state.csv")
    assert result["availability"]["value"] == pytest.approx(1 - 22 / 1155)
    assert (result["initial"], result["warnings"]) == ("boot", [])


def test_a_polled_log(cases):
    path, model = cases / "polled.csv", cases / "polled-model.csv"
    assert "looks polled" in api.estimate(path)["warnings"][0]
    assert {api.validate(path, model, polled=polled)["verdict"] for polled in (None, True)} == {
        "inconclusive"
    }
    assert api.validate(path, model, polled=False)["verdict"] == "departs"
    # With two states the fit has a closed form. A change follows 23 of 266 samples up, and 23 of 31 down.
    fails, recovers = 23 / 266, 23 / 31
    rate = -math.log(1 - fails - recovers) / 10 * fails / (fails + recovers)
    result = api.estimate(path, polled=True)
    assert result["rates"][1]["value"] == pytest.approx(rate, rel=1e-5) == pytest.approx(0.0184, abs=5e-5)
    assert result["mttf"]["value"] == pytest.approx(1 / rate, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("s-names.csv", "No state in the log counts as down"),
        ("down-with-cause.csv", "'DOWN (watchdog)' counts as up"),
    ],
)
def test_a_doubtful_choice_of_down_states(cases, name, warning):
    assert api.estimate(cases / name)["warnings"][0].startswith(warning)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("two-units.csv", {}, "the column 'unit' shows several units"),
        ("tiny-times.csv", {}, "line 3: .*below the limit"),
        ("no-end.csv", {}, "--length"),
        ("outages.csv", {"length": 100}, "--missions"),
        ("outages.csv", {"missions": 3}, "--length"),
    ],
)
def test_what_needs_a_guess_is_refused(cases, name, options, message):
    with pytest.raises(api.InputError, match=message):
        api.estimate(cases / name, **options)


def test_each_of_two_units_can_be_a_mission(cases):
    result = api.estimate(cases / "two-units.csv", columns="mission=mission+unit")
    assert (result["missions"], result["availability"]["value"]) == (2, pytest.approx(1 - 41 / 200))


def test_the_commands_take_the_flags_and_print_the_assumptions(cli, cases):
    flags = (
        "--time-unit",
        "min",
        "--length",
        "100 min",
        "--columns",
        "mission,time,state",
        "--encoding",
        "cp1252",
    )
    said = "Time unit of the log: min. Initial state: up.\nUp: up. Down: down."
    assert said in cli("estimate", cases / "no-end.csv", *flags, "--no-polled").stdout
    assert said in cli("validate", cases / "no-end.csv", *flags, "--model", cases / "slow-repair.csv").stdout
    assert "Warning: No state" in cli("estimate", cases / "s-names.csv").stdout
