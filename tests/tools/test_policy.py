"""Sound firmware of other designs passes the policy `any`, and firmware that wastes service does not."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fdirlab.tools import api
from fdirlab.tools.campaign.testbed import Case
from fdirlab.tools.hardware.files import make_schedule, read_campaign
from fdirlab.tools.hardware.firmware import choose_firmware
from fdirlab.tools.inputs import InputError

DESIGNS = Path(__file__).parent / "designs"
SENSORS = ["astro1", "astro2", "vertical", "altimeter"]
SHORT_ORBIT = {"epochs": 400, "checks": 40}
IN_COMPUTER = {"upset": 6, "config": 2, "software": 1, "discharge": 1, "latchup": 0.4}
IN_COMPUTER |= dict.fromkeys(("damage", "recurring", "stuck_agree", "stuck_mismatch"), 0.2)
CROWDED = {
    "computer": {"duration": "1 h", "missions": 40, "rates": IN_COMPUTER},
    "links": {
        "duration": "1 h",
        "missions": 5,
        "rates": dict.fromkeys(("disconnect", "dropped", "lost_credit", "late"), 1) | {"dead_router": 0.5},
    },
    "sensors": {
        "missions": 5,
        "navigation": SHORT_ORBIT | {"spares": SENSORS[1:]},
        "rates": dict.fromkeys(("dead", "stuck", "bias", "spikes"), 0.1),
    },
}


def design(name):
    return name if name == "reference" or name.startswith("mutant:") else f"{DESIGNS}/{name}"


@pytest.fixture
def inject(tmp_path):
    """A fault is (at, kind, target), and perhaps a table of its other keys."""

    def inject(firmware, *faults, policy="any", **settings):
        (tmp_path / "s.toml").write_text("seed = 1\n")
        tables = [dict(zip(("at", "kind", "target"), f, strict=False), **dict(*f[3:])) for f in faults]
        overrides = settings | {"fault": tables}
        return api.inject(tmp_path / "s.toml", firmware=design(firmware), policy=policy, overrides=overrides)

    return inject


def broken(result):
    return sorted({violation["requirement"] for violation in result["violations"]})


@pytest.mark.parametrize(
    ("firmware", "faults"),
    [
        *((f"sound.py:{name}", "computer") for name in ("NursesLast", "OneRetryWholeProcessor", "Scrubber")),
        ("sound.py:PeriodicSelfTest", "computer"),
        ("other_sound.py:LeakyBucket", "computer"),
        ("other_sound.py:Impatient", "computer"),
        ("other_sound.py:PrefersPrime", "links"),
        ("other_sound.py:OneSuspectAtATime", "sensors"),
        ("other_sound.py:Probation", "sensors"),
        ("reference", "sensors"),
    ],
)
def test_sound_firmware_passes_a_crowded_campaign(firmware, faults):
    config, document = read_campaign(None, CROWDED[faults] | {"policy": "any"})
    schedule, testbed = make_schedule(config, document), config.testbed()
    make, actions = choose_firmware(config, document, design(firmware)).make, 0
    for mission in range(schedule.missions):
        rows = testbed.simulate(make, Case(schedule.faults(mission), schedule.duration)).log.rows
        assert [row for row in rows if row[1] == "violation"] == []
        actions += sum(row[1] == "action" for row in rows)
    assert actions > 2 * schedule.missions


A_WHILE = {"lasts": "10 min"}
ONLY_B = ("1 min", "recurring", "A1")


@pytest.mark.parametrize(
    ("firmware", "faults", "spares", "requirement"),
    [
        ("faulty.py:SafeModeOnSpike", [("5 min", "spikes", "altimeter", {"size": 30})], [], "R15"),
        ("other_faulty.py:SafeWithOneAngleLeft", [("20 min", "dead", "astro1")], [], "R15"),
        ("other_faulty.py:SafeBeforeAnyRemedy", [("20 min", "dead", "vertical")], SENSORS, "R15"),
        (
            "other_faulty.py:SafeBeforeAnyRemedy",
            [("20 min", "dead", "vertical", {"cured_by_reset": True})],
            [],
            "R15",
        ),
        ("other_faulty.py:NeverTakesBack", [("20 min", "bias", "altimeter", A_WHILE)], [], "R16"),
        ("other_faulty.py:DropsBothAngles", [("20 min", "dead", "astro1")], [], "R16"),
        ("other_faulty.py:KeepsItsSpares", [("20 min", "dead", "astro2")], SENSORS, "R16"),
        ("other_faulty.py:SwapsTheAstroSensors", [("70 min", "dead", "astro2")], SENSORS, "R18"),
        ("other_faulty.py:BlamesTheVertical", [("20 min", "dead", "astro1")], SENSORS, "R18"),
        ("faulty.py:LinkFlaps", [("1 min", "disconnect", "sensor_link0")], None, "R17"),
        ("other_faulty.py:BackToPrimeEveryTenSeconds", [(0, "babbling", "router0", A_WHILE)], None, "R17"),
        ("other_faulty.py:BackToPrimeAndSlowToLeave", [("1 min", "dead_router", "router0")], None, "R17"),
        ("other_faulty.py:NeverGivesUp", [ONLY_B], None, "R5"),
        (
            "other_faulty.py:NeverForgives",
            [(f"{2 * n} d", "config", "A1", {"address": 0}) for n in range(9)],
            None,
            "R2",
        ),
        ("other_faulty.py:LeavesACurableLastProcessor", [ONLY_B, ("1 h", "config", "B1")], None, "R4"),
    ],
)
def test_wasted_service_is_caught_and_the_reference_wastes_none(
    inject, firmware, faults, spares, requirement
):
    settings = {} if spares is None else {"navigation": SHORT_ORBIT | {"spares": spares}}
    assert broken(inject(firmware, *faults, **settings)) == [requirement]
    assert inject("reference", *faults, policy="published", **settings)["passed"]


def test_the_reference_takes_back_an_angle_that_it_gave_up_and_so_avoids_safe_mode(inject):
    faults = ("10 min", "dead", "astro1", A_WHILE), ("50 min", "dead", "astro2")
    result = inject("reference", *faults, navigation=SHORT_ORBIT)
    assert (result["passed"], result["safe_mode"]) == (True, False)
    assert result["used"]["zenith1"] > 300


@pytest.mark.parametrize(
    ("firmware", "faults", "requirements"),
    [
        ("sound.py:OneRetryWholeProcessor", [ONLY_B], ["R13", "R14"]),
        ("sound.py:NursesLast", [ONLY_B, ("1 h", "recurring", "B1")], ["R5"]),
        ("other_sound.py:Impatient", [ONLY_B, ("1 h", "recurring", "B1")], ["R13", "R4", "R5"]),
        ("other_faulty.py:KeepsTheShortPeriod", [ONLY_B], ["R19"]),
        ("departures.py:HalvesAtOnce", [("1 min", "damage", "A1")], ["R14"]),
        (
            "departures.py:RetriesLessAfterwards",
            [("1 min", "damage", "A1"), ("1 min", "damage", "B2")],
            ["R13"],
        ),
        ("departures.py:MissesOneCode", [("1 min", "damage", "A1"), ("1 h", "damage", "B2")], ["R21"]),
    ],
)
def test_a_failure_of_the_published_policy_says_so(inject, firmware, faults, requirements):
    result = inject(firmware, *faults, policy="published")
    assert broken(result) == requirements
    assert all("--policy any" in violation["cause"] for violation in result["violations"])
    assert inject(firmware, *faults)["passed"]


def test_firmware_may_always_run_a_self_test_first(inject):
    faults = ("1 min", "damage", "A1"), ("1 h", "damage", "B2")
    assert inject("sound.py:TestFirst", *faults, policy="published")["passed"]


def orbit(*spares):
    return {"navigation": SHORT_ORBIT | {"spares": [*spares]}}


PITCH = {"size": 30, "axis": "pitch"}


@pytest.mark.parametrize(
    ("firmware", "faults", "settings", "requirement"),
    [
        ("DropsSooner", [("1 min", "damage", "M2")], {"computer": "tmr"}, "R22"),
        ("ForgetsTheVertical", [("12 min", "bias", "vertical", PITCH)], orbit("vertical"), "R23"),
        ("ActsAtFirstAlarm", [("12 min", "dead", "altimeter", {"lasts": "2 min"})], orbit(*SENSORS), "R24"),
        ("NeverGivesUp", [("25 min", "bias", "astro2", {"size": 6})], orbit("vertical"), "R18"),
    ],
)
def test_other_departures_from_the_published_policy(inject, firmware, faults, settings, requirement):
    result = inject(f"departures.py:{firmware}", *faults, policy="published", **settings)
    assert broken(result) == [requirement] and "--policy any" in result["violations"][0]["cause"]
    assert inject(f"departures.py:{firmware}", *faults, **settings)["passed"]
    assert inject("reference", *faults, policy="published", **settings)["passed"]


@pytest.mark.parametrize("later", [[], [("24 min", "dead", "astro2")]])
def test_the_reference_finds_a_fault_that_a_passing_one_hid(inject, later):
    faults = ("5 min", "dead", "astro1", {"lasts": "14 min"}), ("14 min", "bias", "vertical", PITCH), *later
    result = inject("reference", *faults, policy="published", **orbit("vertical"))
    assert (result["passed"], result["safe_mode"]) == (True, False)
    assert result["used"]["zenith1"] > 150


def test_a_sensor_that_has_long_been_cured_is_no_longer_a_suspect(inject):
    faults = ("10 min", "dead", "astro1", {"cured_by_reset": True}), ("50 min", "dead", "altimeter")
    assert broken(inject("other_faulty.py:SwitchesAllItEverReset", *faults, **orbit(*SENSORS))) == ["R18"]


def test_firmware_that_is_working_through_its_suspects_gets_the_time(inject):
    faults = ("12 min", "bias", "astro2", {"size": 30}), ("12 min", "dead", "vertical")
    result = inject("other_sound.py:Unhurried", *faults, **orbit(*SENSORS))
    restored = next(each["time"] for each in result["timeline"] if "restore_measurements" in each["text"])
    # Both angles are out for more than a quarter of the orbit of 1.5 h.
    assert result["passed"] and restored > 0.2 + 1.5 / 4


@pytest.mark.parametrize(
    ("firmware", "requirements"), [("reference", []), ("departures.py:RetriesForEver", ["R4"])]
)
def test_rollbacks_to_the_start_of_the_orbit_extend_the_deadline(inject, firmware, requirements):
    """Each of three rollbacks redoes 75 minutes at 100 times the speed: 135 s, with a deadline of 120 s."""
    lost = [("4505 s", "upset", memory) for memory in ("checkpoint0", "checkpoint1")]
    result = inject(firmware, *lost, ("4506 s", "damage", "A1"), policy="published")
    assert broken(result) == requirements and result["held_outputs"] > 2 * 135


def test_the_ground_restarts_a_last_processor_that_keeps_failing(inject):
    result = inject("sound.py:NursesLast", ONLY_B, ("1 h", "recurring", "B1"))
    assert [entry["event"] for entry in result["timeline"]].count("restart") == 1
    assert result["configuration"] == "dual"


def test_a_software_fault_during_a_scrub_is_a_limit_of_the_architecture(inject):
    result = inject("sound.py:Scrubber", ("601 s", "software", "B"))
    assert (result["passed"], result["wrong_outputs"]) == (True, 4)
    found = api.explore(firmware=design("sound.py:Scrubber"), policy="any", depth=1, kinds="software", jobs=1)
    assert (found["passed"], found["avoidable"]) == (True, [])
    assert "scrubbed" in found["limits"][0]["cause"]


def test_one_mission_says_what_it_did_not_test(cli):
    said = cli("inject", DESIGNS / "dead-router.toml", "--policy", "ANY").stdout
    assert "except that no fault tested R1, R2, R3, R4, R5, R6, R10, R11, R15, R16, R18\n" in said


def test_a_written_scenario_keeps_the_policy(tmp_path):
    firmware = design("other_faulty.py:NeverGivesUp")
    found = api.explore(firmware=firmware, policy="any", depth=1, kinds="recurring", jobs=1, out=tmp_path)
    again = api.inject(found["violations"][0]["scenario"])
    assert (again["policy"], broken(again)) == ("any", ["R5"])


def test_a_stored_campaign_keeps_its_policy_under_which_a_departure_is_no_failure(tmp_path):
    firmware = design("sound.py:OneRetryWholeProcessor")
    result = api.run(out=tmp_path, missions=30, jobs=1, firmware=firmware, policy="any")
    for judged in (result, api.report(tmp_path)):
        assert (judged["verdict"], judged["passed"], judged["policy"]) == ("departs", True, "any")
    assert json.loads((tmp_path / "manifest.json").read_text())["config"]["policy"] == "any"


def test_a_waiver_shows_with_its_reason_everywhere(cli, tmp_path):
    reason = "one retry <is> enough, see note 7"
    (tmp_path / "c.toml").write_text(f'missions = 3\n[waive]\nR13 = "{reason}"\n')
    firmware = "--firmware", "mutant:one-retry-too-few"
    said = cli("run", "c.toml", *firmware, "--out", "c", "--junit", "j.xml", "--jobs", "1").stdout
    (waiver,) = api.report(tmp_path / "c")["waivers"]
    sentence = f"R13 is waived, and was broken {waiver['count']} times. Reason: {reason}"
    assert sentence in said
    assert sentence in [one.get("message") for one in ElementTree.parse(tmp_path / "j.xml").iter("skipped")]
    assert sentence.replace("<is>", "&lt;is&gt;") in (tmp_path / "c/report.html").read_text()


def test_a_search_goes_on_past_a_waived_requirement():
    options = {"firmware": "mutant:never-excludes", "depth": 1, "kinds": "recurring", "jobs": 1}
    found = api.explore(**options, overrides={"waive.R5": "known", "waive.R14": "likewise"})
    assert (found["passed"], found["waivers"][0]["broken"]) == (True, True)


@pytest.mark.parametrize(
    ("waive", "message"),
    [({"r99": "x"}, "no requirement"), ({"r7": "x"}, "cannot be waived"), ({"r5": " "}, "needs its reason")],
)
def test_a_bad_waiver_is_refused(inject, waive, message):
    with pytest.raises(InputError, match=message):
        inject("reference", waive=waive)
