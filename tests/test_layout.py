import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from fdirlab.tools import api

CHECK = Path(__file__).parents[1] / ".ci/check_imports.py"


@pytest.mark.parametrize(
    ("file", "line", "allowed"),
    [
        ("emulator/a.py", "from ..firmware_py import interface", True),
        ("firmware_py/a.py", "from ..emulator import clock", False),
        ("emulator/a.py", "import fdirlab.tools.api", False),
        ("tools/explore/a.py", "from ...emulator.probe import Probe", True),
        ("tools/explore/a.py", "from ...emulator.computers.dual import states", False),
        ("tools/check/a.py", "from ..search.walk import Walk", True),
        ("tools/check/a.py", "from ..fmea import analysis", False),
        ("tools/search/a.py", "from ..explore import exploration", False),
        ("tools/extract/a.py", "from ...emulator import Hardware", False),
        ("tools/report/a.py", "from ..hardware.spacecraft import wording", False),
        ("tools/campaign/a.py", "from ..api import run", False),
        ("emulator/a.py", "from .computers import plant", False),
        ("tools/estimators/a.py", "from ..inputs import InputError", True),
        ("tools/estimators/a.py", "from ... import emulator", False),
        ("tools/estimators/a.py", "from ..campaign import config", False),
    ],
)
def test_the_check_tells_a_wrong_import_from_a_right_one(tmp_path, file, line, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(line)
    assert (subprocess.run([sys.executable, CHECK, tmp_path], capture_output=True).returncode == 0) == allowed


def test_the_wheel_would_hold_every_package():
    root = CHECK.parents[1]
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        path.parent
        for top in ("firmware_py", "emulator", "hil", "tools")
        for path in (root / top).rglob("__init__.py")
    ]
    folders.append(root / "examples")
    assert set(listed) == {".".join(("fdirlab", *folder.relative_to(root).parts)) for folder in folders}


def test_help_lists_every_command_once_and_the_readme_names_its_page(fdirlab):
    listed = re.findall(r"(?m)^  ([a-z]+)  +[A-Z]", fdirlab("--help").stdout)
    assert sorted(listed) == sorted(name for name in api.__all__ if name.islower())
    pages = (CHECK.parents[1] / "README.md").read_text().partition("## Manual")[2]
    assert [name for name in listed if f"`{name}`" not in pages] == []


@pytest.mark.parametrize("usage", ["run [FILE]", "inject FILE", "survive SYSTEM...", "device"])
def test_usage_names_the_arguments_as_the_manual_does(cli, usage):
    command, *arguments = usage.split()
    first_line = cli(command, "--help").stdout.splitlines()[0]
    assert first_line.split() == ["Usage:", "fdirlab", command, "[OPTIONS]", *arguments]
