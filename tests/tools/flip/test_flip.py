"""`flip` on one call of a function."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from fdirlab.tools import api
from fdirlab.tools.api import InputError

OUTCOMES = ("masked", "wrong", "detected", "trap", "hang")

COPY = """
    .syntax unified
    .thumb
    .data
in: .word 0x12345678
unused: .word 0
    .bss
out: .space 1
    .text
    .global task
    .thumb_func
task:
    ldr r1, =in
    ldr r0, [r1]
    nop
    ldr r1, =out
    strb r0, [r1]
    nop
    bx lr
"""
SUM = """
int in[4] = {3, 1, 4, 1}, out;
PADDING
void task(void) { for (int i = 0; i < 4; i++) out += ((volatile int *)in)[i] >> 8; }
"""


def named(rows):
    return {row["name"]: row for row in rows}


def flip(elf, **options):
    return api.flip(elf, **{"entry": "task", "output": "out", "jobs": 1} | options)


@pytest.fixture(scope="module")
def copy(build, tmp_path_factory):
    source = tmp_path_factory.mktemp("copy") / "copy.S"
    source.write_text(COPY)
    return build(source)


@pytest.fixture(scope="module")
def summer(build):
    return build(SUM.replace("PADDING", ""))


def test_counts_are_those_worked_out_by_hand(copy, cli, tmp_path):
    call = "flip", copy, "--entry", "task", "--output", "out"
    text = cli(*call, "--out", "r.json", "--plot", "r.svg").stdout
    result = json.loads((tmp_path / "r.json").read_text())
    assert result["instructions"] == 7 and "7 instructions" in text and "copy.S:13" in text
    symbols, registers = named(result["by_symbol"]), named(result["by_register"])
    # The low byte of `in` before instructions 0 and 1, of r0 before 2 to 4, and `out` before 5 and 6.
    assert (symbols["in"]["wrong"], registers["r0"]["wrong"], symbols["out"]["wrong"]) == (16, 24, 16)
    assert (symbols["in"]["masked"], symbols["unused"]["masked"]) == (32 * 7 - 16, 32 * 7)
    assert (
        result["spaces"]["memory"] | {"points": 9 * 8 * 7, "experiments": 40, "wrong": 32}
        == result["spaces"]["memory"]
    )
    assert result["spaces"]["memory"]["mean_failing_bits"] == 32 / 7
    assert result["spaces"]["registers"]["points"] == (14 * 32 + 30 + 31 + 4) * 7
    for row in (*result["spaces"].values(), *result["by_symbol"], *result["by_register"]):
        assert sum(row[outcome] for outcome in OUTCOMES) == row["points"]
    assert sum(row["wrong"] for row in result["by_function"]) == result["total"]["wrong"]
    picture = {row["symbol"]: row["wrong"] for row in result["picture"]["rows"]}
    assert picture == {"in": [0.25, 0.25, 0, 0, 0, 0, 0], "out": [0, 0, 0, 0, 0, 1, 1]}
    assert "<svg" in (tmp_path / "r.svg").read_text()
    assert not list(tmp_path.glob("*.progress"))


def test_a_replay_follows_the_bit(copy, cli):
    result = flip(copy, replay="in:1@0")
    assert (result["outcome"], result["first_read"]["time"]) == ("wrong", 1)
    assert [(row["changes"], row["found"]) for row in result["differences"]] == [
        ("r0", 0x1234567A),
        ("out", 0x7A),
    ]
    assert flip(copy, replay="in:9@0")["outcome"] == flip(copy, replay="in:1@2")["outcome"] == "masked"
    assert "no memory, at 0xa0000000" in flip(copy, replay="r1:31@1")["ends"]["cause"]
    # Bit 2 of the address skips the load and the nop.
    text = cli("flip", copy, "--entry", "task", "--output", "out", "--replay", "pc:2@1").stdout
    assert "to task+6 (" in text and "out is 0x0, not 0x78" in text


def test_unused_memory_changes_no_count_of_failing_points(build):
    padded = flip(
        build(
            SUM.replace("PADDING", "char padding[200000];"),
            flags="-O2 -fno-toplevel-reorder -Wl,-Tdata=0x20000000",
        )
    )
    same = flip(build(SUM.replace("PADDING", ""), flags="-O2 -fno-toplevel-reorder -Wl,-Tdata=0x20000000"))
    assert padded["total"]["points"] > 1000 * same["total"]["points"]
    assert [padded["total"][o] for o in OUTCOMES[1:]] == [same["total"][o] for o in OUTCOMES[1:]]
    assert min(same["total"]["wrong"], same["total"]["trap"], same["total"]["hang"]) > 0


def test_the_hardened_example_has_fewer_wrong_points(need, examples, tmp_path):
    need("make", "arm-none-eabi-gcc")
    make = ["make", "-sC", examples / "machine-code", f"BUILD={tmp_path}", "CFLAGS=-O2 -g -Werror"]
    subprocess.run(make, check=True)
    options = {"entry": "navigate", "output": "result", "detect": "on_mismatch", "precision": 0.06}
    result = flip(tmp_path / "hardened.elf", compare=tmp_path / "plain.elf", **options)
    verdicts = [space["wrong"]["verdict"] for space in result["comparison"]["spaces"].values()]
    assert verdicts == ["fewer"] * 3
    assert result["total"]["detected"] > 10 * result["total"]["wrong"]


def test_intervals_hold_the_exact_counts(summer):
    exact = flip(summer, spaces="registers")["total"]
    samples = [flip(summer, spaces="registers", precision=0.08, seed=seed)["total"] for seed in range(3)]
    assert len({sample["wrong"] for sample in samples}) > 1
    for sample in samples:
        assert sample["sampled"] and sample["experiments"] < exact["experiments"] / 5
        assert sum(sample[outcome] for outcome in OUTCOMES) == exact["points"]
        for outcome in OUTCOMES:
            low, high = sample["intervals"][outcome]
            assert low <= exact[outcome] <= high <= low + 2 * 0.08 * exact["live_points"]


def test_an_output_that_is_never_written_is_noted(copy):
    assert "never writes the output unused" in flip(copy, output="out,unused", spaces="memory")["notes"][-1]


def test_a_flag_marks_a_fault_as_detected(build):
    elf = build(
        "volatile char a = 5, b = 5, out, alarm; void task(void) { char x = a; alarm = x != b; out = x; }"
    )
    result = named(flip(elf, detect="alarm", spaces="memory")["by_symbol"])
    assert result["a"]["detected"] == result["a"]["points"] - result["a"]["masked"] > 0
    assert result["a"]["wrong"] == 0 < result["out"]["wrong"]


def test_inputs_setup_and_peripherals_reach_the_program(build):
    elf = build(
        """
        struct { short gain[2]; float limit; } in;
        int offset, out;
        #define DEVICE ((volatile int *)0x40004000)
        void start(void) { offset = 1000; }
        void task(void) {
            while (!DEVICE[1]) {}
            int sample = DEVICE[0];
            if (sample > 3) DEVICE[2] = sample;
            out = offset + sample * in.gain[1] + (*(volatile int *)&in.limit == 0x3fc00000);
        }
        """,
        "m4f",
    )
    given = {"setup": "start", "inputs": ["in=0,0,1.5", "in.gain[1]=-2"], "output": "out,0x40004008"}
    given["peripherals"] = ["0x40004000+16=7", "0x40004004=0,0,1"]
    result = flip(elf, replay="offset:0@0", **given)
    assert result["changed_outputs"] == [
        {"name": "out", "offset": 0, "expected": 987, "found": 988, "words": 1}
    ]
    sooner = flip(elf, replay="offset:0@0", **given | {"peripherals": {"0x40004000+16": 7}})
    assert sooner["instructions"] < result["instructions"]
    assert flip(elf, spaces="registers", **given | {"output": "0x40004008"})["total"]["wrong"] >= 29
    with pytest.raises(InputError, match=r"0x40004004.*--peripheral"):
        flip(elf)


def test_the_boards_own_ram_decides_what_traps(copy):
    assert flip(copy, replay="r1:17@1")["outcome"] == "wrong"
    assert flip(copy, replay="r1:17@1", ram="0x20000000+64K")["outcome"] == "trap"


def test_an_unaligned_load_of_two_words_traps(build):
    elf = build("long long in[2] = {1, 2}, out, *volatile from = in; void task(void) { out = *from; }")
    assert flip(elf, replay="from:3@0")["outcome"] == "wrong"
    result = flip(elf, replay="from:1@0")
    assert (result["outcome"], "unaligned" in result["ends"]["cause"]) == ("trap", True)


def test_an_unaligned_load_traps_before_its_loop_can_hang(build):
    elf = build(
        "long long in[9], out, *volatile from = in, *volatile to = in + 9;"
        "void task(void) { for (volatile long long *at = from, *end = to; at != end; at++) out ^= *at; }"
    )
    assert [flip(elf, replay=f"from:{bit}@0")["outcome"] for bit in (1, 2)] == ["trap", "hang"]


def test_a_stopped_run_resumes_to_the_same_result(summer, tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    again = partial(flip, summer, spaces="memory,code")
    with pytest.raises(KeyboardInterrupt):
        again(out=tmp_path / "r.json", progress=stop)
    with (tmp_path / "r.json.progress").open("ab") as journal:
        journal.write(b"\n12345678 [1,[")
    with pytest.raises(InputError, match="other options"):
        again(out=tmp_path / "r.json", output="in")
    resumed, whole = [], []
    result = again(out=tmp_path / "r.json", progress=lambda done, _: resumed.append(done))
    assert result == again(progress=lambda done, _: whole.append(done))
    assert resumed == whole[1:]
    assert again(compare=tmp_path / "r.json")["comparison"]["total"]["failing"]["verdict"] == "same"


def test_an_experiment_that_kills_its_worker_costs_only_itself(copy, monkeypatch):
    from fdirlab.tools.flip.function import FunctionCall

    judge = FunctionCall.judge

    def crashing(self, run, checkpoints):
        finish, machine = judge(self, run, checkpoints), checkpoints.machine

        def finish_or_crash(*arguments):
            if machine.read(0x20000000, 0x20000001) == b"\x79":
                os.kill(os.getpid(), signal.SIGSEGV)
            return finish(*arguments)

        return finish_or_crash

    monkeypatch.setattr(FunctionCall, "judge", crashing)
    result = flip(copy, spaces="memory")
    assert (result["total"]["wrong"], result["total"]["trap"]) == (30, 2)
    assert any("1 crashed the engine" in note for note in result["notes"])


def test_only_workers_import_the_engine_and_its_absence_is_explained(copy):
    program = f"""
