"""`explore`: what it finds, what it merges, and what it says of firmware that it cannot trust."""

import itertools
import random
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from fdirlab.emulator.computers import losses
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw
from fdirlab.tools import api
from fdirlab.tools.hardware.computers.mutants import MUTANTS
from fdirlab.tools.search.moments import depths
from fdirlab.tools.search.moments.following import Follower

# Those that need more than one fault, with the kinds that it takes. The search is narrowed only to be quick.
NEEDS_SEVERAL = {
    "retry-count-never-cleared": (2, "upset,config"),
    "keeps-last-spare": (2, "damage"),
    "moves-two-channels-to-one-spare": (3, "damage"),
    "repeat-count-never-reset": (2, "config,recurring"),
    "one-repeat-count-for-all": (2, "recurring"),
    "ignores-fault-during-reprogramming": (2, "config"),
    "trusts-fault-code-for-ever": (3, "config,stuck_agree,software"),
    "drops-overcurrent-while-busy": (2, "upset,latchup"),
    "expects-one-failed-processor": (2, "config"),
}


def kinds_of(case):
    return [fault["kind"] for fault in case["faults"]]


@pytest.fixture(scope="module")
def reference():
    return api.explore(depth=2, kinds="computer", jobs=1)


def test_the_reference_passes_every_pair_of_faults(reference):
    assert (reference["passed"], reference["complete"], reference["violations"]) == (True, True, [])
    coverage = reference["coverage"]
    # Every state of the published chain but those of checkpointing takes at most two faults.
    assert coverage["logged_states"] == [f"S{number}" for number in (*range(19), 26)]
    for step in ("rollback", "reprogram", "self_test", "power_cycle", "exclude", "a checkpoint write"):
        assert coverage["points"][f"during {step}"].keys() == coverage["faults"].keys()
    assert "at rest" in coverage["points"]
    # A recurring fault is tried with four more intervals, in each of four channels.
    assert coverage["depths"][0]["sequences"] == 3 * (sum(map(len, coverage["faults"].values())) + 4 * 4)


def test_what_no_firmware_survives_is_a_limit(reference):
    limits = {limit["cause"]: kinds_of(limit) for limit in reference["limits"]}
    assert limits[losses.COMMON] == ["design"]
    assert limits[losses.NO_PROCESSOR] == ["recurring", "recurring"]
    assert "software" in limits[losses.ALONE]
    assert losses.TOO_LONG not in limits
    assert reference["avoidable"] == []


def test_a_stuck_comparator_is_blamed_only_for_what_it_does(reference):
    """CB always trips, which stops B. It could not have shown the fault in A's software, and C1 and C2 do."""
    limits = {limit["cause"]: limit["faults"] for limit in reference["limits"]}
    assert [fault["target"] for fault in limits[losses.MISLED]] == ["A", "CB"]
    assert ("stuck_agree", "CA") in [(fault["kind"], fault["target"]) for fault in limits[losses.STUCK]]


def test_no_limit_comes_of_a_discharge_that_happens_to_flip_one_bit_twice():
    result = api.explore(kinds="config,discharge", overrides={"limits.quiet_time": "3 s"})
    assert result["limits"] == []


@pytest.mark.parametrize("computer", ["tmr", "simplex"])
def test_the_reference_passes_on_the_other_computers(computer):
    result = api.explore(depth=2, kinds="computer", computer=computer)
    assert result["passed"]
    assert (losses.NO_MAJORITY if computer == "tmr" else losses.NO_CHECK) in [
        r["cause"] for r in result["limits"]
    ]


def test_a_loss_that_the_reference_avoids_is_no_limit():
    class Hesitates(RedundancyManager):
        waiting = None

        def handle(self, event):
            if event.kind == EventKind.MISMATCH:
                self.waiting = event
                return [hw.set_timer(20_000)]
            if event.kind == EventKind.TIMER and self.waiting:
                event, self.waiting = self.waiting, None
            return super().handle(event)

    result = api.explore(kinds="upset,software", firmware=Hesitates)
    assert result["violations"] == []
    assert [kinds_of(loss) for loss in result["avoidable"]] == [["upset", "software"]]


