"""The commands, as a user gives them."""

import hashlib
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from fdirlab.tools import api


def test_the_default_campaign_agrees_with_as_built_and_departs_from_published(fdirlab, tmp_path):
    result = fdirlab("run", "--out", "out", "--json").json
    assert (result["verdict"], result["violations"], result["passed"]) == ("agrees", [], True)
    assert sum(result["outcomes"].values()) == result["faults"]
    assert len(result["estimates"]["by_kind"]) == 12
    assert fdirlab("validate", "out", "--model", "as-built", "--json").json["verdict"] == "agrees"

    departures = fdirlab("validate", "out", "--model", "published", "--json", status=1).json["departures"]
    assert {("S3", "S0"), ("S26", "S3"), ("S1", "S3")} <= {(row["from"], row["to"]) for row in departures}
    manual = (Path(__file__).parents[2] / "docs/published.md").read_text()
    assert [row["kind"] for row in departures if f"| {row['kind']} |" not in manual] == []

    measured = result["estimates"]["reliability"]
    predicted = fdirlab("markov", "as-built", "--params", "out", "--time", 1000, "--json").json
    assert measured["low"] < predicted["reliability"] < measured["high"]
    assert result["estimates"]["mttf"]["low"] < predicted["mttf"] < result["estimates"]["mttf"]["high"]
    wrong = fdirlab("validate", "out", "--set", "hardware.reprogram_channel=6 s", "--json", status=1).json
    assert {row["quantity"] for row in wrong["departures"]} == {"time"}


def test_init_edit_and_run(fdirlab, tmp_path):
    fdirlab("init", "mine")
    first = fdirlab("run", "mine/campaign.toml", "--missions", 30, "--json").json
    assert first["digest"] == fdirlab("run", "--missions", 30, "--json").json["digest"]
    assert first["verdict"] == "inconclusive"
    assert "reprogram B2" in fdirlab("inject", "mine/scenario.toml").stdout

    firmware = tmp_path / "mine/firmware.py"
    edited = firmware.read_text().replace("self.retries += 1", "print('retrying')")
    firmware.write_text(edited)
    assert fdirlab("run", "mine/campaign.toml", "--missions", 5, "--json", status=1).json["violations"]
    assert "overwrites nothing" in fdirlab("init", "mine", status=2).stderr
    assert firmware.read_text() == edited


@pytest.mark.parametrize(
    ("name", "requirement", "cause"),
    [("NeverReprograms", "R4", "never reprogrammed"), ("ExcludesAtOnce", "R2", "excluded for a transient")],
)
def test_flawed_firmware_exits_1_with_the_cause_and_a_replay(fdirlab, examples, name, requirement, cause):
    firmware = f"{examples}/firmware/flawed.py:{name}"
    shown = fdirlab("run", "--missions", 40, "--out", "my out", "--firmware", firmware, status=1).stdout
    assert f"{requirement} broken" in shown
    violation = next(
        v for v in fdirlab("report", "my out", "--json", status=1).json["violations"] if cause in v["cause"]
    )
    replay = shlex.split(violation["replay"])[1:]
    assert violation["cause"] in fdirlab(*replay, status=1).stdout
    assert fdirlab(*replay, "--firmware", "reference", "--json").json["violations"] == []


@pytest.mark.parametrize(
    ("kind", "actions", "configuration"),
    [
        ("upset", [], "dual"),
        ("config", ["rollback all"] * 2 + ["reprogram B2"], "dual"),
        ("software", ["rollback all"] * 2 + ["self_test all", "reprogram B"], "dual"),
    ],
)
def test_scenarios(fdirlab, examples, kind, actions, configuration):
    result = fdirlab("inject", examples / f"scenarios/{kind}.toml", "--json").json
    assert [f"{a['action']} {a['target']}" for a in result["actions"]] == ["rollback all", *actions]
    assert (result["configuration"], result["wrong_outputs"]) == (configuration, 0)
    assert result["actions"][0]["time"] == pytest.approx(10.5 / 60, abs=1e-3)


