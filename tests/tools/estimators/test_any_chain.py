import json
import math
import re
from functools import reduce
from random import Random

import mpmath
import numpy as np
import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.chains import figures
from fdirlab.tools.estimators.chains.chain import Chain
from fdirlab.tools.estimators.chains.sparse import elimination, long_run, sojourns, sweeps, transient
from fdirlab.tools.estimators.models.catalogue import FLIGHT_PARAMS
from pytest import approx
from scipy import sparse
from scipy.stats import poisson


def close(value, rel=1e-8):
    return approx(value, rel=rel, abs=0)


def reference(reference_data, name, **options):
    folder = reference_data / "chains"
    properties = json.loads((folder / "expected.json").read_text())[name]["properties"]
    wanted = {
        key: p.get("published_reference", {}).get("value", p["recomputed"]) for key, p in properties.items()
    }
    return api.markov(folder / f"{name}.csv", labels=folder / f"{name}.labels.json", **options), wanted


@pytest.mark.parametrize("name", ["cluster_2", "cluster_16"])
def test_reference_clusters(reference_data, name):
    result, wanted = reference(reference_data, name, time=2000, up="minimum", sweep={"time": [20]})
    assert result["unreliability"] == close(wanted["qos1"])
    assert result["reliability"] == close(1 - wanted["qos1"])
    assert result["sweeps"]["time"][0]["unavailability"] == close(wanted["qos2"])
    result, _ = reference(reference_data, name, time=0, up="premium")
    assert result["steady_unavailability"] == close(1 - wanted["premium_steady"])


def test_reference_embedded_controller(reference_data):
    result, wanted = reference(reference_data, "embedded_2", time="12 h", rates_per="s")
    assert result["mttf"] == close(wanted["mttf_hours"])
    assert result["unreliability"] == close(wanted["failure_T"])
    assert result["reliability"] == close(1 - wanted["failure_T"])


@pytest.mark.parametrize(("params", "hours"), [("flight", 100000), ("stress", 100)])
def test_the_sparse_methods_solve_the_stiff_published_chain(params, hours, examples, expected, monkeypatch):
    monkeypatch.setattr(figures, "_SMALL", 0)
    monkeypatch.setattr(figures, "MAX_STATES", 0)
    wanted = expected[f"markov published --params {params}.toml --time {hours}"]
    file = FLIGHT_PARAMS if params == "flight" else examples / f"{params}.toml"
    result = api.markov("published", params=file, time=hours)
    assert {key: result[key] for key in wanted} == close(wanted)


def in_90_digits(rates, down, hours):
    """The long run is the distribution after an exponential time with a mean of 1e45 h."""
    with mpmath.workdps(90):
        size, tiny = len(rates), mpmath.mpf(10) ** -45

        def generator(rates):
            q = mpmath.matrix(rates.tolist())
            return q - mpmath.diag(q * mpmath.ones(size, 1))

        q, stopped = generator(rates), generator(rates * ~down[:, None])
        is_up, is_down = (mpmath.matrix(side.astype(int).tolist()) for side in (~down, down))
        steady = (tiny * (tiny * mpmath.eye(size) - q) ** -1)[0, :]
        mttf, after = ((tiny * mpmath.eye(size) - stopped) ** -1 * is_up)[0], mpmath.expm(stopped * hours)
        return {
            "steady_unavailability": float((steady * is_down)[0]),
            "unavailability": float((mpmath.expm(q * hours) * is_down)[0]),
            "reliability": float((after * is_up)[0]),
            "unreliability": float((after * is_down)[0]),
            "mttf": float(mttf) if mttf < 1e25 else None,
            "readiness": float((steady * after * is_up)[0]),
        }


@pytest.mark.parametrize("seed", range(30))
def test_random_reducible_chains_by_every_method(seed, monkeypatch):
    random, size = Random(seed), 6
    rates = np.array(
        [[10 ** random.uniform(-4, 2) * (random.random() < 0.33) for _ in range(size)] for _ in range(size)]
    )
    np.fill_diagonal(rates, 0)
    down = np.array([random.random() < (0.35 if state else 0.1) for state in range(size)])
    chain, wanted = Chain("random", list("abcdef"), rates), in_90_digits(rates, down, 3.0)
    sparse_only = [(figures, "_SMALL", 0), (figures, "MAX_STATES", 0)]
    eliminated = [(sojourns, "_QUICK_SWEEPS", 0), (elimination, "_BLOCK", 1)]
    for settings in (
        [],
        sparse_only,
        [*sparse_only, (sweeps, "_substitution", lambda: sweeps._by_solver), (sojourns, "_QUICK_SWEEPS", 20)],
        [*sparse_only, *eliminated, (elimination, "_SPARSE_ROUND", 1e9)],
        [*sparse_only, *eliminated, (elimination, "MAX_DENSE", 0), (transient, "_QUICK_WORK", -1)],
    ):
        with monkeypatch.context() as patch:
            for setting in settings:
                patch.setattr(*setting)
            result = figures.solve(chain, down, 3.0)
        for key, value in wanted.items():
            floor = 1e-15 if key.startswith("re") else 1e-25
            assert result[key] == (value if value is None else approx(value, rel=1e-8, abs=floor)), key


