import compileall
import gc
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]
TIMEOUT_S = 300

# The tests run two at a time; more threads than that only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """As an install would. Where Python writes no bytecode, every command would compile our source anew."""
    if not hasattr(config, "workerinput"):
        for folder in ("firmware_py", "emulator", "hil", "tools"):
            compileall.compile_dir(ROOT / folder, quiet=2)


def pytest_collection_finish():
    """The collector would scan the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def reference_data():
    if "FDIRLAB_REFERENCE_DATA" not in os.environ:
        pytest.skip("FDIRLAB_REFERENCE_DATA does not name the folder of public reference cases")
    return Path(os.environ["FDIRLAB_REFERENCE_DATA"])


@pytest.fixture(scope="session")
def expected():
    """Answers worked out in 60-digit arithmetic, or by brute force, for the files in examples/."""
    return json.loads((Path(__file__).parent / "expected.json").read_text())


class Finished(subprocess.CompletedProcess):
    @property
    def json(self):
        return json.loads(self.stdout)


def checked(done, status):
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return Finished(done.args, done.returncode, done.stdout, done.stderr)


@pytest.fixture
def fdirlab(tmp_path):
    """The installed command, run in an empty folder."""

    def run(*arguments, status=0):
        command = [str(Path(sys.executable).with_name("fdirlab")), *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=TIMEOUT_S)
        return checked(done, status)

    return run


@pytest.fixture(scope="session")
def launcher():
    command = [sys.executable, "-P", ROOT / "tests/launcher.py", str(TIMEOUT_S)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process


@pytest.fixture
def cli(request, tmp_path, tmp_path_factory):
    """As `fdirlab`, but a second quicker. For tests of what a command does, and not of how it starts."""
    if sys.platform != "linux":
        return request.getfixturevalue("fdirlab")
    launcher, streams = request.getfixturevalue("launcher"), tmp_path_factory.mktemp("streams")
    paths = {name: streams / name for name in ("stdout", "stderr")}

    def run(*arguments, status=0):
        for path in paths.values():
            path.write_bytes(b"")
        order = {"arguments": [*map(str, arguments)], "folder": tmp_path, "environment": {**os.environ}}
        print(json.dumps(order | paths, default=str), file=launcher.stdin, flush=True)
        ended = int(launcher.stdout.readline())
        return checked(Finished(arguments, ended, *(path.read_text() for path in paths.values())), status)

    return run


@pytest.fixture(scope="session")
def need():
    """Skip a test for want of a program, except in CI."""

    def check(*programs):
        if missing := [program for program in programs if not shutil.which(program)]:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"not on PATH: {', '.join(missing)}")

    return check


@pytest.fixture(scope="session")
def c_sources(need):
    need("make", "cc")
    return ROOT / "hil/c"


@pytest.fixture(scope="session")
def c_reference(c_sources, tmp_path_factory):
    """The C reference firmware as a library. It must build without a warning."""
    build = tmp_path_factory.mktemp("c")
    subprocess.run(
        ["make", "-sC", c_sources, "library", f"BUILD={build}", "CFLAGS=-O2 -Werror -Wvla"], check=True
    )
    return build / "libfirmware.so"
