import math
from itertools import pairwise, permutations
from random import Random

import pytest
from fdirlab.tools import api
from pytest import approx


def graph_text(units, links):
    rows = "".join(f'{{ from = "{a}", to = "{b}", reliability = {p} }},\n' for (a, b), p in links.items())
    return f"links = [\n{rows}]\n[units]\n" + "".join(
        f"{u} = {{ reliability = {p} }}\n" for u, p in units.items()
    )


def test_the_control_system(examples, expected, cli, tmp_path):
    wanted = expected["propagate control-system.toml"]
    result = cli("propagate", examples / "control-system.toml", "--plot", "g.svg", "--json").json
    assert result["weakest_path"] == wanted["weakest_path"]
    assert result["path_reliability"] == approx(wanted["path_reliability"], rel=1e-12)
    reach = {row["unit"]: row["reach"] for row in result["ranking"]}
    assert reach == {"processor": 3, "memory": 3, "interface": 1, "control": 0}
    # Of the 6 ordered pairs of other units, the interface lies between 2.
    assert result["ranking"][2]["betweenness"] == approx(2 / 6)
    assert ">interface<" in (tmp_path / "g.svg").read_text()


@pytest.mark.parametrize("seed", range(40))
def test_random_cyclic_graphs_against_every_path(seed, write):
    random = Random(seed)
    units = {f"u{n}": random.choice([1, *[random.uniform(0.5, 1)] * 5]) for n in range(random.randint(3, 6))}
    pairs = list(permutations(units, 2))
    links = {
        pair: random.uniform(0.5, 1) for pair in random.sample(pairs, random.randint(1, len(pairs) // 2 + 1))
    }
    start, end = next(iter(links)) if seed % 4 == 0 else (None, None)
    paths = [
        list(path)
        for length in range(2, len(units) + 1)
        for path in permutations(units, length)
        if all(pair in links for pair in pairwise(path))
        and (not start or (path[0], path[-1]) == (start, end))
    ]

    def reliability(path, scale=1):
        return math.prod(units[unit] for unit in path) ** scale * math.prod(links[p] for p in pairwise(path))

    result = api.propagate(write(graph_text(units, links)), start=start, end=end)
    least = min(map(reliability, paths))
    assert result["weakest_path"] in paths
    assert result["path_reliability"] == approx(least) == reliability(result["weakest_path"])
    for row in result["radiation"]:
        assert row["path_reliability"] == approx(least ** row["scale"])
        assert row["units_only"]["path_reliability"] == approx(
            min(reliability(p, row["scale"]) for p in paths)
        )


def test_a_near_tie_is_not_stable(write):
    units = {"a": 1, "b": 0.9, "c": 1}
    result = api.propagate(write(graph_text(units, {("a", "b"): 1, ("a", "c"): 0.9001})))
    assert result["variation"]["same"] / result["variation"]["trials"] == approx(0.5, abs=0.06)
    assert [row["units_only"]["same"] for row in result["radiation"]] == [
        False,
        False,
        True,
        True,
        True,
        True,
    ]


def test_a_unit_that_is_sure_to_fail(write):
    result = api.propagate(write(graph_text({"a": 0.9, "b": 0, "c": 0.9}, {("a", "b"): 1, ("a", "c"): 0.5})))
    assert (result["weakest_path"], result["path_reliability"]) == (["a", "b"], 0)


def test_a_search_that_outgrows_its_limit_is_refused(write):
    units = {f"u{n}": 0.9 for n in range(30)}
    with pytest.raises(api.InputError, match="outgrows its limit of 1,000,000 steps"):
        api.propagate(write(graph_text(units, dict.fromkeys(permutations(units, 2), 0.9))))


@pytest.mark.parametrize(
    ("links", "options", "message"),
    [
        ({("a", "c"): 1}, {}, "links.1: no unit 'c'"),
        ({("a", "b"): 1, ("A", "b"): 1}, {}, "given twice"),
        ({("a", "b"): 2}, {}, "between 0 and 1"),
        ({("a", "b"): 1}, {"start": "b"}, "no path leads from b"),
        ({}, {}, "give links"),
    ],
)
def test_refusals(links, options, message, write):
    with pytest.raises(api.InputError, match=message):
        api.propagate(write(graph_text({"a": 0.9, "b": 0.9}, links)), **options)


def test_two_memories_on_one_bus(examples):
    result, q = api.propagate(examples / "shared-bus.toml"), 1e-4
    immune, loose, outvoted = 1 - (1 - q) ** 0.01, 0.01 * q, 3 * q**2 - 2 * q**3
    wanted = {
        "none": (q**2, 1 - (1 - q) ** 2),
        "immune_parts": (immune**2, 1 - (1 - immune) ** 2),
        "current_trip": (q**2, 1 - (1 - loose) ** 2 + (q - loose) ** 2),
        "tmr": (outvoted**2, 1 - (1 - q) ** 6),
    }
    for name, figures in result["mitigations"].items():
        assert (figures["independent"], figures["common_cause"]) == approx(wanted[name], rel=1e-8, abs=0)
    assert result["shared_causes"] == [
        {"bus": "memory", "units": ["memory1", "memory2"], **result["mitigations"]["none"]}
    ]
    assert api.tree(examples / "shared-bus.toml")["probability"] == approx(wanted["none"][1])


def test_a_unit_that_is_not_needed_still_brings_down_its_bus(write):
    path = write(
        'works = "a"\n[units]\na = { reliability = 0.9, bus = "Main" }\n'
        'camera = { latchup_probability = 0.2, bus = "main" }'
    )
    assert api.propagate(path)["mitigations"]["none"] == approx(
        {"independent": 0.1, "common_cause": 1 - 0.9 * 0.8}
    )


def test_a_latchup_campaign_agrees_with_the_common_cause_figure_only(examples, latchup_campaign, cli):
    system = examples / "latchup-system.toml"
    result = cli("propagate", system, "--against", latchup_campaign, "--json").json
    figures, seen = result["mitigations"]["none"], result["against"]["failure_probability"]
    assert figures == approx({"independent": (1 - math.exp(-0.2)) ** 2, "common_cause": 1 - math.exp(-0.4)})
    assert figures["independent"] * 5 < seen["low"] < figures["common_cause"] < seen["high"] < 0.37
    assert (result["against"]["common_cause"], result["against"]["independent"]) == ("agrees", "departs")
    wrong = ("--set", "parameters.processor_latchup=1e-4")
    assert (
        "cause: departs" in cli("propagate", system, "--against", latchup_campaign, *wrong, status=1).stdout
    )


def test_a_slip_in_the_name_of_a_bus_is_pointed_out(examples):
    slip = {"units.memory2.bus": "memroy"}
    for analysis in (api.tree, api.propagate):
        assert "'memory', 'memroy'" in analysis(examples / "shared-bus.toml", overrides=slip)["notes"][0]
