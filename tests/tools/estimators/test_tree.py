import json
import math
from random import Random

import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.structure import diagram
from fdirlab.tools.estimators.trees import cut_sets
from pytest import approx

TIME = "<system-mission-time/>"


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def events(*names):
    return "".join(f'<event name="{name}"/>' for name in names)


def model(gates, chances=None, rest=""):
    chances = {"a": floats(0.1), "b": floats(0.2)} if chances is None else chances
    lines = [
        '<opsa-mef><define-fault-tree name="t">',
        *(f'<define-gate name="{name}">{formula}</define-gate>' for name, formula in gates.items()),
        *(f'<define-basic-event name="{name}">{law}</define-basic-event>' for name, law in chances.items()),
        f"{rest}</define-fault-tree></opsa-mef>",
    ]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"aralia/{n}"
            for n in ("chinese", "baobab1", "baobab2", "das9204", "das9209", "das9601", "jbd9601", "cea9601")
        ),
        *(f"scram-gpl/{n}" for n in ("SmallTree", "BSCU", "HIPPS", "beta_factor_ccf", "alpha_factor_ccf")),
    ],
)
def test_reference_trees(reference_data, name):
    wanted = json.loads((reference_data / "trees/expected.json").read_text())[f"{name}.xml"]
    result = api.tree(reference_data / f"trees/{name}.xml", time=8760, cut_sets=True)
    assert result["cut_set_count"] == wanted["cut_sets"]
    if name.startswith("aralia"):
        assert result["probability"] == approx(wanted["probability"], rel=1e-12, abs=0)
    else:
        assert float(f"{result['probability']:.6g}") == wanted["probability"]


@pytest.mark.parametrize("seed", range(60))
def test_random_trees_against_their_truth_tables(seed, write, outcomes, tmp_path):
    random = Random(seed)
    chances = {f"e{n}": random.choice([1e-7, 0.01, random.random()]) for n in range(random.randint(3, 7))}
    rules = {"and": all, "or": any, "atleast": lambda v: sum(v) >= 2}
    if seed % 2:
        rules |= {
            "xor": lambda v: sum(v) % 2 == 1,
            "not": lambda v: not v[0],
            "nand": lambda v: not all(v),
            "nor": lambda v: not any(v),
            "iff": lambda v: v[0] == v[1],
            "imply": lambda v: v[1] or not v[0],
        }
    gates = {}
    for number in range(7):
        kind = random.choice(list(rules))
        gates[f"g{number}"] = (
            kind,
            random.sample(
                [
                    *chances,
                    *gates,
                ][-7:],
                {"not": 1, "iff": 2, "imply": 2}.get(kind, 3),
            ),
        )

    def occurs(name, failed):
        if name in chances:
            return name in failed
        return rules[gates[name][0]]([occurs(below, failed) for below in gates[name][1]])

    def probability(chances):
        return sum(chance for failed, chance in outcomes(chances) if occurs("g6", failed))

    minimum = {"atleast": ' min="2"'}
    formulas = {
        name: f"<{k}{minimum.get(k, '')}>{events(*inputs)}</{k}>" for name, (k, inputs) in gates.items()
    }
    path = write(model(formulas, {name: floats(q) for name, q in chances.items()}), "tree.xml")
    result = api.tree(
        path, top="g6", cut_sets=True, listed=1000, importance=True, export=tmp_path / "out.xml"
    )

    top = probability(chances)
    assert result["probability"] == approx(top, rel=1e-12, abs=0)
    assert api.tree(tmp_path / "out.xml")["probability"] == approx(top, rel=1e-12, abs=0)
    fatal = [failed for failed, _ in outcomes(chances) if occurs("g6", failed)]
    minimal = [cut for cut in fatal if not any(other < cut for other in fatal)]
    assert result["cut_set_count"] == len(minimal)
    assert sorted(cut["events"] for cut in result["cut_sets"]) == sorted(map(sorted, minimal))
    likeliest = sorted((math.prod(chances[event] for event in cut) for cut in minimal), reverse=True)
    assert [cut["probability"] for cut in result["cut_sets"]] == approx(likeliest, rel=1e-12, abs=0)
    for row in result["importance"]:
        given, without = (probability(chances | {row["event"]: q}) for q in (1, 0))
        assert row["birnbaum"] == approx(given - without, abs=1e-14)
        assert row["raw"] == (approx(given / top, rel=1e-11, abs=0) if top else None)
        assert row["rrw"] == (approx(top / without, rel=1e-11, abs=0) if without else None)
        assert row["criticality"] == (approx(1 - without / top, rel=1e-9, abs=1e-9) if top else None)
        assert row["diagnostic"] == (approx(chances[row["event"]] * given / top) if top else None)


