"""Arguments, results, types and names. test_toolchains.py has the rules of the ABIs."""

import pytest
from fdirlab.emulator.processor import ProgramError
from fdirlab.emulator.processor.debug_info import DebugInfo
from fdirlab.emulator.processor.program import read_program
from fdirlab.tools import api
from fdirlab.tools.api import InputError

GCC = "arm-none-eabi-gcc -mcpu=cortex-m4 -O1 -g -w -nostdlib -T vendor-readonly.ld -e step"
HARD = f"{GCC} -mfloat-abi=hard"
CLANG = (
    "clang --target=thumbv7em-none-eabi -mcpu=cortex-m4 -mfloat-abi=hard -O1 -g -w -nostdlib -fuse-ld=lld "
    "-Wl,-e,step -T vendor.ld"
)


def flip(elf, output="return", **options):
    return api.flip(elf, **{"entry": "step", "output": output, "spaces": "memory", "jobs": 1} | options)


@pytest.mark.parametrize(("command", "source"), [(HARD, "return-float.c"), (GCC, "return-64.c")])
def test_the_whole_of_a_result_is_an_output(link, need, command, source):
    need("arm-none-eabi-gcc-12.2.1")
    # Two words are loaded by the second and the third instruction, and every bit of them counts.
    assert flip(link(command, source))["total"]["failing"] == 32 * 2 + 32 * 3


def test_padding_is_no_part_of_a_result(link):
    elf = link(GCC, "struct s { char a; short b; } in = {1, 2}; struct s step(void) { return in; }")
    whole, part = (flip(elf, output)["total"]["wrong"] for output in ("return", "return.b"))
    assert whole * 16 == part * 24 > 0


@pytest.mark.parametrize("version", [4, 5])
def test_clangs_types_are_read(link, version):
    elf = link(f"{CLANG} -gdwarf-{version}", "input-float.c")
    result = flip(elf, "heater", inputs=["threshold=5", "temperature=-20"])
    assert result["total"]["failing"] == 35
    assert not any("type" in note for note in result["notes"])


def test_a_member_is_an_output_under_clang(link):
    result = flip(link(CLANG, "members.c"), "state.level")
    assert {row["name"] for row in result["by_symbol"] if row["wrong"]} == {"gain", "reading", "state"}


@pytest.mark.parametrize(
    "command",
    [
        f"{GCC} -gdwarf-2 -gstrict-dwarf",
        f"{GCC} -gdwarf-3 -gz",
        f"{GCC} -gdwarf-4 -fdebug-types-section",
        f"{GCC} -gdwarf-5 -fdebug-types-section",
        f"{CLANG} -gdwarf-2",
        f"{CLANG} -gdwarf-5",
    ],
    ids=lambda command: " ".join([command.split()[0], command.partition("-gdwarf")[2]]),
)
def test_parts_lie_where_the_abi_puts_them(link, command):
    source = """
    struct Base { int trips; };
    struct Unit : Base {
        union { int raw; float volts; };
        unsigned low : 3, : 6, high : 2;
        double log[2][3];
    } unit;
    extern "C" void step() { unit.trips++; }
    """
    debug = DebugInfo(read_program(link(f"{command} -x c++", source)))
    whole = debug.place("unit")
    parts = [debug.place(f"unit.{name}") for name in ("trips", "volts", "log[1][2]")]
    assert [(part.address - whole.address, part.size) for part in parts] == [(0, 4), (4, 4), (56, 8)]
    assert whole.shape.mask() >> 64 & (1 << 64) - 1 == 0b110_0000_0111
    with pytest.raises(ProgramError, match=r"'unit\.low' is a bit field"):
        debug.place("unit.low")


def test_a_function_asks_for_its_arguments_and_takes_them(link, cli):
    elf, expected = link(GCC, "arguments.c"), 0
    refused = cli("flip", elf, "--entry", "checksum", "--output", "return", status=2)
    assert "checksum takes arguments; give --input data=VARIABLE --input length=VALUE" in refused.stderr
    for byte in (9, 8, 7, 6, 5, 4):
        expected = expected * 31 + byte
    result = flip(elf, entry="checksum", inputs=["data=frame", "length=6"], replay="frame[5]:0@0")
    (change,) = result["changed_outputs"]
    assert (change["expected"], change["found"]) == (expected, expected + 1)


