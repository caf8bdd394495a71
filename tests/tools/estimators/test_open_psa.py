"""Open-PSA as the field writes it. Values are SCRAM's, or worked by hand."""

import math
import os
from pathlib import Path

import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.trees import xml_files
from pytest import approx

CASES = Path(__file__).parent / "cases/trees"
TIME = "<system-mission-time/>"
XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'
LOGIC, DATA = ((CASES / f"two-files-{part}.xml").read_text() for part in ("logic", "data"))


def tag(name, *parts):
    inside = "".join(part if str(part).startswith("<") else f'<float value="{part}"/>' for part in parts)
    return f"<{name}>{inside}</{name}>"


def with_include(include):
    return LOGIC.replace("</opsa-mef>", f"{include}</opsa-mef>")


@pytest.fixture
def one_event(write):
    def result(expression, rest="", **options):
        gate = '<define-gate name="top"><basic-event name="a"/></define-gate>'
        event = f'<define-basic-event name="a">{expression}</define-basic-event>'
        return api.tree(write(f"<opsa-mef>{gate}{event}{rest}</opsa-mef>", "tree.xml"), **options)

    return result


@pytest.mark.parametrize(
    ("files", "top", "wanted"),
    [
        ("periodic-weekly", None, 0.0167051),
        ("iff-same", None, 1),
        ("xor3", None, 0.404),
        ("dotted", None, 0.314),
        ("private-names", "power.TOP", 0.02),
        ("private-names", "radio.TOP", 0.28),
        ("two-files-logic two-files-data", None, 0.02),
        ("two-files-data two-files-logic two-files-data", None, 0.02),
        ("with-event-tree", "top", 0.02),
    ],
)
def test_known_trees_and_their_exports(files, top, wanted, scram, tmp_path):
    export = tmp_path / "e.xml"
    result = api.tree([CASES / f"{name}.xml" for name in files.split()], top=top, export=export)
    assert (result["probability"], api.tree(export)["probability"], scram(export)) == approx(
        [wanted] * 3, 6e-6
    )
    assert any("Event trees are passed over" in note for note in result["notes"]) == ("event" in files)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gamma-negative.xml", {}, "line 2: <gamma-deviate> .* should be above 0"),
        ("static.dft", {}, "Galileo format"),
        ("private-names.xml", {"top": "TOP"}, "choose from power.TOP, radio.TOP"),
        ("two-files-logic.xml", {}, "'a' is not defined; if another file defines it"),
        ("no-probabilities.xml", {"cut_sets": True, "importance": True}, "'a' has no probability"),
    ],
)
def test_known_refusals(name, options, message):
    with pytest.raises(api.InputError, match=message):
        api.tree(CASES / name, **options)


def test_cut_sets_need_no_probabilities(cli, tmp_path):
    result = api.tree(CASES / "no-probabilities.xml", cut_sets=True, export=tmp_path / "e.xml")
    assert (result["probability"], result["cut_sets"]) == (
        None,
        [{"events": ["a", "b"], "probability": None}],
    )
    assert api.tree(tmp_path / "e.xml", cut_sets=True)["cut_sets"] == result["cut_sets"]
    shown = cli("tree", CASES / "two-files-logic.xml", CASES / "two-files-logic.xml", "--cut-sets").stdout
    assert "a & b" in shown
    assert "taken as basic events: a, b." in shown
    assert "∞" not in shown


@pytest.mark.parametrize("tests", range(1, 400, 7))
def test_a_mission_that_ends_at_a_test_finds_the_unit_untested(tests, one_event):
    for period in (tag("div", 8760, tests), 8760 / tests, f"{8760 / tests:.12g}"):
        result = one_event(tag("periodic-test", 1e-4, period, 0, TIME), time=8760)
        assert result["probability"] == approx(-math.expm1(-1e-4 * 8760 / tests))
        assert not result["notes"]


