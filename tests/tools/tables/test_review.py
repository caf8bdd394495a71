"""The warnings about tables. Each has a case that draws it, and a near miss that must not."""

import pytest
from fdirlab.tools import api

HEATER = """\
works = true
variables = { on = true, stuck = false, shorted = false, fresh = true }
telemetry.stuck = "stuck"
telemetry.shorted = "shorted"
telemetry.on = "on"
telemetry.fresh = "fresh"
telemetry.level = "if(stuck, 7, 3)"
telemetry.swing = "if(stuck, if(fresh, 9, -9), 0)"
faults.stick = { rate = 1, when = "on & !stuck", set = { stuck = true } }
faults.short = { rate = 1, when = "!shorted", set = { shorted = true } }
commands.off = { set = { on = false, stuck = false } }
commands.on = { set = { on = true } }
commands.note = {}
"""
STALE = """\
events.age = { after = "2 s", when = "fresh", set = { fresh = false } }
events.refresh = { after = "1 s", when = "!fresh", set = { fresh = true } }
"""
CYCLE = '{ send = "off", wait = "5 s" }, { send = "on" }'
OURS = {"cannot_trip", "masked", "left_disarmed", "sequences_fight", "unused", "never_tripped"}


@pytest.fixture
def warnings(tmp_path):
    def check(monitor='fails_when = "stuck"', steps=CYCLE, more="", hardware="", depth=1, **arguments):
        (tmp_path / "craft.toml").write_text(HEATER + hardware)
        (tmp_path / "t.toml").write_text(
            f'interval = "1 s"\nrearm = "on_change"\nmonitors.m = {{ {monitor} }}\n'
            f'actions.go = {{ on = "m", start = "cycle" }}\nsequences.cycle = [{steps}]\n{more}'
        )
        arguments |= {"firmware": tmp_path / "t.toml", "out": tmp_path, "depth": depth, "jobs": 1}
        result = api.check(tmp_path / "craft.toml", missions=1, overrides={"duration": "1 min"}, **arguments)
        return [each for each in result["fdir_warnings"] if each["check"] in OURS]

    return check


def test_sound_tables_draw_none(warnings):
    assert warnings(depth=2) == []


@pytest.mark.parametrize(
    ("monitor", "reason"),
    [
        ('parameter = "level", high = 7', "no value that the telemetry can take fails its check"),
        ('fails_when = "stuck", valid = "level < 5"', "it is invalid whenever its check fails"),
        ('fails_when = "stuck", valid = "!fresh"', "it is never valid"),
        ('fails_when = "stuck", enabled = false', "it starts disabled, and nothing enables it"),
    ],
)
def test_a_monitor_that_can_never_trip(warnings, monitor, reason):
    found = warnings(monitor, more='functional.f.members = "m"\nactions.too = { on = "f", send = "note" }')
    assert [(each["text"], each["scenario"]) for each in found] == [
        (f"The monitor m (line 3) can never trip: {reason}.", None),
        ("The monitor f (line 6) can never trip: too few of its members can trip.", None),
    ]


def test_a_monitor_that_the_search_never_trips_is_named_only_if_every_kind_was_tried(warnings):
    both = 'fails_when = "stuck & shorted"'
    assert [(each["check"], each["subjects"]) for each in warnings(both)] == [("never_tripped", ["m"])]
    assert warnings(both, depth=2) == warnings(both, kinds="stick") == []


@pytest.mark.parametrize(
    ("monitor", "cause"),
    [
        ('fails_when = "stuck", valid = "fresh", rearm = "on_command"', "turns invalid"),
        ('fails_when = "stuck", valid = "fresh"', "turns invalid"),
        ('parameter = "swing", low = -5, high = 5', "changes between low and high"),
    ],
)
def test_a_count_that_is_always_cleared_in_time(warnings, monitor, cause):
    steps = f'{CYCLE}, {{ enable = "m" }}'
    (found,) = warnings(f"{monitor}, repetitions = 3", steps, hardware=STALE)
    assert found["check"] == "masked" and cause in found["text"]
    events = [entry["event"] for entry in api.inject(found["scenario"])["timeline"]]
    assert "fault" in events and "action" not in events
    assert warnings(f"{monitor}, repetitions = 2", steps, hardware=STALE) == []


@pytest.mark.parametrize(
    ("keys", "steps", "left"),
    [
        ('rearm = "on_command"', CYCLE, True),
        ('rearm = "on_change"', f'{{ disable = "m" }}, {CYCLE}', True),
        ('rearm = "on_command"', f'{CYCLE}, {{ enable = "m" }}', False),
        ('rearm = "on_command", may_stay_disarmed = true', CYCLE, False),
        ('rearm = "on_command", valid = "on"', '{ send = "off" }', False),
    ],
)
def test_a_monitor_that_is_left_disarmed(warnings, keys, steps, left):
    found = warnings(f'fails_when = "stuck", {keys}', steps)
    summary = [(each["check"], [fault["kind"] for fault in each["faults"]]) for each in found]
    assert summary == [("left_disarmed", ["stick"])] * left


def test_a_monitor_that_another_enables_later_is_not_left_disarmed(warnings):
    more = 'monitors.calm = { fails_when = "on", repetitions = 9, valid = "!cycle.running" }\n'
    more += 'actions.again = { on = "calm", enable = "m" }'
    assert warnings('fails_when = "stuck", rearm = "on_command"', more=more) == []


def test_a_functional_monitor_that_is_never_reset(warnings):
    more = 'functional.f.members = "m"\nactions.too = { on = "f", send = "note" }'
    assert [(each["check"], each["subjects"]) for each in warnings(more=more)] == [("left_disarmed", ["f"])]


def shed(steps):
    more = 'monitors.n = { fails_when = "shorted" }\nactions.too = { on = "n", start = "shed" }\n'
    return more + f"sequences.shed = [{steps}]"


def test_a_power_cycle_that_undoes_a_load_shed(warnings):
    (found,) = warnings(more=shed('{ send = "off" }'), depth=2)
    assert found["check"] == "sequences_fight"
    assert "shed sends off, and then cycle sends on" in found["text"]
    timeline = api.inject(found["scenario"])["timeline"]
    assert [entry["text"] for entry in timeline if entry["event"] == "action"] == ["off", "off", "on"]


@pytest.mark.parametrize("steps", ['{ abort = "cycle" }, { send = "off" }', '{ send = "note" }'])
def test_sequences_that_overlap_without_fighting(warnings, steps):
    assert warnings('fails_when = "stuck", valid = "!shorted"', more=shed(steps), depth=2) == []


def test_sequences_that_start_together_fight_even_if_they_take_no_time(warnings):
    more = shed('{ send = "off" }').replace("shorted", "stuck")
    assert [each["subjects"] for each in warnings(steps='{ send = "on" }', more=more)] == [["cycle", "shed"]]


def test_a_sequence_does_not_fight_one_that_it_starts(warnings):
    steps = '{ send = "off", wait = "1 s" }, { start = "power_up", wait = "5 s" }'
    assert warnings(steps=steps, more='sequences.power_up = [{ send = "on" }]') == []


def test_entries_that_nothing_uses(warnings):
    found = warnings(more='monitors.n = { fails_when = "shorted" }\nsequences.spare = [{ send = "on" }]')
    assert [each["text"] for each in found] == [
        "The monitor n (line 6) has no action.",
        "Nothing starts the sequence spare (line 7).",
    ]