@pytest.mark.parametrize("name", [name for name in MUTANTS if name != "ignores-link-events"])
def test_each_mutant_is_caught_and_inject_reproduces_it(name, tmp_path):
    depth, kinds = NEEDS_SEVERAL.get(name, (1, None))
    result = api.explore(
        depth=depth,
        kinds=kinds,
        first=True,
        computer=MUTANTS[name].computer,
        firmware=f"mutant:{name}",
        out=tmp_path,
    )
    found = result["violations"][0]
    assert len(found["faults"]) == depth
    assert found["cause"] in [violation["cause"] for violation in api.inject(found["scenario"])["violations"]]
    assert api.inject(found["scenario"], firmware="reference")["passed"]


def test_mutants_says_which_check_catches_each(cli):
    assert len(MUTANTS) >= 15
    names = "never-excludes", "ignores-link-events", "drops-overcurrent-while-busy"
    rows = cli("mutants", *names, "--json").json
    assert [(row["name"], row["caught"], row[row["by"]]["requirement"]) for row in rows["mutants"]] == [
        ("never-excludes", True, "R5"),
        ("ignores-link-events", True, "R12"),
        ("drops-overcurrent-while-busy", True, "R6"),
    ]
    assert "never-excludes" in cli("mutants", "never-exclude", status=2).stderr


@pytest.mark.parametrize("firmware", ["reference", "mutant:drops-overcurrent-while-busy"])
def test_merging_loses_nothing_that_no_merging_finds(firmware, monkeypatch):
    def findings():
        result = api.explore(kinds="config,latchup", firmware=firmware, jobs=1)
        cases = {(violation["requirement"], *kinds_of(violation)) for violation in result["violations"]}
        return result["sequences"], (
            cases,
            result["coverage"]["logged_states"],
            result["coverage"]["actions"],
        )

    fewer, merged = findings()
    numbers = itertools.count()
    for key in ("_state", "_point_key"):
        monkeypatch.setattr(Follower, key, lambda *arguments: next(numbers))
    more, unmerged = findings()
    assert merged == unmerged
    assert more > 2 * fewer


def test_processes_share_the_last_depth(monkeypatch):
    monkeypatch.setattr(depths, "_WORTH_SHARING", 1)
    one, two = (
        api.explore(kinds="config", firmware="mutant:expects-one-failed-processor", jobs=n) for n in (1, 2)
    )
    assert one["violations"] == two["violations"] != []
    points = [[row["points"] for row in each["coverage"]["depths"]] for each in (one, two)]
    assert points[0] == points[1]
    # Each process varies the timing in a stable state once for itself.
    assert one["sequences"] <= two["sequences"] <= 2 * one["sequences"]


def test_too_many_points_end_it_at_a_lesser_depth(monkeypatch, fdir):
    monkeypatch.setattr(depths, "MOST_POINTS", 10)
    result = api.explore(depth=2, kinds="config")
    assert (result["depth"], result["complete"]) == (1, False)
    assert "Depth 2" in result["notes"][0]
    with pytest.raises(pytest.fail.Exception, match=r"Depth 2 .* was not tried"):
        fdir.explore(depth=2, kinds="config")


def test_requirements_that_no_fault_tried_could_test_are_not_called_met(cli):
    said = " ".join(cli("explore", "--depth", 1, "--kinds", "upset").stdout.split())
    assert "no violation found, which is no proof. No fault tested R5, R6, R10, R11, R12, R14, R15" in said


def test_a_library_without_snapshots_is_driven_by_replay(c_sources, tmp_path):
    project = shutil.copytree(c_sources, tmp_path / "c")
    source = (project / "manager.c").read_text()
    (project / "manager.c").write_text(source[: source.index("void *fdir_state")])
    subprocess.run(["make", "-sC", project], check=True)
    library = project / "build/libfirmware.so"
    replayed, copied = (api.explore(kinds="config", firmware=firmware) for firmware in (library, "reference"))
    assert (replayed["driven_by"], copied["driven_by"]) == ("replay", "snapshots")
    assert replayed["passed"]
    assert replayed["coverage"]["logged_states"] == copied["coverage"]["logged_states"]
    with pytest.raises(api.InputError, match=r"libfirmware\.so: no chain .* offers no snapshot"):
        api.extract(firmware=library, model="published")


def test_state_outside_the_instance_is_noticed_and_replayed():
    retries = [0]

    class KeepsAGlobal(MUTANTS["drops-overcurrent-while-busy"]):
        retries = property(lambda self: retries[0], lambda self, value: retries.__setitem__(0, value))

    result = api.explore(kinds="config,latchup", firmware=KeepsAGlobal)
    assert result["driven_by"] == "replay"
    assert "outside its snapshot" in result["notes"][0]
    assert kinds_of(result["violations"][0]) == ["config", "latchup"]


