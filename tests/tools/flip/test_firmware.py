"""FDIR firmware as machine code: in the loop, and under `flip`."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from fdirlab.tools.api import InputError

HEADER = f"-O2 -g -I{Path(__file__).parents[3] / 'hil/c'} -Wl,-Tdata=0x20000000"
RETRYING = """
#include "fdirlab.h"
static unsigned char retries, spare[3000];
void fdir_reset(void) {}
void fdir_handle(const fdir_event *event, fdir_reply *reply)
{
    if (event->kind == FDIR_EVENT_MISMATCH) {
        ((volatile unsigned char *)spare)[0] = 1;
        BUG;
        if (retries++ < 4) fdir_rollback(reply); else fdir_exclude(reply, FDIR_A);
    }
}
"""
UPSET = 'duration = "1 h"\n[[fault]]\nat = "15 min"\nkind = "upset"\ntarget = "A1"\naddress = 4\nbit = 0\n'


@pytest.fixture(scope="module")
def manager(need, tmp_path_factory):
    need("make", "arm-none-eabi-gcc")
    folder = tmp_path_factory.mktemp("project")
    api.init(folder, language="c")
    subprocess.run(["make", "-sC", folder, "elf"], check=True)
    return folder / "build/firmware.elf"


@pytest.fixture
def upset(tmp_path):
    (tmp_path / "upset.toml").write_text(UPSET)
    return tmp_path / "upset.toml"


def retrying(build, bug="", target="rv32"):
    return build(RETRYING.replace("BUG", bug), target, HEADER, "fdir_reset")


def test_the_reference_manager_as_an_elf_gives_the_digest_of_the_python_one(manager, tmp_path):
    small = {"missions": 4, "seed": 5, "jobs": 1}
    result = api.run(out=tmp_path / "elf", firmware=manager, **small)
    assert result["digest"] == api.run(out=tmp_path / "python", **small)["digest"]
    assert result["machine_code"]["events"]["START"]["calls"] >= 4


def test_a_spacecrafts_logic_runs_and_is_judged_by_its_own_requirements(need, tmp_path):
    need("make", "arm-none-eabi-gcc")
    api.init(tmp_path, language="c", spacecraft=True)
    subprocess.run(["make", "-sC", tmp_path, "elf"], check=True)
    elf, scenario = tmp_path / "build/firmware.elf", tmp_path / "scenario.toml"
    assert api.inject(scenario, firmware=elf)["passed"]
    with pytest.raises(InputError, match=r"firmware\.elf: this is logic for a described spacecraft"):
        api.run(out=tmp_path / "dual", missions=1, firmware=elf)
    # Logic that believes that it is already waiting ignores the lost carrier.
    calls = api.flip(elf, scenario=scenario, spaces="memory", precision=0.2, jobs=1)["calls"]
    before_fault = next(call["start"] for call in calls if call["at"])
    replayed = api.flip(elf, scenario=scenario, replay=f"fdir_logic.self.waiting:0@{before_fault}")
    assert replayed["outcome"] == "wrong" and replayed["details"][0].startswith("LINK_BACK")


def test_explore_copies_its_state(manager, tmp_path):
    options = {"depth": 1, "kinds": "upset,recurring", "out": tmp_path, "jobs": 1}
    ours, python = api.explore(firmware=manager, **options), api.explore(**options)
    assert (ours["passed"], ours["driven_by"], ours["sequences"]) == (True, "snapshots", python["sequences"])


def test_instructions_and_stack_are_those_of_the_code(build, upset, tmp_path):
    (tmp_path / "idle.S").write_text(
        ".global fdir_reset, fdir_handle\nfdir_reset: ret\n"
        "fdir_handle: addi sp, sp, -48\naddi sp, sp, 48\nret\n"
    )
    costs = api.inject(upset, firmware=build(tmp_path / "idle.S", "rv32", "", "fdir_reset"))["machine_code"]
    assert costs["calls"][:2] == [
        {"event": "fdir_reset", "instructions": 1, "stack_bytes": 0},
        {"event": "SETTING", "instructions": 3, "stack_bytes": 48},
    ]
    assert costs["deepest_stack_bytes"] == 48


@pytest.mark.parametrize(
    ("bug", "requirement", "cause"),
    [
        (
            "*(volatile int *)0x20100000 = 1",
            "R7",
            "crashed in handling MISMATCH: a write where there is no memory",
        ),
        ("for (;;) {}", "R9", "no return from handling MISMATCH"),
    ],
)
def test_a_bug_breaks_a_requirement(build, upset, bug, requirement, cause):
    (violation,) = api.inject(upset, firmware=retrying(build, bug))["violations"]
    assert violation["requirement"] == requirement and cause in violation["cause"]


def test_a_file_that_is_no_firmware_is_refused(build, upset):
    with pytest.raises(InputError, match=r"task\.elf: it has no function fdir_reset"):
        api.inject(upset, firmware=build("void task(void) {}"))
    with pytest.raises(InputError, match="with no flip, the firmware breaks R2"):
        api.flip(retrying(build, "retries = 9"), scenario=upset)


def test_flip_names_the_bits_that_exclude_a_sound_processor(build, upset, cli, tmp_path):
    elf = retrying(build)
    text = cli("flip", elf, "--scenario", upset, "--spaces", "memory", "--out", "r.json", "--jobs", 1).stdout
    result = json.loads((tmp_path / "r.json").read_text())
    (struck,) = [call["at"] for call in result["calls"] if call["event"] == "MISMATCH"]
    (flips,) = [row["flips"] for row in result["by_requirement"] if row["name"] == "R2"]
    # Bits 2 to 7 take the count to 4 or more, at any time until the mismatch.
    assert [(row["name"], row["bits"], row["from"], row["to"]) for row in flips] == [
        ("retries", [2, 3, 4, 5, 6, 7], 0, struck)
    ]
    assert struck == pytest.approx(0.25, abs=0.001)
    assert result["mean_failing_bits"] == pytest.approx(6 * struck)
    assert re.search(r"R2 +retries +2-7 +0:00:00.000 +0:15:00.[0-9]+ .* A was excluded", text)
    replayed = api.flip(elf, scenario=upset, replay="retries:2@5")
    assert (replayed["outcome"], replayed["first_read"]["event"]) == ("wrong", "MISMATCH")


def test_a_sample_gives_points_to_a_requirement_that_only_a_long_wait_shows(build, upset):
    # The count is exposed for a few instructions but a quarter of the mission, and its neighbours
    # for many instructions and no time.
    source = """
    #include "fdirlab.h"
    static volatile unsigned char state[41];
    void fdir_reset(void) {}
    void fdir_handle(const fdir_event *event, fdir_reply *reply)
    {
        if (event->kind == FDIR_EVENT_START) {
            for (int n = 1; n < 41; n++) state[n] = 0;
            for (int n = 0; n < 400; n++) (void)state[1 + n % 40];
            state[0] = 0;
        }
        if (event->kind == FDIR_EVENT_MISMATCH) {
            if (state[0] < 4) fdir_rollback(reply); else fdir_exclude(reply, FDIR_A);
        }
    }
    """
    elf = build(source, "rv32", HEADER, "fdir_reset")
    result = api.flip(elf, scenario=upset, spaces="memory", precision=0.2, jobs=1)
    (row,) = [row for row in result["by_requirement"] if row["name"] == "R2"]
    assert 0 < row["points"] <= result["total"]["wrong"]
    assert [(flip["name"], flip["bits"]) for flip in row["flips"]] == [("state[0]", [2, 3, 4, 5, 6, 7])]
    low, high = row["intervals"]["mean_bits"]
    assert low < 6 * 0.25 < high < 2 * row["mean_bits"]


def test_a_flip_of_a_setting_ends_as_it_does_in_python(manager, examples):
    scenario = examples / "scenarios/recurring.toml"
    sooner = {"limits.repeat_limit": 1, "limits.retries": 1}
    result = api.flip(manager, scenario=scenario, overrides=sooner, spaces="memory", jobs=1)
    found = {
        (row["name"], bit)
        for row in result["by_requirement"]
        for flip in row["flips"]
        for bit in flip["bits"]
        if flip["name"] == "self.settings[2]" and flip["from"] == 0 < flip["to"] and bit < 4
    }
    expected = set()
    for bit in range(4):

        class Flipped(RedundancyManager):
            def handle(self, event, bit=bit):
                is_repeat_limit = (event.kind, event.code) == (1, 2)
                return super().handle(event._replace(value=event.value ^ is_repeat_limit << bit))

        expected |= {
            (row["requirement"], bit)
            for row in api.inject(scenario, firmware=Flipped, overrides=sooner)["violations"]
        }
    assert found == expected != set()
