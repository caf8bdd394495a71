"""The rows of the worksheet. Expected times are worked out by hand from each description."""

import math
import random

import pytest
from fdirlab.firmware_py import Logic
from fdirlab.tools import api

SECOND = 1 / 3600

# A restart takes 20 min, and works only if it ends in sunlight. The logic tries again at dawn.
ORBIT = """
works = "!hung"
variables = { sun = true, hung = false }
telemetry = { sun = "sun", hung = "hung" }
states = { day = "sun", night = true }
events.dusk = { after = "60 min", when = "sun", set = { sun = false } }
events.dawn = { after = "30 min", when = "!sun", set = { sun = true } }
faults.hang = { rate = 1e-3, when = "!hung", set = { hung = true } }
faults.chill = { rate = 3e-4, when = "!sun & !hung", set = { hung = true } }
commands.restart = { takes = "20 min", when = "sun", set = { hung = false } }
requirements.BACK = { when = "hung", clears_within = "65 min" }
"""

STANDBY = """
works = "main | on"
variables = { main = true, on = false }
telemetry.main = "main"
faults.die = { rate = 1e-4, when = "main", set = { main = false } }
faults.jam = { on = "start", chance = 0.02 }
faults.never = { rate = 1, when = "main & on" }
commands.start = { takes = "3 s", set = { on = true } }
"""


class Restarter(Logic):
    def on_change(self, tm):
        if tm["hung"] and tm["sun"]:
            self.send("restart")


class Starter(Logic):
    def on_change(self, tm):
        if not tm["main"]:
            self.send("start")


def test_cardiac_has_two_single_points_and_one_hidden_fault(cardiac):
    assert cardiac["single_points"] == ["cross_switch.fail", "supervisor.fail"]
    assert cardiac["unobservable"] == ["spare_cpu.fail"]
    assert [row["target"] for row in cardiac["rows"] if row["outage"] is None] == [
        "cross_switch",
        "supervisor",
    ]
    assert [row["target"] for row in cardiac["rows"] if not row["observable"]] == ["spare_cpu"]


def test_a_cold_spare_has_a_row_that_says_what_came_first(cardiac):
    motor, pump = cardiac["conditional_rows"]
    assert (motor["name"], motor["after"], motor["outage"]) == ("spare_motor.fail", ["motor.fail"], None)
    assert motor["precondition"] == "motor.fail, then spare_motor.activate"
    assert not motor["single_point"] and not motor["observable"]
    assert (pump["name"], pump["outage"]) == ("spare_pump.fail", 0)


def test_the_worst_moment_is_found_and_its_scenario_shows_it(fmea_of, tmp_path):
    row = fmea_of(ORBIT, Restarter, scenarios=tmp_path / "runs")["by_name"]["hang"]
    # At 40 min the restart just misses the sun: 20 min to dusk, 30 of night, and 20 for the second try.
    assert row["outage"] == row["time_to_recover"] == pytest.approx(70 / 60, rel=2e-3)
    assert row["time_to_detect"] == pytest.approx(0.5, rel=2e-3)
    assert (row["worst_phase"], row["phases"], row["requirements_broken"]) == (
        "day",
        ["day", "night"],
        ["BACK"],
    )
    shown = api.inject(row["scenario"], firmware=Restarter)
    assert shown["downtime"] == pytest.approx(row["outage"], rel=1e-9)
    assert [each["requirement"] for each in shown["violations"]] == ["BACK"]
    (slowest,) = (each for each in row["other_scenarios"] if each["shows"] == "time_to_detect")
    shown = api.inject(slowest["scenario"], firmware=Restarter)
    assert shown["actions"][0]["time"] - shown["faults"][0]["time"] == pytest.approx(row["time_to_detect"])


def test_a_fault_of_one_phase_counts_only_the_time_in_that_phase(fmea_of):
    row = fmea_of(ORBIT, Restarter, time=901.25)["by_name"]["chill"]
    assert (row["precondition"], row["phases"], row["after"]) == ("dusk at 1 h", ["night"], [])
    assert row["probability"] == pytest.approx(1 - math.exp(-3e-4 * 300.25), rel=1e-9)


def test_a_failure_on_demand_and_a_mode_that_never_strikes(fmea_of):
    result = fmea_of(STANDBY, Starter, time=100)
    die, jam = result["by_name"]["die"], result["by_name"]["jam"]
    assert (die["outage"], die["actions"], die["symptoms"]) == (
        pytest.approx(3 * SECOND),
        ["start"],
        ["main = false"],
    )
    assert (jam["after"], jam["outage"], jam["rate"], jam["chance"]) == (
        ["die"],
        None,
        None,
        pytest.approx(0.02),
    )
    assert jam["probability"] == pytest.approx(0.02 * (1 - math.exp(-0.01)))
    assert result["single_points"] == []
    assert [(row["name"], row["remarks"][0][:12]) for row in result["unreached"]] == [
        ("never", "Not analysed")
    ]


def test_every_demand_on_a_spare_counts(fmea_of):
    class Hourly(Logic):
        def on_change(self, tm):
            if not tm["main"]:
                self.set_timer(3_600_000)

        def on_timer(self, tm):
            self.send("start")
            self.set_timer(3_600_000)

    jam = fmea_of(STANDBY, Hourly, time=100.5)["by_name"]["jam"]
    assert jam["probability"] == pytest.approx((1 - 0.98**100) * (1 - math.exp(-1e-4 * 100.5)))


