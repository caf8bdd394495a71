"""The meaning of each key, and the order of things in one instant."""

import pytest
from fdirlab.firmware_py import Command, CommandKind, EventKind, Logic
from fdirlab.tools import api

SECOND = 1 / 3600
BREAKS = "variables.ok = true\nfaults.fail = { rate = 1, set.ok = false }\n"


def rows(result, *events):
    return [(round(e["time"] * 3600, 6), e["text"]) for e in result["timeline"] if e["event"] in events]


def reacting(*steps, to="ok"):
    """Logic that sends these commands when the telemetry `to` is false."""

    class Reacts(Logic):
        def on_change(self, tm):
            for step in steps if not tm[to] else ():
                self.send(*([step] if isinstance(step, str) else step))

    return Reacts


def test_a_set_is_worked_out_from_the_state_before_it(inject):
    text = """works = "a == 2 & b.n == 1"
    variables.a = { start = 1, min = 0, max = 9 }
    units.b.variables.n = { start = 2, min = -5, max = 9 }
    faults.swap = { rate = 1, set = { a = "b.n", b.n = "a" } }"""
    assert rows(inject(text, ("5 s", "swap")), "state") == [(0, "down"), (5, "up")]


@pytest.mark.parametrize(
    "true",
    [
        "2 + 3 * 4 == 14 & 8 / 4 / 2 == 1 & -n - 1 == -4",
        "!n == 4",
        "true | false & false",
        "atleast(2, n > 1, n < 1, mode == idle) & !atleast(n, true, true)",
        "count(true, n == 3, false) == 2 & min(n, 7, 5) == 3 & max(n, 1) == 3",
        "if(mode != idle, 1 / (n - 3), 2) == 2",
        "idle == mode & MODE != Busy & if(n > 0, busy, idle) != mode",
        "n * 0.1 == 0.3 & floor(0.29 * 100) == 29 & floor(n / 2) == 1",
        "u.n == 5 & u.both == 8",
    ],
)
def test_expressions(inject, true):
    text = f"""works = "{true}"
    parameters.three = "6 / 2"
    variables = {{ n = {{ start = "three", min = 0, max = 9 }}, mode = ["idle", "busy"] }}
    units.u = {{ variables.n = {{ start = 5, min = 0, max = 9 }}, signals.both = "n + three" }}"""
    assert inject(text)["up"]


def test_a_value_may_share_its_name_with_a_variable(inject):
    text = 'works = "health == ok & ok"\nvariables = { ok = true, health = ["ok", "bad"] }'
    assert inject(text)["up"]


def test_a_state_that_lasts_no_time_is_not_judged(inject):
    text = f"""works = "ok"\n{BREAKS}
    telemetry.ok = "ok"
    commands.mend.set.ok = true
    requirements.SOUND.never = "!ok" """
    result = inject(text, ("5 s", "fail"), firmware=reacting("mend"))
    assert (rows(result, "state"), result["downtime"], result["violations"]) == ([(0, "up")], 0, [])
    assert [v["requirement"] for v in inject(text, ("5 s", "fail"))["violations"]] == ["SOUND"]


@pytest.mark.parametrize(("takes", "broken"), [("10 s", []), ("10.000001 s", [15])])
def test_a_condition_that_clears_at_its_deadline_is_in_time(inject, takes, broken):
    text = f"""works = "ok"\n{BREAKS}
    telemetry.ok = "ok"
    commands.mend = {{ takes = "{takes}", set.ok = true }}
    requirements.BACK = {{ when = "!ok", clears_within = "10 s" }}"""
    result = inject(text, ("5 s", "fail"), firmware=reacting("mend"))
    assert [round(v["time"] / SECOND, 6) for v in result["violations"]] == broken
    assert result["untested"] == []
    assert inject(text)["untested"] == ["BACK"]


