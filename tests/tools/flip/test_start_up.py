"""A program starts as its start-up code would start it."""

import pytest
from fdirlab.emulator.processor.debug_info import DebugInfo
from fdirlab.emulator.processor.memory_map import map_memory
from fdirlab.emulator.processor.program import read_program
from fdirlab.tools import api
from fdirlab.tools.api import InputError
from fdirlab.tools.flip.function import FunctionCall
from fdirlab.tools.flip.workers import in_a_worker

BARE = "arm-none-eabi-gcc -mcpu=cortex-m4 -O1 -g -w -nostdlib -e step"
NEWLIB = "arm-none-eabi-gcc -mcpu=cortex-m4 -O1 -g -w --specs=nosys.specs --specs=nano.specs"
PICOLIBC = "riscv64-unknown-elf-gcc --specs=picolibc.specs -O2 -g -march=rv32imac -mabi=ilp32"


def flip(elf, output="result", **options):
    return api.flip(elf, **{"entry": "step", "output": output, "spaces": "memory", "jobs": 1} | options)


def fault_free(elf, setup=(), skip=(), inputs=()):
    """The value that `step` leaves in `result`."""

    def work():
        from fdirlab.emulator.processor.fault_free import run_to_return

        program = read_program(elf)
        subject = FunctionCall(
            DebugInfo(program), map_memory(program), "step", ["result"], [], setup, inputs, skip
        )
        memory, calls, _ = subject.prepare()
        return subject.observe(run_to_return(program, memory, calls, ()))["result"]

    return int.from_bytes(in_a_worker(work), "little", signed=True)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spacecraft")
    api.init(folder, language="c", spacecraft=True)
    return folder


@pytest.mark.parametrize(
    ("layout", "default_ms", "wait_ms", "broken"),
    [("merged", 3000, 90000, ["LINK_BACK"]), ("in-data", 0, 3000, []), ("padded", 0, 3000, [])],
)
def test_firmware_is_judged_with_what_its_constructor_sets(
    link, project, layout, default_ms, wait_ms, broken
):
    command = (
        f"arm-none-eabi-gcc -mcpu=cortex-m3 -Os -g -DDEFAULT={default_ms} -DWAIT={wait_ms} -ffreestanding "
        f"-nostdlib -I{project} -T {layout}.ld -e fdir_reset "
        f"{project}/fdirlab_logic.c {project}/board/string.c"
    )
    result = api.inject(project / "scenario.toml", firmware=link(command, "constructor-logic.c"))
    assert [violation["requirement"] for violation in result["violations"]] == broken
    assert result["machine_code"]["constructors"] == ["configure"]


@pytest.mark.parametrize(("source", "failing"), [("constructor.c", 768), ("constructor.cpp", 1818)])
def test_flip_runs_the_constructors(link, need, source, failing):
    need("arm-none-eabi-gcc-12.2.1")
    result = flip(link(f"{NEWLIB} -T vendor-readonly.ld -fno-exceptions", source))
    assert (result["total"]["failing"], len(result["constructors"])) == (failing, 2)


def test_constructors_run_once_in_order_unless_they_are_skipped(link):
    source = """
    volatile int gain, result;
    __attribute__((constructor(200))) static void second(void) { gain = 10 * gain + 2; }
    __attribute__((constructor(101))) static void first(void) { gain = 10 * gain + 1; }
    __attribute__((constructor)) static void driver(void) { *(volatile int *)0x40001000 = 1; }
    void step(void) { result = gain; }
    """
    elf = link(BARE, source)
    with pytest.raises(InputError, match=r"--skip can leave out: .* driver uses a peripheral .*--peripheral"):
        flip(elf)
    assert flip(elf, skip="driver")["constructors"] == ["first", "second"]
    assert fault_free(elf, skip=["driver"]) == 12
    assert fault_free(elf, skip=["driver"], setup=["first"]) == 21


def test_a_table_of_constructors_with_no_bounds_is_refused_with_the_way_on(link):
    command = f"{PICOLIBC} -nostartfiles -e step"
    with pytest.raises(InputError, match="fill seems to be a constructor") as refusal:
        flip(link(command, "constructor.c"))
    advice = next(word for word in str(refusal.value).split() if word.startswith("-Wl,-u")).rstrip(",")
    assert fault_free(link(f"{command} {advice}", "constructor.c")) == sum(17 * n + 5 for n in (1, 7, 12, 3))


def test_a_local_table_of_functions_is_not_taken_for_one_of_constructors(build):
    source = "int out; static void a(void) {} void task(void) { void (*t[])() = {a, a, a, a}; t[1](); }"
    elf = build(source, flags="-O0 -Wl,-Tdata=0x20000000")
    assert flip(elf, "out", entry="task")["constructors"] == []


def test_flash_is_not_ram_whatever_its_flags_say(link):
    vendor, marked = (
        flip(link(f"{NEWLIB} -T {name}.ld", "sum.c"), "total", spaces=None, precision=0.05)
        for name in ("vendor", "vendor-readonly")
    )
    assert (vendor["taken_for_flash"], marked["taken_for_flash"]) == ([".init_array", ".fini_array"], [])
    assert (vendor["spaces"], vendor["memory_map"]) == (marked["spaces"], marked["memory_map"])
    with pytest.raises(InputError, match=r"traps in step.*: a write to read-only memory"):
        flip(link(f"{NEWLIB} -T vendor.ld", "flash-write.c"), "seen")


def test_ram_overrides_what_is_taken_for_flash(link):
    source = (
        'int result; __attribute__((section(".settings"))) int runs = 4; void step(void) { result = ++runs; }'
    )
    elf = link(f"{BARE} -T vendor.ld -Wl,--section-start=.settings=0x0807f000", source)
    with pytest.raises(InputError, match=r"section \.settings is taken for flash, and --ram"):
        flip(elf)
    assert flip(elf, ram="0x0807f000+4K,0x20000000+64K")["taken_for_flash"] == []


def test_code_and_variables_in_one_ram_stay_writable(link):
    sections = read_program(link(f"{BARE} -T one-ram.ld", "constructor.c")).sections
    assert [section.name for section in sections if section.writable] == [".init_array", ".data", ".bss"]


def test_errno_is_a_thread_local_variable(link):
    elf = link(PICOLIBC, "errno.c")
    assert fault_free(elf) == 1234
    assert flip(elf, replay="errno:0@20")["changed_outputs"][0]["found"] == 0xFFFF_FFFF


def test_firmware_keeps_its_heap_between_calls(link, examples):
    source = """
    #include <stdlib.h>
    #include "fdirlab.h"
    static int *count, twin;
    int main(void) {}
    void fdir_reset(void) { count = calloc(1, sizeof *count); }
    void fdir_handle(const fdir_event *event, fdir_reply *reply)
    {
        if (++*count != ++twin) __builtin_trap();
        if (event->kind == FDIR_EVENT_MISMATCH) *((volatile char *)malloc(100000) + 99000) = 1;
    }
    """
    elf = link(f"{NEWLIB} -T vendor.ld -I{examples.parent}/hil/c", source)
    with pytest.raises(api.FirmwareLost, match="handling MISMATCH uses more than 64 kB of heap"):
        api.inject(examples / "scenarios/recurring.toml", firmware=elf)
