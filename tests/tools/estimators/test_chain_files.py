"""Chains as people and other tools write them, and what a result says that it assumed."""

import gzip
import math
import re
from pathlib import Path

import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.chains import state_count, transitions
from pytest import approx

CASES = Path(__file__).parent / "cases/chains"


def test_a_start_that_is_only_the_first_row_is_stated_and_doubted(cli):
    result = api.markov(CASES / "sorted.csv", time=1000)
    assert (result["initial"], result["initial_source"]) == ("degraded", "first")
    assert (result["time_unit"], result["up"], result["down"]) == ("h", ["degraded", "ok"], ["failed"])
    assert "If it starts in 'ok'" in result["warnings"][0]
    result = api.markov(CASES / "sorted.csv", time=1000, initial="OK", sweep={"time": [1000]})
    assert (result["initial"], result["warnings"]) == ("ok", [])
    assert (
        result["unreliability"] == result["sweeps"]["time"][0]["unreliability"] == approx(3.99e-5, rel=2e-3)
    )
    shown = cli("markov", CASES / "sorted.csv", "--time", 1000).stdout
    for line in (
        "per h (assumed",
        "Initial state: degraded (assumed",
        "Up: degraded, ok. Down: failed.",
        "Warning",
    ):
        assert line in shown


def test_a_numbered_start(cli):
    result = api.markov(CASES / "start-not-zero.tra", down="2", time=100)
    assert (result["initial"], result["mttf"]) == ("0", approx(1000))
    assert re.match(r"Nothing leads to '1'.*--initial", result["warnings"][0])
    result = cli(
        "markov", CASES / "start-not-zero.tra", "--down", 2, "--time", 100, "--initial", 1, "--json"
    ).json
    assert (result["initial"], result["mttf"], result["warnings"]) == ("1", approx(1500), [])


def test_rates_in_fit():
    result = api.markov(CASES / "fit-column.csv", time=1000)
    assert (result["mttf"], result["steady_unavailability"]) == approx((2e6, 1e-6), rel=2e-6)
    assert result["rate_units"] == ["FIT", "per h"]


def test_rows_that_look_like_probabilities():
    (warning,) = api.markov(CASES / "old-dtmc.tra", down="2", time=1)["warnings"]
    assert warning.startswith("Every row sums to 1")


@pytest.mark.parametrize(("name", "down"), [("fraction.tra", "1"), ("storm.tra", None)])
def test_prism_s_fractions_and_storm_s_files(name, down):
    result = api.markov(CASES / name, down=down, time=1)
    assert (result["mttf"], result["steady_unavailability"]) == approx((1000, 0.00990099))


def test_labels_that_are_keywords_are_renamed_in_the_export(write, tmp_path):
    labels, export = write('{"A": ["ok"], "min_": ["failed"]}', "labels.json"), tmp_path / "k.prism"
    result = api.markov(CASES / "keyword-chain.toml", time=1, labels=labels, export=export)
    written = dict(re.findall(r'label "(\w+)" = (.*);', export.read_text()))
    assert written == {"down": "s=1", "min_": "s=1"} | dict.fromkeys(("a", "A_", "min__", "system_"), "s=0")
    assert "'min' is min__" in result["notes"][-1]