def test_a_mission_that_ends_just_after_a_test_gets_a_warning(one_event):
    result = one_event(tag("periodic-test", 1e-4, 168.46, 0, TIME), time=8760)
    assert result["probability"] == approx(-math.expm1(-1e-4 * 0.08))
    assert "ends just after the test" in result["notes"][0]


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        (tag("periodic-test", 1, 5, 0.3, 0.1 * 3), 1 - math.exp(-0.3)),
        (tag("Weibull", 1, 0.1, 0.3, 0.1 * 3), 0),
        (tag("Weibull", 1, 200, 0, 8760), 1),
        (tag("div", tag("floor", tag("div", 0.3, 0.1)), 10), 0.3),
        (tag("div", tag("ceil", tag("mul", tag("div", 2, 3), 3)), 10), 0.2),
        (tag("sub", 1, 0.9, 0.1), 0),
        (tag("add", 0.1, 0.2, 0.3, 0.4), 1),
        (tag("sub", 1, tag("exp", -1e-18)), 1e-18),
        (tag("neg", tag("sub", tag("exp", -1e-18), 1)), 1e-18),
        (tag("ite", tag("eq", tag("add", 0.1, 0.2), 0.3), 0.5, tag("div", 1, 0)), 0.5),
        (tag("ite", tag("lt", tag("mul", tag("div", 1, 3), 3), 1), 0.1, 0.2), 0.2),
    ],
    ids=lambda value: str(value)[:40],
)
def test_rounding_decides_nothing(expression, wanted, one_event):
    assert one_event(expression)["probability"] == approx(wanted, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "expression",
    [
        tag("beta-deviate", -1, -9),
        tag("normal-deviate", 0.1, -0.01),
        tag("uniform-deviate", 0.4, 0.2),
        tag("uniform-deviate", -0.5, 0.7),
        tag("exponential", '<parameter name="p"/>', 1),
        tag("lognormal-deviate", 0.01, 0.5, 0.95),
        tag("lognormal-deviate", 0.01, 3, 95),
        tag("lognormal-deviate", -4, -1),
        tag("histogram", 0.2, tag("bin", 0.1, 1)),
        tag("histogram", 0, tag("bin", 0.1, 0)),
        tag("periodic-test", 1e-4, 0, 0, TIME),
        tag("pow", -1, 0.5),
        tag("log", 0),
        tag("exp", 1e300),
        tag("mod", 0.5, 0.2),
    ],
    ids=lambda value: value[:50],
)
def test_invalid_deviates_and_arguments_are_refused(expression, one_event):
    parameter = f'<define-parameter name="p">{tag("uniform-deviate", -1, 2)}</define-parameter>'
    with pytest.raises(api.InputError, match=r"tree\.xml: line 1: "):
        one_event(expression, parameter)


def group(model, factors, rest=""):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    return (
        f'<opsa-mef><define-gate name="top"><and>{members}</and></define-gate>{rest}'
        f'<define-CCF-group name="g" model="{model}">{tag("members", members)}{tag("distribution", 0.1)}'
        f"{tag('factors', *(tag('factor', factor) for factor in factors))}</define-CCF-group></opsa-mef>"
    )


def test_rounded_factors(write):
    thirds = api.tree(write(group("alpha-factor", [1 / 3] * 3), "exact.xml"))
    for third in (0.33, 0.333, 0.3334):
        rounded = api.tree(write(group("alpha-factor", [third] * 3), "rounded.xml"))
        assert rounded["probability"] == approx(thirds["probability"], rel=1e-12)
        assert "taken as rounded" in rounded["notes"][0]
    with pytest.raises(api.InputError, match=r"add up to 1, not 0\.9"):
        api.tree(write(group("alpha-factor", [0.3] * 3), "wrong.xml"))


def test_a_member_may_be_declared_but_not_given_a_second_probability(write):
    declared = '<define-basic-event name="a"><label>Pump</label></define-basic-event>'
    result = api.tree(write(group("beta-factor", [0.2], declared), "tree.xml"))
    assert result["probability"] == approx(0.02 + 0.98 * 0.08**3)
    twice = declared.replace("</label>", '</label><float value="0.5"/>')
    with pytest.raises(api.InputError, match="'a' is already defined"):
        api.tree(write(group("beta-factor", [0.2], twice), "tree.xml"))


def test_private_names_hide_public_ones_and_are_set_by_their_paths(write):
    def pump(name, chance):
        return (
            f'<define-component name="{name}" role="private">'
            f'<define-gate name="{name}-fails" role="public"><basic-event name="motor"/></define-gate>'
            f'<define-basic-event name="motor"><float value="{chance}"/></define-basic-event>'
            "</define-component>"
        )

    path = write(
        '<opsa-mef><define-fault-tree name="FT"><define-gate name="top">'
        '<and><gate name="A-fails"/><gate name="FT.B.B-fails"/><basic-event name="motor"/></and>'
        f"</define-gate>{pump('A', 0.1)}{pump('B', 0.2)}</define-fault-tree>"
        '<define-basic-event name="motor"><float value="0.5"/></define-basic-event></opsa-mef>',
        "tree.xml",
    )
    (cut,) = api.tree(path, cut_sets=True)["cut_sets"]
    assert cut == {"events": ["FT.A.motor", "FT.B.motor", "motor"], "probability": approx(0.01)}
    assert api.tree(path, overrides={"FT.B.motor": 1})["probability"] == approx(0.05)
    assert api.tree(path, overrides={"motor": 1})["probability"] == approx(0.02)


