"""The three verdicts: what is broken is found, what is proved is whole, and what was given up is said."""

import os
import signal
import subprocess
import sys
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import pytest
from fdirlab.firmware_py import Logic
from fdirlab.tools import api

CASES = Path(__file__).parent / "cases"
POWER = CASES / "power/power.toml"
PUMP = """works = "ok"
variables.ok = true
telemetry.ok = "ok"
faults.stall = { rate = 1e-4, when = "ok", set.ok = false }
commands.restart = { takes = "2 s", set.ok = true }
requirements.BACK = { when = "!ok", clears_within = "1 min" }
"""


def kinds_of(result):
    return [fault["kind"] for fault in result["violations"][0]["faults"]]


def stages(result):
    return {each["name"]: each for each in result["stages"]}


@pytest.mark.parametrize(
    ("job", "name", "logic", "faults"),
    [
        *((api.check, name, "", 1) for name in ("short_phase", "s3", "s14", "s16", "s18", "hash61")),
        (api.explore, "unlike_deadline", "", 1),
        (api.check, "third_in_eclipse", ":Dark", 3),
        (api.check, "third_in_eclipse", ":Sun", 3),
    ],
)
def test_a_narrow_window_is_found_and_plain_stepping_confirms_it(tmp_path, job, name, logic, faults):
    file = CASES / "verdicts" / name
    result = job(f"{file}.toml", firmware=f"{file}.py{logic}", out=tmp_path, jobs=1, effort=0.2)
    assert (result["verdict"], result["passed"], result["proved"]) == ("broken", False, faults - 1 or None)
    found = result["violations"][0]
    assert (len(found["faults"]), found["cycles_skipped"]) == (faults, False)
    again = api.inject(found["scenario"], every_frame=True)
    assert found["requirement"] in [each["requirement"] for each in again["violations"]]


def test_a_product_that_grows_without_end_is_refused():
    with pytest.raises(api.InputError, match=r"line \d+: signals\.s\d+: .* a product is larger than"):
        api.check(CASES / "verdicts/squaring.toml", jobs=1)


@pytest.mark.parametrize("logic", ["P2TriesNeverCleared", "P7TimerOverwritten"])
def test_the_guided_search_finds_a_bug_in_a_system_of_real_size(tmp_path, logic):
    file = POWER.with_suffix(".py")
    result = api.check(POWER, firmware=f"{file}:{logic}", kinds="latchup", out=tmp_path, jobs=1)
    (found,) = result["violations"]
    assert (found["stage"], len(found["faults"])) == ("guided", 4 if "Tries" in logic else 2)
    assert api.inject(found["scenario"], firmware=f"{file}:Sound")["passed"]


class Restarts(Logic):
    def on_change(self, tm):
        if not tm["ok"] and self.may():
            self.send("restart")

    def may(self):
        return True


def test_a_search_that_closes_proves_any_number_of_faults_and_says_what_it_assumed(craft):
    result = api.check(craft(PUMP), firmware=Restarts, jobs=1)
    assert (result["verdict"], result["proved"], result["complete"]) == ("proved", "any", True)
    assert result["proof"]["modes"] == [{"name": "stall", "kind": "stall", "target": "", "proved": "any"}]
    assert any("very microsecond" in line for line in result["left_out"])
    assert (stages(result)["guided"]["passed"], stages(result)["histories"]["closed"]) == (None, True)


def test_two_outages_with_no_time_between_count_as_one_within_the_depth(craft):
    file = craft(PUMP.replace('"1 min"', '"3 s"'))
    result = api.explore(file, firmware=Restarts, jobs=1)
    assert [fault["at"] for fault in result["violations"][0]["faults"]] == ["10 s", "12 s"]
    assert "very microsecond" in result["notes"][0]
    assert api.explore(file, firmware=Restarts, depth=1, jobs=1)["verdict"] == "proved"


TRIED = deque()


class InAModule(Restarts):
    def may(self):
        TRIED.append(1)
        return len(TRIED) < 4


