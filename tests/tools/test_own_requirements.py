"""Users' own requirements on a built-in computer, and waivers on a described spacecraft."""

import re
from pathlib import Path

import pytest
from fdirlab.emulator.computers.signals import signals
from fdirlab.tools import api
from fdirlab.tools.inputs import InputError

LATCHUP = '[[fault]]\nat = "1 min"\nkind = "latchup"\ntarget = "A1"\n'
LAMP = """
works = "lamp.lit"
[units.lamp]
variables.lit = true
faults.burns = { rate = 0.01, set = { lit = false } }
requirements.Shines = { never = "!lit" }
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="s.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("requirement", "seconds"),
    [
        ('never = "!A.powered & B.running"', [60]),
        ('when = "state != S0", clears_within = "45 s"', [105]),
        ('when = "operation == power_cycle", clears_within = "60 s"', []),  # it clears just in time
        ('never = "!service | count(A.in_service, B.in_service) < 2"', []),
    ],
)
def test_a_requirement_is_judged_on_the_true_state(write, requirement, seconds):
    result = api.inject(write(f"requirements.mine = {{ {requirement} }}\n{LATCHUP}"))
    assert [one["time"] * 3600 for one in result["violations"]] == pytest.approx(seconds)
    assert "mine" not in result["untested"]


def test_a_state_that_lasts_no_time_is_not_judged(write):
    """A frame shows the upset and stops A, and in the same instant a latch-up takes its power."""
    upset = '[[fault]]\nat = "59.75 s"\nkind = "upset"\ntarget = "A1"\naddress = 4\n'
    requirement = 'requirements.mine = { never = "state == S1" }\n'
    assert not api.inject(write(requirement + upset))["passed"]
    assert api.inject(write(requirement + upset + LATCHUP))["passed"]


def test_a_search_finds_the_breach_and_writes_a_scenario_that_repeats_it(write, tmp_path):
    file = write('[requirements.both]\nwhen = "configuration != dual"\nclears_within = "1 d"\ntext = "Two"')
    found = api.explore(file, depth=1, kinds="upset,recurring", jobs=1, out=tmp_path / "out")
    (violation,) = found["violations"]
    assert (violation["title"], [fault["kind"] for fault in violation["faults"]]) == ("Two", ["recurring"])
    assert [one["requirement"] for one in api.inject(violation["scenario"])["violations"]] == ["both"]


@pytest.mark.parametrize(
    ("requirement", "message"),
    [
        ('mine = { never = "A.in_servce" }', r"s.toml: line 2.*unknown name.*A.in_service"),
        ('mine = { never = "state == triplex" }', "not one of the values"),
        ('mine = { when = "up" }', "both `when` and `clears_within`"),
        ('R3 = { never = "up" }', "built-in requirement"),
    ],
)
def test_a_mistake_is_named(write, requirement, message):
    with pytest.raises(InputError, match=message):
        api.inject(write(f"[requirements]\n{requirement}\n{LATCHUP}"))


def test_the_manual_names_every_signal():
    page = (Path(__file__).parents[2] / "docs/requirements.md").read_text()
    named = {word.rpartition(".")[2] for word in re.findall(r"`([\w.]+)`", page)}
    assert {one.name.rpartition(".")[2] for one in signals("dual")} <= named


def test_a_spacecraft_takes_waivers_and_serves_while_it_works(write):
    write(LAMP, "lamp.toml")
    scenario = (
        'spacecraft = "lamp.toml"\nfirmware = "none"\nduration = 4\n[[fault]]\nat = 1\nkind = "burns"\n'
    )
    assert not api.inject(write(scenario))["passed"]
    result = api.inject(write(scenario + '[waive]\nlamp.shines = "it has no spare"\n'))
    assert (result["passed"], result["service"], result["availability"]) == (True, 0.25, 0.25)
    assert [(one["requirement"], one["count"]) for one in result["waivers"]] == [("lamp.Shines", 1)]
    options = {"firmware": "none", "overrides": {"waive.lamp.shines": "it has no spare"}}
    found, chain = (job(write(LAMP, "lamp.toml"), **options) for job in (api.explore, api.extract))
    assert (found["passed"], chain["requirements_broken"]) == (True, [])
    assert found["waivers"][0]["broken"] and chain["waivers"][0]["broken"]
