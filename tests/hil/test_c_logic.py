"""The generated header, and the C layer against the Python one."""

import random
import subprocess
from contextlib import closing

import pytest
from fdirlab.firmware_py import CommandKind, Event, EventKind, Logic
from fdirlab.firmware_py.logic import as_firmware
from fdirlab.firmware_py.names import Names
from fdirlab.hil import load_firmware
from fdirlab.hil.header import header_text, identifiers
from fdirlab.tools import api

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
AWKWARD = [
    *("<b>x</b>", "a*/b", "a/*b", '"q"', "it's", "ends\\", "??/", "a??/\nb", "new\nline", "\0", "", " "),
    *("größe", "grosse", "größe".upper(), "датчик", "Датчик", "温度", "é", "e\u0301", "e", "\u202e", "🛰"),
    *("int", "while", "NULL", "true", "1st", "count", "_", "__", "#endif", "x" * 300, "x" * 301),
    *("a.b", "a_b", "A.B", "a-b", "a..b", "a b"),
]


def compile_c(c_sources, folder, names, source, *flags, compiler="cc"):
    (folder / "spacecraft.h").write_bytes(header_text(names).encode("ascii"))
    (folder / "main.c").write_text(f'#include "spacecraft.h"\n{source}')
    includes = [f"-I{c_sources}", f"-I{c_sources}/logic"]
    subprocess.run([compiler, *STRICT, *includes, *flags, "main.c", "-o", "built"], cwd=folder, check=True)
    return folder / "built"


@pytest.mark.parametrize("standard", ["-std=c99", "-std=gnu11"])
def test_no_name_breaks_the_header_and_each_keeps_its_number(c_sources, tmp_path, standard):
    chance = random.Random(1)
    made_up = ("".join(chance.choices("aA_.*/?\\\"\n'äß1 ", k=chance.randrange(6))) for _ in range(400))
    every = (*dict.fromkeys([*AWKWARD, *made_up]),)
    constants = [each for prefix in ("TM_", "CMD_", "VALUE_") for each in identifiers(prefix, every)]
    prints = "".join(f'printf("%d ", {constant});\n' for constant in constants)
    names = Names(every, ("name",) * len(every), every, every)
    program = compile_c(
        c_sources, tmp_path, names, f"#include <stdio.h>\nint main(void) {{{prints}}}\n", standard
    )
    assert [*map(int, subprocess.check_output(program).split())] == [*range(len(every))] * 3
    assert len({constant[:63] for constant in constants}) == len(constants)


def test_an_identifier_never_passes_to_another_name():
    assert identifiers("TM_", ["radio1.carrier", "Größe"]) == ["TM_RADIO1_CARRIER", "TM_GROSSE"]
    both = identifiers("TM_", ["a.b", "a_b"])
    assert "TM_A_B" not in both
    assert identifiers("TM_", ["a_b", "A.B", "a.b"])[::-2] == both


def test_a_spacecraft_may_have_no_names(c_sources, tmp_path):
    source = "static void init(int *s) { *s = 1; }\nstatic void on(int *s, const int32_t *tm) { *s = !tm; }\n"
    source += "FDIR_LOGIC(int, init, on, on)\n"
    assert compile_c(c_sources, tmp_path, Names((), (), (), ()), source, "-std=c99", "-c").exists()


NAMES = Names(("burst", "level"), ("integer", "integer"), ("even", "odd"), ())
ECHO = """
static void init(int32_t *calls) { *calls = 5; }
static void on_change(int32_t *calls, const int32_t *tm)
{
    ++*calls;
    for (int32_t n = 0; n < tm[TM_BURST]; n++)
        logic_send_value(n % 2 ? CMD_ODD : CMD_EVEN, tm[TM_LEVEL] / (n + 1));
}
static void on_timer(int32_t *calls, const int32_t *tm)
{
    logic_send(tm[TM_LEVEL] < 0);
    logic_set_timer((uint32_t)*calls);
}
FDIR_LOGIC(int32_t, init, on_change, on_timer)
"""


class Echo(Logic):
    calls = 5

    def on_change(self, tm):
        self.calls += 1
        for n in range(tm["burst"]):
            self.send("odd" if n % 2 else "even", int(tm["level"] / (n + 1)))

    def on_timer(self, tm):
        self.send("odd" if tm["level"] < 0 else "even")
        self.set_timer(self.calls)


