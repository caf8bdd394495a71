import math
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from fdirlab.hil.shipping import pack
from fdirlab.tools import api
from fdirlab.tools.hardware.spacecraft.description import read_spacecraft
from fdirlab.tools.hardware.tables.firmware import load_tables
from jsonschema import Draft7Validator

CUBESAT = Path(__file__).parents[3] / "examples/cubesat/spacecraft.toml"
SOUND = """\
interval = "1 s"
rearm = "on_change"
[monitors.hot]
parameter = "computer.resets"
high = 2
valid = "adcs.mode == fine"
[functional.group]
members = ["hot"]
[actions.go]
on = "hot"
start = "cure"
[sequences]
cure = [
  { send = "camera.switch_off", wait = "2 s" },
  { reset = "hot" },
]
"""


@pytest.fixture(scope="module")
def model():
    return read_spacecraft(CUBESAT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("high = 2", "hihg = 2", "line 5: monitors.hot.hihg: unknown key; did you mean 'high'"),
        ("computer.resets", "computer.reset", "line 4: .*did you mean 'computer.resets'"),
        ("computer.resets", "battery.level", "line 4: .*firmware sees only telemetry.*'battery.low'"),
        ("computer.resets", "battery.low", "line 4: .*is a truth value, and a number is needed"),
        ("== fine", "== hung", "line 6: .*'hung' is not one of the values here; choose from fine, safe"),
        ("== fine", "= fine", "line 6: .*write == for '='"),
        ("high = 2", "", "line 3: monitors.hot: give it a check"),
        ("high = 2", "high = 2\nlow = 3", "line 6: .*above high"),
        ("high = 2", "high = 2\nexpected = 1", "line 5: .*has one check"),
        ("high = 2", "expected = 4\nmask = 3", "line 5: .*bits outside the mask"),
        ("high = 2", 'expected = "computer.resets"', "line 5: .*fixed value"),
        ("high = 2", "high = 2\nrepetitions = 0", "line 6: .*greater than or equal to 1"),
        ('rearm = "on_change"', "", "line 3: .*say how it re-arms"),
        ('"on_change"', '"pus"', "line 2: .*'on_change' or 'on_command'"),
        ('interval = "1 s"', "", "line 3: .*how often"),
        ('"1 s"', "1", 'line 1: interval: give 1 a unit, as in "1 s"'),
        ('"1 s"', '"0.5 ms"', "line 1: .*whole number of milliseconds"),
        ('"2 s"', '"50 d"', "line 14: sequences.cure.1.wait: .* to 49 d"),
        ("[monitors.hot]", "[[monitors]]", r"line 3: .*write \[monitors.NAME\]"),
        ("[monitors.hot]", '[monitors."too hot"]', "line 3: .*letters, digits and underscores"),
        ('["hot"]', '["hot"]\nat_least = 2', "line 9: .*more than the number of members"),
        ("[actions.go]", "[actions.HOT]", "line 9: .*a monitor has this name already"),
        ('on = "hot"', 'on = "hott"', "line 10: .*did you mean 'hot'"),
        ('on = "hot"', 'on = "hot.low"', "line 10: .*choose from high, good, invalid"),
        ('on = "hot"', "on = 3", "line 10: .*a name in quotes"),
        ('start = "cure"', "", "line 9: .*say what it does"),
        ('start = "cure"', 'start = "cure"\nreset = "hot"', "line 9: .*two requests"),
        ("[sequences]", '[actions.too]\non = "hot"\nreset = "go"\n[sequences]', "line 13: .*has one action"),
        ("switch_off", "switch_of", "line 14: .*did you mean 'camera.switch_off'"),
        ('wait = "2 s"', "value = 1.5", "line 14: .*32-bit integer"),
        ('wait = "2 s"', 'wiat = "2 s"', "line 14: .*did you mean 'wait'"),
        ('{ reset = "hot" }', "{}", "line 15: .*say what the step does"),
        ('{ reset = "hot" }', '"hot"', "line 13: .*a list of steps"),
        ('reset = "hot"', 'start = "cure"', "line 13: .*starts itself"),
        ("cure = [", 'p = [{ start = "q" }]\nq = [{ start = "p" }]\ncure = [', "line 13: .*p → q → p"),
        ("interval", "works = true\ninterval", "line 1: works: this describes a spacecraft"),
    ],
)
def test_a_slip_is_refused_with_its_line_and_a_fix(model, tmp_path, old, new, message):
    (tmp_path / "t.toml").write_text(SOUND.replace(old, new, 1))
    with pytest.raises(api.InputError, match=rf"t\.toml: {message}"):
        load_tables(tmp_path / "t.toml", model)


