import math
from random import Random

import pytest
from fdirlab.tools import api
from pytest import approx
from scipy.integrate import quad


def complex_text(reliabilities, table):
    units = "".join(
        f"{name} = {{ reliability = {p}, mass = 1, power = 2, cost = 3 }}\n"
        for name, p in reliabilities.items()
    )
    return f"[units]\n{units}[redundancy]\n{table}"


def by_name(result):
    return {row["name"]: row for row in result["options"]}


@pytest.mark.parametrize("seed", range(5))
def test_hot_schemes_against_every_state_of_their_parts(seed, write, outcomes):
    random = Random(seed)
    parts = {name: random.uniform(0.6, 1) for name in ("router", "x", "y")}
    options = by_name(api.redundancy(write(complex_text(parts, "reliability = 0.5"))))
    rules = {
        "none": lambda m, x, y: m[0] and x[0] and y[0],
        "units_duplicated/hot": lambda m, x, y: m[0] and any(x) and any(y),
        "router_duplicated/hot": lambda m, x, y: any(m) and x[0] and y[0],
        "two_strings/hot": lambda m, x, y: any(m[k] and x[k] and y[k] for k in (0, 1)),
        "two_unit_sets/hot": lambda m, x, y: any(m) and any(x[k] and y[k] for k in (0, 1)),
        "cross_strapped/hot": lambda m, x, y: any(m) and any(x) and any(y),
    }
    states = [
        ([[(name, k) not in failed for k in (0, 1)] for name in parts], chance)
        for failed, chance in outcomes({(name, k): 1 - p for name, p in parts.items() for k in (0, 1)})
    ]
    for name, works in rules.items():
        assert options[name]["reliability"] == approx(sum(p for state, p in states if works(*state)))
    assert [options[name]["mass"] for name in rules] == [3, 5, 4, 6, 6, 6]


@pytest.mark.parametrize(("switchover", "dormancy"), [(1, 0), (0.9, 0.2), (0.5, 1)])
def test_a_cold_spare_takes_over_when_the_first_fails(switchover, dormancy, write):
    table = f"reliability = 0.5\nswitchover = {switchover}\ndormancy = {dormancy}"
    row = by_name(api.redundancy(write(complex_text({"router": 0.8, "x": 0.5}, table))))["two_strings/cold"]
    rate = -math.log(0.4)
    relieved = quad(lambda t: rate * math.exp(-rate * t - dormancy * rate * t - rate * (1 - t)), 0, 1)[0]
    assert row["reliability"] == approx(0.4 + switchover * relieved)
    assert (row["mass"], row["power"], row["cost"]) == (4, 4, 12)


def test_the_lightest_scheme_that_passes_is_chosen(examples, cli):
    path = examples / "control-complex.toml"
    assert "Chosen: units_duplicated/cold" in cli("redundancy", path, "--plot", "r.pdf").stdout
    stricter = api.redundancy(path, overrides={"redundancy.reliability": 0.99})
    assert stricter["chosen"]["name"] == "cross_strapped/cold"
    assert "No scheme passes" in cli("redundancy", path, "--set", "redundancy.mass=8", status=1).stdout


def test_each_remedy_is_just_enough(write):
    table = 'reliability = 0.94\nmass = 5\nstandby = "hot"'
    path = write(complex_text({"router": 0.98, "x": 0.85, "y": 0.85}, table))
    result = api.redundancy(path)
    assert result["chosen"] is None
    assert {remedy["change"] for remedy in result["remedies"]} == {"standby", "mass", "reliability"}
    for remedy in result["remedies"]:
        key = f"units.{remedy['unit']}.reliability" if remedy["unit"] else f"redundancy.{remedy['change']}"
        value = remedy["to"] + 1e-9 if remedy["unit"] else remedy["to"]
        assert not by_name(api.redundancy(path, overrides={key: value}))[remedy["option"]]["breaks"]
        if remedy["change"] != "standby":
            assert api.redundancy(path, overrides={key: value - 1e-6})["chosen"] is None


def test_a_limit_needs_every_units_figure(write):
    text = "[units]\nrouter.reliability = 0.9\nx.reliability = 0.9\n[redundancy]\nreliability = 0.5\n"
    with pytest.raises(api.InputError, match=r"units\.router: give its mass"):
        api.redundancy(write(text + "mass = 3"))


def test_allocation_of_the_power_system(examples, cli):
    result = cli("allocate", examples / "power-system.toml", "--json").json
    hours, products = 5 * 8766, [4 * 3 * 7 * 9, 5 * 5 * 10 * 5, 9 * 6 * 10 * 4]
    for row, product, rate in zip(result["units"], products, (1e-6, 2e-6, 8e-7), strict=True):
        share, q = product / sum(products), 1 - math.exp(-rate * hours)
        assert (row["share"], row["required"]) == approx((share, 0.995**share), rel=1e-12)
        assert math.exp(-row["rate"] * hours) == approx(0.995**share, rel=1e-12)
        assert 1 - q ** row["multiplicity"] >= 0.995**share > 1 - q ** (row["multiplicity"] - 1)
    assert 0.995 <= result["reliability"] < 1


def test_poor_coverage_puts_a_share_out_of_reach(examples, cli):
    poor = ("--set", "units.battery.coverage=0.9", "--json")
    result = cli("allocate", examples / "power-system.toml", *poor, status=1).json
    q = 1 - math.exp(-2e-6 * 5 * 8766)
    assert result["unmet"] == ["battery"]
    assert result["units"][1]["reliability"] == approx((1 - q) ** 2 + 2 * 0.9 * q * (1 - q))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"units.battery.ratings.intricacy": 11}, "less than or equal to 10"),
        ({"units.battery.ratings.intricasy": 1}, "did you mean 'intricacy'"),
        ({"works": "battery | solar_array & automation"}, "all units in series"),
    ],
)
def test_allocation_refusals(overrides, message, examples):
    with pytest.raises(api.InputError, match=message):
        api.allocate(examples / "power-system.toml", overrides=overrides)
