"""Generated Open-PSA models: our value, SCRAM's, and both tools' value of our export all agree."""

import re
from random import Random

import pytest
from fdirlab.tools import api
from pytest import approx

SEEDS = range(40)
TIME = "<system-mission-time/>"
GROUP_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
OPERATORS = ("and", "or", "atleast", "not", "xor", "nand", "nor")


def tag(name, /, *parts, **attributes):
    """A part that is a number becomes a <float>."""
    inside = "".join(part if isinstance(part, str) else f'<float value="{part!r}"/>' for part in parts)
    return (
        f"<{name}{''.join(f' {key}={str(value)!r}' for key, value in attributes.items())}>{inside}</{name}>"
    )


def laws(random, rate):
    """Every law, deviate and operation, each as a probability."""
    u = random.uniform
    x, y = u(0.05, 0.4), u(0.5, 0.9)
    true, false = '<bool value="true"/>', '<bool value="false"/>'
    two, seven = '<int value="2"/>', '<int value="7"/>'
    return [
        tag("exponential", rate, TIME),
        tag("GLM", u(0, 0.1), rate, u(1e-4, 1e-2), TIME),
        tag("Weibull", u(5e3, 5e4), u(0.5, 3), u(0, 40), TIME),
        tag("periodic-test", rate, random.choice([730, u(50, 900)]), random.choice([0, u(0, 500)]), TIME),
        tag("periodic-test", rate, u(1e-3, 0.1), u(50, 900), u(0, 500), TIME),
        tag("uniform-deviate", x, y),
        tag("normal-deviate", x, x / 10),
        tag("lognormal-deviate", x / 10, u(1.5, 3), 0.95),
        tag("lognormal-deviate", u(-5, -3), u(0.1, 0.6)),
        tag("gamma-deviate", u(1, 3), 0.01),
        tag("beta-deviate", u(1, 3), u(20, 50)),
        tag("histogram", 0.0, tag("bin", x, u(1, 5)), tag("bin", y, u(1, 5))),
        tag("div", tag("sub", y, x, 0.01), tag("add", 1.0, tag("mul", x, y))),
        tag("mean", tag("min", x, y), tag("max", x, y), tag("abs", tag("neg", x))),
        tag("mul", tag("pow", x, y), tag("exp", -x), tag("log", 1 + y), tag("log10", 5 + x), tag("sqrt", y)),
        # SCRAM refuses a probability whose range it cannot bound.
        tag("max", 0.0, tag("min", 1.0, tag("mul", *(tag(f, x) for f in ("tan", "acos", "atan"))))),
        tag("max", 0.0, tag("min", 1.0, tag("mul", *(tag(f, x) for f in ("sin", "cos", "asin"))))),
        tag("div", tag("mul", tag("sinh", x), tag("cosh", x), tag("tanh", y)), "<pi/>"),
        tag("div", tag("add", tag("floor", 10 * x), tag("ceil", 10 * y), tag("mod", seven, two)), 50.0),
        tag("ite", tag(random.choice(["lt", "gt", "leq", "geq", "eq", "df"]), TIME, 1000.0), x, y),
        tag(
            "switch",
            tag("case", tag("and", tag("not", false), tag("lt", x, 0.2)), x),
            tag("case", tag("or", false, tag("gt", y, 0.7), tag("not", true)), y),
            0.45,
        ),
    ]


def group(random, model, members):
    size = len(members)
    weights = [random.uniform(0.2, 1) / 4**level for level in range(size)]
    factors = {
        "beta-factor": {size: random.uniform(0.01, 0.3)},
        "MGL": {level: random.uniform(0.05, 0.5) for level in range(2, size + 1)},
        # Rounded, as in the tables that they are copied from.
        "alpha-factor": {level: round(w / sum(weights), 3) for level, w in enumerate(weights, 1)},
        "phi-factor": {level: w / sum(weights) for level, w in enumerate(weights, 1)},
    }[model]
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members)),
        tag("distribution", random.choice([0.1, tag("exponential", 3e-5, TIME)])),
        tag("factors", *(tag("factor", value, level=level) for level, value in factors.items())),
        name="group",
        model=model,
    )