def test_letter_case_and_the_way_it_was_saved_change_nothing(model, tmp_path):
    (tmp_path / "clean.toml").write_text(SOUND)
    shouted = SOUND.replace("camera.", "CAMERA.").replace("high", "High").replace('= "hot"', '= "HOT"')
    (tmp_path / "saved.toml").write_text(shouted, encoding="utf-16", newline="\r\n")
    clean, saved = (load_tables(tmp_path / f"{name}.toml", model).make.tables for name in ("clean", "saved"))
    assert clean.triggers == saved.triggers == {("hot", "high"): "go"}
    assert [step.request.targets for step in saved.sequences["cure"]] == [("camera.switch_off",), ("hot",)]


def test_the_schema_takes_sound_tables_and_refuses_an_unknown_key():
    schema = Draft7Validator(api.schema("tables"))
    schema.validate(tomllib.loads(SOUND))
    assert not schema.is_valid(tomllib.loads(SOUND.replace("wait", "wiat")))


def test_tables_need_a_spacecraft():
    tables = CUBESAT.with_name("tables.toml")
    for call in (api.explore, lambda firmware: api.device("pty", firmware=firmware)):
        with pytest.raises(api.InputError, match="name it with --spacecraft"):
            call(firmware=tables)


@pytest.fixture
def starter(tmp_path):
    api.init(tmp_path, language="tables", spacecraft=True)
    return tmp_path


def test_the_starter_passes_and_its_extracted_chain_is_that_of_a_cold_spare(starter):
    result = api.check(starter / "campaign.toml", missions=5, jobs=1)
    assert result["passed"] and result["complete"]
    assert {each["check"] for each in result["fdir_warnings"]} <= {"ambiguous"}
    chain = api.extract(starter / "campaign.toml", overrides={"parameters.hang_rate": 0}, time=500_000)
    # Two lives in turn, each of mean T: the integral of (1 + t/T) exp(-t/T) over T, divided by T.
    assert chain["availability"] == pytest.approx(2 - 3 / math.e, rel=1e-3)


def test_blank_tables_for_any_spacecraft_load_and_do_nothing(tmp_path):
    api.init(tmp_path, language="tables", spacecraft=CUBESAT)
    assert "#   radio1.carrier  (truth)" in (tmp_path / "tables.toml").read_text()
    timeline = api.inject(tmp_path / "scenario.toml")["timeline"]
    assert "fault" in (events := {entry["event"] for entry in timeline}) and "action" not in events


def test_tables_travel_to_a_machine_that_lacks_their_file(starter):
    parcel = pack(load_tables(starter / "tables.toml", read_spacecraft(starter / "spacecraft.toml")))
    here = api.inject(starter / "scenario.toml")["timeline"]
    (starter / "tables.toml").unlink()
    assert api.inject(starter / "scenario.toml", firmware=parcel.unpack(starter).make)["timeline"] == here


def test_a_device_serves_tables(starter):
    command = ["device", "--port", "pty", "--link", "board", "--json"]
    command += ["--firmware", "tables.toml", "--spacecraft", "spacecraft.toml"]
    scenario, short = starter / "scenario.toml", {"duration": "620 s"}
    with subprocess.Popen(
        [sys.executable, "-m", "fdirlab.tools.cli", *command], cwd=starter, stdout=subprocess.PIPE
    ) as device:
        try:
            assert device.stdout.readline()
            served = api.inject(scenario, firmware=f"serial:{starter / 'board'}", overrides=short)
        finally:
            device.kill()
    actions = [entry["text"] for entry in served["timeline"] if entry["event"] == "action"]
    assert actions == ["radio1.switch_off", "radio2.switch_on"]
    assert served["timeline"] == api.inject(scenario, overrides=short)["timeline"]