def test_the_recurring_scenario(examples):
    result = api.inject(examples / "scenarios/recurring.toml")
    assert min(a["value"] for a in result["actions"] if a["action"] == "set_checkpoint_period") == 20_000
    assert (result["configuration"], result["wrong_outputs"]) == ("single", 0)
    assert result == api.inject(examples / "scenarios/recurring.toml", every_frame=True)


def test_an_upset_with_no_address_always_hits_a_bit_in_use(examples):
    for seed in range(60):
        assert len(api.inject(examples / "scenarios/upset.toml", overrides={"seed": seed})["actions"]) == 1


def test_one_seed_gives_one_digest_whatever_the_jobs(small_campaign, tmp_path):
    assert api.run(out=tmp_path / "a", missions=150, jobs=1)["digest"] == small_campaign["digest"]
    assert api.run(out=tmp_path / "b", missions=150, seed=2)["digest"] != small_campaign["digest"]


def test_the_digest_is_of_the_events_as_documented(small_campaign):
    rows = pq.read_table(Path(small_campaign["out"], "events")).to_pylist()
    text = "".join("\t".join(map(str, row.values())) + "\n" for row in rows)
    assert hashlib.sha256(text.encode()).hexdigest() == small_campaign["digest"]


def test_a_mission_flown_again_is_the_one_that_was_logged(small_campaign):
    assert api.replay(small_campaign["out"], 97) == api.replay(
        small_campaign["out"], 97, firmware="reference"
    )


def test_a_sweep_visits_every_bit_time_and_target(examples, tmp_path):
    result = api.run(examples / "sweep.toml", out=tmp_path / "out")
    by_kind = result["estimates"]["by_kind"]
    points = 2 * 2 * 32
    assert by_kind["upset"]["outcomes"] == {
        "detected": 9 * points, "masked": 3 * points, "latent": 4 * points, "escaped": 0, "missed": 0
    }  # fmt: skip
    assert by_kind["config"]["faults"] == 4 * points
    assert (result["verdict"], result["passed"], result["estimates"]["availability"]) == (
        "inconclusive",
        True,
        None,
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_with_anything_else_in_it_is_never_overwritten(fdirlab, small_campaign, tmp_path, examples):
    shutil.copytree(small_campaign["out"], tmp_path / "out")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/report.html").write_text("mine")
    before = contents(tmp_path)
    run = ("run", "--missions", 150, "--out")
    assert "seed is 1 there, and 2 here" in fdirlab(*run, "out", "--seed", 2, status=2).stderr
    flawed = f"{examples}/firmware/flawed.py:NeverReprograms"
    assert "holds another campaign" in fdirlab(*run, "out", "--firmware", flawed, status=2).stderr
    assert "not a campaign folder" in fdirlab(*run, "notes", status=2).stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda out: (out / "events/000001.parquet").unlink(), "shard is missing"),
        (lambda out: (out / "events/000001.parquet").write_bytes(b"PAR1"), "shard is damaged"),
        (
            lambda out: shutil.copy(out / "events/000000.parquet", out / "events/000001.parquet"),
            "does not hold",
        ),
        (lambda out: (out / "manifest.json").write_text("{"), "not valid JSON"),
        (lambda out: (out / "manifest.json").write_text(json.dumps({"format_version": 99})), "version 99"),
    ],
)
def test_a_damaged_folder_gives_no_figures(small_campaign, tmp_path, damage, message):
    damage(shutil.copytree(small_campaign["out"], tmp_path / "out"))
    with pytest.raises(api.InputError, match=message):
        api.estimate(tmp_path / "out")


def test_help_imports_no_heavy_library():
    code = (
        "import sys, fdirlab.tools.cli; print(*{'numpy', 'pydantic', 'pyarrow', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


def test_one_of_a_thing_is_not_plural(cli, tmp_path):
    (tmp_path / "raises.py").write_text("class F:\n    def handle(self, event):\n        raise ValueError\n")
    said = cli("run", "--missions", 1, "--firmware", "raises.py:F", "--out", "one", status=1).stdout
    for text in (said, (tmp_path / "one/report.html").read_text()):
        assert "1 mission of" in text
        assert "broken 1 time" in text
        assert "1 times" not in text
        assert "0 cases" not in text