def test_xfta_s_dialect(write):
    text = """<?xml version="1.0"?><!DOCTYPE open-psa><open-psa author="x" xmlns:x="urn:x">
      <define-gate name="S.failed"><and x:style="inhibit"><basic-event name="S.A"/><true/></and></define-gate>
      <define-basic-event name="S.A"><exponential><parameter name="S.A.rate"/><mission-time/></exponential>
      </define-basic-event><define-parameter name="S.A.rate"><float value="1e-3"/></define-parameter>
      </open-psa>"""
    assert api.tree(write(text, "tree.xml"), time=100)["probability"] == approx(1 - math.exp(-0.1))


def test_what_only_an_event_tree_uses_may_be_unsupported(one_event):
    rest = '<define-parameter name="p"><test-initiating-event name="fire"/></define-parameter>'
    assert one_event('<float value="0.3"/>', rest)["probability"] == 0.3
    with pytest.raises(api.InputError, match="<test-initiating-event> is not supported"):
        one_event('<parameter name="p"/>', rest)


@pytest.mark.parametrize(
    "include",
    [
        f'<xi:include {XI} href="my%20data/outer.xml" xpointer="xpointer(/opsa-mef/*)"/>',
        f'<xi:include {XI} href="my data/data.xml" xpointer="xpointer(/opsa-mef/model-data)"/>',
        '<include xmlns="http://www.w3.org/2001/XInclude" href="FOLDER/outer.xml"/>',
        '<include file="my data\\data.xml"/><include file="my data/outer.xml"/>',
    ],
)
def test_includes(include, write, tmp_path):
    (tmp_path / "my data").mkdir()
    data = write(DATA, "my data/data.xml")
    write(f'<opsa-mef {XI}><xi:include href="data.xml"/></opsa-mef>', "my data/outer.xml")
    path = write(with_include(include.replace("FOLDER", data.parent.as_uri())), "tree.xml")
    assert api.tree(path)["probability"] == api.tree(path, data)["probability"] == approx(0.02)
    with pytest.raises(api.InputError, match="this is an input"):
        api.tree(path, export=data)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ('href="https://example.invalid/data.xml"', "only local files"),
        ('href="file://example.invalid/data.xml"', "only local files"),
        ('href="//example.invalid/data.xml"', "only local files"),
        ('href="tree.xml"', "included within itself"),
        ('href="pipe"', "no such file"),
        ('href="a%00b"', "no such file"),
        ('href="data.xml" parse="text"', "only XML"),
        ('href="data.xml" xpointer="xpointer(/open-psa/*)"', "selects nothing"),
        ('href="data.xml" xpointer="xpointer(//*[1])"', "is not supported"),
    ],
)
def test_bad_includes(attributes, message, write, tmp_path):
    write(DATA, "data.xml")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(api.InputError, match=rf"tree\.xml: line 6: .*{message}"):
        api.tree(write(with_include(f"<xi:include {XI} {attributes}/>"), "tree.xml"))


def test_includes_that_multiply_count_towards_the_limit(write):
    write(DATA, "0.xml")
    for level in range(1, 12):
        path = write(tag("opsa-mef", *[f'<include file="{level - 1}.xml"/>'] * 10), f"{level}.xml")
    with pytest.raises(api.InputError, match=f"limit of {xml_files.MAX_ELEMENTS:,} XML elements"):
        api.tree(path)


def test_a_name_defined_in_two_files_is_refused_with_both_places(write):
    with pytest.raises(
        api.InputError, match=r"b\.xml: line 4: 'a' is already defined, in line 4 of .*a\.xml"
    ):
        api.tree(write(LOGIC, "logic.xml"), write(DATA, "a.xml"), write(DATA, "b.xml"))


def test_a_declared_code_page(tmp_path):
    text = LOGIC.replace('"1.0"', '"1.0" encoding="ISO-8859-1"').replace('"top"', '"défaut"')
    (tmp_path / "tree.xml").write_bytes(text.encode("latin-1"))
    assert api.tree(tmp_path / "tree.xml", CASES / "two-files-data.xml")["top"] == "défaut"
