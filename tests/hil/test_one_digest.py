"""Whole campaigns, as a user runs them: in a library, on `fdirlab device`, and on the example board."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from fdirlab.tools import api

SMALL = {"missions": 8, "seed": 5}


@contextmanager
def running(*command):
    """Gives the process and the first line that it prints."""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as process:
        try:
            yield process, process.stdout.readline()
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)


def device(*arguments):
    return running(Path(sys.executable).with_name("fdirlab"), "device", "--port", "pty", "--json", *arguments)


@pytest.fixture(scope="module")
def digest(tmp_path_factory):
    return api.run(out=tmp_path_factory.mktemp("python"), **SMALL)["digest"]


@pytest.fixture(scope="module")
def project(c_sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a project")
    api.init(folder, language="C")
    return folder


def test_the_library_of_a_new_c_project(project, digest, tmp_path):
    subprocess.run(["make", "-sC", project], check=True)
    result = api.run(project / "campaign.toml", out=tmp_path, **SMALL)
    assert (result["firmware"]["name"], result["digest"]) == ("libfirmware.so", digest)
    assert (result["serial"], result["not_reset"]) == (None, [])


def test_the_example_board_with_one_frame_in_a_hundred_spoilt(project, need, digest, tmp_path):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    line = {"serial.damage": 0.01, "serial.drop": 0.01, "serial.repeat": 0.01, "serial.timeout": "7 s"}
    with running("make", "-sC", project, "board") as (_, said):
        port = re.search(r"/dev/\S+", said)[0]
        result = api.run(out=tmp_path, firmware=f"serial:{port}", overrides=line, **SMALL)
    assert result["digest"] == digest
    assert result["firmware"]["name"].startswith("mps2-an385")
    assert min(result["serial"]["injected"].values()) > 0


def test_an_unplugged_device_exits_3_and_the_campaign_goes_on_at_another_port(fdirlab, digest, tmp_path):
    (tmp_path / "pulled.py").write_text(
        "import os\nfrom fdirlab.firmware_py import RedundancyManager\n"
        "class Pulled(RedundancyManager):\n"
        "    starts = []\n"
        "    def __init__(self):\n"
        "        super().__init__()\n"
        "        self.starts.append(1)\n"
        "        if len(self.starts) == 5 and not os.path.exists(__file__ + '.back'):\n"
        "            os._exit(0)\n"
    )
    firmware = "--firmware", tmp_path / "pulled.py"
    command = "run", "--missions", SMALL["missions"], "--seed", SMALL["seed"], "--out", "out", "--json"
    with device(*firmware) as (_, ready):
        lost = fdirlab(*command, "--firmware", "serial:" + json.loads(ready)["port"], status=3)
    assert re.search(r"unplugged.* [1-4] finished missions are kept", lost.stderr)

    (tmp_path / "pulled.py.back").touch()
    with device(*firmware, "--link", tmp_path / "board") as (process, _):
        late = fdirlab(*command, "--firmware", "serial:board", "--set", "serial.deadline=1 us", status=1).json
    assert (process.returncode, (tmp_path / "board").is_symlink()) == (0, False)
    assert (late["digest"], late["violations"]) == (digest, [])
    assert late["serial"]["late"] == late["serial"]["timed"] > 0
    assert "misses its response deadline" in (tmp_path / "out/report.html").read_text()
    assert api.report(tmp_path / "out")["serial"] == late["serial"]


@pytest.fixture(scope="module")
def cubesat(c_sources, examples, tmp_path_factory):
    """A C project with the CubeSat's logic."""
    folder = tmp_path_factory.mktemp("cubesat")
    api.init(folder, language="c", spacecraft=examples / "cubesat/spacecraft.toml")
    shutil.copy(examples / "cubesat/logic.c", folder)
    subprocess.run(["make", "-sC", folder, "library", "CFLAGS=-O2 -Werror"], check=True)
    return folder


@pytest.fixture
def cubesat_digest(examples, tmp_path_factory):
    def run(firmware, overrides):
        campaign, out = examples / "cubesat/campaign.toml", tmp_path_factory.mktemp("out")
        result = api.run(campaign, out=out, firmware=firmware, overrides=overrides, jobs=1)
        assert result["faults"] > 20
        return result["digest"]

    return run


# A board's ticks cannot be skipped, so these missions are short and their faults are many.
STORM = {"missions": 4, "duration": "5 min", "serial.timeout": "7 s"} | {
    f"parameters.{kind}_rate": rate
    for kind, rate in {"hang": 10, "wear": 1, "latchup": 15, "crash": 25}.items()
}


def test_the_cubesat_has_one_digest_in_python_in_a_library_and_on_the_board(cubesat, cubesat_digest, need):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    with running("make", "-sC", cubesat, "board") as (_, said):
        board = cubesat_digest("serial:" + re.search(r"/dev/\S+", said)[0], STORM)
    assert cubesat_digest(None, STORM) == cubesat_digest(cubesat / "build/libfirmware.so", STORM) == board


def test_the_cubesats_library_agrees_with_python_over_months(cubesat, cubesat_digest):
    months = {"missions": 1, "duration": "90 d", "parameters.hang_rate": 1e-3, "parameters.crash_rate": 5e-3}
    assert cubesat_digest(cubesat / "build/libfirmware.so", months) == cubesat_digest(None, months)


def test_device_serves_a_logic_if_it_is_given_the_spacecraft(examples, cubesat_digest):
    logic, spacecraft = examples / "cubesat/logic.py", examples / "cubesat/spacecraft.toml"
    with device("--firmware", logic, "--spacecraft", spacecraft) as (_, ready):
        assert cubesat_digest("serial:" + json.loads(ready)["port"], STORM) == cubesat_digest(None, STORM)
    with pytest.raises(api.InputError, match="--spacecraft FILE"):
        api.device("pty", firmware=logic)
