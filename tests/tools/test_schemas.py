import json
import tomllib
from pathlib import Path

import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.models.catalogue import FLIGHT_PARAMS
from fdirlab.tools.hardware.computers.campaign_file import DEFAULT_FILE, read_campaign
from fdirlab.tools.hardware.spacecraft.description import read_spacecraft
from jsonschema import Draft7Validator

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").rglob("*.toml"))
MARKS = {"units": "system", "transitions": "chain", "lambda_channel": "params", "fault": "scenario"}
MARKS |= {"monitors": "tables"}
READERS = {
    "campaign": read_campaign,
    "scenario": api.inject,
    "params": lambda file: api.markov("published", params=file, time=1),
    "chain": lambda file: api.markov(file, time=1),
    "system": api.tree,
    "spacecraft": read_spacecraft,
}


@pytest.fixture(scope="module")
def validators(tmp_path_factory):
    files = map(Path, api.schema(out=tmp_path_factory.mktemp("schemas"))["files"])
    schemas = {file.name.removesuffix(".schema.json"): json.loads(file.read_text()) for file in files}
    for schema in schemas.values():
        Draft7Validator.check_schema(schema)
        assert "null" not in json.dumps(schema)
    return {kind: Draft7Validator(schema) for kind, schema in schemas.items()}


@pytest.mark.parametrize("file", [*EXAMPLES, DEFAULT_FILE, FLIGHT_PARAMS], ids=lambda file: file.name)
def test_every_example_fits_its_own_schema_and_no_other(validators, file):
    data = tomllib.loads(file.read_text())
    kind = next((kind for key, kind in MARKS.items() if key in data), "campaign")
    if "types" in data or "variables" in data:
        kind = "spacecraft"
    elif "spacecraft" in data:
        kind = f"spacecraft-{kind}"
    validators[kind].validate(data)
    assert [name for name, validator in validators.items() if validator.is_valid(data)] == [kind]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("campaign", "mission = 3"),
        ("campaign", "missions = 0"),
        ("campaign", 'computer = "quad"'),
        ("campaign", 'duration = "3 parsecs"'),
        ("campaign", "duration = -1"),
        ("campaign", "rates.upset = -1"),
        ("campaign", "rates.upsets = 1"),
        ("campaign", "hardware.frame = 1"),
        ("campaign", 'sweep.kinds = ["upsets"]'),
        ("campaign", "sweep.times = [true]"),
        ("campaign", 'navigation.spares = ["gyro"]'),
        ("scenario", 'fault = [{ kind = "upset", target = "A1" }]'),
        ("scenario", 'fault = [{ at = "1 s", kind = "upset", target = "A1", bit = 32 }]'),
        ("spacecraft", "variables.ok = true"),
        ("spacecraft", "works = true\nvariables.n = 3"),
        ("spacecraft", "works = true\nvariables.n = { start = 0, max = 3 }"),
        ("spacecraft", "works = true\nunits.a.faults.f = { rat = 1 }"),
        ("params", "lambda_channel = 1"),
        ("chain", 'transitions = [{ from = "up", to = "down", rate = true }]'),
        ("chain", 'transitions = [{ origin = "up", to = "down", rate = 1 }]'),
        ("system", 'works = "a"\nunits.a = { reliabilty = 0.9 }'),
        ("system", 'works = "a"\ntime = "long"\nunits.a = { rate = 1e-6 }'),
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(validators, tmp_path, kind, text):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(api.InputError, match=r"bad\.toml"):
        READERS[kind](tmp_path / "bad.toml")
    assert not validators[kind].is_valid(tomllib.loads(text))


@pytest.mark.parametrize("duration", [12, 0.5, "100 ms", "1,5 h", "15y", "1e3 hours", "250 µs", "12"])
def test_a_duration_is_hours_or_text_with_a_unit(validators, duration):
    read_campaign(None, {"duration": duration})
    validators["campaign"].validate({"duration": duration})


def test_an_editor_is_offered_defaults_as_one_would_write_them(cli):
    schema = json.loads(cli("schema", "campaign").stdout)
    tables = {name: table["properties"] for name, table in schema["definitions"].items()}
    assert schema["properties"]["duration"]["default"] == "1000 h"
    assert tables["Sweep"]["times"]["default"] == ["10 s"]
    written = tomllib.loads(DEFAULT_FILE.read_text())["hardware"] | {"power_cycle": "1 min"}
    assert {key: entry["default"] for key, entry in tables["HardwareSection"].items()} == written
    assert "memory bit flips" in tables["Rates"]["upset"]["description"]
