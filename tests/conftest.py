import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The tests run two at a time; more threads than that only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "examples"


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


@pytest.fixture
def fdirlab(tmp_path):
    """The installed command, run in an empty folder."""

    def run(*arguments, status=0):
        command = [str(Path(sys.executable).with_name("fdirlab")), *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return Finished(command, done.returncode, done.stdout, done.stderr)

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
    return Path(__file__).parents[1] / "hil/c"


@pytest.fixture(scope="session")
def c_reference(c_sources, tmp_path_factory):
    """The C reference firmware as a library. It must build without a warning."""
    build = tmp_path_factory.mktemp("c")
    subprocess.run(["make", "-sC", c_sources, f"BUILD={build}", "CFLAGS=-O2 -Werror -Wvla"], check=True)
    return build / "libfirmware.so"
