"""Folders that an earlier fdirlab wrote. Never write them anew: users keep such folders for years.

stored/v1 is 24 missions of 200 h, flown by the flawed firmware ExcludesAtOnce.
"""

import hashlib
import json
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from fdirlab.tools import api

V1 = Path(__file__).parent / "stored/v1"
DIGEST = "ea5d1f5c1134be509fd3acdf705976c77d05b8b82fae2a0574d121bdbec873f3"
DOWN = ("S7", "S8", "S9", "S10", "S26")


@pytest.fixture(scope="module")
def rows():
    """By a plain Parquet reader."""
    return pq.read_table(V1 / "events").to_pylist()


@pytest.fixture(scope="module")
def moves(rows):
    states = [row for row in rows if row["event"] in ("state", "end")]
    return [(before, after) for before, after in pairwise(states) if before["event"] == "state"]


def test_the_files_are_as_the_manual_defines_them(rows):
    text = "".join("\t".join(map(str, row.values())) + "\n" for row in rows)
    manifest = json.loads((V1 / "manifest.json").read_text())
    assert hashlib.sha256(text.encode()).hexdigest() == manifest["digest"] == DIGEST
    for number, shard in enumerate(sorted((V1 / "events").iterdir())):
        label = json.loads(pq.read_metadata(shard).metadata[b"fdirlab"])
        digits = label["checksum"][-64:]
        assert hashlib.sha256(shard.read_bytes().replace(digits.encode(), b"0" * 64)).hexdigest() == digits
        assert label["first_mission"] == number * manifest["missions_per_shard"]


def test_estimate(rows, moves):
    estimates = api.estimate(V1)
    outages = [(before, after) for before, after in moves if before["name"] in DOWN]
    hours_down = sum(after["time_us"] - before["time_us"] for before, after in outages) / 3.6e9
    assert estimates["unavailability"]["value"] == pytest.approx(hours_down / (24 * 200))
    assert estimates["failed_missions"] == len({before["mission"] for before, _ in outages}) == 22
    totals = Counter()
    for row in rows:
        totals[row["name"]] += row["value"] * (row["event"] == "total")
    lost = (totals["held_outputs"] + totals["wrong_outputs"]) / totals["frames"]
    assert 1 - estimates["service"]["value"] == pytest.approx(lost)
    assert estimates["faults"] == sum(row["event"] == "fault" for row in rows) == 305


def test_validate(moves):
    result = api.validate(V1, "published")
    counts = Counter((before["name"], after["name"]) for before, after in moves)
    row = next(row for row in result["rows"] if (row["from"], row["to"]) == ("S0", "S3"))
    assert row["events"] == counts["S0", "S3"] > 0
    assert ("S0", "S3") in {(row["from"], row["to"]) for row in api.validate(V1)["departures"]}


def test_replay():
    logged, mended = api.replay(V1, 0), api.replay(V1, 0, firmware="reference")
    assert "healthy processor B was excluded for a transient" in logged["violations"][0]["cause"]
    assert mended["violations"] == []
    assert [fault["time"] for fault in mended["faults"]] == [fault["time"] for fault in logged["faults"]]


def test_report(rows, tmp_path):
    result = api.report(shutil.copytree(V1, tmp_path / "v1"))
    assert result["violation_counts"] == Counter(row["name"] for row in rows if row["event"] == "violation")
    assert (result["verdict"], result["passed"]) == ("departs", False)
    assert "R19" in result["untested"] and "R14" not in result["untested"], "R19 came after this log"
    assert DIGEST in Path(result["report"]).read_text()
