"""`check`: each stage catches a mistake that the others would not, and the result says what was covered."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fdirlab.emulator import Fault
from fdirlab.emulator.computers.faults import LINK_KINDS
from fdirlab.emulator.computers.navigation.settings import SENSOR_KINDS
from fdirlab.emulator.firmware_state import identity, parts
from fdirlab.emulator.spacecraft import skipping
from fdirlab.emulator.spacewire import injection
from fdirlab.emulator.spacewire.path import COMPUTER_ADDRESS
from fdirlab.firmware_py import EventKind, Logic, RedundancyManager, Setting
from fdirlab.firmware_py import interface as hw
from fdirlab.tools import api
from fdirlab.tools.hardware.computers.navigation_section import NavigationSection
from fdirlab.tools.hardware.computers.sensor_missions import SensorScripts

DESIGNS = Path(__file__).parents[1] / "designs"
RADIOS = Path(__file__).parents[3] / "examples/spacecraft/radios.toml"


@pytest.fixture
def check(tmp_path):
    def check(firmware, kinds, **options):
        name = f"{DESIGNS}/{firmware}" if isinstance(firmware, str) and ".py" in firmware else firmware
        options = {"missions": 1, "jobs": 1, "depth": 1, "out": tmp_path} | options
        return api.check(firmware=name, kinds=kinds, **options)

    return check


def caught(result, firmware=None):
    """The first violation, once `inject` has reproduced it."""
    found = result["violations"][0]
    again = api.inject(found["scenario"], firmware=firmware)
    assert found["cause"] in [each["cause"] for each in again["violations"]]
    return found["stage"], found["requirement"], [fault["kind"] for fault in found["faults"]]


def stage(result, name):
    return next(each for each in result["stages"] if each["name"] == name)


def test_a_tick_between_two_returns_of_a_fault(check):
    assert caught(check("faulty.py:ForgivesAtNextTick", "recurring"))[::2] == ("single faults", ["recurring"])


def test_a_fault_that_returns_late_in_the_quiet_time(check):
    class ForgivesEarly(RedundancyManager):
        def handle(self, event):
            if event.kind == EventKind.SETTING and event.code == Setting.QUIET_TIME_MS:
                event = event._replace(value=event.value * 3 // 4)
            return super().handle(event)

    result = check(ForgivesEarly, "recurring")
    assert caught(result, ForgivesEarly)[::2] == ("single faults", ["recurring"])
    assert result["violations"][0]["faults"][0]["every"] == "118 s"


def test_a_link_fault_during_a_recovery(check):
    found = caught(check("faulty.py:LinkEatsDone", "damage,dropped", depth=2))
    assert found[1:] == ("R4", ["damage", "dropped"])


def test_a_mission_that_needs_three_faults_is_searched_for_a_way_with_two(check):
    result = check("faulty.py:LinkEatsDone", "software,disconnect", depth=2, missions=100)
    assert caught(result) == ("bursts", "R4", ["software", "disconnect"])
    assert [*Path(result["violations"][0]["scenario"]).parent.glob("R4*")] == [
        Path(result["violations"][0]["scenario"])
    ]


@pytest.mark.parametrize("mutant", ["reprograms-wrong-channel", "blames-software-of-a"])
def test_a_wrong_diagnosis_is_not_put_down_to_the_checkpoint_period(check, mutant):
    assert caught(check(f"mutant:{mutant}", "config,software"))[1] in ("R2", "R4")


def test_three_faults_of_one_class_in_quick_succession(check):
    class KeepsThePeriod(RedundancyManager):
        def on_damage(self, channels, free_regions):
            self.period_divider = self.period_divider if free_regions else 1
            return super().on_damage(channels, free_regions)

    result = check(KeepsThePeriod, "damage", missions=None, effort=0.01)
    assert caught(result, KeepsThePeriod) == ("runs", "R19", ["damage"] * 3)


def test_the_histories_go_on_from_a_state_in_which_the_timer_was_lost(check):
    class LosesItsTick(RedundancyManager):
        """It forgives after two ticks, and does not set a tick again that comes during a recovery."""

        def handle(self, event):
            return [hw.set_timer(300_000)] if event.kind == EventKind.START else super().handle(event)

        def time_quiet(self):
            return []

        def on_quiet_time(self):
            if self.recovering:
                return []
            self.repeats = {unit: n for unit, n in self.repeats.items() if unit in self.failed_lately}
            self.failed_lately.clear()
            return [hw.set_timer(300_000)]

    result = check(LosesItsTick, "config", overrides={"waive": {"R19": "It never restores the period."}})
    found = caught(result, LosesItsTick)
    assert (found[0], found[2]) == ("histories", ["config"] * len(found[2])) and len(found[2]) >= 3


def test_a_lasting_fault_after_a_counter_has_stopped_at_its_top(check):
    class Saturates(RedundancyManager):
        errors = base = 0

        def handle(self, event):
            if event.kind == EventKind.LINK:
                self.errors = min(self.errors + bool(event.value), 31)
                self.base = self.base if event.value else self.errors
                event = event._replace(value=event.value and max(self.errors - self.base, 1))
            return super().handle(event)

    found = caught(check(Saturates, "dropped,dead_router", effort=0.05), Saturates)
    assert found == ("counters", "R12", ["dropped"] * 30 + ["dead_router"])


def test_a_lasting_fault_just_as_a_counter_wraps(check):
    class LosesItsToken(RedundancyManager):
        token = 1

        def handle(self, event):
            self.token = (self.token + (event.kind == EventKind.MISMATCH)) % 32
            lost = event.kind == EventKind.DONE and event.units and not self.token
            return [] if lost else super().handle(event)

    result = check(LosesItsToken, "upset,damage", effort=0.05)
    assert caught(result, LosesItsToken) == ("counters", "R4", ["upset"] * 30 + ["damage"])
    assert result["notes"] == ["The firmware's counters are: token."]


def test_a_fault_that_comes_again_and_again_once_a_path_is_dead(check):
    class BackToPrime(RedundancyManager):
        """It also retries twice, so each return to the dead path costs a frame."""

        def handle(self, event):
            if event.kind == EventKind.LINK and event.value:
                event = event._replace(value=1 if event.value < 3 else 2)
            return super().handle(event)

        def on_recovery(self):
            return [*super().on_recovery(), hw.switch_path(hw.PATH0)]

    result = check(BackToPrime, "upset,dead_router", missions=None, effort=0.01)
    assert caught(result, BackToPrime)[:2] == ("runs", "R17")


def test_a_requirement_counts_as_tested_if_any_orbit_could_test_it(check):
    """The first four orbits have spares, and the fifth has none."""
    assert "R18" not in check("reference", "dead", missions=5)["untested"]


def test_recoveries_that_follow_one_another_for_ever_do_not_hold_up_the_search(check):
    """With two comparators stuck, only a checkpoint shows a fault, and a rollback after a pause clears it."""

    class Pauses(RedundancyManager):
        paused = False

        def on_mismatch(self, fault_code):
            self.paused = self.retries == 1
            commands = super().on_mismatch(fault_code)
            return [hw.set_timer(200)] if self.paused else commands

        def on_quiet_time(self):
            paused, self.paused = self.paused, False
            return [hw.rollback()] if paused else super().on_quiet_time()

    settings = {"policy": "any", "limits.checkpoint_period": "30 s"}
    result = check(Pauses, "stuck_agree,recurring", overrides=settings, effort=0.2)
    assert stage(result, "histories")["faults"] >= 3


def test_state_that_outlasts_a_mission_is_refused(check):
    class Remembers(RedundancyManager):
        gone = set()  # noqa: RUF012

        def handle(self, event):
            return [] if self.gone else super().handle(event)

        def exclude(self, processor):
            self.gone.add(processor)
            return super().exclude(processor)

    with pytest.raises(api.InputError, match="not deterministic"):
        check(Remembers, "config,recurring")


def test_the_hint_on_kinds_is_for_firmware_that_ignores_a_fault(check):
    def hinted(firmware):
        return any("--kinds computer" in note for note in check(firmware, None)["notes"])

    assert hinted("sound.py:TestFirst") and not hinted("faulty.py:LinkFlaps")


def test_two_dead_paths_are_a_limit_of_the_architecture():
    (limit,) = api.explore(kinds="dead_router")["limits"]
    assert limit["cause"] == "Neither path can carry the sensors' packets"


def test_a_sensor_alarm_during_a_recovery(check):
    class Confuses(RedundancyManager):
        def handle(self, event):
            if event.kind == EventKind.SENSORS and self.recovering:
                return [hw.rollback()]
            return super().handle(event)

    found = caught(check(Confuses, "config,dead", missions=None, effort=0.01), Confuses)
    assert found == ("sensors", "R8", ["dead", "config"])


def test_never_entering_safe_mode_breaks_the_published_policy_alone(tmp_path):
    file = tmp_path / "blind.toml"
    file.write_text('navigation.epochs = 400\n[[fault]]\nat = "5 min"\nkind = "dead"\ntarget = "vertical"\n')
    firmware = f"{DESIGNS}/other_sound.py:OneSuspectAtATime"
    assert [each["requirement"] for each in api.inject(file, firmware=firmware)["violations"]] == ["R20"]
    assert api.inject(file, firmware=firmware, policy="any")["passed"] and api.inject(file)["passed"]


def test_each_sensor_fault_is_tried_alone_with_spares_and_without():
    orbit = NavigationSection(epochs=400, checks=40).build()
    cases = SensorScripts(orbit, "dual", [*SENSOR_KINDS]).scripted()
    alone = {(bool(spares), first.kind, first.target) for spares, (first, *others) in cases if not others}
    for kind, targets in SENSOR_KINDS.items():
        assert {(spares, kind, target) for spares in (True, False) for target in targets} <= alone


def test_a_history_longer_than_any_depth(check):
    class MiscountsSpares(RedundancyManager):
        moves = 0

        def on_damage(self, channels, free_regions):
            self.moves += 1
            return super().on_damage(channels, free_regions if self.moves < 4 else 0)

    result = check(MiscountsSpares, "damage", overrides={"seed": 2, "hardware.spare_regions": 4})
    assert caught(result, MiscountsSpares)[1:] == ("R2", ["damage"] * 4)


def test_the_histories_end_when_no_stable_state_is_new(check):
    # Two processors with 0 to 2 spares each, and either alone: 9 + 3 + 3 states of the hardware.
    histories = stage(check("reference", "damage"), "histories")
    assert histories["closed"] and histories["stable_states"] >= 15
    starved = check("reference", "damage,stuck_agree,stuck_mismatch", effort=0.01)
    assert starved["passed"] and not starved["complete"]
    assert any("new ones kept appearing" in line for line in starved["left_out"])


def test_the_wrap_of_8_bits(check):
    result = check("faulty.py:Wrap8", "config")
    assert caught(result) == ("counters", "R4", ["config"])
    # 85 faults make 255 rollbacks.
    assert result["violations"][0]["faults"][0]["repeat"] == 86


class Radios(Logic):
    """Sound, and counts its swaps."""

    active, waiting, swaps = 1, False, 0

    def on_change(self, tm):
        if not self.waiting:
            self.on_timer(tm)

    def on_timer(self, tm):
        self.waiting = not tm[f"radio{self.active}.carrier"]
        if self.waiting:
            self.swap()

    def swap(self):
        self.swaps += 1
        for command in (f"radio{self.active}.switch_off", f"radio{3 - self.active}.switch_on"):
            self.send(command)
        self.active = 3 - self.active
        self.set_timer(10_000)


def test_the_wrap_of_16_bits_on_a_spacecraft(check, tmp_path):
    class Wraps(Logic):
        resets = 0

        def on_change(self, tm):
            if tm["hung"]:
                before, self.resets = self.resets, (self.resets + 1) & 0xFFFF
                if self.resets > before:
                    self.send("reset")

    (tmp_path / "one.toml").write_text(
        'works = "unit == ok"\nvariables = { unit = ["ok", "stuck"] }\ntelemetry.hung = "unit == stuck"\n'
        'faults.hang = { rate = 1e-4, when = "unit == ok", set = { unit = "stuck" } }\n'
        'commands.reset = { set = { unit = "ok" } }\n'
        'requirements.BACK = { when = "unit == stuck", clears_within = "1 s" }\n'
    )
    (found,) = check(Wraps, None, spacecraft=tmp_path / "one.toml")["violations"]
    assert (found["stage"], found["faults"][0]["repeat"]) == ("counters", 2**16)


def test_faults_that_are_curable_only_in_turn(check):
    class Wraps(Radios):
        def swap(self):
            if self.swaps < 255:
                super().swap()

    result = check(Wraps, "hang", spacecraft=RADIOS)
    assert caught(result, Wraps) == ("counters", "LINK_BACK", ["hang", "hang"])
    # The 256th hang is the first to be left, and a few more strike before its deadline.
    assert all(128 <= fault["repeat"] < 135 for fault in result["violations"][0]["faults"])


def test_the_counters_stage_says_when_no_fault_is_curable(tmp_path):
    (tmp_path / "one.toml").write_text(
        'works = "ok"\nvariables.ok = true\nfaults.die = { rate = 1e-4, when = "ok", set = { ok = false } }\n'
    )

    class Unseen(Logic):
        def on_change(self, tm):
            self.opaque = (number for number in range(3))

    def covered(firmware):
        result = api.check(spacecraft=tmp_path / "one.toml", firmware=firmware, out=tmp_path, jobs=1)
        return stage(result, "counters")["covered"]

    assert covered("none") == "not needed, since the proof covers any number of faults"
    assert covered(Unseen) == "no curable fault was found, so none was repeated"


def test_counters_are_named_and_cost_the_search_nothing(tmp_path):
    counting, plain = (
        api.explore(firmware=f"{DESIGNS}/sound.py:{name}", kinds="upset,latchup", jobs=1)
        for name in ("TableDriven", "TestFirst")
    )
    assert counting["counters"] == ["tm.sequence", "tm.counts", "tm.recent"]
    assert 'fdir_ignore = ["tm.sequence", "tm.counts", "tm.recent"]' in counting["notes"][0]
    assert (counting["states"], plain["counters"]) == (plain["states"], [])


def test_one_line_leaves_a_count_out():
    class Log:
        __slots__ = ("lines", "mode")

    class Counts:
        fdir_ignore = "count, log.lines"

        def __init__(self, count, lines, mode):
            self.count, self.log = count, Log()
            self.log.lines, self.log.mode = lines, mode

    assert identity(Counts(1, [], 0)) == identity(Counts(2, ["a"], 0)) != identity(Counts(1, [], 1))
    assert parts(Counts(1, [], 7))["log.mode"] == 7


def test_a_logic_that_counts_ticks_is_told_its_count(monkeypatch, tmp_path):
    class Ticks(Logic):
        uptime = 0

        def on_change(self, tm):
            self.set_timer(1000)

        def on_timer(self, tm):
            self.uptime += 1
            self.set_timer(1000)

    class SaysSo(Ticks):
        fdir_ignore = ("uptime",)

    monkeypatch.setattr(skipping, "_SLOW", 100)
    monkeypatch.setattr(skipping, "_SAMPLED_AT", {20, 40, 60})
    file = tmp_path / "year.toml"
    file.write_text(f'spacecraft = "{RADIOS}"\nduration = "1 y"\nfault = []\n')
    with pytest.raises(api.InputError, match=r'fdir_ignore = \["uptime"\]'):
        api.inject(file, firmware=Ticks)
    assert api.inject(file, firmware=SaysSo)["passed"]


def test_a_count_in_c_is_named_and_left_out(c_sources, tmp_path):
    def extract(line):
        project = shutil.copytree(c_sources, tmp_path / f"c{len(line)}")
        source = (project / "manager.c").read_text()
        source = source.replace("static struct state {", "static struct state {\n    uint32_t events;")
        source = source.replace(
            "    switch (event->kind) {", "    self.events++;\n    switch (event->kind) {", 1
        )
        (project / "manager.c").write_text(source + line)
        subprocess.run(["make", "-sC", project, "CFLAGS=-g"], check=True)
        rates = {"rates": {"upset": 1e-6, "design": 1e-9}}
        return api.extract(
            firmware=project / "build/libfirmware.so", overrides=rates, budget=600, precision=0.1
        )

    counting = extract("")
    assert counting["counters"] == ["self.events"]
    mended = extract(counting["notes"][-1].rpartition(": ")[2] + "\n")
    assert (mended["rests"], mended["precise"]) == (1, True)


def test_extract_writes_each_violation_as_a_scenario(tmp_path):
    rates = {"rates": {"latchup": 1e-6, "design": 1e-9}}
    result = api.extract(
        firmware="mutant:ignores-overcurrent", overrides=rates, budget=300, out=tmp_path / "m.toml"
    )
    assert [each["requirement"] for each in result["violations"]] == result["requirements_broken"] != []
    for each in result["violations"]:
        assert each["requirement"] in [
            found["requirement"] for found in api.inject(each["scenario"])["violations"]
        ]


def test_a_file_narrows_the_kinds_and_processes_change_nothing(tmp_path, fdir):
    file = tmp_path / "campaign.toml"
    file.write_text('computer = "tmr"\n[rates]\nupset = 1e-3\ndropped = 1e-3\n')
    one, two = (fdir.check(file, missions=3, jobs=n, junit=tmp_path / "r.xml") for n in (1, 2))
    assert (one["kinds"], one["stages"]) == (["upset", "dropped"], two["stages"])
    assert "latchup" in one["left_out"][0] and "R6" in one["untested"] and "R12" not in one["untested"]
    assert ElementTree.parse(tmp_path / "r.xml").find("testsuite").get("failures") == "0"
    with pytest.raises(pytest.fail.Exception, match="R12 is broken"):
        fdir.check(firmware="mutant:ignores-link-events", kinds="links")


def test_explore_tries_links_on_firmware_that_answers_them():
    for firmware, tried in (("reference", True), (f"{DESIGNS}/sound.py:TestFirst", False)):
        result = api.explore(depth=1, firmware=firmware)
        assert (result["passed"], "dropped" in result["coverage"]["faults"]) == (True, tried)


@pytest.mark.parametrize("kind", [kind for kind in LINK_KINDS if kind not in injection.FLIPS])
def test_a_remembered_path_carries_what_a_simulated_one_does(kind):
    faults = [Fault(0, kind, LINK_KINDS[kind].targets[0])]
    for cargo in (b"\xfe\x00abc" * 4, bytes(range(200, 220))):
        packets = [(0, bytes([COMPUTER_ADDRESS]) + cargo), (20, bytes([COMPUTER_ADDRESS]) + cargo[:7])]
        assert injection.carry(packets, faults) == injection.simulate(packets, faults)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("repeat = 3", "go together"),
        ('repeat = 100\nrepeat_every = "1 min"', "the last of these is not before the end"),
    ],
)
def test_bad_repeats_are_refused(keys, message, tmp_path):
    file = tmp_path / "s.toml"
    file.write_text(f'duration = "1 h"\n[[fault]]\nat = "1 s"\nkind = "upset"\ntarget = "A1"\n{keys}\n')
    with pytest.raises(api.InputError, match=message):
        api.inject(file)


def test_the_chain_of_a_scrubber_has_the_faults_that_strike_during_a_scrub():
    """A software fault is unseen while the other processor is scrubbed: two channels, 3 s each, in 40 min."""
    rate, options = 1e-5, {"firmware": f"{DESIGNS}/sound.py:Scrubber", "policy": "any", "precision": 0.2}
    result = api.extract(overrides={"rates": {"software": rate}}, time=1000, budget=500, **options)
    assert result["unreliability"] == pytest.approx(1000 * 2 * rate * 6 / 2400, rel=0.25)