import sys
from fdirlab.tools import api
for options in ({{}}, {{"replay": "r0:0@3"}}):
    api.flip({str(copy)!r}, entry="task", output="out", **options)
assert "unicorn" not in sys.modules
sys.modules["unicorn"] = None
api.flip({str(copy)!r}, entry="task", output="out")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "InputError" in done.stderr and "needs unicorn" in done.stderr and "fdirlab[elf]" in done.stderr


@pytest.mark.parametrize(
    ("source", "target", "flags", "message"),
    [
        ("", "m3", "-s", "stripped"),
        ("", "m3", "-c", "object file"),
        ("", "m3", "-mbig-endian", "another architecture, 32-bit big-endian ARM"),
        ("", "arm-none-eabi-gcc -mcpu=cortex-r5", "", "another architecture, ARM 7-R"),
        ("", "riscv64-unknown-elf-gcc", "", "another architecture, 64-bit RISCV"),
        (
            "*(volatile int *)4 = 1;",
            "m3",
            "",
            r"fault-free run of task traps in task\+\d+: a write .* 0x00000004",
        ),
        ("__builtin_trap();", "rv32", "", "fault-free run of task traps in task"),
        ("for (;;) {}", "rv32", "", "never returns"),
        ('__asm__("wfi");', "m3", "", "never returns: it waits for an interrupt"),
        ("task(); out++;", "m3", "", "stack has overflowed"),
    ],
)
def test_a_program_that_cannot_be_run_gets_its_own_message(build, source, target, flags, message):
    with pytest.raises(InputError, match=rf"task\.elf: .*{message}"):
        flip(build(f"int out; void task(void) {{ {source} }}", target, flags))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry": "tusk"}, "--entry: there is no symbol 'tusk'.*did you mean 'task'"),
        ({"entry": "out"}, "not a function"),
        ({"output": "task"}, "not a variable"),
        ({"output": "in[4]"}, r"no part '\[4\]'"),
        ({"output": None}, "--output"),
        ({"detect": "task"}, "should mean that a fault was detected"),
        ({"inputs": ["in=1,2"]}, "given 2 values, but holds more"),
        ({"inputs": ["out=1.5"]}, "not a whole number"),
        ({"inputs": {"out": 2**32}}, "does not fit"),
        ({"ram": "0x20000000"}, "START.SIZE"),
        ({"peripherals": ["0x20000100=1"]}, "shares a page"),
        ({"hang_after": 3}, "less than"),
        ({"replay": "r0:32@0"}, "no bit 32"),
        ({"replay": "r0:0@9999"}, "times of this run"),
        ({"spaces": "ram"}, "no space"),
    ],
)
def test_a_wrong_option_is_named(summer, options, message):
    with pytest.raises(InputError, match=message):
        flip(summer, **options)


def test_a_damaged_file_is_refused_or_read(summer, tmp_path, cli):
    from fdirlab.emulator.processor import ProgramError
    from fdirlab.emulator.processor.memory_map import map_memory
    from fdirlab.emulator.processor.program import read_program

    whole, path, draws = summer.read_bytes(), tmp_path / "cut.elf", np.random.default_rng(1)
    for size in (0, 3, 30, 200, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="truncated"):
            flip(path)
    assert "truncated" in cli("flip", path, "--entry", "task", "--output", "out", status=2).stderr
    refused = 0
    for _ in range(40):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[draws.integers(-700, 100, 6)] = draws.integers(256, size=6)
        path.write_bytes(damaged.tobytes())
        try:
            map_memory(read_program(path))
        except ProgramError:
            refused += 1
    assert 0 < refused < 40