def test_events_come_before_commands_and_the_timer_and_then_in_file_order(inject):
    text = """works = true
    variables.n = { start = 0, min = 0, max = 99999 }
    telemetry.n = "n"
    commands.three = { takes = "5 s", set.n = "10 * n + 3" }
    commands.four = { takes = "5 s", set.n = "10 * n + 4" }
    commands.five.set.n = "10 * n + 5"
    [units.u]
    events.one = { after = "5 s", when = "n < 10", set.n = "10 * n + 1" }
    [events]
    two = { after = "5 s", when = "n < 10", set.n = "10 * n + 2" }"""

    class Orders(Logic):
        def on_change(self, tm):
            if not tm["n"]:
                self.set_timer(5000)
                self.send("four")
                self.send("three")

        def on_timer(self, tm):
            self.send("five")

    assert rows(inject(text, firmware=Orders), "telemetry")[-1] == (5, "n = 12345")


def test_an_event_fires_again_each_time_and_a_break_of_no_time_restarts_its_wait(inject):
    text = """works = true
    variables = { n = { start = 0, min = 0, max = 3 }, kicked = false }
    events.count = { after = "10 s", when = "!kicked & n < 3", set.n = "n + 1" }
    events.unkick = { when = "kicked", set.kicked = false }
    faults.kick = { rate = 1, set.kicked = true }"""
    counted = [time for time, name in rows(inject(text, ("15 s", "kick")), "event") if name == "count"]
    assert counted == [10, 25, 35]


def test_a_command_under_way_keeps_its_time_and_argument_and_is_tested_at_its_end(inject):
    text = f"""works = true\n{BREAKS}
    variables.level = {{ start = 0, min = -9, max = 9 }}
    telemetry = {{ ok = "ok", level = "level" }}
    commands.set = {{ takes = "10 s", when = "!ok", set.level = "value" }}"""

    class Twice(Logic):
        def on_change(self, tm):
            if not tm["level"]:
                self.send("set", -4 if tm["ok"] else 7)

    assert rows(inject(text, ("5 s", "fail"), firmware=Twice), "telemetry")[-1] == (10, "level = -4")
    assert rows(inject(text, firmware=Twice), "telemetry") == []


def test_firmware_is_built_anew_and_loses_its_timer_while_commands_go_on(inject):
    text = """works = true
    runs = "ok"
    variables = { ok = true, boots = { start = 0, min = 0, max = 9 }, done = false }
    telemetry = { boots = "boots", done = "done" }
    faults.fail = { rate = 1, set.ok = false }
    events.reset = { after = "2 s", when = "!ok", set.ok = true }
    commands = { note.set.boots = "value", slow = { takes = "6 s", set.done = true }, ring = {} }"""

    class Counts(Logic):
        fresh = True

        def on_change(self, tm):
            if self.fresh:
                self.fresh = False
                self.send("note", tm["boots"] + 1)
                if not tm["boots"]:
                    self.send("slow")
                    self.set_timer(20_000)

        def on_timer(self, tm):
            self.send("ring")

    result = inject(text, ("5 s", "fail"), firmware=Counts)
    assert rows(result, "telemetry") == [(0, "boots = 1"), (6, "done = true"), (7, "boots = 2")]
    assert "ring" not in [action["action"] for action in result["actions"]]


@pytest.mark.parametrize(("skip", "down_s"), [(0, 20), (1, 10)])
def test_a_failure_on_demand_replaces_one_command(inject, skip, down_s):
    text = f"""works = "ok"\n{BREAKS}
    variables.tries = {{ start = 0, min = 0, max = 9 }}
    telemetry = {{ ok = "ok", tries = "tries" }}
    commands.mend = {{ takes = "10 s", set.ok = true }}
    faults.sticks = {{ on = "mend", chance = 0.1, set.tries = "tries + 1" }}"""
    result = inject(text, ("5 s", "fail"), ("5 s", "sticks", skip), firmware=reacting("mend"))
    assert result["downtime"] == pytest.approx(down_s * SECOND)
    assert bool(rows(result, "unused")) == bool(skip)


def test_telemetry_comes_as_truths_names_and_signed_integers_and_many_commands_go_in_order(inject):
    text = """works = "n == 40"
    variables = { Mode = ["Off", "low power"], n = { start = 0, min = 0, max = 99 } }
    telemetry = { mode = "mode", flag = "n == 0", cold = "n - 2147483648" }
    commands.step = { when = "value == n + 1", set = { n = "value", mode = "low power" } }"""
    seen = []

    class Looks(Logic):
        def on_change(self, tm):
            seen.append((tm["mode"], tm["FLAG"], tm["cold"]))
            for step in range(1, 41) if tm["flag"] else ():
                self.send("step", step)

    assert inject(text, firmware=Looks)["up"]
    assert seen == [("Off", True, -(2**31)), ("low power", False, 40 - 2**31)]