@pytest.mark.parametrize("hours", [50, 820, 1000, 8760])
@pytest.mark.parametrize(
    "law",
    [
        f"<exponential>{floats(1e-5)}{TIME}</exponential>",
        f"<GLM>{floats(0.01, 1e-4, 2e-3)}{TIME}</GLM>",
        f"<Weibull>{floats(2e4, 1.7, 30)}{TIME}</Weibull>",
        f"<periodic-test>{floats(1e-4, 720, 100)}{TIME}</periodic-test>",
        f"<div><sub>{floats(3, 1, 0.5)}</sub><add>{floats(2)}<pow>{TIME}{floats(0.5)}</pow></add></div>",
        f"<mul><beta-deviate>{floats(2, 8)}</beta-deviate>"
        f"<uniform-deviate>{floats(0.1, 0.4)}</uniform-deviate>"
        f"<gamma-deviate>{floats(2, 0.01)}</gamma-deviate>"
        f"<lognormal-deviate>{floats(-4, 0.5)}</lognormal-deviate></mul>",
    ],
)
def test_laws_agree_with_scram(law, hours, write, scram):
    path = write(model({"top": events("a")}, {"a": law}), "tree.xml")
    assert api.tree(path, time=hours)["probability"] == approx(scram(path, hours), rel=6e-6)


def test_periodic_test_with_repair_follows_a_simulation(write):
    rate, repair, period, first, hours = 2e-3, 5e-3, 200, 50, 730
    random, runs, down = Random(1), 40_000, 0
    for _ in range(runs):
        now = 0
        while now <= hours and (now := now + random.expovariate(rate)) <= hours:
            now = first + max(math.ceil((now - first) / period), 0) * period + random.expovariate(repair)
            down += now > hours
    law = f"<periodic-test>{floats(rate, repair, period, first)}{TIME}</periodic-test>"
    result = api.tree(write(model({"top": events("a")}, {"a": law}), "tree.xml"), time=hours)
    assert result["probability"] == approx(down / runs, abs=0.008)


