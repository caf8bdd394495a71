"""A built wheel, used outside the checkout in a project that has its own `tools` and `hil` packages."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def contents(folder):
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {
        name: path.read_bytes()
        for name, path in files.items()
        if not any(part in ("build", "__pycache__") or part.startswith(".") for part in name.parts)
    }


def test_examples_are_never_written_over_a_file(cli, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/sweep.toml").write_text("edited")
    assert "sweep.toml: already exists" in cli("examples", "mine", status=2).stderr
    assert contents(tmp_path / "mine") == {Path("sweep.toml"): b"edited"}


def test_the_wheel_works_beside_packages_of_the_same_names(c_sources, examples, tmp_path):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info")
    )
    # Only fdirlab is installed anew. Its dependencies are borrowed, and a borrowed folder's hooks do not run.
    venv.create(tmp_path / "venv", symlinks=True)
    scripts = tmp_path / "venv/bin"
    pip = sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"
    subprocess.run([*pip, "--python", scripts / "python", "install", "--no-deps", source], check=True)
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    assert sorted(path.name.partition("-")[0] for path in packages.iterdir()) == ["fdirlab", "fdirlab"]
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source)

    subprocess.run([scripts / "fdirlab", "examples"], cwd=tmp_path, check=True)
    assert contents(tmp_path / "examples") == contents(examples)

    project = tmp_path / "examples/pytest-project"
    for name in ("tools", "hil"):
        (project / name).mkdir()
        (project / name / "__init__.py").write_text(
            "raise SystemExit('the project\\'s own package was imported')"
        )

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(project)}
        done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert str(packages) in run(scripts / "python", "-c", "import fdirlab.tools as t; print(t.__file__)")
    run(scripts / "fdirlab", "init", "in-python")
    run(scripts / "fdirlab", "init", "in-c", "--language", "c")
    run("make", "-sC", "in-c")
    run(scripts / "fdirlab", "init", "own", "--spacecraft", "--language", "c")
    run("make", "-sC", "own", "library")
    assert "reprogram B2" in run(scripts / "fdirlab", "inject", "in-python/scenario.toml")
    assert "all met" in run(scripts / "fdirlab", "run", "in-c/campaign.toml", "--missions", "2")
    assert "1 passed" in run(scripts / "python", "-m", "pytest", "tests/config.fdir.toml")
