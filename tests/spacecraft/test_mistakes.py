"""Mistakes in a description get the file, the line and the likely fix."""

import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from fdirlab.tools.hardware.spacecraft.description import read_spacecraft


@pytest.fixture
def radios(examples):
    return (examples / "spacecraft/radios.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"radio1.sends | radio2',
            '"radio1.send | radio2',
            r"line 2: works: unknown name .*'radio1.sends'\?",
        ),
        ("health == ok", "health == okk", r"line 9: types.radio.signals.sends: in unit radio1: .*mean 'ok'"),
        (
            "power == on & health == ok",
            "power == hung",
            "line 9: .*not one of the values here; choose from on, off",
        ),
        (
            "power == on & health == ok",
            "power & health == ok",
            "line 9: .*is a name, and a truth value is needed",
        ),
        ("power == on & health == ok", "power == health", "line 9: .*no value in common"),
        ("power == on & health == ok", "power = on", "line 9: .*write == for '='"),
        ("power == on & health == ok", "curable & radio2.sends", "radio2.sends → radio2.sends"),
        ('rate = "hang_rate"', 'rate = "sends"', r"line 11: .*hang.rate: .*count\(x\)"),
        ('rate = "hang_rate"', 'rat = "hang_rate"', r"line 11: .*unknown key; did you mean 'rate'"),
        ('rate = "hang_rate"', "rate = -1", "line 11: .*between 0 and"),
        ('rate = "hang_rate"', 'on = "switch_of", chance = 0.1', "line 11: .*did you mean 'switch_off'"),
        ('rate = "hang_rate"', 'on = "switch_off", chance = 2', "line 11: .*between 0 and 1"),
        ('rate = "hang_rate", ', "", "line 11: .*a fault has a `rate`"),
        (
            '{ health = "dead" }',
            '{ helth = "dead" }',
            "line 12: .*no variable 'helth'; did you mean 'health'",
        ),
        ('{ health = "dead" }', "{ health = 3 }", "line 12: .*is a number, and a name is needed"),
        ('{ health = "dead" }', "{ sends = false }", "line 12: .*only a variable can be set"),
        ('"5 s"', '"5 secs and more"', "line 14: .*takes"),
        ('"5 s"', '"count(sends)"', "line 14: .*may name only parameters"),
        ('type = "radio" }', 'type = "raido" }', "line 18: units.radio2.type: .*did you mean 'radio'"),
        ('["on", "off"]', '["on", "ON"]', "line 17: .*listed twice"),
        ('["on", "off"]', "3", "line 17: .*write true or false"),
        (
            '["on", "off"]',
            "{ start = 4, min = 0, max = 3 }",
            "line 17: .*not between its min 0 and its max 3",
        ),
        ("hang_rate = 1e-3", 'hang_rate = "2 * hang_rate"', "line 5: .*hang_rate → hang_rate"),
        ("hang_rate = 1e-3", 'hang_rate = "1 / 0"', "line 5: .*division by zero"),
        ("hang_rate = 1e-3", 'hang_rate = "0,001"', "line 5: .*decimal point"),
        ("hang_rate = 1e-3", "hang_rate = \"__import__('os')\"", "line 5: .*no function"),
        ('clears_within = "1 min"', "", "line 23: requirements.link_back: .*both `when` and `clears_within`"),
        ("works =", "work =", "line 2: work: unknown key; did you mean 'works'"),
    ],
)
def test_a_slip(craft, radios, old, new, message):
    assert old in radios
    with pytest.raises(api.InputError, match=f"craft.toml: .*{message}"):
        read_spacecraft(craft(radios.replace(old, new, 1)))


def test_signals_in_a_cycle_are_named(craft):
    with pytest.raises(api.InputError, match=r"line 3: .*a → b → a"):
        read_spacecraft(craft('works = "a"\nsignals.a = "b"\nsignals.b = "!a"'))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            'events.up = { when = "n == 1", set.n = 2 }\nevents.back = { when = "n == 2", set.n = 1 }',
            "line 5: events.back: these events fire for ever at one instant: up, back",
        ),
        (
            'events.more = { after = "1 s", when = "n > 0", set.n = "n + 1" }',
            "line 4: .*n would become 4.*0 to 3",
        ),
        ('events.half = { when = "n == 1", set.n = "n / 2" }', "line 4: .*0.5 is not a whole number"),
        ('states.odd = "1 / (1 - n) > 0"', "line 4: .*division by zero"),
        ('faults.other = { rate = "1 - 2 * n" }', "line 4: .*becomes -1"),
    ],
)
@pytest.mark.parametrize("command", ["run", "explore", "extract"])
def test_a_mistake_that_shows_only_after_a_fault(craft, tmp_path, command, lines, message):
    file = craft(
        "works = true\nvariables.n = { start = 0, min = 0, max = 3 }\n"
        f'faults.f = {{ rate = 1, when = "n == 0", set.n = 1 }}\n{lines}'
    )
    with pytest.raises(api.InputError, match=f"craft.toml: {message}"):
        getattr(api, command)(file, jobs=1, **({"out": tmp_path / "out"} if command == "run" else {}))


