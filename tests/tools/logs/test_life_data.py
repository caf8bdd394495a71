"""Life data as reliability engineers keep it, and the columns that a reading leaves out."""

import pytest
from fdirlab.tools import api
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats


def test_a_count_for_each_row(cases):
    result = api.estimate(cases / "grouped-life.csv")
    assert (result["missions"], result["failed_missions"]) == (100, 3)
    assert result["mttf"]["value"] == pytest.approx((400 + 2 * 900 + 97 * 1000) / 3)
    assert (result["availability"]["value"], result["unused_columns"]) == (None, [])
    assert api.validate(cases / "grouped-life.csv", cases / "slow-repair.csv")["verdict"] == "inconclusive"


def test_flags_of_0_and_1(cases, cli):
    result = cli("estimate", cases / "life-flags.csv", "--down", "1", "--json").json
    assert (result["missions"], result["failed_missions"]) == (6, 3)
    assert result["mttf"]["value"] == pytest.approx(1220)
    assert "A failure is '1' in the column 'event'." in result["notes"]


# The title of the states, a failure, a withdrawal, and the flags that they need.
SPELLINGS = [
    ("state", "failed", "censored", {}),
    ("state", "failed", "censored", {"down": "failed"}),
    ("state", "Failure", "Suspension", {"down": "down"}),
    ("State F or S", "F", "S", {}),
    ("event", "1", "0", {}),
    ("event", "0", "1", {"down": "0"}),
    ("censored", "FALSE", "TRUE", {}),
    ("failed", "T", "F", {"down": "T", "life_data": True}),
    ("censor", "0", "1", {"up": "1", "life_data": True}),
    ("status", "2", "1", {"down": "2", "life_data": True}),
    ("mode", "bearing", "right censored", {"down": "bearing,failed", "life_data": True}),
]
GROUPS = st.lists(st.tuples(st.integers(1, 40), st.booleans(), st.integers(0, 30)), min_size=1, max_size=6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lives")


@settings(max_examples=60)
@given(
    groups=GROUPS.filter(lambda groups: any(count for *_, count in groups)),
    spelling=st.sampled_from(SPELLINGS),
    title=st.sampled_from(["count", "Qty", "Number in State", "no. of units"]),
    order=st.randoms(use_true_random=True),
)
def test_grouped_or_a_row_for_each_unit_gives_one_set_of_figures(
    folder, figures, groups, spelling, title, order
):
    name, failure, withdrawal, options = spelling
    units = [(25 * age, fails) for age, fails, count in groups for _ in range(count)]
    order.shuffle(units)
    grouped = [f"{count},{failure if fails else withdrawal},{25 * age}" for age, fails, count in groups]
    single = [f"{age},{'failed' if fails else 'censored'}" for age, fails in units]
    (folder / "grouped").write_text("\n".join([f"{title},{name},hours", *grouped]))
    (folder / "single").write_text("\n".join(["hours,state", *single]))
    if failure == "bearing" and not any(fails for _, fails, _ in groups):
        options = {}
    result, unit_by_unit = api.estimate(folder / "grouped", **options), api.estimate(folder / "single")
    assert figures(result) == pytest.approx(figures(unit_by_unit), rel=1e-9)
    assert result["warnings"] == unit_by_unit["warnings"]
    failed, withdrawn = ([age for age, fails in units if fails == side] for side in (True, False))
    assert result["mttf"]["value"] == (
        pytest.approx(sum(failed + withdrawn) / len(failed)) if failed else None
    )
    survival = stats.ecdf(stats.CensoredData(failed, right=withdrawn)).sf
    assert result["reliability"]["value"] == pytest.approx(survival.evaluate(result["time"]))


@pytest.mark.parametrize(
    ("text", "options", "unused"),
    [
        ("hours,state,lot,note\n100,F,7,fan\n100,F,7,\n400,S,8,\n", {}, ["lot", "note"]),
        ("hours,state,temp\n100,F,85\n100,F,85\n400,S,125\n", {"ignore_columns": "Temp"}, ["temp"]),
        ("hours,state,count\n100,F,5\n100,F,5\n400,S,9\n", {"ignore_columns": ["count"]}, ["count"]),
        (",hours,state\n0,100,F\n1,100,F\n2,400,S\n", {}, ["column 1"]),
        ("hours;state;Stück\n100;F;2\n400;S;1\n", {"columns": "count=Stück"}, []),
        ("100,F,2\n400,S,1\n", {"columns": "time=1,state=2,count=3"}, []),
        ("Time to failure (min),failed\n6000,yes\n6000,yes\n24000,no\n", {}, []),
        ("serial,age,status\nA,100,1\nB,100,1\nC,400,0\n", {"down": "1"}, []),
        ("serial,age,status\nA,100,failed\nB,200,down\nC,100,up\nD,200,censored\n", {"up": "up"}, []),
        ("hours,mode\n100,seal\n100,bearing\n400,censored\n", {"up": "censored"}, []),
        ("hours,state\n100,failed\n100,left censored\n400,censored\n", {"down": "left censored"}, []),
        ("hours,status\n100,1\n400,0\n100,2\n", {"down": "1,2", "up": "0"}, []),
        ("hours,event\n0,1\n200,1\n400,0\n", {"life_data": True}, []),
    ],
)
def test_two_failures_in_600_hours(file, text, options, unused):
    result = api.estimate(file(text), **options)
    assert (result["mttf"]["value"], result["unused_columns"]) == (pytest.approx(300), unused)


HISTORY = "0,up,{}\n90,down,{}\n120,END,{}\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,state,count\n" + HISTORY.format(1, 250, 900), {}),
        ("time,state,volts\n" + HISTORY.format(5, 5, 5), {}),
        ("time,state,valid\n" + HISTORY.format(1, 1, 1), {}),
        ("time,state,duration\n" + HISTORY.format(90, 30, 0), {}),
        ("time,state,note\n0,1,a\n90,0,b\n", {"down": "0", "length": 120}),
        ("time,state,valid\n" + HISTORY.format(1, 0, 1), {"ignore_columns": "3"}),
    ],
)
def test_a_history_lists_the_column_that_it_leaves_out(file, text, options):
    result, title = api.estimate(file(text), **options), text.split("\n")[0].split(",")[2]
    assert (result["availability"]["value"], result["unused_columns"]) == (0.75, [title])
    assert f"Columns that are not used: '{title}'." in result["notes"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "hours,state,n\n1,F,1\n2,S,9\n",
            {},
            "'n' is not used, .*--columns count=NAME.*--ignore-columns 'n'",
        ),
        ("hours,state,qty,freq\n1,F,1,2\n2,S,9,3\n", {}, "'qty' is not used"),
        ("1,F,1\n2,S,9\n", {"columns": "time=1,state=2"}, "--ignore-columns '3'"),
        ("hours,state,last inspected\n5,F,4\n9,S,9\n", {}, "interval censoring and late entry are not read"),
        ("hours,state\n5,Interval\n9,Failed\n", {}, "line 2: 'Interval' is a kind of censoring"),
        ("hours,state\n5,failed\n9,left-censored\n", {"down": "failed"}, "line 3: .*kind of censoring"),
        ("start,end,state\n0,5,failed\n5,9,censored\n", {}, "interval censoring and late entry"),
        ("hours,censor\n5,0\n2,1\n9,-1\n", {"down": "0"}, "'1', '-1' may mark .*name each code"),
        ("hours,censor\n5,0\n2,1\n9,1\n", {}, "'0', '1' may mark a failure or a withdrawal; .*--down"),
        ("hours,mode\n5,seal\n9,censored\n", {}, "'seal' may mark"),
        ("hours,mode\n5,seal\n9,censored\n", {"down": "sael"}, "no state 'sael'"),
        ("hours,mode\n5,seal\n9,fan\n", {"down": "seal"}, "--life-data"),
        ("time,state\n500,1\n590,0\n620,1\n", {"down": "0"}, "--life-data, or else --start first"),
        ("time,state\n0,1\n90,0\n120,1\n", {"down": "0"}, "--length"),
        ("hours,failed,suspended\n5,1,0\n9,2,7\n", {}, "'failed' or 'suspended' may be the state"),
        ("hours,state,censored\n5,failed,0\n9,failed,1\n", {}, "which rows are censored"),
        ("unit,hours,state\nA,5,F\nA,9,S\n", {"life_data": True}, "names a unit twice"),
        ("hours,state,count\n5,F,1.5\n", {}, "line 2: count '1.5' is not a whole number"),
        ("hours,state,count\n5,F,-1\n", {}, "line 2: count '-1'"),
        ("hours,state,count\n5,F,1.000\n", {}, "line 2: .*a decimal or a thousand"),
        ("hours,state,count\n5,F,2\n9,S,\n", {}, "line 3: the count is missing"),
        ("hours,state,count\n5,F,0\n", {}, "no unit"),
        ("hours,state,count\n5,F,1e300\n", {}, "limit of 5,000,000 units"),
        ("start,end,count\n1,2,3\n", {"length": 9}, "Only life data can have a count"),
        ("start,end,planned\n1,2,yes\n3,4,no\n", {"length": 9}, "which rows count"),
        ("time,state,qty\n" + HISTORY.format(4, 4, 4), {}, "Only life data can have a count"),
        ("time,state,x\n" + HISTORY.format(4, 4, 4), {"columns": "count=x"}, "only life data has a count"),
        ("time,state,subseconds\n" + HISTORY.format(4, 70, 9), {}, "a part of the time"),
        ("doy,time,state\n60,08:00:00,up\n62,09:00:00,END\n", {}, "a part of the time"),
        ("time,state,duration\n0,down,2\n7,down,1\n", {"length": 9}, "when each state ended"),
        ("time,state,note\n" + HISTORY.format(*"abc"), {"ignore_columns": "nte"}, "did you mean 'note'"),
    ],
)
def test_what_could_change_the_result_stops_it(file, text, options, message):
    with pytest.raises(api.InputError, match=message):
        api.estimate(file(text), **options)