def generated(seed):
    """The texts of a model's files. Two components use the same private names for different things."""
    random = Random(seed)
    members = [f"m{number}" for number in range(random.randint(2, 4))]
    rate = tag("parameter", name="rate")

    def formula(operator, inputs):
        count = {"not": 1, "xor": 2}.get(operator) or random.randint(3, 4)
        chosen = [tag("event", name=name) for name in random.sample(inputs, count)]
        if operator in ("and", "or") and random.random() < 0.3:
            chosen[0] = tag("not", chosen[0])
        return tag(operator, *chosen, **({"min": 2} if operator == "atleast" else {}))

    def component(name, number):
        parts = [tag("define-parameter", random.uniform(1e-5, 1e-4), name="rate")]
        known = [*members, "house", "shared"]
        for event in range(3):
            choices = laws(random, rate)
            law = choices[(6 * seed + 3 * number + event) % len(choices)]
            parts.append(tag("define-basic-event", law, name=f"e{event}"))
        for gate in range(3):
            inputs = [*known, "e0", "e1", "e2"]
            parts.append(tag("define-gate", formula(random.choice(OPERATORS), inputs), name=f"g{gate}"))
        # A vote over everything, so that each law and gate bears on the top.
        votes = [tag("event", name=name) for name in ("g0", "g1", "g2", "e0", "e1", "e2", members[number])]
        parts.append(tag("define-gate", tag("atleast", *votes, min=random.randint(2, 4)), name="out"))
        return tag("define-component", *parts, name=name, role="private")

    top = tag(
        random.choice(["and", "or", "xor"]), tag("gate", name="left.out"), tag("gate", name="FT.right.out")
    )
    logic = tag(
        "define-fault-tree",
        tag("define-gate", top, name="top"),
        component("left", 0),
        component("right", 1),
        name="FT",
    )
    data = tag(
        "model-data",
        tag("define-parameter", 2e-5, name="rate"),
        tag("define-basic-event", tag("exponential", rate, TIME), name="shared"),
        tag("define-house-event", tag("constant", value=random.choice(["true", "false"])), name="house"),
    )
    include = '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" '
    include += 'href="data.xml" xpointer="xpointer(/opsa-mef/*)"/>'
    return {
        "logic.xml": tag("opsa-mef", logic, include),
        "data.xml": tag("opsa-mef", data),
        "group.xml": tag("opsa-mef", group(random, GROUP_MODELS[seed % 4], members)),
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_our_value_and_scram_s_agree_on_a_model_and_on_its_export(seed, write, scram, tmp_path):
    logic, _, common_cause = (write(text, name) for name, text in generated(seed).items())
    hours, export = Random(seed).choice([100, 1000, 8760]), tmp_path / "export.xml"
    ours = api.tree(logic, common_cause, time=hours, export=export)["probability"]
    assert ours == approx(scram([logic, common_cause], hours), rel=6e-6)
    assert api.tree(export)["probability"] == approx(ours, rel=1e-12, abs=0)
    assert scram(export) == approx(ours, rel=6e-6)


def test_the_seeds_cover_every_law_and_common_cause_model():
    from fdirlab.tools.estimators.trees.expressions import _FUNCTIONS

    text = "".join(text for seed in SEEDS for text in generated(seed).values())
    comparisons = {"lt", "gt", "leq", "geq", "eq", "df"}
    assert _FUNCTIONS.keys() - comparisons <= set(re.findall(r"<([\w-]+)", text))
    assert set(re.findall("model='(.+?)'", text)) == set(GROUP_MODELS)


@pytest.mark.parametrize("seed", range(24))
def test_scram_reads_the_export_of_gates_that_it_refuses_itself(seed, write, scram, outcomes, tmp_path):
    """With repeated inputs, constants, single inputs, and the operators that SCRAM 0.16 lacks."""
    random, chances = Random(seed), {"a": 0.1, "b": 0.25, "c": 0.7}
    rules = {
        "and": all,
        "or": any,
        "nand": lambda values: not all(values),
        "xor": lambda values: sum(values) % 2,
        "iff": lambda values: bool(values[0]) == bool(values[1]),
        "imply": lambda values: values[1] or not values[0],
        "cardinality": lambda values: 1 <= sum(values) <= 2,
    }

    def formula(depth):
        if not depth or (depth < 3 and random.random() < 0.3):
            name = random.choice([*chances, *chances, *chances, "true", "false"])
            text = tag("event", name=name) if name in chances else tag("constant", value=name)
            return text, lambda failed: name in failed or name == "true"
        kind = random.choice(list(rules))
        parts = [formula(depth - 1) for _ in range(2 if kind in ("iff", "imply") else random.randint(1, 4))]
        parts = list(dict(parts).items()) if kind in ("xor", "cardinality") else parts
        text = tag(
            kind, *(text for text, _ in parts), **({"min": 1, "max": 2} if kind == "cardinality" else {})
        )
        return text, lambda failed: bool(rules[kind]([holds(failed) for _, holds in parts]))

    text, holds = formula(1 + seed % 3)
    events = (tag("define-basic-event", chance, name=name) for name, chance in chances.items())
    path = write(tag("opsa-mef", tag("define-gate", text, name="top"), *events), "tree.xml")
    wanted, export = (
        sum(chance for failed, chance in outcomes(chances) if holds(failed)),
        tmp_path / "out.xml",
    )
    assert api.tree(path, export=export)["probability"] == approx(wanted, rel=1e-12)
    assert api.tree(export)["probability"] == approx(wanted, rel=1e-12)
    assert scram(export) == approx(wanted, rel=6e-6)