class InItsClass(Restarts):
    tried = 0

    def may(self):
        type(self).tried += 1
        return self.tried < 4


class InADefault(Restarts):
    def may(self, tried={"times": 0}):  # noqa: B006
        tried["times"] += 1
        return tried["times"] < 4


class InAnIterator(Restarts):
    def __init__(self):
        self.tries = iter([True] * 3)

    def may(self):
        return next(self.tries, False)


def enclosing():
    tried = 0

    def may(self):
        nonlocal tried
        tried += 1
        return tried < 4

    return may


class InAClosure(Restarts):
    may = enclosing()


class OnAFunction(Restarts):
    @staticmethod
    def may():
        OnAFunction.may.tried = getattr(OnAFunction.may, "tried", 0) + 1
        return OnAFunction.may.tried < 4


@dataclass(slots=True)
class Tally:
    tried: int = 0


TALLIES = ({"pump": Tally()},)


class InAnObjectOfAModule(Restarts):
    def may(self):
        TALLIES[0]["pump"].tried += 1
        return TALLIES[0]["pump"].tried < 4


@pytest.mark.parametrize(
    "logic", [InAModule, InItsClass, InADefault, InAnIterator, InAClosure, OnAFunction, InAnObjectOfAModule]
)
def test_state_is_read_wherever_it_is_kept(craft, logic):
    result = api.check(craft(PUMP), firmware=logic, jobs=1)
    assert (kinds_of(result), result["proved"]) == (["stall"] * 4, 3)


class ReadsTheClock(Restarts):
    def may(self):
        return time.time() > 0


class LeavesOut(Restarts):
    tried = 0

    def may(self):
        self.tried = (self.tried + 1) % 3
        return True

    def snapshot(self):
        return ()


@pytest.mark.parametrize(("logic", "cause"), [(ReadsTheClock, "the module time"), (LeavesOut, "is left out")])
def test_state_that_is_not_seen_rules_out_a_proof(craft, logic, cause):
    result = api.check(craft(PUMP), firmware=logic, jobs=1, effort=0.1)
    assert (result["verdict"], result["passed"], result["proved"]) == ("not found", True, None)
    assert cause in result["proof"]["stopped"]


def test_an_unfinished_proof_says_which_failure_modes_it_has_covered(craft, cli):
    """After `drift`, three timers of unlike periods run, whose phases take long to come round."""
    file = craft(
        PUMP
        + """variables.drifts = false
        faults.drift = { rate = 1e-4, when = "!drifts", set.drifts = true }
        types.beat.parameters.every = 1
        types.beat.variables.on = false
        types.beat.events.flip = { after = "every", when = "drifts", set.on = "!on" }
        units.a = { type = "beat", parameters.every = "1009 ms" }
        units.b = { type = "beat", parameters.every = "1213 ms" }
        units.c = { type = "beat", parameters.every = "1499 ms" }"""
    )
    logic = craft(
        "from fdirlab.firmware_py import Logic\nclass L(Logic):\n"
        "    def on_change(self, tm):\n        tm['ok'] or self.send('restart')\n",
        "logic.py",
    )
    flags = "--firmware", logic, "--depth", 1, "--effort", 0.01, "--jobs", 1
    result = cli("check", file, *flags, "--json").json
    assert (result["verdict"], result["complete"], result["proved"]) == ("not found", False, None)
    assert {each["name"]: each["proved"] for each in result["proof"]["modes"]} == {"stall": 1, "drift": None}
    said = cli("check", file, *flags, "--require-proof", status=5).stdout
    assert "no violation found, which is no proof" in said and "Not proved for drift." in said


def test_a_built_in_computer_is_never_called_proved(cli):
    result = cli("explore", "--depth", 1, "--kinds", "upset", "--require-proof", "--json", status=5).json
    assert (result["verdict"], result["proved"], result["complete"]) == ("not found", None, True)