def test_warnings(craft, radios):
    assert read_spacecraft(craft(radios)).warnings == []
    text = radios.replace('set = { health = "hung" }', "set = {}").replace("1e-5", "0")
    text += '[requirements.SOUND]\nnever = "radio1.health == hung & radio1.power == on & radio1.sends"\n'
    text += '[faults]\nodd = { rate = 1, when = "radio1.power == on & radio1.power == off" }\n'
    warnings = "\n".join(read_spacecraft(craft(text)).warnings)
    assert "faults.die: in unit radio1: this fault can never strike, since its rate" in warnings
    assert "line 34: faults.odd: this fault can never strike, since its `when`" in warnings
    assert "line 31: requirements.sound: no run can break" in warnings
    assert "link_back" not in warnings


@pytest.mark.parametrize(
    ("lines", "limit"),
    [
        ("".join(f"units.u{n} = {{}}\n" for n in range(501)), "501 units; the limit is 500"),
        ("".join(f"variables.v{n} = true\n" for n in range(2001)), "the limit is 2,000"),
        ("".join(f"states.s{n} = true\n" for n in range(201)), "the limit is 200"),
        (
            "".join(f'types.t.signals.s{n} = true\nunits.u{n}.type = "t"\n' for n in range(400)),
            "over 10,000 entries",
        ),
        ("".join(f'signals.s{n} = "s{n + 1}"\n' for n in range(99)), "more than 40 signals"),
        (f'signals.s = "{"(" * 500}true{")" * 500}"', "nested deeper than 200"),
        ("#" * 600_000, "limit"),
    ],
    ids=lambda value: value[:24],
)
def test_limits(craft, lines, limit):
    with pytest.raises(api.InputError, match=limit):
        read_spacecraft(craft(f"works = true\n{lines}"))


def test_signals_that_double_at_each_step_cost_no_more_than_their_text(inject):
    doubling = "".join(f'signals.s{n + 1} = "s{n} + s{n}"\n' for n in range(38))
    text = f'works = "s38 > 2 ** 37"\nvariables.s0 = {{ start = 1, min = 0, max = 1 }}\n{doubling}'
    assert inject(text + 'requirements.BIG.never = "s38 < 0"')["up"]


def test_too_many_states_are_refused(craft, monkeypatch):
    monkeypatch.setattr("fdirlab.tools.extract.exact.MAX_SPARSE_STATES", 1000)
    units = "".join(f'units.u{n}.type = "t"\n' for n in range(30))
    kind = "types.t.variables.ok = true\ntypes.t.faults.f = { rate = 1, set.ok = false }"
    file = craft(f'works = "u0.ok"\n{kind}\n{units}')
    with pytest.raises(api.InputError, match="more than the limit of 1,000 states"):
        api.extract(file)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "name your logic with --firmware, or give --firmware none"),
        ({"firmware": RedundancyManager}, "no logic for a spacecraft"),
        ({"firmware": "none", "computer": "tmr"}, "not both"),
        ({"firmware": "none", "overrides": {"parameters.hang": 1}}, "no such parameter; .*hang_rate"),
        ({"firmware": "none", "overrides": {"rates.upset": 1}}, "for a built-in computer"),
        ({"firmware": "none", "kinds": "hnag"}, "did you mean 'hang'"),
    ],
)
def test_flags_that_do_not_fit(examples, options, message):
    with pytest.raises(api.InputError, match=message):
        api.explore(spacecraft=examples / "spacecraft/radios.toml", **options)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("radio3.die", "fault.1.target: .*did you mean"),
        ("dies", "fault.1.kind: .*'die'"),
        ("die", "a target is required"),
    ],
)
def test_a_scenario_names_what_is_not_there(inject, radios, fault, message):
    with pytest.raises(api.InputError, match=message):
        inject(radios, ("1 s", fault))
