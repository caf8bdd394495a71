import math
import tomllib
from functools import cache
from itertools import combinations, permutations
from random import Random

import numpy as np
import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.structure.system_file import SystemFile
from fdirlab.tools.estimators.survivability import exact
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq


def system_text(units, conditions):
    modes = "".join(f'm{number} = "{text}"\n' for number, text in enumerate(conditions))
    return "[units]\n" + "".join(f"{unit} = {{}}\n" for unit in units) + f"[modes]\n{modes}"


def subsets(items):
    return [frozenset(chosen) for size in range(len(items) + 1) for chosen in combinations(items, size)]


def success(conditions, sound, demand, betas, p):
    """From the definition. `betas` has a row for each mode, and the answer a row for each of its columns."""
    total = 0
    for working in subsets(sorted(sound)):
        unable = betas[[not condition.holds(working) for condition in conditions]]
        met = 1 - unable.sum(axis=0) if demand == "exclusive" else (1 - unable).prod(axis=0)
        total = total + np.outer(met, p ** len(working) * (1 - p) ** (len(sound) - len(working)))
    return total


def demands(demand, spread):
    """Two modes' β on a grid, with weights. The triangle is a square with one side squeezed to a point."""
    x, weights = np.polynomial.legendre.leggauss(14)
    x, weights = (x + 1) / 2, weights / 2
    if spread == "equal":
        return np.array([x, x]) / (2 if demand == "exclusive" else 1), weights
    u, v = (axis.ravel() for axis in np.meshgrid(x, x))
    weights = np.outer(weights, weights).ravel()
    return (
        (np.array([u * v, u * (1 - v)]), 2 * u * weights)
        if demand == "exclusive"
        else (np.array([u, v]), weights)
    )


def measure(conditions, sound, case):
    demand, spread, kind = case.split("/")
    betas, weights = demands(demand, spread)
    if kind == "heterogeneous":
        return weights @ success(conditions, sound, demand, betas, np.array([0.5]))[:, 0]
    if kind == "homogeneous":
        x, along = np.polynomial.legendre.leggauss(4)
        return weights @ success(conditions, sound, demand, betas, (x + 1) / 2) @ along / 2
    mu = np.linspace(0, 1, 2001)
    return weights @ np.minimum(success(conditions, sound, demand, betas, mu), 1 - mu).max(axis=1)


def test_the_attitude_system(examples, expected, cli, tmp_path):
    result = cli("survive", examples / "attitude-system.toml", "--plot", "f.png", "--json").json
    assert (len(result["cases"]), result["method"]) == (12, "exact")
    for case, wanted in expected["survive attitude-system.toml"]["cases"].items():
        assert {key: result["cases"][case][key] for key in wanted} == approx(wanted, abs=1e-11)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", range(10))