def test_a_stage_that_tried_nothing_has_not_passed(craft):
    result = api.check(craft('works = true\nrequirements.R.never = "!works"'), jobs=1)
    assert {each["passed"] for each in result["stages"]} == {None}
    assert result["untested"] == ["R"]


def test_a_requirement_that_no_fault_came_near_is_not_tested(craft):
    def untested(target):
        fault = f'fault = [{{ at = "1 min", kind = "latchup", target = "{target}" }}]'
        scenario = craft(f'spacecraft = "{POWER}"\nduration = "1 h"\n{fault}', "scenario.toml")
        return api.inject(scenario, firmware=f"{POWER.with_suffix('.py')}:Sound")["untested"]

    assert "NOT_COLD" in untested("camera") and "NOT_COLD" not in untested("htr_a")


def test_the_result_does_not_depend_on_the_jobs(examples, tmp_path):
    options = {"out": tmp_path, "effort": 0.05, "kinds": "crash,latchup"}
    one, two = (api.check(examples / "cubesat/campaign.toml", jobs=jobs, **options) for jobs in (1, 2))
    assert one == two and stages(one)["guided"]["runs"] > 10


@pytest.mark.parametrize("hardware", [{"file": POWER, "firmware": f"{POWER.with_suffix('.py')}:Sound"}, {}])
@pytest.mark.parametrize("job", [api.check, api.explore])
def test_a_time_limit_gives_what_is_known(job, hardware):
    result = job(**hardware, depth=3, effort=1000, time_limit="500 ms")
    assert (result["verdict"], result["complete"]) == ("not found", False)
    assert "The time limit was reached" in str([result["left_out"], result["notes"], result["proof"]])


def test_ctrl_c_gives_what_is_known(tmp_path):
    arguments = POWER, "--firmware", f"{POWER.with_suffix('.py')}:Sound", "--effort", "1000", "--jobs", "2"
    code = "import sys; from fdirlab.tools.search.timed import searching; searching._STATUS_EVERY_S = 0;"
    code += "from fdirlab.tools.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, "check", *arguments],
        cwd=tmp_path,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        next(line for line in process.stderr if "so far" in line and " 0 runs" not in line)
        os.killpg(process.pid, signal.SIGINT)
        said, _ = process.communicate()
    assert process.returncode == 130
    assert "no violation found" in said and "It was interrupted" in said and "guided" in said


def test_a_violation_is_told_before_the_check_ends(craft):
    told = []
    result = api.check(craft(PUMP), firmware="none", jobs=1, on_violation=told.append)
    assert told == result["violations"] != []


def test_a_time_limit_leaves_rows_of_an_fmea_unanalysed(examples):
    result = api.fmea(examples / "cubesat/campaign.toml", depth=2, time_limit=0.001)
    assert (result["complete"], result["combinations"], result["rows"]) == (False, None, [])
    assert {row["remarks"][0] for row in result["unreached"]} == {"Not analysed. The time limit was reached."}


def test_a_time_limit_leaves_extract_with_bounds_that_hold(craft):
    """A stall comes once in 10,000 h, and lasts 2 s."""
    result = api.extract(craft(PUMP), firmware=Restarts, time_limit=0.001)
    bounds = result["bounds"]["steady_unavailability"]
    assert bounds["low"] * (1 - 1e-12) <= 2 / (10_000 * 3600 + 2) <= bounds["high"] * (1 + 1e-12)
    cut, whole = api.extract(time_limit=0.001), api.extract(budget=1000)
    assert cut["flights"] < whole["flights"] and "The time limit was reached" in cut["notes"][0]


def test_the_proof_finds_the_times_of_more_faults_than_it_keeps_open_together(craft, tmp_path):
    class Tires(Restarts):
        tried = 0

        def may(self):
            self.tried += 1
            return self.tried < 13

    result = api.check(craft(PUMP), firmware=Tires, out=tmp_path, jobs=1)
    assert (result["violations"][0]["stage"], result["proved"]) == ("histories", 12)
    assert len(api.inject(result["violations"][0]["scenario"], firmware=Tires)["faults"]) == 13