def test_a_large_stiff_chain_of_independent_units():
    failures, repairs, hours = 1e-7 * np.arange(1, 13), np.geomspace(1e-5, 1e4, 12), 1e5
    units = [sparse.csr_array([[0, f], [r, 0]]) for f, r in zip(failures, repairs, strict=True)]
    rates = sparse.csr_array(reduce(sparse.kronsum, units))
    rates.eliminate_zeros()
    # Down when the first three units all are.
    result = figures.solve(Chain("units", [""] * 4096, rates), np.arange(4096) % 8 == 7, hours)
    lost = failures / (failures + repairs)
    assert result["steady_unavailability"] == close(lost[:3].prod())
    assert result["unavailability"] == close((lost * -np.expm1(-(failures + repairs) * hours))[:3].prod())
    few = in_90_digits(reduce(sparse.kronsum, units[:3]).toarray(), np.arange(8) == 7, hours)
    assert result == close(few)


@pytest.mark.parametrize("lives", [14, 25])
def test_a_large_stiff_chain_many_lifetimes_on(lives):
    """Every state of a fast ring fails at the same slow rate, so the life is exponential."""
    size, rate = 2500, 1e-4
    moves = [(f"u{n}", f"u{(n + 1) % size}", 1e4) for n in range(size)]
    moves += [(f"u{n}", "down", rate) for n in range(size)] + [("down", "u0", 6.0)]
    chain = Chain.from_transitions("ring", moves)
    result = figures.solve(chain, np.array(chain.states) == "down", lives / rate)
    assert result["reliability"] == approx(math.exp(-lives), rel=1e-8, abs=1e-16)


@pytest.mark.parametrize("size", [300, 100_000])
def test_a_chain_that_drifts_far_from_its_start(size):
    rates = sparse.csr_array(sparse.diags_array([[100.0] * (size - 1), [1.0] * (size - 1)], offsets=[1, -1]))
    # The start is then the state that is slowest to leave, which makes it look the likeliest.
    rates[0, 1] = 0.5
    chain = Chain("drift", [""] * size, rates if size > 2000 else rates.toarray())
    result = figures.solve(chain, np.arange(size) == size - 1, 0.01)
    assert result["steady_unavailability"] == close(0.99)
    assert result["mttf"] == close((size - 1) / 99 + (2 - 1 / 99) / 0.99)


def test_a_chain_that_mixes_slowly():
    size = 20_000
    rates = sparse.csr_array(sparse.diags_array([[1.0] * (size - 1)] * 2, offsets=[1, -1]))
    assert long_run.steady_state(rates, 0) == close(np.full(size, 1 / size), 1e-11)
    assert long_run.mean_time_to(rates, 0, np.arange(size) == size - 1) == close(size * (size - 1) / 2, 1e-11)


def test_a_long_chain_from_a_file_and_its_limit_in_validation(write):
    path = write("from,to,rate\n" + "".join(f"{k},{k + 1},2\n" for k in range(3000)), "long.csv")
    result = api.markov(path, time=1400, down="3000")
    assert (result["mttf"], result["unreliability"]) == close((1500, poisson.sf(2999, 2800)))
    with pytest.raises(api.InputError, match="3,001 states; the limit is 2,000"):
        api.validate(write("mission,time,state\n1,0,0\n1,5,END\n", "log.csv"), path)


def test_a_chain_beyond_every_method_is_refused(monkeypatch):
    monkeypatch.setattr(elimination, "MAX_FILL", 10)
    monkeypatch.setattr(sojourns, "_LAST_WORK", 1e6)
    rates = sparse.csr_array(sparse.diags_array([[1.0] * 2999] * 2, offsets=[1, -1]))
    with pytest.raises(api.InputError, match="walk: this chain mixes too slowly"):
        figures.solve(Chain("walk", [""] * 3000, rates), np.arange(3000) == 2999, 1)


def standby_mttf(rate=1e-4, mu=0.5, c=0.999):
    return (rate + mu + 2 * rate * c) / (2 * rate * (rate + mu * (1 - c)))