def test_random_systems_against_every_order(seed, random_condition, write, monkeypatch):
    # So small that the states are sampled in several chunks, as a large system's are.
    monkeypatch.setattr(exact, "_CHUNK_BITS", 4)
    random, units = Random(seed), list("abcd")
    conditions = [random_condition(random, units, 2, 2 * (seed % 2)) for _ in range(2)]
    failing, failures = (units, 4) if seed < 6 else (units[1:], 2 + seed // 8)
    path = write(system_text(units, [condition.text for condition in conditions]))
    result = api.survive(path, fail=failing, failures=failures)

    for case, found in result["cases"].items():
        f = cache(lambda failed, case=case: measure(conditions, {*units} - failed, case))
        areas = {}
        for order in permutations(failing, failures):
            line = [f(frozenset(order[:count])) for count in range(failures + 1)]
            areas[order] = (sum(line) - (line[0] + line[-1]) / 2) / failures
        least, mean, most = min(areas.values()), np.mean([*areas.values()]), max(areas.values())
        # The grid of μ above has steps of 5e-4.
        within = 5e-4 if case.endswith("possibilistic") else 1e-12
        assert [found[key] for key in ("min", "mean", "max")] == approx([least, mean, most], abs=within)
        assert found["triangular"] == approx([mean, mean - least, most - mean], abs=2 * within)
        assert areas[tuple(found["worst_order"])] == approx(least, abs=within)
        assert areas[tuple(found["best_order"])] == approx(most, abs=within)

    betas, p = np.array([[0.3], [0.45]]), 0.7
    for demand, terms in result["genome"].items():
        total = sum(
            math.prod(betas[int(mode[1]), 0] for mode in term["modes"])
            * np.polyval(term["coefficients"][::-1], p)
            for term in terms
        )
        assert total == approx(success(conditions, units, demand, betas, np.array([p])).item())


def test_possibilistic_measure_to_many_digits(write):
    def crossing(beta):
        return 1 - brentq(lambda mu: 1 - beta * (1 - mu**3) - (1 - mu), 0, 1, xtol=1e-14)

    case = api.survive(write(system_text("abc", ["a & b & c"])))["cases"]["joint/equal/possibilistic"]
    assert case["trajectories"]["mean"] == approx([quad(crossing, 0, 1)[0], 0.5, 0.5, 0.5], abs=1e-9)


def test_the_search_is_labelled_seeded_and_close(examples):
    path = examples / "attitude-system.toml"
    truth, found = api.survive(path), api.survive(path, estimate=True, seed=5)
    assert found["method"] == "estimate"
    assert "estimates" in found["notes"][0]
    assert found == api.survive(path, estimate=True, seed=5) != api.survive(path, estimate=True, seed=6)
    for name, case in found["cases"].items():
        wanted = truth["cases"][name]
        assert 0 < abs(case["mean"] - wanted["mean"]) < 4 * case["mean_standard_error"] < 0.005
        assert [case["min"], case["max"]] == approx([wanted["min"], wanted["max"]], abs=1e-6)


def test_beyond_the_exact_limit_the_search_takes_over(write):
    units = [f"u{n}" for n in range(64)]
    result = api.survive(write(system_text(units, [" | ".join(units)])), failures=2)
    assert result["method"] == "estimate"
    # With k sound units in parallel, the mode is lost with probability 1 / (k + 1), and β averages ½.
    wanted = 1 - 0.5 * (1 / 65 / 2 + 1 / 64 + 1 / 63 / 2) / 2
    assert result["cases"]["joint/equal/homogeneous"]["mean"] == approx(wanted, abs=1e-12)
    assert result["genome"]["joint"][1]["coefficients"][32] == -math.comb(64, 32)


def on_cone(count):
    return [(math.cos(2 * math.pi * k / count), math.sin(2 * math.pi * k / count), 0.7) for k in range(count)]


@pytest.mark.parametrize(
    ("layout", "axes"),
    [("cube", [*np.eye(3), (1, 1, 1)]), ("cone-axis", [*on_cone(3), (0, 0, 1)]), ("cone", on_cone(4))],
)
def test_the_gyro_examples_follow_from_their_geometry(layout, axes, examples):
    path = examples / f"gyros-{layout}.toml"
    assert len(SystemFile(path).units) == 10
    needs = {"all_rates": np.eye(3), "roll_and_pitch_rates": np.eye(3)[:2], "yaw_rate": np.eye(3)[2:]}
    assert tomllib.loads(path.read_text())["blocks"].keys() == needs.keys()
    for sound in subsets(range(4)):
        seen = [np.zeros(3), *(axes[gyro] for gyro in sound)]
        figures = {f"units.g{gyro + 1}.reliability": int(gyro in sound) for gyro in range(4)}
        for block, rates in needs.items():
            spanned = np.linalg.matrix_rank([*seen, *rates], 1e-9) == np.linalg.matrix_rank(seen, 1e-9)
            assert api.tree(path, top=block, overrides=figures)["probability"] == 1 - spanned


def test_layouts_are_compared(examples, cli):
    shown = cli("survive", examples / "gyros-cube.toml", examples / "gyros-cone.toml", "--genome").stdout
    assert "gyros-cube    gyros-cone" in shown
    assert "β(rate_damping)" in shown


@pytest.mark.parametrize(
    ("units", "modes", "options", "message"),
    [
        ("ab", [], {}, r"table \[modes\]"),
        ("ab", ["a"] * 9, {}, "9 modes; the limit for survivability is 8"),
        ("ab", ["a"], {"failures": 3}, "from 1 to 2"),
        ("ab", ["a"], {"fail": "c"}, "no unit 'c'"),
    ],
)
def test_refusals(units, modes, options, message, write):
    with pytest.raises(api.InputError, match=message):
        api.survive(write(system_text(units, modes)), **options)
