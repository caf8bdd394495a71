from xml.etree import ElementTree

import pytest
from fdirlab.tools import api
from fdirlab.tools.hardware.computers.untested import untested


@pytest.mark.parametrize(
    ("computer", "kinds", "navigates", "broken", "expected"),
    [
        ("dual", ["upset", "recurring", "latchup"], False, [], "R10 R11 R12 R15 R16 R17 R18 R20 R22 R23 R24"),
        ("tmr", ["recurring", "latchup", "dropped", "bias"], True, [], "R3 R13 R14 R17 R19 R21"),
        (
            "dual",
            ["dropped"],
            True,
            ["R2"],
            "R1 R3 R4 R5 R6 R10 R13 R14 R15 R16 R17 R18 R19 R20 R21 R22 R23 R24",
        ),
    ],
)
def test_the_rule_is_that_of_the_manual(computer, kinds, navigates, broken, expected):
    assert untested(computer, kinds, navigates, broken) == expected.split()


def test_a_sweep_is_judged_by_its_own_kinds_and_not_by_the_default_rates(tmp_path):
    file = tmp_path / "sweep.toml"
    file.write_text('duration = "1 h"\n[sweep]\nkinds = ["latchup"]\ntimes = ["10.5 min"]\n')
    result = api.run(file, out=tmp_path / "out", jobs=1, junit=tmp_path / "junit.xml")
    skipped = ElementTree.parse(tmp_path / "junit.xml").findall(".//skipped/..")
    assert result["untested"] == [f"R{number}" for number in (5, 10, 11, 12, *range(14, 25))]
    assert [case.attrib["name"].split(":")[0] for case in skipped[:-1]] == result["untested"]


@pytest.mark.parametrize(("faults", "tested"), [(1, False), (2, True)])
def test_one_fault_cannot_show_that_fault_codes_are_treated_alike(faults, tested, tmp_path):
    file = tmp_path / "s.toml"
    tables = (f'[[fault]]\nat = "{n + 1} h"\nkind = "damage"\ntarget = "A1"\n' for n in range(faults))
    file.write_text("".join(tables))
    assert ("R21" not in api.inject(file)["untested"]) == tested
