"""Campaigns on a real Dask scheduler and workers, on loopback."""

import dataclasses
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.hil import FirmwareLost, load_firmware
from fdirlab.tools import api
from fdirlab.tools.campaign import cluster as cluster_module
from fdirlab.tools.campaign import runner

# One scheduler serves the tests in turn, and the last ones take it apart.
DASK = Path(sys.executable).with_name("dask")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
HEAD = "import os\nfrom fdirlab.firmware_py import RedundancyManager\n"


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def start(self, *arguments):
        with (self.folder / "log").open("a") as log:
            environment = os.environ | {"TMPDIR": str(self.folder)}
            command = [DASK, *arguments, *LOOPBACK]
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, stderr=log))
        return self.processes[-1]

    def add_worker(self):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny")


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    dask = Dask(tmp_path_factory.mktemp("dask"))
    dask.worker = dask.add_worker()
    yield dask
    for process in dask.processes:
        process.kill()
        process.wait()


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(runner, "_FAULTS_PER_SHARD", 180)


def run(out, **more):
    result = api.run(out=out, **{"missions": 20, "computer": "tmr"} | more)
    return {key: value for key, value in result.items() if key not in ("out", "report", "violations")}


def test_a_spacecraft_gives_the_local_digest(dask, examples, tmp_path):
    file = examples / "spacecraft/radios.toml"
    options = {"firmware": f"{file.with_suffix('.py')}:Alternate", "missions": 80}
    local = api.run(file, out=tmp_path / "local", jobs=1, **options)
    assert (
        api.run(file, out=tmp_path / "dask", scheduler=dask.address, **options)["digest"] == local["digest"]
    )


def test_a_run_that_loses_its_worker_is_the_local_one_and_shares_no_files(dask, tmp_path, caplog):
    mine = tmp_path / "mine"
    (mine / "tuning").mkdir(parents=True)
    (mine / "tuning/limits.py").write_text("DEAF_AFTER = 20\n")
    (mine / "fw.py").write_text(
        f"{HEAD}from tuning.limits import DEAF_AFTER\nclass F(RedundancyManager):\n    seen = 0\n"
        "    def handle(self, event):\n        self.seen += 1\n        os.write(1, b'.')\n"
        "        assert self.seen < DEAF_AFTER\n        return super().handle(event)\n"
    )
    local = run(tmp_path / "local", firmware=mine / "fw.py", missions=60)
    assert local["violation_counts"]["R7"]

    def meddle(done, total):
        if not done:
            shutil.rmtree(mine)
        elif dask.worker is first:
            first.kill()
            dask.worker = dask.add_worker()

    first = dask.worker
    far = run(tmp_path / "far", firmware=mine / "fw.py", missions=60, scheduler=dask.address, progress=meddle)
    assert first.poll() is not None
    assert far == local


def test_a_class_travels_with_its_code_and_the_watchdog_goes_too(dask, tmp_path):
    class Hangs(RedundancyManager):
        def handle(self, event):
            while True:
                pass

    quick = {"firmware_timeout": "50 ms"}
    result = run(tmp_path, firmware=Hangs, missions=2, overrides=quick, scheduler=dask.address)
    assert result["violation_counts"] == {"R9": 2}


def test_a_c_library_travels(dask, c_reference, tmp_path):
    far = run(tmp_path / "far", firmware=c_reference, scheduler=dask.address)
    assert far["digest"] == run(tmp_path / "local")["digest"]


def test_firmware_that_needs_a_file_which_stays_behind(dask, tmp_path):
    (tmp_path / "gains.txt").write_text("1")
    (tmp_path / "fw.py").write_text(
        f"{HEAD}open(os.path.dirname(__file__) + '/gains.txt')\nclass F(RedundancyManager): pass\n"
    )
    with pytest.raises(api.InputError, match=r"does not load on .*: fw.py: line 3: FileNotFoundError"):
        run(tmp_path / "out", firmware=tmp_path / "fw.py", missions=1, scheduler=dask.address)


def test_a_worker_with_another_fdirlab_is_refused(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "release", lambda: "fdirlab 9.9")
    with pytest.raises(api.InputError, match=r"worker .* has fdirlab \d.*this machine has fdirlab 9.9"):
        run(tmp_path, scheduler=dask.address)


def test_a_scheduler_on_another_python_is_refused(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_PYTHON", "3.99")
    with pytest.raises(api.InputError, match=r"scheduler runs Python 3\.\d+, and this machine 3\.99"):
        run(tmp_path / "out", scheduler=dask.address)
    assert not (tmp_path / "out").exists()


def test_a_lost_scheduler_keeps_what_was_finished(dask, tmp_path):
    def meddle(done, total):
        if done:
            dask.scheduler.kill()

    with pytest.raises(FirmwareLost, match=r"scheduler at .* is gone; \d+ finished missions are kept"):
        run(tmp_path / "out", missions=60, scheduler=dask.address, progress=meddle)
    assert run(tmp_path / "out", missions=60) == run(tmp_path / "local", missions=60)


def test_what_cannot_go_to_a_cluster_is_refused_before_a_folder_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        deaf.listen()
        for wrong in (address, address.replace("tcp", "http"), "tcp://127.0.0.1:port"):
            with pytest.raises(api.InputError, match="no Dask scheduler answers there"):
                run(tmp_path / "out", scheduler=wrong)
        with pytest.raises(api.InputError, match="--jobs: with --scheduler"):
            run(tmp_path / "out", scheduler=address, jobs=2)
        with pytest.raises(api.InputError, match="is a board on this machine"):
            cluster_module.Cluster(address, dataclasses.replace(load_firmware("reference"), exclusive=True))
    assert not (tmp_path / "out").exists()