PER_SECOND = "up,down,1e-6\ndown,up,1e-4\n"
PER_HOUR = "up,down,0.0036\ndown,up,0.36\n"
DRN = """// Exported by storm
@type: CTMC
@parameters

@reward_models
repairs
@nr_states
2
@model
state 0 !0.36 [1] failed
//[x=1]
\taction fix [0]
\t\t1 : 9/25
state 1 !0.0036 [0] init "all well"
\taction 0 [0]
\t\t0 : 0.0036
"""
FORMS = [
    *(
        ("csv", f"from,to,{name}\n{PER_SECOND}")
        for name in ("rate (1/s)", "Rate [s⁻¹]", "rate_per_second", "rate/s", "lambda (Hz)", "rate in s^-1")
    ),
    *(
        ("csv", f"{title}\nfrom,to,rate\n{PER_SECOND}")
        for title in (
            "All rates per second",
            "# unit: 1/s",
            "Time unit,seconds,",
            "Rates in 1/s.",
            "Pump [/sec]",
        )
    ),
    *(
        ("csv", f"{title}\nfrom,to,rate\n{PER_HOUR}")
        for title in ("Rates for a 15 y mission", "Best fit, S/N 4, 12/03/2025, n/a", "Data per ECSS, unit A")
    ),
    *(
        ("csv", f"from,to,rate\n{row}\n{PER_SECOND}")
        for row in (",,1/s", "-,-,[per s]", "name,name,1/s", "# per s")
    ),
    ("csv", "Source;Target;Rate;Units\nup;down;3600000;FIT\ndown;up;0,006;/min\nup;lost;0;\n"),
    ("csv", "from,to,rate,remark\nup,down,3600,FPMH\ndown,up,8.64,per day\n"),
    ("csv", "from,to,rate (1/h),unit\nup,down,1e-6,s\ndown,up,0.36,h\n"),
    ("csv", "from,to,rate\nup,down,3.6e6 FIT\ndown,up,1e-4/s\n"),
    ("csv", "from,to,rate\nup,down,36/10000\ndown,up,0.72/2\n"),
    *(
        ("csv", f"from,to,{name}\nup,down,3600\ndown,up,360000\n")
        for name in ("rate (1e-6/h)", "rate per million hours", "rate (x10⁻⁶ h⁻¹)", "failure rate /10^6 h")
    ),
    ("csv", f"from,to,rate\nup,up,-0.0036\n{PER_HOUR}down,down,-0.36\n"),
    ("csv", "per s,up,down\nup,-1e-6,1e-6\ndown,1e-4,-1e-4\n"),
    ("csv", "Generator\n;up;down\ndown;0,36;\nup;-;0,0036\n"),
    ("txt", "-0.0036 0.0036\n0.36 -0.36\n"),
    ("tra", "# Transitions (CTMC)\n2 3\n0 9/2500:1 5:0\n1 0.36:0:repair\n"),
    ("tra", "# Rates are per second\n2 2\n0 1 1e-6\n1 0 1/10000 repair\n"),
    ("tra", "CTMC\n0 0 -0.0036\n0\t1\t0.0036\n1 0 0.36\n1 1 -0.36\n"),
    ("tra.gz", "ctmc\n0 1 0.0036\n1 0 0.36\n"),
    (
        "pexp",
        "2 2\n0 1 0.36\n1 0 0.0036\n\n# States\n(s)\n0:(0)\n1:(1)\n\n"
        '# Labels\n0="init" 1="down"\n0: 1\n1: 0\n',
    ),
    ("drn", DRN),
    (
        "toml",
        'rates_per = "s"\ntransitions = [{from="up", to="down", rate=1e-6},'
        ' {from="down", to="up", rate=1e-4}, {from="up", to="up", rate=-1e-6}]',
    ),
]


