"""How a command ends when fdirlab itself fails, and what it asks of its libraries."""

import json
import os
import subprocess
import sys

import pytest

LIMIT = "import resource; resource.setrlimit(resource.RLIMIT_AS, (1 << 32, 1 << 32))"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limits and /proc")


def command_that_does(statement, before="", environment=None):
    program = f"""
{before}
import ctypes, os, typer
from fdirlab.tools.cli.app import app, main
@app.command()
def trial(json: bool = False):
    {statement}
main()
"""
    command = [sys.executable, "-c", program, "trial", "--json"]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("bytes(1 << 60)", "out of memory"),
        ("1 / 0", "internal error (ZeroDivisionError"),
        ("raise EOFError", "internal error"),
        ("raise BrokenPipeError(32, '')", "internal error"),
        ("raise BaseException('a panic')", "internal error"),
    ],
)
def test_a_failure_of_ours_is_status_4(statement, message):
    done = command_that_does(statement)
    assert done.returncode == json.loads(done.stdout)["status"] == 4
    assert f"error: {message}" in done.stderr
    assert ("Traceback" in done.stderr) == message.startswith("internal")


@linux_only
@pytest.mark.parametrize(
    ("statement", "status"), [("ctypes.CDLL(None).exit(1)", 4), ("raise typer.Exit(1)", 1), ("pass", 0)]
)
def test_under_a_memory_limit_only_a_verdict_is_status_1(statement, status):
    assert command_that_does(statement, LIMIT).returncode == status


@linux_only
def test_running_out_of_memory_in_a_worker_is_status_4(tmp_path):
    before = "from fdirlab.tools import api; from fdirlab.tools.campaign import job"
    statement = (
        f"job.to_table = lambda *_: bytes(1 << 60); api.run(out={str(tmp_path)!r}, missions=2, jobs=1)"
    )
    done = command_that_does(statement, before)
    assert (done.returncode, "out of memory" in done.stderr) == (4, True)


@linux_only
def test_blas_starts_no_threads():
    unset = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    done = command_that_does("import scipy.linalg; print(len(os.listdir('/proc/self/task')))", "", unset)
    assert done.stdout == "1\n"
