"""The navigation system. benchmarks/navigation.py measures the error rates on many more orbits."""

import numpy as np
import pytest
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw
from fdirlab.tools import api
from scipy import stats

QUICK = {"navigation.epochs": 1000, "navigation.checks": 25}


def orbit(*faults, seed=1, firmware=None, computer=None, **settings):
    overrides = QUICK | {f"navigation.{key}": value for key, value in settings.items()}
    faults = [{"at": "45 min", **fault} for fault in faults]
    return api.navigate(
        seed=seed, firmware=firmware, computer=computer, overrides=overrides | {"fault": faults}
    )


def diagnoses(result):
    return [(a["target"], a["value"]) for a in result["actions"] if a["action"] == "report_suspects"]


class IgnoresSensors(RedundancyManager):
    def handle(self, event):
        return [] if event.kind == EventKind.SENSORS else super().handle(event)


@pytest.mark.parametrize("failed", ["", "altimeter"])
def test_the_reference_case_has_the_sigmas_of_an_independent_calculation(cli, failed):
    result = cli("navigate", "--fail", failed, "--seed", 3, "--json").json
    assert (result["status"], result["rank"]) == ("operational", 6)
    assert np.array(result["sigma"]) * 1000 == pytest.approx([3.2, 6.3, 2.8, 6.8, 3.1, 3.2], rel=0.05)


def test_without_astro_1_the_verdict_depends_on_the_offset(cli):
    lucky = api.navigate(fail="astro1")
    assert (lucky["status"], lucky["rank"]) == ("operational", 5)
    assert (lucky["error"][1], lucky["error"][3]) == pytest.approx((0.69, -0.78), abs=0.05)
    assert [sigma is None for sigma in lucky["sigma"]] == [False, True, False, True, False, False]
    assert "rotation about Z" in lucky["unobservable"][0]
    unlucky = cli("navigate", "--fail", "astro1", "--offset=10,10,10,-10,10,10", "--json").json
    assert (unlucky["status"], abs(unlucky["error"][1])) == ("partial", pytest.approx(9.2, abs=0.1))


def test_without_astro_2_the_plane_of_the_orbit_is_unknown():
    result = api.navigate(fail="astro2")
    assert (result["status"], result["rank"], len(result["unobservable"])) == ("partial", 4, 2)
    assert result["error"] == pytest.approx([0, 0, -10, 0, 0, -10], abs=0.2)
    assert [abs(result["error"][axis]) < 3 * result["sigma"][axis] for axis in (0, 1, 3, 4)] == [True] * 4


@pytest.mark.parametrize("failed", ["vertical", "astro1,astro2", "astro1,astro2,vertical,altimeter"])
def test_with_no_zenith_angle_it_fails_with_a_reason(cli, failed):
    result = cli(
        "navigate", "--fail", failed, "--set", "navigation.epochs=500", "--plot", "p.png", "--json"
    ).json
    assert (result["status"], result["error"], result["safe_mode"]) == ("failed", None, True)
    assert "no usable" in result["reason"]


def test_an_unknown_sensor_lists_the_known_ones(cli):
    assert "astro1, astro2, vertical, altimeter" in cli("navigate", "--fail", "astro3", status=2).stderr


@pytest.mark.parametrize(
    "settings", [{}, {"j2": True, "earth_hides_stars": True, "star1": [1, 1, 0.3], "star2": [0.6, 1, 0.6]}]
)
def test_errors_match_the_stated_covariance_and_sound_orbits_raise_no_alarm(settings):
    results = [orbit(seed=seed, **settings) for seed in range(50)]
    distance = sum(r["error"] @ np.linalg.solve(r["covariance"], r["error"]) for r in results)
    assert 0.001 < stats.chi2.cdf(distance, 6 * len(results)) < 0.999
    assert [r["actions"] for r in results if r["actions"]] == []
    assert (results[0]["used"]["zenith1"] < 900) == bool(settings)


def test_the_false_alarm_rate_is_the_one_stated():
    alarms = sum(
        bool(orbit(seed=seed, false_alarm=0.5, epochs=400, checks=10)["actions"]) for seed in range(80)
    )
    # The tests share out 0.5 between them, which makes the chance of any alarm at most 1 − exp(−0.5).
    assert stats.binom.ppf(0.001, 80, 0.25) < alarms < stats.binom.ppf(0.999, 80, 0.39)


