"""A slice of benchmarks/toolchains.py: calls give the host's results, and firmware Python's digest."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

matrix = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/toolchains.py")))


@pytest.fixture(scope="module")
def on_host(need, tmp_path_factory):
    need("cc", "c++", "clang", "ld.lld", "arm-none-eabi-gcc", "riscv64-unknown-elf-gcc")
    return matrix.on_host(tmp_path_factory.mktemp("host"))


@pytest.mark.parametrize(
    "build",
    [
        matrix.Build("gcc", "m0", "-Os", "padded", 2),
        matrix.Build("gcc", "rv32imafdc", "-O0", "in-data", 4),
    ],
    ids=str,
)
def test_each_call_gives_the_hosts_result(build, on_host, tmp_path):
    assert matrix.emulated(matrix.link(build, tmp_path)) == on_host


def test_clangs_lto_gives_the_hosts_results_and_pythons_digest(on_host, tmp_path):
    build = matrix.Build("clang", "m33-hard", "-O2 -flto", "merged", 5)
    assert matrix.differences(build, tmp_path, on_host, matrix.digest(tmp_path / "python")) == []