@pytest.mark.parametrize("suffix", ["toml", "csv", "tra"])
def test_one_chain_in_each_format(suffix, examples):
    assert api.markov(examples / f"standby-chain.{suffix}", time=1)["mttf"] == close(standby_mttf())


def test_sweeps(examples, cli, tmp_path):
    sweeps = (
        "--sweep",
        "MU=0.01:1:3:log",
        "--sweep",
        "c=0.5,1",
        "--sweep",
        "time=0:1 d:3",
        "--plot",
        "s.png",
    )
    result = cli("markov", examples / "standby-chain.toml", "--time", 1, *sweeps, "--json").json["sweeps"]
    assert [row["mttf"] for row in result["MU"]] == close([standby_mttf(mu=mu) for mu in (0.01, 0.1, 1)])
    assert [row["mttf"] for row in result["c"]] == close([standby_mttf(c=c) for c in (0.5, 1)])
    assert [row["value"] for row in result["time"]] == [0, 12, 24]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("c", [0.9, 0.99999, 1])
def test_sensitivities_against_derivatives(c, examples):
    result = api.markov(examples / "standby-chain.toml", time=1, sensitivity=True, overrides={"c": c})
    for row in result["sensitivities"]:
        name = row["parameter"].replace("lambda", "rate")
        # A complex step gives the derivative without any difference.
        moved = standby_mttf(**{"c": c, name: row["value"] * (1 + 1e-20j)})
        assert row["mttf"] == approx(moved.imag / moved.real * 1e20, rel=1e-5)
    assert len(result["sensitivities"]) == 3


def test_a_chain_without_parameters_has_a_sensitivity_for_each_transition(write):
    path = write("from,to,rate\nup,down,0.25\ndown,up,1\n", "chain.csv")
    rows = {row["parameter"]: row for row in api.markov(path, time=2, sensitivity=True)["sensitivities"]}
    failing = rows["up → down"]
    assert (failing["mttf"], failing["reliability"], failing["steady_unavailability"]) == approx(
        (-1, -0.5, 0.8)
    )
    assert rows["down → up"]["steady_unavailability"] == approx(-0.8)


def test_the_prism_export_holds_the_chain(write, tmp_path):
    path = write('from,to,rate\n"a;b",c,1e-7\nc,"a;b",3\nc,end,0.1\n', "chain.csv")
    labels = write('{"init": ["c"], "1 \\"odd\\"": ["c", "end"]}', "labels.json")
    api.markov(path, time=1, labels=labels, down="end", export=tmp_path / "out.prism")
    lines = [
        re.sub(r"\s*//.*", "", line).strip() for line in (tmp_path / "out.prism").read_text().splitlines()
    ]
    assert list(filter(None, lines)) == [
        "ctmc",
        "module chain",
        "s : [0..2] init 1;",
        "[] s=0 -> 1e-07 : (s'=1);",
        "[] s=1 -> 3.0 : (s'=0) + 0.1 : (s'=2);",
        "endmodule",
        'label "down" = s=2;',
        'label "_1__odd_" = s=1 | s=2;',
    ]


def test_prism_files_with_comments_actions_and_an_infinite_mttf(write):
    write('# Labels\n0="init" 1="down"\n1: 0\n2: 1\n', "chain.lab")
    result = api.markov(write("# Transitions (CTMC)\n4 2\n1 0 3 rest\n1 2 1 fail\n", "chain.tra"), time=0.1)
    assert (result["states"], result["mttf"], result["steady_unavailability"]) == (4, None, 0.25)
    assert result["unreliability"] == close(0.25 * -math.expm1(-0.4))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n0 1 1\n", "says 2 transitions, but 1 follow"),
        ("2 1\n0 2 1\n", "line 2: the states are numbered from 0 to 1"),
        ("2 1\n0 1 -1\n", "line 2: a rate cannot be negative"),
        ("2 1\n0 1 0,5\n", "line 2: '0 1 0,5' is not"),
        ("2 2 2\n0 0 1 1\n", "line 1: a CTMC starts"),
        ("# Transitions (DTMC)\n2 1\n0 1 1\n", "this is a DTMC"),
        ("999999999 1\n0 1 1\n", "give 1 to 1,000,000"),
    ],
)
def test_bad_prism_files(text, message, write):
    with pytest.raises(api.InputError, match=f"chain.tra: .*{message}"):
        api.markov(write(text, "chain.tra"), time=1, down="1")


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"mu": "0:1:3:log"}, "gives no values"),
        ({"mu": "1:2:9999999999"}, "limit is 1000"),
        ({"nu": "1"}, "no such"),
    ],
)
def test_bad_sweeps(sweep, message, examples):
    with pytest.raises(api.InputError, match=message):
        api.markov(examples / "standby-chain.toml", time=1, sweep=sweep)