@pytest.mark.parametrize(
    ("sensor", "axis", "suspects"),
    [
        ("astro1", None, "astro1+vertical"),
        ("vertical", "pitch", "astro1+vertical"),
        ("vertical", "roll", "astro2+vertical"),
        ("vertical", None, "vertical"),
        ("astro2", None, "astro2"),
        ("altimeter", None, "altimeter"),
    ],
)
def test_a_bias_is_traced_as_far_as_geometry_allows(sensor, axis, suspects):
    # With star 1 straight below, at 45 minutes, a roll moves both angles and gives the vertical away.
    for seed, minute in enumerate((35, 39, 49, 54) if axis == "roll" else (35, 41, 45, 49)):
        result = orbit(
            {"at": minute / 60, "kind": "bias", "target": sensor, "axis": axis}, seed=seed, checks=50
        )
        assert (diagnoses(result)[0], result["status"]) == ((suspects, hw.UNIT_LEVEL), "operational")


@pytest.mark.parametrize(
    ("kind", "sensor", "symptom", "suspects"),
    [
        ("dead", "astro1", "time-out", "astro1"),
        ("stuck", "altimeter", "frozen", "altimeter"),
        ("stuck", "vertical", "frozen", "vertical"),
        ("drift", "astro2", "residual", "astro2"),
        ("noise", "astro1", "residual", "astro1"),
        ("spikes", "altimeter", "residual", "altimeter"),
        ("wrong_star", "astro2", "residual", "astro2"),
    ],
)
def test_each_kind_of_sensor_fault_is_found(kind, sensor, symptom, suspects):
    result = orbit({"at": "35 min", "kind": kind, "target": sensor})
    assert symptom in next(entry["text"] for entry in result["timeline"] if entry["event"] == "event")
    assert (diagnoses(result)[0][0], result["faults"][0]["outcome"]) == (suspects, "detected")


def test_a_reading_out_of_range():
    result = orbit({"kind": "bias", "target": "altimeter", "size": -500})
    assert any("out of range" in entry["text"] for entry in result["timeline"])


@pytest.mark.parametrize(
    ("cured", "spares", "levels", "safe"),
    [(True, [], [1], False), (False, ["vertical"], [1, 2], False), (False, [], [1, 3], True)],
)
def test_recovery_escalates_only_as_far_as_it_must(cured, spares, levels, safe):
    result = orbit({"kind": "bias", "target": "vertical", "cured_by_reset": cured}, spares=spares)
    assert ([level for _, level in diagnoses(result)], result["safe_mode"]) == (levels, safe)
    assert (result["used"]["zenith1"] > 700) != safe


def test_an_intermittent_fault_acts_only_in_its_spells():
    fault = {"kind": "dead", "target": "altimeter", "lasts": "1 min", "every": "10 min"}
    assert orbit(fault, firmware=IgnoresSensors)["used"]["altitude"] == pytest.approx(
        1000 - 5 * 60 / 5.42, abs=3
    )


def test_a_bias_from_the_start_passes_for_an_orbit_offset():
    result = orbit({"at": 0, "kind": "bias", "target": "astro1"})
    assert (result["actions"], result["faults"][0]["outcome"]) == ([], "missed")
    assert abs(result["error"][1]) == pytest.approx(10 * np.radians(0.1 / 60) * 6681, abs=0.1)


def test_it_is_the_firmware_that_keeps_bad_data_out():
    fault = {"kind": "bias", "target": "vertical", "size": 30}
    careless = orbit(fault, firmware=IgnoresSensors)
    assert (orbit(fault)["status"], careless["status"]) == ("operational", "partial")
    assert "sigmas may be too small" in careless["notes"][0]
    assert {violation["requirement"] for violation in careless["violations"]} == {"R10"}
    assert careless["faults"][0]["outcome"] == "missed"


def test_a_wrong_output_that_escapes_damages_the_solution():
    fault = {"kind": "config", "address": 0, "bit": 22}
    caught = orbit(fault | {"target": "A1"}, firmware=IgnoresSensors)
    escaped = orbit(fault | {"target": "M1"}, firmware=IgnoresSensors, computer="simplex")
    assert (caught["wrong_outputs"], caught["status"]) == (0, "operational")
    assert escaped["wrong_outputs"] > 100
    assert max(map(abs, escaped["error"])) > 5