def test_a_logged_name_may_be_both_up_and_down(craft, tmp_path):
    file = craft("""works = "ok"
    variables = { ok = true, safe = false }
    states.Safe = "safe"
    faults.first = { rate = 1, when = "!safe", set.safe = true }
    faults.second = { rate = 1, when = "safe & ok", set.ok = false }
    events.mend = { rate = 1, when = "!ok", set = { ok = true, safe = false } }""")
    estimates = api.run(file, missions=40, overrides={"duration": 100}, out=tmp_path / "out", jobs=1)[
        "estimates"
    ]
    assert "Safe (down)" in estimates["down"]
    assert estimates["availability"]["low"] < 2 / 3 < estimates["availability"]["high"]
    chain = craft("from,to,rate\nup,Safe,1\nSafe,up,0.5\n", "chain.csv")
    assert {row["to"] for row in api.validate(tmp_path / "out", chain)["rows"]} == {"up", "Safe"}


class Toggles(Logic):
    def on_change(self, tm):
        self.send("toggle")


class Misspells(Logic):
    def on_change(self, tm):
        self.send("togle")


class SendsAnother:
    def handle(self, event):
        return [Command(CommandKind.NAMES, 0, event.value) if event.kind == EventKind.NAMES else Command(1)]


@pytest.mark.parametrize(
    ("logic", "requirement", "cause"),
    [
        (Toggles, "R9", "in no time"),
        (Misspells, "R7 (firmware)", "did you mean 'toggle'"),
        (SendsAnother, "R8", "SEND"),
    ],
)
def test_firmware_that_fails_breaks_a_requirement_and_the_rest_is_down(inject, logic, requirement, cause):
    text = """works = true
    variables.on = true
    telemetry.on = "on"
    commands.toggle.set.on = "!on"
    requirements.R7.never = "false" """
    result = inject(text, firmware=logic)
    ((violation),) = result["violations"]
    assert (violation["requirement"], result["downtime"]) == (requirement, 1)
    assert cause in violation["cause"]


def test_a_recovery_that_goes_round_for_fifteen_years_is_logged_once_with_its_count(inject):
    text = """works = "ok"
    variables.ok = true
    telemetry.ok = "ok"
    events.relapse = { after = "30 s", when = "ok", set.ok = false }
    commands.mend = { takes = "10 s", set.ok = true }"""
    result = inject(text, firmware=reacting("mend"), duration="15 y")
    rounds = 15 * 8766 * 3600 // 40
    assert result["downtime"] == pytest.approx(15 * 8766 / 4, rel=1e-12)
    assert len(result["actions"]) == 1
    assert {"event": "action", "name": "mend", "target": "", "more": rounds - 1} in result["repeated"]
    assert len(result["timeline"]) < 20


TICKS = 0


class CountsInItself(Logic):
    ticks = 0

    def on_change(self, tm):
        self.set_timer(1000)

    def on_timer(self, tm):
        if self.count() == 500:
            self.send("stop")
        self.set_timer(1000)

    def count(self):
        self.ticks += 1
        return self.ticks


class CountsInAGlobal(CountsInItself):
    def count(self):
        global TICKS
        TICKS += 1
        return TICKS


STOPS = 'works = "on"\nvariables.on = true\ncommands.stop.set.on = false'


@pytest.mark.parametrize("logic", [CountsInItself, CountsInAGlobal])
def test_ticks_that_count_are_not_skipped(inject, logic):
    assert rows(inject(STOPS, firmware=logic), "state") == [(0, "up"), (500, "down")]


def test_years_of_ticks_that_cannot_be_skipped_are_refused(inject, monkeypatch):
    monkeypatch.setattr("fdirlab.emulator.spacecraft.skipping._SLOW", 1000)
    with pytest.raises(api.InputError, match="each tick has to be simulated"):
        inject(STOPS, firmware=CountsInItself, duration="15 y")