def test_only_a_parameter_that_is_read_must_be_given(link):
    elf = link(GCC, "int out; void step(void *unused, int mode) { out = mode == 7; }")
    with pytest.raises(InputError, match=r"give --input mode=VALUE$"):
        flip(elf, "out")
    assert flip(elf, "out", inputs={"mode": 7})["arguments"] == {"mode": "07000000"}


def test_registers_stand_for_the_arguments_of_a_function_with_no_type(link):
    elf = link(f"{GCC} -g1", "int step(int a, int b) { return a * b; }")
    with pytest.raises(InputError, match=r"depend on what the registers held.*--input r0=5"):
        flip(elf)
    (change,) = flip(elf, inputs=["r0=6", "r1=7"], replay="r0:0@0")["changed_outputs"]
    assert (change["expected"], change["found"]) == (42, 49)


@pytest.mark.parametrize(
    ("command", "source", "options", "message"),
    [
        (GCC, "void step(void) {}", {}, "step returns nothing"),
        (GCC, "int step(int count, ...) { return count; }", {}, "a variable number of arguments"),
        (GCC, "void init(int a) {} int step(void) { return 1; }", {"setup": "init"}, "init takes arguments"),
        (HARD, '__attribute__((pcs("aapcs"))) float step(void) { return 2; }', {}, "leaves nothing in s0"),
        (f"{HARD} -g0", "float x = 2; float step(void) { return 3 * x; }", {}, "--output s0"),
        (
            CLANG,
            "__attribute__((noinline)) static int f(int unused, int b) { return 3 * b; }"
            "int step(int a) { return f(0, a) + f(1, a + 1); }",
            {"entry": "f", "inputs": ["unused=0", "b=1"]},
            "the optimiser may have changed how it is called",
        ),
    ],
    ids=["void", "variadic", "setup", "another convention", "no type", "refitted"],
)
def test_a_call_that_would_mean_nothing_is_refused(link, command, source, options, message):
    with pytest.raises(InputError, match=message):
        flip(link(command, source), **options)


def test_cpp_names_are_read_and_printed_as_they_are_written(link, cli):
    elf = link(f"{GCC} -fno-exceptions", "members.cpp")
    call = "flip", elf, "--entry", "adcs::step", "--output", "gyro.trips,adcs::wheel.trips"
    text = cli(*call, "--spaces", "memory", "--jobs", 1).stdout
    assert "adcs::wheel" in text and "_ZN" not in text
    assert "bit 3 of adcs::wheel.speed" in cli(*call, "--replay", "adcs::wheel+4:3@0").stdout


def test_a_name_may_be_as_short_as_it_is_clear(link):
    source = """
    namespace { volatile int hidden; }
    namespace a { int count, only; } namespace b { int count; }
    int f(int) { static volatile int calls; return calls + hidden; } int f(const float *) { return 2; }
    template <class T> T twice(T x) { return 2 * x; } template int twice(int);
    extern "C" void step() {}
    """
    program = read_program(link(f"{GCC} -x c++", source))
    for written, linked in {
        "hidden": "_ZN12_GLOBAL__N_16hiddenE",
        "only": "_ZN1a4onlyE",
        "b::count": "_ZN1b5countE",
        "f(int)": "_Z1fi",
        "_Z1fPKf": "_Z1fPKf",
        "calls": "_ZZ1fiE5calls",
        "twice<int>": "_Z5twiceIiET_S0_",
    }.items():
        assert program.symbol(written).linker_name == linked
    with pytest.raises(ProgramError, match=r"write f\(int\) or f\(float const\*\)"):
        program.symbol("f")
    with pytest.raises(ProgramError, match=r"write a::count or b::count|write b::count or a::count"):
        program.symbol("count")
