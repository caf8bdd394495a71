"""The CubeSat's tables, and the failures from history."""

import pytest
from fdirlab.tools import api

HISTORY = {
    "ariane-501": ("GUIDED", ["overflow"]),
    "mars-polar-lander": ("SOFT_LANDING", ["leg_rebound"]),
    "spirit": ("RESPONSIVE", ["files_pile_up"]),
    "schiaparelli": ("NO_FALL", ["gyro_saturates"]),
    "hitomi": ("IN_ONE_PIECE", ["false_rate", "bad_thruster_settings"]),
    "stereo-b": ("POWER", ["gyro_fails_unflagged", "slow_lock"]),
}


def broken(result):
    return [(each["requirement"], [f["kind"] for f in each["faults"]]) for each in result["violations"]]


@pytest.mark.parametrize("case", HISTORY)
def test_check_finds_the_failure_and_passes_the_mended_logic(examples, tmp_path, case):
    folder = examples / "history" / case

    def check(firmware):
        return api.check(folder / "spacecraft.toml", firmware=firmware, out=tmp_path, missions=5, jobs=1)

    flawed, mended = check(folder / "flawed.toml"), check(folder / "mended.toml")
    assert broken(flawed) == [HISTORY[case]]
    scenario = flawed["violations"][0]["scenario"]
    assert api.inject(scenario)["violations"]
    assert not api.inject(scenario, firmware=folder / "mended.toml")["violations"]
    assert mended["passed"] and mended["complete"] and not mended["untested"]
    assert {each["check"] for each in mended["fdir_warnings"]} <= {"unobservable"}
    # The requirements cannot be met by doing nothing.
    assert not check("none")["passed"]


def test_the_cubesats_tables_send_what_its_python_logic_sends(examples):
    def actions(firmware):
        result = api.inject(examples / "cubesat/scenario.toml", firmware=examples / "cubesat" / firmware)
        assert not result["violations"]
        return [entry["text"] for entry in result["timeline"] if entry["event"] == "action"]

    assert actions("tables.toml") == actions("logic.py") != []


def test_three_slips_in_the_cubesats_tables_are_each_caught(examples, tmp_path):
    text = (examples / "cubesat/tables.toml").read_text()
    text = text.replace("high = 2", "high = 3")  # the counter stops at 3
    text = text.replace('{ send = "adcs_rail.switch_off"', '{ send = "camera_rail.switch_off"')
    text = text.replace("camera_latchup = {", 'camera_latchup = { rearm = "on_command",')
    (tmp_path / "t.toml").write_text(text)
    result = api.check(
        examples / "cubesat/campaign.toml", firmware=tmp_path / "t.toml", kinds="latchup", jobs=1
    )
    assert broken(result) == [("NO_BURNOUT", ["latchup"])]
    warned = [(each["check"], *each["subjects"]) for each in result["fdir_warnings"]]
    assert ("cannot_trip", "reset_loop") in warned and ("left_disarmed", "camera_latchup") in warned