@pytest.fixture(scope="module")
def echo(c_sources, tmp_path_factory):
    flags = "-std=c99", "-shared", "-fPIC", c_sources / "logic/fdirlab_logic.c"
    with closing(
        load_firmware(str(compile_c(c_sources, tmp_path_factory.mktemp("echo"), NAMES, ECHO, *flags)))
    ) as c:
        yield c


def answers(firmware, event):
    found = [[*map(tuple, firmware.handle(event))]]
    while found[-1] and found[-1][-1][0] == CommandKind.MORE:
        found += answers(firmware, Event(EventKind.MORE))
    return found


def test_c_answers_as_python_does(echo):
    events = [Event(EventKind.NAMES), Event(EventKind.TELEMETRY, 0, 0, 3), Event(EventKind.START), Event(99)]
    for burst, level in zip(
        [0, 1, 7, 8, 9, 14, 15, 16, 256], [0, 1, 2**31, 2**31 - 1, 2**32 - 1] * 2, strict=False
    ):
        events += [Event(EventKind.TELEMETRY, 0, 1, level), Event(EventKind.TELEMETRY, 1, 0, burst)]
        events += [Event(EventKind.TIMER)]
    c, python = echo.make(), as_firmware(Echo(), NAMES)
    for event in events:
        assert answers(c, event) == answers(python, event), event
    assert len(c.handle(Event(EventKind.TELEMETRY, 1, 0, 257))) > 8
    echo.make()
    assert echo.take_measurements() == {}


def test_the_state_holds_the_telemetry_and_no_trace_of_commands_sent(echo):
    c = echo.make()
    answers(c, Event(EventKind.TELEMETRY, 1, 1, 2**31))
    before = c.snapshot()
    expected = answers(c, Event(EventKind.TIMER))
    assert c.snapshot() == before
    answers(c, Event(EventKind.TELEMETRY, 1, 1, 1))
    assert answers(c, Event(EventKind.TIMER)) != expected
    c.restore(before)
    assert answers(c, Event(EventKind.TIMER)) == expected


def test_a_built_in_computer_refuses_it_as_it_does_python_logic(echo, examples):
    for firmware in (Echo, echo.source):
        with pytest.raises(api.InputError, match="this is logic for a described spacecraft; name it with"):
            api.inject(examples / "scenarios/damage.toml", firmware=firmware)


PUMP = """works = "ok"
variables.ok = true
telemetry.ok = "ok"
faults.stall = { rate = 1e-4, when = "ok", set.ok = false }
commands.restart = { takes = "2 s", set.ok = true }
requirements.BACK = { when = "!ok", clears_within = "1 min" }
"""
RESTARTS = """#include <stdlib.h>
static void init(int *state) { *state = 0; }
static void on_change(int *state, const int32_t *tm)
{
    static int tried;
    (void)state, (void)tried;
    if (!tm[TM_OK] && (%s))
        logic_send(CMD_RESTART);
}
FDIR_LOGIC(int, init, on_change, on_change)
"""


@pytest.mark.parametrize(
    ("condition", "verdict", "proved", "said"),
    [
        ("1", "proved", "any", ""),
        ("++tried < 4", "broken", 3, "BACK"),
        ("++tried < 3 || (abort(), 0)", "broken", 2, "SIGABRT"),
        ("rand() >= 0", "not found", None, "it calls rand"),
    ],
)
def test_a_library_is_proved_only_if_its_variables_are_all_of_its_state(
    c_sources, tmp_path, condition, verdict, proved, said
):
    (tmp_path / "pump.toml").write_text(PUMP)
    flags = "-shared", "-fPIC", c_sources / "logic/fdirlab_logic.c"
    built = compile_c(
        c_sources, tmp_path, Names(("ok",), ("truth",), ("restart",), ()), RESTARTS % condition, *flags
    )
    result = api.check(
        tmp_path / "pump.toml", firmware=built.rename(tmp_path / "logic.so"), effort=0.05, jobs=1
    )
    assert (result["verdict"], result["proved"]) == (verdict, proved)
    assert said in str([result["violations"], result["proof"]])
