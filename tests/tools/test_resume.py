"""A campaign that is stopped, damaged or extended ends as an unbroken one does."""

import dataclasses
import json
import os
import shutil
import signal
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.hil import FirmwareLost, load_firmware
from fdirlab.tools import api
from fdirlab.tools.campaign import job, runner
from fdirlab.tools.hardware import firmware as choosing
from fdirlab.tools.store.folder import Folder
from fdirlab.tools.store.shards import Damaged, Shard

MISSIONS, PER_SHARD = 45, 10


@pytest.fixture(scope="module", autouse=True)
def small_shards():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "_FAULTS_PER_SHARD", 180)
        yield


def run(out, missions=MISSIONS, **more):
    return api.run(out=out, missions=missions, computer="simplex", **more)


@pytest.fixture(scope="module")
def whole(tmp_path_factory, small_shards):
    result = run(tmp_path_factory.mktemp("whole"))
    assert Folder.open(Path(result["out"])).manifest["missions_per_shard"] == PER_SHARD
    return result


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole["out"], tmp_path / "copy")


def figures(result):
    return {key: value for key, value in result.items() if key not in ("out", "report", "firmware")}


def stop_at(missions):
    def progress(done, total):
        if done >= missions:
            raise KeyboardInterrupt

    return progress


def flown(out):
    return sorted(set(pq.read_table(Path(out, "events"))["mission"].to_pylist()))


@pytest.fixture
def board(monkeypatch, tmp_path):
    """Firmware that notes each mission's start in a file, and whose link is lost when told."""
    starts, plug = tmp_path / "starts", tmp_path / "unplug-after"
    starts.touch()
    measured = []

    class Board(RedundancyManager):
        def __init__(self):
            super().__init__()
            if plug.exists() and len(starts.read_text().split()) >= int(plug.read_text()):
                raise FirmwareLost("unplugged")
            with starts.open("a") as file:
                print(os.getpid(), file=file)
            measured.append(1)

    def take():
        count = len(measured)
        measured.clear()
        return {"starts": count}

    loaded = dataclasses.replace(load_firmware(Board), exclusive=True, take_measurements=take)
    monkeypatch.setattr(choosing, "load_firmware", lambda *source: loaded)
    return starts, plug


def test_a_lost_link_keeps_every_finished_mission(board, tmp_path):
    starts, plug = board
    # With no failure there is no restart, so the firmware is built once for each mission.
    quiet = {"overrides": {"rates": {"checkpoint": 0.0}}, "missions": 60, "jobs": 2}
    plug.write_text("13")
    with pytest.raises(FirmwareLost, match="unplugged; 13 finished missions are kept"):
        run(tmp_path / "out", **quiet)
    assert flown(tmp_path / "out") == list(range(13))
    assert len(set(starts.read_text().split())) == 1
    plug.unlink()
    resumed = run(tmp_path / "out", **quiet)
    assert 60 < len(starts.read_text().split()) <= 63
    assert sum(item["starts"] for item in Folder.open(tmp_path / "out").measurements()) == 60
    assert resumed["digest"] == run(tmp_path / "unbroken", **quiet)["digest"]


def test_a_board_hands_in_parts_of_a_shard(board, whole, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "BOARD_PIECE_S", 0)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "out", progress=stop_at(3))
    assert flown(tmp_path / "out") == [0, 1, 2]
    assert figures(run(tmp_path / "out")) == figures(whole)


def test_the_workers_sums_are_those_of_one_pass(whole, copy):
    assert figures(api.report(copy)) == figures(whole)


def test_raising_missions_extends_and_an_interrupted_extension_leaves_the_old_campaign(whole, tmp_path):
    first = run(tmp_path, 14)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, progress=stop_at(30))
    assert figures(api.report(tmp_path)) == figures(first)
    with pytest.raises(api.InputError, match=r"holds 30 missions.*cannot shrink"):
        run(tmp_path, 14)
    assert figures(run(tmp_path)) == figures(whole)
    assert json.loads((tmp_path / "manifest.json").read_text())["config"]["missions"] == MISSIONS


def test_an_unfinished_campaign_can_settle_for_what_it_has(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "out", progress=stop_at(20))
    with pytest.raises(api.InputError, match="--missions 20 to settle"):
        api.estimate(tmp_path / "out")
    assert run(tmp_path / "out", 20)["digest"] == run(tmp_path / "twenty", 20)["digest"]


