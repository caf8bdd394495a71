"""The example project, run by pytest as its user would."""

import shutil
import subprocess
import sys
from xml.etree import ElementTree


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


def test_firmware_outside_the_project_does_not_replace_its_configuration(examples, tmp_path):
    project = shutil.copytree(examples / "pytest-project", tmp_path / "project")
    (project / "pytest.ini").write_text("[pytest]\naddopts = -k config --junitxml=out.xml\n")
    (tmp_path / "other").mkdir()
    (tmp_path / "other/pytest.ini").write_text("[pytest]\n")
    (tmp_path / "other/fw.py").write_text("class F:\n    def handle(self, event):\n        raise KeyError\n")
    assert "1 failed, 3 deselected" in run_pytest(project, "--fdir-firmware", "../other/fw.py")
    assert "R7 is broken" in ElementTree.parse(project / "out.xml").find(".//failure").text


def test_a_spacecraft_as_files_and_through_the_fixture(examples, tmp_path):
    project = shutil.copytree(examples / "spacecraft", tmp_path / "project")
    hangs = '[{ at = "1 s", kind = "radio1.hang" }, { at = "9 s", kind = "radio2.hang" }]'
    (project / "two.fdir.toml").write_text(f'spacecraft = "radios.toml"\nfault = {hangs}')
    (project / "test_it.py").write_text('def test_it(fdir):\n    fdir.explore(spacecraft="radios.toml")\n')
    assert "2 passed" in run_pytest(project, "--fdir-firmware=radios.py:Alternate")
    assert run_pytest(project, "--fdir-firmware=radios.py:OneWay").count("LINK_BACK is broken") >= 2