def test_a_mode_that_needs_two_other_faults(fmea_of):
    row = fmea_of("""
    works = "c"
    variables = { a = true, b = true, c = true }
    faults.first = { rate = 1, when = "a", set = { a = false } }
    faults.second = { rate = 1, when = "b", set = { b = false } }
    faults.third = { rate = 1, when = "!a & !b & c", set = { c = false } }
    """)["by_name"]["third"]
    assert (sorted(row["after"]), row["outage"]) == (["first", "second"], None)


def test_a_repair_by_chance_is_no_loss_for_good(fmea_of, tmp_path):
    row = fmea_of(
        """
        works = "state == up"
        variables.state = ["up", "broken", "claimed"]
        faults.fail = { rate = 1e-3, when = "state == up", set = { state = "broken" } }
        events.claim = { rate = 2, when = "state == broken", set = { state = "claimed" } }
        events.mend = { rate = 0.25, when = "state == claimed", set = { state = "up" } }
        requirements.BACK = { when = "state != up", clears_within = "1 d" }
        """,
        scenarios=tmp_path / "runs",
    )["by_name"]["fail"]
    assert row["outage"] == pytest.approx(0.5 + 4, abs=2 * SECOND) and not row["single_point"]
    assert "only by chance" in " ".join(row["remarks"])
    assert row["requirements_broken"] == ["BACK"]  # since the repair may come late
    assert api.inject(row["scenario"])["downtime"] == pytest.approx(row["outage"])


def test_an_event_that_always_goes_on_does_not_hide_a_loss_and_can_bring_one_out(fmea_of):
    result = fmea_of("""
    works = "ok & (shield | !storm)"
    variables = { ok = true, shield = true, storm = false }
    events.flare = { rate = 1, when = "!storm", set = { storm = true, ok = "ok & shield" } }
    events.calm = { rate = 1, when = "storm", set = { storm = false } }
    faults.crack = { rate = 1e-3, when = "shield & !storm", set = { shield = false } }
    """)
    assert result["single_points"] == ["crack"]
    assert "The worst case goes on with flare." in result["by_name"]["crack"]["remarks"]


def test_an_outage_in_every_orbit_is_a_loss_but_a_routine_one_is_not_blamed(fmea_of):
    rows = fmea_of("""
    works = "phase == sun | phase == dusk & battery"
    variables = { phase = ["sun", "dusk", "night"], battery = true, lamp = true }
    events.a = { after = "60 min", when = "phase == sun", set = { phase = "dusk" } }
    events.b = { after = "30 min", when = "phase == dusk", set = { phase = "night" } }
    events.c = { after = "10 min", when = "phase == night", set = { phase = "sun" } }
    faults.flat = { rate = 1e-3, when = "battery", set = { battery = false } }
    faults.dim = { rate = 1e-3, when = "lamp", set = { lamp = false } }
    """)["by_name"]
    assert (rows["flat"]["outage"], rows["dim"]["outage"]) == (None, 0)
    assert "again and again, for 40 % of the time" in rows["flat"]["end_effect"]


def test_severities_come_from_the_user_and_a_default_is_marked(fmea_of):
    plain = fmea_of(ORBIT, Restarter)["by_name"]["hang"]
    assert (plain["severity"], plain["severity_is_default"], plain["criticality"]) == ("major", True, 2 * 4)
    table = ORBIT + '[severity]\nback = "Catastrophic"\noutage = "minor"\n'
    rows = fmea_of(table, Restarter, time=1)["by_name"]
    assert [rows["hang"][key] for key in ("severity_from", "severity_is_default", "criticality")] == [
        "BACK",
        False,
        8,
    ]
    assert (rows["chill"]["severity"], rows["chill"]["critical"]) == ("minor", False)
    rows = fmea_of(table, Restarter, overrides={"severity.chill": "critical"})["by_name"]
    assert (rows["chill"]["severity"], rows["hang"]["severity"]) == ("critical", "catastrophic")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('bakc = "major"', r"line 13: severity.bakc: .*did you mean 'BACK'"),
        ('loss = "bad"', "line 13: severity.loss"),
    ],
)
def test_a_slip_in_the_severities_is_refused(fmea_of, line, message):
    with pytest.raises(api.InputError, match=message):
        fmea_of(f"{ORBIT}[severity]\n{line}\n", Restarter)


def test_no_random_moment_on_the_cubesat_is_worse_than_its_row(examples, tmp_path):
    folder, dice = examples / "cubesat", random.Random(1)
    result = api.fmea(folder / "campaign.toml")
    assert result["single_points"] == ["tracker.die"]
    for row in (row for row in result["rows"] if row["outage"] is not None):
        (tmp_path / "s.toml").write_text(
            f'spacecraft = "{folder / "spacecraft.toml"}"\nduration = "20 h"\n'
            f'[[fault]]\nat = "{dice.uniform(0, 11400):.3f} s"\nkind = "{row["name"]}"\n'
        )
        downtime = api.inject(tmp_path / "s.toml", firmware=folder / "logic.py")["downtime"]
        assert row["outage"] - 1.01 * SECOND <= downtime <= row["outage"] + 0.002 * SECOND, row["name"]


def test_the_built_in_computers():
    dual, simplex = (api.fmea(computer=name) for name in ("dual", "simplex"))
    assert dual["single_points"] == ["all.design"] and dual["fdir_warnings"] == []
    rows = {row["name"]: row for row in dual["rows"]}
    assert rows["A1.latchup"]["time_to_recover"] == pytest.approx(60 * SECOND)  # the power cycle
    assert rows["A1.damage"]["rate"] == pytest.approx(5e-5) and not rows["CA.stuck_agree"]["observable"]
    assert rows["all.design"]["outage"] == pytest.approx(600 * SECOND)  # until the ground's restart
    assert "M1.upset" in simplex["single_points"]