def test_a_hidden_count_that_no_search_would_bring_to_its_limit():
    count = [0]

    class TiresOfOvercurrents(RedundancyManager):
        def __init__(self):
            super().__init__()
            count[0] = 0

        def handle(self, event):
            count[0] += event.kind == EventKind.OVERCURRENT
            return [] if count[0] == 3 else super().handle(event)

    result = api.explore(depth=3, kinds="latchup", firmware=TiresOfOvercurrents)
    assert result["driven_by"] == "replay"
    assert ["latchup"] * 3 in [kinds_of(each) for each in result["violations"] if each["requirement"] == "R6"]
    with pytest.raises(api.InputError, match=r"no chain .* outside its snapshot.* OVERCURRENT"):
        api.extract(firmware=TiresOfOvercurrents, overrides={"rates": {"latchup": 1e-6}})


def test_state_in_a_closure_is_read():
    class Wraps:
        def __init__(self):
            inner = RedundancyManager()
            self.steps = [lambda event: inner.handle(event)]

        def handle(self, event):
            return self.steps[0](event)

    wrapped, plain = (api.explore(kinds="config", firmware=firmware) for firmware in (Wraps, "reference"))
    assert (wrapped["driven_by"], wrapped["coverage"]) == ("snapshots", plain["coverage"])
    result = api.extract(firmware=Wraps, overrides={"rates": {"config": 1e-6, "design": 1e-9}})
    assert (result["rests"], result["precise"]) == (1, True)


class Gambles(RedundancyManager):
    dice = random.Random(1)

    def on_failure(self, unit):
        return super().on_failure(hw.processor_of(unit) if self.dice.random() < 0.002 else unit)


class RemembersOtherMissions(RedundancyManager):
    starts = itertools.count()

    def handle(self, event):
        if event.kind == EventKind.START:
            return [hw.set_checkpoint_period(60_000 + next(self.starts))]
        return super().handle(event)


@pytest.mark.parametrize("firmware", [Gambles, RemembersOtherMissions])
def test_firmware_that_is_not_deterministic_is_named_and_gets_no_chain(firmware, tmp_path):
    refusal = rf"{firmware.__name__}: .*not deterministic: to (DONE|TESTED|START).* once and .* another time"
    with pytest.raises(api.InputError, match=refusal):
        api.explore(kinds="config", firmware=firmware)
    with pytest.raises(api.InputError, match=refusal):
        api.extract(firmware=firmware, model="published", out=tmp_path / "chain.toml")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("tick_ms", "broken"), [(5000, []), (10, ["R9"])])
def test_a_timer_that_never_stops(tick_ms, broken):
    class Heartbeat(RedundancyManager):
        def handle(self, event):
            beats = event.kind in (EventKind.START, EventKind.TIMER)
            return [hw.set_timer(tick_ms)] if beats else super().handle(event)

    result = api.explore(depth=1, kinds="upset", firmware=Heartbeat)
    assert list(result["violation_counts"]) == broken


def test_the_command_writes_scenarios_and_junit(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from fdirlab.firmware_py import RedundancyManager\n"
        "class Mine(RedundancyManager):\n"
        "    def on_damage(self, channels, free_regions):\n"
        "        raise ValueError('<b>\\x01 no\\nfirmware = 3')\n"
    )
    settings = "--set", "limits.retries=1", "--set", "hardware.power_buses=shared"
    done = cli("explore", "--depth", 1, "--firmware", "mine.py", "--junit", "r.xml", *settings, status=1)
    assert "R7 broken by damage A1" in done.stdout
    shown = cli("inject", "explored/R7-damage.toml", "--json", status=1).json
    assert [action["action"] for action in shown["actions"]] == ["rollback", "reprogram"]
    suite = ElementTree.parse(tmp_path / "r.xml").find("testsuite")
    (failure,) = suite.findall("*/failure")
    assert (suite.get("failures"), failure.get("type")) == ("1", "R7")
    assert "<b>" in failure.text
    assert "explored/R7-damage.toml" in failure.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 0}, "--depth: should be between 1 and"),
        ({"kinds": "confg"}, "did you mean 'config'"),
        ({"kinds": "stuck_agree", "computer": "tmr"}, "on the tmr computer"),
        ({"junit": "result.txt"}, "ends in .xml"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(api.InputError, match=message):
        api.explore(**options)
