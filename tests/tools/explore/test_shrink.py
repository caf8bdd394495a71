"""Any violation becomes a minimal scenario that `inject` reproduces."""

import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.tools import api

FORGETFUL = "mutant:repeat-count-never-reset"


def broken(scenario, **options):
    return {violation["requirement"] for violation in api.inject(scenario, **options)["violations"]}


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forgetful")
    return api.run(out=folder / "out", missions=20, jobs=1, firmware=FORGETFUL, junit=folder / "junit.xml")


def test_run_shrinks_its_first_violation_so_that_no_fault_can_go(campaign, tmp_path):
    first = next(violation for violation in campaign["violations"] if violation["requirement"] == "R2")
    text = Path(first["scenario"]).read_text()
    # The fifth failure of a unit passes the repeat limit of 3, if the first four are never forgiven.
    faults = tomllib.loads(text)["fault"]
    assert 5 <= len(faults) < len(api.replay(campaign["out"], first["mission"])["faults"])
    assert "R2" in broken(first["scenario"])
    assert re.search(r"(?m)^#.* action +exclude", text)
    head, *tables = text.split("[[fault]]")
    for gone in range(len(faults)):
        (tmp_path / "less.toml").write_text("[[fault]]".join([head, *tables[:gone], *tables[gone + 1 :]]))
        assert "R2" not in broken(tmp_path / "less.toml")
    assert first["scenario"] in Path(api.report(campaign["out"])["report"]).read_text()


def test_run_writes_junit(campaign):
    suite = ElementTree.parse(Path(campaign["out"]).parent / "junit.xml").find("testsuite")
    outcomes = {
        case.get("name").split(":")[0]: [child.tag for child in case] for case in suite.iter("testcase")
    }
    assert (outcomes["R1"], outcomes["R2"], outcomes["R10"]) == ([], ["failure"], ["skipped"])
    assert int(suite.get("tests")) == len(outcomes)


def test_any_mission_of_a_stored_campaign(campaign, cli):
    last = campaign["violations"][-1]
    arguments = "shrink", campaign["out"], "--mission", last["mission"]
    assert "--firmware" in cli(*arguments, status=2).stderr
    found = cli(*arguments, "--firmware", FORGETFUL, "--json", status=1).json["violations"]
    assert last["requirement"] in [violation["requirement"] for violation in found]
    assert api.shrink(campaign["out"], mission=last["mission"], firmware="reference")["violations"] == []


def deaf_to(kind):
    class Deaf(RedundancyManager):
        def handle(self, event):
            return [] if event.kind == kind else super().handle(event)

    return Deaf


@pytest.mark.parametrize(
    ("event", "head", "fault", "requirement"),
    [
        (EventKind.LINK, "", {"kind": "disconnect", "lasts": "20 min"}, "R12"),
        (
            EventKind.SENSORS,
            'policy = "any"\nnavigation.epochs = 1000\n',
            {"kind": "bias", "target": "altimeter", "size": 50.5},
            "R10",
        ),
    ],
)
def test_faults_of_links_and_sensors(event, head, fault, requirement, tmp_path):
    noise = '[[fault]]\nat = "3 min"\nkind = "upset"\ntarget = "A1"\n'
    keys = "".join(f"{key} = {value!r}\n" for key, value in fault.items())
    (tmp_path / "long.toml").write_text(f'{head}{noise}[[fault]]\nat = "30 min"\n{keys}')
    (found,) = api.shrink(tmp_path / "long.toml", firmware=deaf_to(event), out=tmp_path)["violations"]
    assert [each["kind"] for each in found["faults"]] == [fault["kind"]]
    assert broken(found["scenario"], firmware=deaf_to(event)) == {requirement}


def test_a_long_timeline_keeps_its_faults_and_its_violation(tmp_path):
    result = api.explore(
        kinds="damage",
        firmware="mutant:keeps-last-spare",
        overrides={"limits.retries": 25, "limits.recovery_deadline": "1 h"},
        out=tmp_path,
    )
    for case in (*result["violations"], *result["limits"]):
        text = Path(case["scenario"]).read_text()
        assert "more lines)" in text
        assert len(re.findall(r"(?m)^# +\S+ +fault ", text)) == len(case["faults"])
        assert re.search(r"(?m)^# +\S+ +(violation|restart) ", text)


def test_an_edited_scenario_is_not_overwritten(tmp_path):
    def scenario():
        result = api.explore(depth=1, kinds="latchup", firmware="mutant:ignores-overcurrent", out=tmp_path)
        return Path(result["violations"][0]["scenario"])

    first = scenario()
    assert scenario() == first
    first.write_text("# mine")
    assert scenario() != first
    assert first.read_text() == "# mine"
