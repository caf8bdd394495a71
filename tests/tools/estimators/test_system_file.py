import math
from random import Random
from xml.etree import ElementTree

import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.structure.indicators import indicators
from pytest import approx

UNITS = "[units]\na = { reliability = 0.9 }\nb = { reliability = 0.8 }\n"


def test_tolerance_of_the_navigation_system(examples, expected, cli):
    wanted = expected["tolerance navigation-system.toml"]
    result = cli("tolerance", examples / "navigation-system.toml", "--json").json
    assert {key: result[key] for key in wanted} == approx(wanted, rel=1e-14)


@pytest.mark.parametrize("seed", range(60))
def test_random_systems_against_their_truth_tables(seed, random_condition, write, outcomes):
    random = Random(seed)
    chances = {f"U{n}": random.choice([0, 1, *[random.random()] * 9]) for n in range(random.randint(2, 7))}
    text, holds = random_condition(random, list(chances), 3, seed % 2)
    units = "".join(f"{name} = {{ failure_probability = {q} }}\n" for name, q in chances.items())
    path = write(f'works = "{text}"\n[units]\n{units}')
    table = [(len(failed), chance, holds(chances.keys() - failed)) for failed, chance in outcomes(chances)]

    assert api.tree(path)["probability"] == approx(sum(p for _, p, works in table if not works), abs=1e-14)
    singles = [(chance, works) for size, chance, works in table if size == 1]
    one_fails = sum(chance for chance, _ in singles)
    wanted = {
        "single_tolerated": sum(works for _, works in singles),
        "max_tolerated": max((size for size, _, works in table if works), default=None),
        "min_fatal": min((size for size, _, works in table if not works), default=None),
        "coefficient": sum(works for _, works in singles) / len(chances),
        "conditional": sum(chance for chance, works in singles if works) / one_fails if one_fails else None,
    }
    by_predicate = indicators(list(chances), lambda failed: holds(chances.keys() - failed), chances)
    for result in (api.tolerance(path), by_predicate):
        assert {key: result[key] for key in wanted} == approx(wanted)


def test_tolerance_of_a_system_too_large_to_enumerate(write):
    names = [f"u{n}" for n in range(300)]
    units = "".join(f"{name} = {{}}\n" for name in names)
    result = api.tolerance(write(f'works = "atleast(280, {", ".join(names)})"\n[units]\n{units}'))
    assert (result["max_tolerated"], result["min_fatal"], result["conditional"]) == (20, 21, None)


def test_and_binds_tighter_than_or(write):
    path = write(f'works = "a | b & !a"\n{UNITS}')
    assert api.tree(path)["probability"] == approx(0.1 * 0.2)


def test_rates_parameters_blocks_and_coverage(write):
    path = write(
        'time = "1 y"\nworks = "Pair"\n[parameters]\nbase = 1e-5\ntwice = "2 * base"\n'
        '[blocks]\npair = "a | b"\n'
        '[units]\na = { rate = "twice", coverage = 0.9 }\nb = { rate = 2e-5, coverage = 0.9 }\n'
    )
    for hours, options in ((8766, {}), (100, {"time": 100})):
        p = math.exp(-2e-5 * hours)
        assert api.tree(path, **options)["probability"] == approx(1 - p * p - 2 * p * (1 - p) * 0.9)


def test_many_nines_keep_their_meaning(write):
    path = write('works = "a"\n[units]\na = { reliability = 0.999999999999 }')
    assert api.tree(path)["probability"] == 1e-12


def test_names_keep_their_spelling_and_stay_text(write, tmp_path):
    name = "Star <b>&$x^$ Tracker"
    path = write(
        f'WORKS = "\'{name.lower()}\' & imu"\n[Units]\n"{name}".Reliability = 0.9\nIMU.reliability = 0.5'
    )
    result = api.tree(path, export=tmp_path / "out.xml", plot=tmp_path / "out.svg")
    assert {row["event"] for row in result["importance"]} == {name, "IMU"}
    for file in ("out.xml", "out.svg"):
        assert name in ElementTree.parse(tmp_path / file).getroot().itertext()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'works = "a & c"\n{UNITS}', "line 1: works: no unit or block 'c'"),
        (f'works = "a and b"\n{UNITS}', "'and' is out of place"),
        (f'works = "a && b"\n{UNITS}', "write & for '&&'"),
        (f'works = "(a | b"\n{UNITS}', r"expected '\)'"),
        (f'works = ""\n{UNITS}', "ends too soon"),
        (f'works = "atleast(3, a, b)"\n{UNITS}', "ask for 1 to 2"),
        (f'works = "atleast(2, a, a)"\n{UNITS}', "lists 'a' twice"),
        (f'works = "{"(" * 5000}a"\n{UNITS}', "nested deeper than 300"),
        (f"works = \"__import__('os')\"\n{UNITS}", "'__import__' is out of place"),
        (f'works = "x"\n{UNITS}[blocks]\nx = "a & y"\ny = "x | b"', "line 6: blocks.x: .*x → y → x"),
        (f'works = "a"\n{UNITS}[blocks]\nA = "b"', "a unit has this name too"),
        (f'{UNITS}works = "a"', "line 4: units.works: this key belongs above the first table"),
        (UNITS, "say when the system works"),
        ('works = "a"\n[units]\na = { reliability = 1.2 }', "line 3: units.a.reliability: .*between 0 and 1"),
        ('works = "a"\n[units]\na = { reliability = nan }', "finite number"),
        ('works = "a"\n[units]\na = { reliability = true }', "should be a number"),
        ('works = "a"\n[units]\na = { reliability = "0,9" }', "with a decimal point"),
        ('works = "a"\n[units]\na = { relability = 0.9 }', "did you mean 'reliability'"),
        ('works = "a"\n[units]\na = { reliability = 0.9, rate = 1 }', "only one of reliability and rate"),
        ('works = "a"\n[units]\na = { rate = 1e-6 }', "needs a mission time"),
        ('works = "a"\n[units]\na = { rate = "rate(upset)" }', "--campaign DIR"),
        ('works = "a"\n[units]\na = {}', "units.a: give it a reliability"),
        ('works = "a"\n[units]\na = 0.9', "should be a table"),
        ('works = "a"\n[units]\n"a: b" = {}', "a name has"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(text, message, write):
    with pytest.raises(api.InputError, match=f"system.toml: .*{message}"):
        api.tree(write(text))


def test_set_does_not_invent_a_unit(write):
    with pytest.raises(api.InputError, match=r"units\.c: not in the file"):
        api.tree(write(f'works = "a"\n{UNITS}'), overrides={"units.c.reliability": 0.5})
