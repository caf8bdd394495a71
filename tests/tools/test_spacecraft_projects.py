"""`init --spacecraft`, and `header`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from fdirlab.tools import api

FDIRLAB = f"FDIRLAB={Path(sys.executable).with_name('fdirlab')}"


def make(folder):
    subprocess.run(["make", "-sC", folder, "library", FDIRLAB, "CFLAGS=-Werror"], check=True)


@pytest.mark.parametrize(
    "arguments", ["mine --spacecraft", "--spacecraft --language python mine", "mine --spacecraft --json"]
)
def test_the_flag_may_stand_bare(cli, tmp_path, arguments):
    cli("init", *arguments.split())
    assert "types.radio" in (tmp_path / "mine/spacecraft.toml").read_text()


def test_a_folder_after_the_flag_is_not_guessed_at(cli, tmp_path):
    assert "fdirlab init mine --spacecraft" in cli("init", "--spacecraft", "mine", status=2).stderr
    assert [*tmp_path.iterdir()] == []


def test_the_starter_works_alike_in_both_languages_and_make_renews_its_header(c_sources, tmp_path):
    python, c = tmp_path / "python", tmp_path / "in c"
    api.init(python, spacecraft=True)
    api.init(c, spacecraft=True, language="c")
    make(c)
    runs = [api.run(each / "campaign.toml", out=each / "out", missions=20, jobs=1) for each in (python, c)]
    assert runs[0]["digest"] == runs[1]["digest"]
    assert (runs[1]["faults"] > 10, runs[1]["violations"], runs[1]["not_reset"]) == (True, [], [])
    assert api.explore(c / "campaign.toml", out=c / "explored", jobs=1)["violations"] == []

    description = c / "spacecraft.toml"
    description.write_text(description.read_text().replace("telemetry.", 'telemetry.on = "on"\ntelemetry.'))
    os.utime(c / "spacecraft.h", (0, 0))
    with pytest.raises(api.InputError, match="names"):
        api.inject(c / "scenario.toml")
    make(c)
    assert "TM_RADIO1_ON" in (c / "spacecraft.h").read_text()
    assert api.inject(c / "scenario.toml")["downtime"] == pytest.approx(5 / 3600)


@pytest.mark.parametrize("language", ["python", "c"])
@pytest.mark.parametrize("faults", ["", "faults.blow = { rate = 1, set = { lit = false } }"])
def test_a_project_from_the_users_description_runs_at_once(c_sources, tmp_path, language, faults):
    given = tmp_path / "my lamp.toml"
    given.write_text(f'works = "lit"\nvariables.lit = true\ntelemetry.light = "lit"\n{faults}', "utf-16")
    api.init(tmp_path / "mine", spacecraft=given, language=language)
    assert (tmp_path / "mine/spacecraft.toml").read_bytes() == given.read_bytes()
    if language == "c":
        make(tmp_path / "mine")
    assert api.inject(tmp_path / "mine/scenario.toml")["downtime"] == pytest.approx(5 / 6 if faults else 0)


def test_a_description_that_is_in_place_is_used_as_it_is(tmp_path, examples):
    (tmp_path / "spacecraft.toml").write_bytes((examples / "cubesat/spacecraft.toml").read_bytes())
    written = api.init(tmp_path, spacecraft=tmp_path / "spacecraft.toml")["files"]
    assert [Path(file).name for file in written] == ["campaign.toml", "scenario.toml", "logic.py"]
    assert 'self.send("wheel4.restart")' in (tmp_path / "logic.py").read_text()


def test_a_bad_description_writes_nothing(tmp_path):
    (tmp_path / "bad.toml").write_text('works = "nothing"')
    with pytest.raises(api.InputError, match=r"bad\.toml"):
        api.init(tmp_path / "mine", spacecraft=tmp_path / "bad.toml")
    assert not (tmp_path / "mine").exists()


def test_header_spares_a_file_that_it_did_not_write(tmp_path, examples):
    (tmp_path / "mine.h").write_text("int mine;")
    with pytest.raises(api.InputError, match="not written by"):
        api.header(examples / "cubesat/spacecraft.toml", out=tmp_path / "mine.h")
    assert (tmp_path / "mine.h").read_text() == "int mine;"