@pytest.mark.parametrize(
    ("kind", "factors"),
    [
        ("beta-factor", {4: 0.1}),
        ("MGL", {2: 0.2, 3: 0.3, 4: 0.4}),
        ("MGL", {2: 0.2, 3: 0.3}),
        ("alpha-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
        ("phi-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
    ],
)
def test_common_cause_groups_agree_with_scram(kind, factors, write, scram):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abcd")
    levels = "".join(f'<factor level="{level}">{floats(value)}</factor>' for level, value in factors.items())
    group = (
        f'<define-CCF-group name="g" model="{kind}"><members>{members}</members>'
        f"<distribution>{floats(0.05)}</distribution><factors>{levels}</factors></define-CCF-group>"
    )
    path = write(model({"top": f'<atleast min="3">{members}</atleast>'}, {}, group), "tree.xml")
    assert api.tree(path)["probability"] == approx(scram(path), rel=6e-6)


@pytest.mark.parametrize("name", ["computer-tree.xml", "navigation-system.toml", "shared-bus.toml"])
def test_scram_reads_the_export(name, examples, scram, tmp_path):
    result = api.tree(examples / name, export=tmp_path / "out.xml")
    assert scram(tmp_path / "out.xml") == approx(result["probability"], rel=6e-6)


def test_set_changes_house_events_parameters_and_basic_events(examples):
    settings = {"spare-removed": True, "machine-rate": 0, "voter": 0.5}
    result = api.tree(examples / "computer-tree.xml", time=1e5, overrides=settings)
    assert result["probability"] == approx(1 - 0.5 * math.exp(-(0.5**1.5)))


def test_a_tree_5000_gates_deep(write, cli):
    depth, gates, wanted = 5000, {}, 0.3
    for level in reversed(range(depth)):
        kind = "and" if level % 2 else "or"
        gates[f"g{level}"] = f"<{kind}>{events(f'g{level + 1}', f'e{level}')}</{kind}>"
        wanted = 0.3 * wanted if level % 2 else 0.3 + 0.7 * wanted
    chances = dict.fromkeys([f"g{depth}", *(f"e{level}" for level in range(depth))], floats(0.3))
    path = write(model(gates, chances), "deep.xml")
    result = cli("tree", path, "--cut-sets", "--importance", "--export", "out.xml", "--json").json
    assert result["probability"] == approx(wanted, rel=1e-12)
    assert result["cut_set_count"] == depth // 2 + 1


PLAIN = {"top": f"<or>{events('a', 'b')}</or>"}
LAUGHS = '<!DOCTYPE opsa-mef [<!ENTITY x "ha"><!ENTITY y "&x;&x;">]>\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model({"top": events("g"), "g": events("h"), "h": events("g")}), "line 3: .*itself: g → h → g"),
        (model({"top": events("aa")}), "line 2: 'aa' is not defined"),
        (model({"top": '<gate name="a"/>'}), "used as a gate, but defined as a basic-event"),
        (model(PLAIN, {"a": floats(1.5), "b": floats(0)}), "line 3: 'a': a probability lies between 0 and 1"),
        (model(PLAIN, {"a": floats(-0.1), "b": floats(0)}), "between 0 and 1"),
        (model(PLAIN, {"a": floats("0,1"), "b": floats(0)}), "write decimals with a point"),
        (model(PLAIN, {"a": floats("nan"), "b": floats(0)}), "not a number"),
        (model(PLAIN, {"a": "", "b": floats(0)}), "'a' has no probability"),
        (model(PLAIN, {"a": '<parameter name="p"/>', "b": floats(0)}), "no parameter 'p'"),
        (model(PLAIN, {"a": f"<div>{floats(1, 0)}</div>", "b": floats(0)}), "<div> has no value"),
        (model(PLAIN, {"a": "<histogram/>", "b": floats(0)}), "holds its lower bound"),
        (
            model(PLAIN, {"a": f"<periodic-test>{floats(*[1] * 11)}</periodic-test>", "b": ""}),
            "4 or 5 arguments",
        ),
        (model(PLAIN, rest='<define-parameter name="p"><parameter name="p"/></define-parameter>'), "p → p"),
        (model(PLAIN, rest=f'<define-parameter name="p" unit="fit">{floats(1)}</define-parameter>'), "'fit'"),
        (model(PLAIN, rest='<define-substitution name="s"/>'), "<define-substitution> is not supported"),
        (model(PLAIN, rest='<include file="other.xml"/>'), "'other.xml': no such file"),
        (model({"top": f'<cardinality min="2" max="1">{events("a")}</cardinality>'}), "a min of 2"),
        (model({"top": f'<atleast min="3">{events("a", "b")}</atleast>'}), "from 1 to 2, not 3"),
        (model({"t" * 500: events("a")}), "limit of 500 characters"),
        (model({"top": "<and/>"}), "not 0"),
        (model({"top": events("a"), "other": events("b")}), "2 top gates"),
        (model({"top": "<not>" * 300 + events("a") + "</not>" * 300}), "nested deeper than 200"),
        (model({"a": events("b")}), "already defined, in line 2"),
        (LAUGHS + model(PLAIN), "line 1: XML entities"),
        ('<!DOCTYPE opsa-mef SYSTEM "mef.dtd">' + model(PLAIN), "XML entities"),
        (model(PLAIN)[:-5], "not valid XML"),
        ("<html/>", "not an Open-PSA file"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(text, message, write):
    with pytest.raises(api.InputError, match=f"tree.xml: .*{message}"):
        api.tree(write(text, "tree.xml"))


def test_a_diagram_that_outgrows_its_limit_is_refused(write, monkeypatch):
    # The first gate puts every x before every y, the worst order for the second.
    xs, pairs = (
        [f"x{n}" for n in range(40)],
        "".join(f"<and>{events(f'x{n}', f'y{n}')}</and>" for n in range(40)),
    )
    chances = {f"{letter}{n}": floats(0.1) for letter in "xy" for n in range(40)}
    path = write(model({"top": f"<or><and>{events(*xs)}</and><or>{pairs}</or></or>"}, chances), "tree.xml")
    monkeypatch.setattr(diagram, "MAX_NODES", 100_000)
    with pytest.raises(api.InputError, match="outgrows the limit of 100,000 nodes"):
        api.tree(path)


def test_cut_sets_that_outgrow_their_limit_are_refused(examples, monkeypatch):
    monkeypatch.setattr(cut_sets, "MAX_STEPS", 1)
    with pytest.raises(api.InputError, match="cut sets outgrow the limit"):
        api.tree(examples / "computer-tree.xml", cut_sets=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_xml_as_windows_saves_it(encoding, tmp_path):
    text = '\n<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE opsa-mef>\n' + model(PLAIN)
    (tmp_path / "tree.XML").write_text(text, encoding=encoding, newline="\r\n")
    assert api.tree(tmp_path / "tree.XML")["probability"] == approx(0.28)


def test_the_export_does_not_overwrite_its_input(write):
    path = write(model(PLAIN), "tree.xml")
    with pytest.raises(api.InputError, match="this is an input"):
        api.tree(path, export=path)
    assert path.read_text() == model(PLAIN)
