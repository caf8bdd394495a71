import pytest
from fdirlab.firmware_py import Logic
from fdirlab.tools import api

UNIT = """
works = true
variables = { health = ["ok", "hung", "dead"], beat = false, fuse = true, clock = true }
telemetry = { sound = "health == ok", beat = "beat" }
events.pulse = { after = "1 s", when = "clock", set = { beat = "!beat" } }
faults.hang = { rate = 1e-3, when = "health == ok", set = { health = "hung" } }
faults.die = { rate = 1e-3, when = "health == ok", set = { health = "dead" } }
faults.stall = { rate = 1e-3, when = "clock", set = { clock = false } }
faults.blow = { rate = 1e-3, when = "fuse", set = { fuse = false } }
commands.restart = { takes = "2 s", when = "health == hung", set = { health = "ok" } }
commands.kick = {}
"""


class Idle(Logic):
    def on_change(self, tm):
        pass


class Once(Logic):
    tried = False

    def on_change(self, tm):
        if not tm["sound"] and not self.tried:
            self.send("restart")
        self.tried = not tm["sound"]


class Stubborn(Logic):
    def on_change(self, tm):
        if not tm["sound"]:
            self.send("restart")


class Kicker(Once):
    def on_change(self, tm):
        super().on_change(tm)
        if tm["beat"]:
            self.send("kick")


def found(result):
    return {(each["check"], *each["subjects"]) for each in result["fdir_warnings"]}


HIDDEN = ("unobservable", "blow")


@pytest.mark.parametrize(
    ("logic", "expected"),
    [
        (Once, {HIDDEN}),
        (Idle, {HIDDEN, ("ambiguous", "hang", "die")}),
        (Stubborn, {HIDDEN, ("recovery_loop", "die")}),
        (Kicker, {HIDDEN, ("action_without_fault", "kick")}),
    ],
)
def test_each_check_warns_of_its_own_flaw_alone(fmea_of, logic, expected):
    assert found(fmea_of(UNIT, logic)) == expected


def test_a_heartbeat_that_stops_is_a_symptom_and_a_routine_command_is_no_response(fmea_of):
    result = fmea_of(UNIT.replace("kick = {}", "kick = { routine = true }"), Kicker)
    assert found(result) == {HIDDEN}
    stall = result["by_name"]["stall"]
    assert stall["symptoms"][0].endswith("fails to come") and stall["time_to_detect"] is None
    assert stall["time_to_symptom"] == pytest.approx(1 / 3600, abs=0.002 / 3600)
    assert result["by_name"]["hang"]["actions"] == ["restart"]


def test_a_reset_loop_needs_no_command(fmea_of):
    result = fmea_of(
        """
        works = "alive"
        runs = "alive"
        variables = { alive = true, full = false }
        faults.fill = { rate = 1e-3, when = "!full", set = { full = true } }
        events.crash = { after = "9 s", when = "alive & full", set = { alive = false } }
        events.reboot = { after = "1 s", when = "!alive", set = { alive = true } }
        """,
        Idle,
    )
    assert found(result) == {("recovery_loop", "fill")}
    assert (
        result["by_name"]["fill"]["end_effect"]
        == "The service is lost again and again, for 10 % of the time."
    )


def test_check_gives_the_same_warnings_and_still_passes(tmp_path):
    (tmp_path / "unit.toml").write_text(UNIT)
    result = api.check(
        tmp_path / "unit.toml", firmware=Stubborn, depth=1, missions=1, jobs=1, out=tmp_path / "out"
    )
    assert result["passed"] and found(result) == {HIDDEN, ("recovery_loop", "die")}
    shown = api.inject(result["fdir_warnings"][-1]["scenario"], firmware=Stubborn)
    assert len(shown["actions"]) > 20 and shown["actions"][-1]["time"] > 0.9 * shown["duration"]


class Counting(Once):
    beats = 0

    def on_change(self, tm):
        self.beats += 1
        super().on_change(tm)


def test_a_count_that_decides_nothing_is_named_and_changes_no_row(fmea_of):
    plain, counting = fmea_of(UNIT, Once), fmea_of(UNIT, Counting)
    assert counting["rows"] == plain["rows"] and "beats" in counting["notes"][0]