def test_skipping_is_exact_on_a_navigation_mission(tmp_path):
    faults = [("10 min", "design", "all"), ("30 min", "upset", "B1"), ("31 min", "bias", "astro2")]
    text = "".join(
        f'[[fault]]\nat = "{at}"\nkind = "{kind}"\ntarget = "{target}"\n' for at, kind, target in faults
    )
    (tmp_path / "s.toml").write_text(text)
    assert api.inject(tmp_path / "s.toml", overrides=QUICK) == api.inject(
        tmp_path / "s.toml", overrides=QUICK, every_frame=True
    )


def test_r11_safe_mode_with_no_alarm():
    class Timid(RedundancyManager):
        def handle(self, event):
            return [hw.safe_mode()] if event.kind == EventKind.START else []

    assert [violation["requirement"] for violation in orbit(firmware=Timid)["violations"]] == ["R11"]


def test_the_largest_offset_raises_no_alarm():
    assert [orbit(seed=seed, offset=[100] * 6, epochs=2000, checks=100)["actions"] for seed in range(3)] == [
        []
    ] * 3


def test_an_impossible_sensor_command():
    class Switches(RedundancyManager):
        def handle(self, event):
            return [hw.switch_sensors(hw.ASTRO1)] if event.kind == EventKind.SENSORS else []

    [violation] = orbit({"kind": "dead", "target": "astro1"}, firmware=Switches)["violations"]
    assert "no spare for astro1" in violation["cause"]


def test_a_sensor_campaign_counts_misses_and_wrong_isolations(examples, tmp_path):
    class AlwaysBlamesTheAltimeter(RedundancyManager):
        def handle(self, event):
            return (
                [hw.report_suspects(hw.ALTIMETER, 1)]
                if event.kind == EventKind.SENSORS
                else super().handle(event)
            )

    def run(name, missions=45, **options):
        return api.run(
            examples / "sensor-campaign.toml",
            out=tmp_path / name,
            missions=missions,
            overrides=QUICK,
            **options,
        )

    good, bad = run("good"), run("bad", 15, firmware=AlwaysBlamesTheAltimeter)
    assert run("again", jobs=1)["digest"] == good["digest"]
    figures = api.estimate(good["out"])["sensor_fdir"]
    faults = [api.replay(good["out"], mission)["faults"] for mission in range(45)]
    in_sensors = [[fault for fault in mission if fault["kind"] != "upset"] for mission in faults]
    assert figures["false_alarms"]["among"] == in_sensors.count([])
    assert figures["misses"]["count"] == sum(
        f["outcome"] == "missed" for mission in in_sensors for f in mission
    )
    assert 0 < figures["detection_delay"]["value"] < 10 / 60
    assert figures["wrong_isolations"]["high"] < bad["estimates"]["sensor_fdir"]["wrong_isolations"]["low"]
    again = api.replay(good["out"], 3, firmware="reference", plot=tmp_path / "orbit.png")
    assert again["timeline"] == api.replay(good["out"], 3)["timeline"]
    assert (tmp_path / "orbit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"duration": 2}, "a mission is one orbit"),
        ({"navigation.star2": [1, 0, 0]}, "between 5° and 175° apart"),
        ({"navigation.offset": [0, 0, 0, 0, -100, 0]}, "below the ground"),
        ({"navigation.spares": ["gyro"]}, "no sensor 'gyro'"),
        ({"fault": [{"at": 0, "kind": "wrong_star", "target": "vertical"}]}, "choose from astro1, astro2"),
        ({"fault": [{"at": 0, "kind": "bias", "target": "astro1", "bit": 1}]}, "a bias fault has no bit"),
        ({"fault": [{"at": 0, "kind": "bias", "target": "astro1", "every": 1}]}, "needs `lasts`"),
        ({"fault": [{"at": 2, "kind": "bias", "target": "astro1"}]}, "not before the end"),
    ],
)
def test_bad_navigation_settings(overrides, message):
    with pytest.raises(api.InputError, match=message):
        api.navigate(overrides=overrides)


def test_tolerance_by_simulation(expected):
    result, answers = api.tolerance(), expected["tolerance navigation-system.toml"]
    assert {key: result[key] for key in answers} == pytest.approx(answers)
    assert "Without astro1 the rank is 5" in result["notes"][0]
    unlucky = QUICK | {"navigation.offset": [10, 10, 10, -10, 10, 10], "failure_probability.altimeter": 0}
    result = api.tolerance(overrides=unlucky)
    assert (result["single_points"], result["conditional"]) == (["astro1", "astro2", "vertical"], 0)
