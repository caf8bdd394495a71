"""The example project, run by pytest as its user would."""

import shutil
import subprocess
import sys


def run_pytest(project, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", *arguments]
    return subprocess.run(command, cwd=project, capture_output=True, text=True).stdout


def test_the_example_passes_and_says_why_other_firmware_fails(examples, tmp_path):
    project = shutil.copytree(examples / "pytest-project", tmp_path / "project")
    assert "4 passed" in run_pytest(project)
    (project / "tests/slip.fdir.toml").write_text('[expect]\nconfigration = "dual"\n')
    said = run_pytest(project, "--fdir-firmware", "mutant:reprograms-in-place", "-k", "not upsets")
    assert "4 failed" in said
    assert "reprogram B2; expected were: rollback, rollback, rollback, reprogram B" in said
    assert "R2 is broken" in said
    assert "R2-damage.toml" in said
    assert "line 2: expect.configration: unknown key; did you mean 'configuration'?" in said
    assert "Traceback" not in said