@pytest.mark.parametrize(("suffix", "text"), FORMS, ids=lambda value: value[:30])
def test_one_chain_in_any_form_gives_one_set_of_figures(suffix, text, tmp_path):
    path = tmp_path / f"chain.{suffix}"
    path.write_bytes(gzip.compress(text.encode()) if suffix.endswith("gz") else text.encode())
    result = api.markov(path, time=100, down="1" if suffix.startswith(("tra", "txt")) else None)
    wanted = 1 / 0.0036, 1 / 101, math.exp(-0.36)
    assert (result["mttf"], result["steady_unavailability"], result["reliability"]) == approx(
        wanted, rel=1e-12
    )
    assert not [warning for warning in result["warnings"] if "'lost'" not in warning]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("csv", f"from,to,rate (per cycle)\n{PER_HOUR}", "line 1: .* is not a unit"),
        ("csv", f"Rates per month\nfrom,to,rate\n{PER_HOUR}", "line 1: 'per month' is no unit of a fixed"),
        ("csv", f"All rates x 1e-6\nfrom,to,rate\n{PER_HOUR}", "line 1: 'x 1e-6' is no unit"),
        ("csv", f"from,to,rate\n,,ppm\n{PER_HOUR}", "line 2: 'ppm' is not a unit"),
        (
            "csv",
            f"Rates per s\nfrom,to,rate (1/h)\n{PER_HOUR}",
            "line 1 gives the rates as per s, but the header",
        ),
        (
            "csv",
            f"Failures in FIT, repairs per hour\nfrom,to,rate\n{PER_HOUR}",
            "as FIT, but line 1 as per h",
        ),
        ("csv", f"from,to,rate\n{PER_HOUR}from,to,rate (FIT)\nup,lost,5\n", "line 4: this header differs"),
        ("csv", f"from,to,rate\n{PER_HOUR}# From here on, in FIT\nup,lost,5\n", "line 4: .*a unit"),
        ("csv", "from,to,rate,unit\nup,down,500,FIT\ndown,up,0.5,\n", "line 3: this rate has no unit"),
        ("csv", "from,to,rate,unit\nup,down,500,kFIT\n", "line 2: the column 'unit'.*'kFIT' is not a unit"),
        ("csv", "from,to,rate\nup,down,8 h\n", "line 2: rate '8 h' is not a number"),
        ("csv", "from,to,rate\nup,down,1/0\n", "line 2: this fraction divides by 0"),
        ("csv", "from,to,failure rate,repair rate\nup,down,1,9\n", "could both be 'rate'"),
        ("csv", PER_HOUR, "no header"),
        ("csv", "from,to,probability\nup,down,1\n", "discrete-time"),
        ("csv", f"from,to,rate\n{PER_HOUR}up,up,-0.005\n", "line 4: the diagonal of 'up' is -0.005"),
        ("csv", ",up,down\nup,-1,9\ndown,1,-9\n", "the columns sum to 0"),
        ("csv", ",up,down\nup,-1,1\n", "no row for the state 'down'"),
        ("tra", "dtmc\n0 1 1\n", "this is a DTMC"),
        ("tra", "ctmc\n0 1 1/0\n", "line 2: the fraction"),
        ("tra", "ctmc\n0 1000000 1\n", "limit of 1,000,000 states"),
        ("tra", "2 3\n0 1:1\n1 1:0\n", "says 3 transitions, but 2 follow"),
        ("drn", DRN.replace("CTMC", "Markov Automaton"), "only a continuous-time chain"),
        ("drn", DRN.replace("9/25", "1"), "line 10: its exit rate is 0.36"),
        ("drn", DRN[: DRN.index("state 1")], "says 2 states, but 1 follow"),
        ("drn", DRN.replace("failed", "failed init"), "exactly one state; or give --initial"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_for_sure_is_refused(name, text, message, write):
    with pytest.raises(api.InputError, match=f"chain.{name}: .*{message}"):
        api.markov(write(text, f"chain.{name}"), time=1)


def test_the_flag_for_units_must_agree_with_the_file(write):
    path = write(f"from,to,rate (1/s)\n{PER_SECOND}", "chain.csv")
    result = api.markov(path, time=1, rates_per="seconds")
    assert (result["mttf"], result["time_unit"]) == (approx(1 / 0.0036), "s")
    with pytest.raises(api.InputError, match="--rates-per gives the rates as per h, but the header as per s"):
        api.markov(path, time=1, rates_per="h")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,rate\ndown,up,2\nup,down,0.1\n", "starts in the down state 'down'"),
        ("from,to,rate\na,b,2\nb,a,3\ndown,a,1\n", "No down state can be reached from 'a'"),
        (f"Rates per MIL-HDBK-217\nfrom,to,rate\n{PER_HOUR}", "mentions 'Rates per MIL-HDBK-217'"),
        (f"Model S-1\nfrom,to,rate\n{PER_HOUR}", "mentions 'S-1', but the rates are read as per h"),
        ("from,to,rate\nb,a,2\na,b,1e-3\nb,down,1e-3\n", "If it starts in 'a'"),
        (
            f"from,to,rate\n{PER_HOUR}up,DOWN (watchdog),1\nDOWN (watchdog),up,3\n",
            "'DOWN (watchdog)' counts as up",
        ),
        ("from,to,rate\nup,up,0.667\nup,down,0.334\ndown,up,1\n", "Every row sums to 1"),
        (f"from,to,rate\n{PER_HOUR}up,up,-0.003601\n", "Is a rate missing?"),
        (
            "from,to,rate,note\nup,down,3,about 3 per year\n",
            "mentions 'per year', but the rates are read as per h",
        ),
    ],
)
def test_doubtful_assumptions_get_a_warning(text, warning, write):
    result = api.markov(write(text, "chain.csv"), time=1)
    assert warning in result["warnings"][0]
    assert f"Warning: {result['warnings'][0]}" in result["notes"]


