"""A folder that another fdirlab wrote opens whole, and is extended rightly or refused with the true cause.

Each folder in stored/ was written by the release in its name. Both call themselves 0.1.0. The sensor
campaigns are 6 missions of examples/sensor-campaign.toml, and the other is 3 default missions of 200 h.
Between the releases, only the first of the sensor missions changed.
"""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from fdirlab.tools import api
from fdirlab.tools.campaign import runner

STORED = Path(__file__).parent / "stored"
SENSORS = Path(__file__).parents[2] / "examples/sensor-campaign.toml"


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def content(folder):
    return [path.read_bytes() for path in (folder / "manifest.json", *sorted(folder.glob("events/*")))]


@pytest.mark.parametrize("name", ["sensors-b15f51b", "sensors-2a7ba6b"])
def test_a_sensor_campaign_opens_whole(copy, name):
    folder = copy(name)
    rows = pq.read_table(folder / "events").to_pylist()
    faults = [row for row in rows if row["event"] == "fault"]
    estimates = api.estimate(folder)
    assert (estimates["missions"], estimates["faults"]) == (6, len(faults))
    safe = {row["mission"] for row in rows if row["name"] == "safe_mode"}
    assert estimates["sensor_fdir"]["safe_mode"]["count"] == len(safe) > 0
    assert api.validate(folder)["missions"] == 6
    assert len(api.replay(folder, 0)["faults"]) == sum(row["mission"] == 0 for row in faults)
    assert api.report(folder)["digest"] == manifest(STORED / name)["digest"]
    assert content(folder) == content(STORED / name)


@pytest.mark.parametrize(
    ("name", "settings", "digest"),
    [
        ("sensors-2a7ba6b", {"file": SENSORS, "missions": 8}, "b914f26d060939d4"),
        ("dual-b15f51b", {"overrides": {"duration": 200}, "missions": 5}, "b63cafc9d8f4e52d"),
    ],
)
def test_the_same_missions_are_extended(copy, name, settings, digest):
    """The digests are those of one unbroken run by the release that wrote the folder."""
    folder = copy(name)
    result = api.run(out=folder, jobs=1, **settings)
    assert result["digest"].startswith(digest)
    assert api.estimate(folder)["missions"] == settings["missions"]
    assert manifest(folder)["fdirlab_version"] != "0.1.0"
    assert "R19" in manifest(folder)["requirements"]


def test_other_missions_are_refused_with_the_cause_and_the_way_on(copy, cli):
    folder = copy("sensors-b15f51b")
    message = cli("run", SENSORS, "--missions", 8, "--jobs", 1, "--out", folder, status=2).stderr
    assert "written by fdirlab 0.1.0, and this fdirlab gives another log for missions 0 to 5" in message
    assert "Give --out a new folder" in message
    assert "firmware" not in message
    assert content(folder) == content(STORED / "sensors-b15f51b")


def test_other_settings_are_still_named(copy):
    with pytest.raises(api.InputError, match="seed is 1 there, and 2 here; it was written by fdirlab 0"):
        api.run(SENSORS, missions=8, seed=2, out=copy("sensors-2a7ba6b"))


def test_a_checkout_of_the_same_version_is_told_apart(tmp_path, monkeypatch, caplog):
    """It also has another reference firmware, and was stopped with a shard damaged."""
    caplog.set_level("INFO", "fdirlab")
    settings = {"computer": "simplex", "missions": 12, "jobs": 1}
    monkeypatch.setattr(runner, "_FAULTS_PER_SHARD", 54)
    whole = api.run(out=tmp_path / "out", **settings)
    held, shards = manifest(tmp_path / "out"), sorted(tmp_path.glob("out/events/*"))
    del held["digest"]
    held["simulator"]["source"] = held["firmware"]["sha256"] = "0123"
    (tmp_path / "out/manifest.json").write_text(json.dumps(held))
    shards[-1].unlink()
    shards[0].write_bytes(b"PAR1")
    assert api.run(out=tmp_path / "out", **settings)["digest"] == whole["digest"]
    assert "(source 0123). Its missions are simulated again" in caplog.text
    caplog.clear()
    api.run(out=tmp_path / "out", **settings)
    assert "simulated again" not in caplog.text
