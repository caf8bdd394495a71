import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).parents[1] / ".ci/check_imports.py"


@pytest.mark.parametrize(
    ("file", "line", "allowed"),
    [
        ("emulator/a.py", "from ..firmware_py import interface", True),
        ("firmware_py/a.py", "from ..emulator import clock", False),
        ("emulator/a.py", "import fdirlab.tools.api", False),
        ("tools/estimators/a.py", "from ..inputs import InputError", True),
        ("tools/estimators/a.py", "from ... import emulator", False),
        ("tools/estimators/a.py", "from ..campaign import config", False),
    ],
)
def test_the_check_tells_a_wrong_import_from_a_right_one(tmp_path, file, line, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(line)
    assert (subprocess.run([sys.executable, CHECK, tmp_path], capture_output=True).returncode == 0) == allowed
