"""Real processes, stopped as a user or a system stops them."""

import json
import multiprocessing
import os
import pty
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from fdirlab.tools import api
from fdirlab.tools.campaign import runner

RUN = [Path(sys.executable).with_name("fdirlab"), "run", "--computer", "simplex", "--out", "out", "--json"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def shards(folder):
    return len(list(folder.glob("out/events/*.parquet")))


def test_killed_at_twenty_random_moments(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_FAULTS_PER_SHARD", 200)
    settings = {"missions": 550, "computer": "simplex", "jobs": 2}
    whole, draw = api.run(out=tmp_path / "whole", **settings), random.Random(7)

    def hold_back(done, total):
        """However slow the killer, a run neither ends nor gets far ahead of its turn."""
        if done > 25 * (turn + 1):
            time.sleep(120)

    for turn in range(20):  # noqa: B007
        before, given = shards(tmp_path), settings | {"out": tmp_path / "out", "progress": hold_back}
        process = multiprocessing.get_context("fork").Process(target=api.run, kwargs=given)
        process.start()
        if draw.random() < 0.7:
            wait_for(lambda before=before: shards(tmp_path) > before)
        time.sleep(draw.uniform(0, 0.03))
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
    assert shards(tmp_path) >= 10
    assert api.run(out=tmp_path / "out", **settings)["digest"] == whole["digest"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_every_process_and_says_what_is_kept(tmp_path, number):
    process = subprocess.Popen(
        [*RUN, "--missions", "100000"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    wait_for(lambda: shards(tmp_path))
    os.killpg(process.pid, number)
    said = process.communicate()[1]
    assert process.returncode == 128 + number
    assert "finished missions are kept in out" in said
    assert "Traceback" not in said
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_a_run_that_ignores_hang_ups_outlives_its_terminal(tmp_path):
    (tmp_path / "chatty.py").write_text(
        "from fdirlab.firmware_py import RedundancyManager\nclass F(RedundancyManager):\n"
        "    def __init__(self):\n        super().__init__()\n        print('hello')\n"
    )
    terminal, far_end = pty.openpty()
    process = subprocess.Popen(
        [*RUN, "--missions", "1000", "--jobs", "1", "--firmware", "chatty.py"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=far_end,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    )
    os.close(far_end)
    shown = b""
    while b"/1,000 missions" not in shown:
        shown += os.read(terminal, 4096)
    os.close(terminal)
    os.killpg(process.pid, signal.SIGHUP)
    result = json.loads(process.communicate()[0])
    assert (result["missions"], result["violations"], process.returncode) == (1000, [], 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_output_on_a_full_disk_is_not_taken_for_a_broken_requirement(tmp_path, examples, flags):
    command = [RUN[0], "inject", examples / "scenarios/upset.toml", *flags]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
        assert done.stderr == "error: stdout: cannot be written: No space left on device\n"
        assert done.returncode == subprocess.run(command, stdout=full, stderr=full).returncode == 2


@pytest.mark.parametrize(("expected", "status"), [("dual", 0), ("failed", 1)])
def test_a_reader_that_leaves_does_not_change_the_exit_status(examples, expected, status):
    reader, writer = os.pipe()
    os.close(reader)
    command = [RUN[0], "inject", examples / "scenarios/upset.toml", f"--set=expect.configuration={expected}"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (status, "")


def test_a_run_needs_neither_stdout_nor_stderr(tmp_path):
    command = [*RUN[:-1], "--missions", "2"]
    assert subprocess.run(command, cwd=tmp_path, preexec_fn=lambda: os.closerange(1, 3)).returncode == 0
    assert (tmp_path / "out/report.html").exists()
