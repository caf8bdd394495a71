import itertools
import math
import random

import pytest
from fdirlab.tools import api


def static(works, rates):
    units = "".join(f'{name} = {{ type = "part", parameters.r = {rate} }}\n' for name, rate in rates.items())
    part = 'variables.ok = true\nfaults.fail = { rate = "r", when = "ok", set = { ok = false } }'
    return f'works = "{works}"\n[types.part]\n{part}\n[units]\n{units}'


def test_cardiac_has_the_benchmarks_cut_sets_with_their_order(cardiac):
    found = {
        frozenset(name.removesuffix(".fail") for name in each["modes"]): each
        for each in cardiac["combinations"]
    }
    sets = ["cross_switch", "supervisor", "cpu spare_cpu", "motor spare_motor", "motor motor_switch"]
    assert found.keys() == {frozenset(each.split()) for each in (*sets, "pump1 pump2 spare_pump")}
    assert found[frozenset(("cpu", "spare_cpu"))]["any_order"]
    switch = found[frozenset(("motor", "motor_switch"))]
    assert switch["orders"] == [["motor_switch.fail", "motor.fail"]]
    assert switch["orders_survived"] == [["motor.fail", "motor_switch.fail"]]
    assert len(found[frozenset(("pump1", "pump2", "spare_pump"))]["orders"]) == 4
    assert all(not api.inject(each["scenario"])["up"] for each in found.values())
    # The benchmark's published unreliability at 1 h.
    assert cardiac["tree"]["too_high_because"] and cardiac["tree"]["at_most"] > 0.6579


@pytest.mark.parametrize("seed", range(4))
def test_on_a_static_system_the_tree_equals_extract_and_brute_force(fmea_of, tmp_path, seed):
    dice = random.Random(seed)
    rates = {name: dice.choice((1e-4, 5e-4, 2e-3)) for name in "abcde"}
    paths = [dice.sample(list(rates), dice.randint(2, 3)) for _ in range(3)]
    works = " | ".join(" & ".join(f"{name}.ok" for name in path) for path in paths)
    result = fmea_of(static(works, rates), depth=5, time=1000, export=tmp_path / "tree.xml")
    truth = 0
    for oks in itertools.product((True, False), repeat=5):
        ok = dict(zip(rates, oks, strict=True))
        if not any(all(ok[name] for name in path) for path in paths):
            truth += math.prod(abs((not ok[name]) - math.exp(-1000 * rate)) for name, rate in rates.items())
    assert result["tree"]["bound"] == "exact"
    assert api.tree(tmp_path / "tree.xml")["probability"] == pytest.approx(truth, rel=1e-12)
    extracted = api.extract(tmp_path / "craft.toml", time=1000)
    assert extracted["unreliability"] == pytest.approx(truth, rel=1e-8)


def test_too_small_a_depth_gives_bounds_on_both_sides(fmea_of):
    q = 1 - math.exp(-0.1)
    tree = fmea_of(static("a.ok & (b.ok | c.ok | d.ok)", dict.fromkeys("abcd", 1e-4)), depth=2, time=1000)[
        "tree"
    ]
    assert (tree["bound"], tree["probability"]) == ("lower", pytest.approx(q))
    assert q + (1 - q) * q**3 <= tree["at_most"] == pytest.approx(q + q**3)


def test_faults_with_the_same_effect_each_get_their_combination_though_a_requirement_breaks(fmea_of):
    result = fmea_of(
        """
        works = "main | spare"
        variables = { main = true, spare = true }
        faults.burn = { rate = 1, when = "main", set = { main = false } }
        faults.crack = { rate = 1, when = "main", set = { main = false } }
        faults.wear = { rate = 1, when = "spare & !main", set = { spare = false } }
        requirements.MAIN.never = "!main"
        """,
        depth=2,
    )
    assert [each["orders"] for each in result["combinations"]] == [[["burn", "wear"]], [["crack", "wear"]]]
    assert result["tree"]["bound"] == "upper"


def test_a_fault_that_has_to_come_twice(fmea_of):
    result = fmea_of(
        """
        works = "left > 0"
        variables.left = { start = 2, min = 0, max = 2 }
        faults.fail = { rate = 0.5, when = "left > 0", set = { left = "left - 1" } }
        """,
        depth=3,
        time=1,
    )
    assert [each["modes"] for each in result["combinations"]] == [["fail", "fail"]]
    assert result["tree"]["probability"] == pytest.approx(1 - 1.5 * math.exp(-0.5))


def test_a_window_of_time_makes_the_tree_an_upper_bound(fmea_of):
    result = fmea_of(
        """
        works = "!dead"
        variables = { weak = false, hit = false, dead = false }
        faults.sag = { rate = 1, when = "!weak", set = { weak = true } }
        events.heal = { after = "1 s", when = "weak", set = { weak = false } }
        faults.spike = { rate = 1, when = "!hit", set = { hit = true, dead = "weak" } }
        """,
        depth=2,
    )
    assert [each["orders"] for each in result["combinations"]] == [[["sag", "spike"]]]
    assert result["tree"]["bound"] == "upper"
    assert "The tree ignores the recovery from sag." in result["tree"]["too_high_because"]


def test_a_fault_that_averts_a_loss_is_not_called_static(fmea_of):
    result = fmea_of(static("a.ok | !b.ok", {"a": 1, "b": 1}), depth=1, time=1)
    assert [each["modes"] for each in result["combinations"]] == [["a.fail"]]
    assert result["tree"]["bound"] == "upper"


def test_no_fault_at_all_and_a_service_that_is_never_there(fmea_of, tmp_path):
    result = fmea_of(
        'works = "on"\nvariables.on = true', depth=2, out=[tmp_path / "a.xlsx", tmp_path / "a.csv"]
    )
    assert (result["rows"], result["combinations"], result["tree"]["probability"]) == ([], [], 0)
    result = fmea_of(static("a.ok & !a.ok", {"a": 1}), depth=2)
    assert (result["single_points"], result["tree"]["probability"]) == ([], 1)
    assert "lost for good with no fault" in result["notes"][0]


def test_export_needs_a_depth(fmea_of, tmp_path):
    with pytest.raises(api.InputError, match="give --depth too"):
        fmea_of(static("a.ok", {"a": 1}), export=tmp_path / "tree.xml")