def test_with_no_out_the_same_command_goes_on_in_the_same_folder(whole, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in (1, 2):
        with pytest.raises(KeyboardInterrupt):
            run(None, seed=seed, progress=stop_at(20))
    resumed = run(None)
    assert (Path(resumed["out"]), resumed["digest"]) == (Path("campaigns/001"), whole["digest"])
    assert Path(run(None)["out"]) == Path("campaigns/003")


def test_damaged_missing_and_foreign_shards_are_flown_again(whole, copy, tmp_path, caplog):
    shards = sorted((copy / "events").iterdir())
    run(tmp_path / "other", 10, seed=2)
    shutil.copy(tmp_path / "other/events/000000.parquet", shards[0])
    with pytest.raises(api.InputError, match="is of another campaign"):
        api.estimate(copy)
    shards[1].unlink()
    shards[4].write_bytes(shards[4].read_bytes()[:-9])
    untouched = shards[2].stat().st_ino
    (copy / "events/.000003.parquet.partial").write_bytes(b"PAR1")
    assert figures(run(copy)) == figures(whole)
    assert "000004.parquet is damaged" in caplog.text
    assert (sorted((copy / "events").iterdir()), shards[2].stat().st_ino) == (shards, untouched)


def test_no_byte_of_a_shard_can_change_unseen(whole):
    content = Path(whole["out"], "events/000004.parquet").read_bytes()
    assert Shard.decode(content).missions == range(40, 45)
    for place in range(len(content)):
        with pytest.raises(Damaged):
            Shard.decode(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])


def test_a_run_killed_before_its_manifest_leaves_a_usable_folder(whole, tmp_path):
    (tmp_path / ".lock").write_text("process 1 on somewhere")
    (tmp_path / ".manifest.json.partial").write_text("{")
    assert run(tmp_path)["digest"] == whole["digest"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk(whole, tmp_path):
    def fill(done, total):
        if done == 20:
            (tmp_path / "events/.000002.parquet.partial").symlink_to("/dev/full")

    with pytest.raises(api.InputError, match="No space left on device; 20 finished missions are kept"):
        run(tmp_path, progress=fill)
    assert run(tmp_path)["digest"] == whole["digest"]


def test_a_worker_that_dies_is_replaced(whole, tmp_path, caplog):
    fuse = tmp_path / "fuse"
    fuse.touch()

    class DiesOnce(RedundancyManager):
        def __init__(self):
            super().__init__()
            try:
                fuse.unlink()
            except FileNotFoundError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

    assert run(tmp_path / "out", firmware=DiesOnce, jobs=2)["digest"] == whole["digest"]
    assert "A worker process died" in caplog.text


def test_firmware_that_now_gives_another_log_is_not_mixed_in(tmp_path):
    class Moody(RedundancyManager):
        deaf = False

        def handle(self, event):
            return [] if self.deaf else super().handle(event)

    settings = {"out": tmp_path, "firmware": Moody, "overrides": {"duration": 100}}
    api.run(missions=5, **settings)
    Moody.deaf = True
    with pytest.raises(api.InputError, match="now give another log"):
        api.run(missions=9, **settings)


def test_two_runs_cannot_write_to_one_folder(whole, tmp_path, fdirlab):
    def intrude(done, total):
        if done == 20:
            with pytest.raises(api.InputError, match="another run is writing here"):
                run(tmp_path / "out")
            refusal = fdirlab("run", "--out", "out", "--computer", "simplex", status=2).stderr
            assert f"another run is writing here (process {os.getpid()} " in refusal

    assert run(tmp_path / "out", progress=intrude)["digest"] == whole["digest"]


def test_a_campaign_that_never_began_gives_up_its_folder(whole, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, seed=2, progress=stop_at(0))
    assert run(tmp_path)["digest"] == whole["digest"]


def test_a_comparison_goes_on_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(api.InputError):
        api.compare(missions=0)
    for seed in (1, 2):
        with pytest.raises(KeyboardInterrupt):
            api.compare(missions=4, seed=seed, progress=stop_at(1))
    assert Path(api.compare(missions=4)["out"]) == Path("campaigns/001")


@pytest.mark.parametrize("change", [{"missions": 1}, {"precision": "10%"}, {"digest": 5}])
def test_a_changed_manifest_gives_no_figures(tmp_path, change):
    api.run(out=tmp_path, missions=2, computer="simplex")
    manifest = tmp_path / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(api.InputError, match=rf"manifest\.json: {next(iter(change))}: .*damaged"):
        api.report(tmp_path)