def test_a_unit_in_a_toml_comment_is_not_passed_over(write):
    path = write('transitions = [{from="up #1", to="down", rate=3}]  # per second', "chain.toml")
    assert "mentions 'per second'" in api.markov(path, time=1)["warnings"][0]
    assert api.markov(path, time=1, rates_per="s")["warnings"] == []


def test_the_quick_count_of_states_is_exact_at_the_limit(write, monkeypatch):
    rows = "".join(f'"s{n}", s{n + 1},1\n' for n in range(50))
    path = write(f"A title\nfrom,to,rate\n,,1/h\n{rows}from,to,rate\n# a,b,\n,,\n", "chain.csv")
    monkeypatch.setattr(state_count, "MEGABYTE", 0)
    monkeypatch.setattr(state_count, "MAX_SPARSE_STATES", 51)
    assert api.markov(path, time=1, down="s50")["mttf"] == approx(50)
    monkeypatch.setattr(state_count, "MAX_SPARSE_STATES", 50)
    with pytest.raises(api.InputError, match=f"csv: {transitions.TOO_MANY_STATES}"):
        api.markov(path, time=1, down="s50")


def test_the_steps_of_a_sweep_are_round(examples):
    result = api.markov(examples / "standby-chain.toml", time=1, sweep={"mu": "1:32:6:log"})
    assert [row["value"] for row in result["sweeps"]["mu"]] == [1, 2, 4, 8, 16, 32]


def test_validate_uses_and_states_the_model_s_unit(write):
    log = write("mission,time,state\n1,0,up\n1,300,down\n1,303,up\n1,500,END\n", "log.csv")
    hourly = api.validate(log, write(f"from,to,rate\n{PER_HOUR}", "hours.csv"))
    result = api.validate(log, write(f"from,to,rate (1/s)\n{PER_SECOND}", "seconds.csv"))
    assert [row["expected"] for row in result["rows"]] == approx([row["expected"] for row in hourly["rows"]])
    assert (result["rate_units"], hourly["rate_units"]) == (["per s"], ["per h"])
    assert "Unit of the model's rates: per s (from the header)." in result["notes"]
    discrete = write("from,to,rate\nup,up,0.9\nup,down,0.1\ndown,up,1\n", "steps.csv")
    assert api.validate(log, discrete)["warnings"][0].startswith("Every row sums to 1")


def test_a_built_in_model_states_its_assumptions_too():
    result = api.markov("published", time=1, initial="s7")
    assert (result["initial"], result["down"]) == ("S7", ["S7", "S8", "S9", "S10", "S26"])
    assert (result["reliability"], len(result["warnings"])) == (0, 1)
