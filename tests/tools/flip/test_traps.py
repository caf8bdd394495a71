"""The traps that the architecture requires, and what is not emulated."""

import subprocess

import pytest
from fdirlab.tools import api
from fdirlab.tools.api import InputError

M4 = "arm-none-eabi-gcc -mcpu=cortex-m4 -O2 -g -w -nostdlib -T vendor.ld -e step"
RV32 = "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 -O2 -g -nostdlib -e step"

# QEMU calls `step`, and exits through semihosting with 0 if it returns and 1 if it faults.
ON_A_BOARD = """
unsigned char buffer[32] __attribute__((aligned(8))); int result;
__attribute__((noinline)) void step(void)
{
    __asm__ volatile("mov lr, %0\\n" INSTRUCTION :: "r"(buffer + OFFSET) : "r2", "r3", "lr");
}
static void leave(int reason)
{
    __asm__ volatile("mov r1, %0\\n movs r0, #0x18\\n bkpt 0xab" :: "r"(reason) : "r0", "r1");
}
static void on_reset(void) { *(volatile int *)0xE000ED88 = 0xF00000; step(); leave(0x20026); }
static void on_fault(void) { leave(0x20023); }
__attribute__((section(".vectors")))
void *const vectors[] = {(void *)0x20001000, on_reset, on_fault, on_fault};
"""


def flip(elf, **options):
    return api.flip(elf, **{"entry": "step", "output": "result", "spaces": "memory", "jobs": 1} | options)


@pytest.mark.parametrize(
    ("instruction", "offset", "traps"),
    [
        ("ldrd r2, r3, [lr]", 1, True),
        ("ldrd r2, r3, [lr]", 4, False),
        ("stm lr, {r2, r3}", 2, True),
        ("vldr s0, [lr]", 2, True),
        ("ldr r2, [lr]", 1, False),
        (".inst.w 0xf9ae1502", 0, True),
    ],
)
def test_an_instruction_traps_if_it_does_in_qemu(link, need, instruction, offset, traps):
    need("qemu-system-arm")
    command = M4.replace("-T vendor.ld", "-mfloat-abi=hard -Wl,--section-start=.vectors=0,-Tbss=0x20000000")
    elf = link(command, ON_A_BOARD.replace("INSTRUCTION", f'"{instruction}"').replace("OFFSET", str(offset)))
    qemu = [
        "qemu-system-arm",
        "-M",
        "mps2-an386",
        "-nodefaults",
        "-display",
        "none",
        "-semihosting",
        "-kernel",
    ]
    assert subprocess.run([*qemu, elf], capture_output=True, timeout=60).returncode == traps
    if traps:
        with pytest.raises(InputError, match=r"an unaligned access|that a Cortex-M4 with FPU lacks"):
            flip(elf)
    else:
        assert flip(elf)["total"]["failing"] > 0


def test_an_unaligned_ldrd_traps_with_no_flip_and_after_one(link):
    with pytest.raises(InputError, match=r"traps in f\+\d+: an unaligned access"):
        flip(link(f"{M4} -e f", "ldrd.c"), entry="f")
    elf = link(f"{M4} -e f", "off.c")
    # The offset is no pointer, but it is added to one.
    read = flip(elf, entry="f", replay="offset:0@0")
    register, time = read["differences"][0]["changes"], read["first_read"]["time"] + 1
    outcomes = [flip(elf, entry="f", replay=f"{register}:{bit}@{time}")["outcome"] for bit in (1, 2)]
    assert [read["outcome"], *outcomes] == ["trap", "trap", "wrong"]


@pytest.mark.parametrize(
    ("command", "instruction", "point", "outcome"),
    [
        (M4, "movs r0, #1; add r0, sp; sub r0, #64; ldr r0, [pc, #16]", "15@3", "trap"),
        (M4, "nop; nop; nop; nop", "4@3", "masked"),
        (RV32, "nop; nop; nop; c.mv a3, a4", "13@3", "trap"),
    ],
    ids=["a load becomes an unaligned ldm", "a nop becomes a yield", "a move needs the FPU"],
)
def test_flipped_code_traps_as_the_architecture_says(link, command, instruction, point, outcome):
    elf = link(command, f'int result; void step(void) {{ __asm__ volatile("{instruction}" ::: "memory"); }}')
    address = flip(elf, replay="result:0@3")["flipped_before"]["address"]
    assert flip(elf, replay=f"{address:#x}:{point}")["outcome"] == outcome


@pytest.mark.parametrize(
    ("command", "source", "missing"),
    [
        (RV32.replace("imc", "imc_zbb"), "popcount.c", r"the extension Zbb \(instruction 0x602"),
        (f"{M4} -mcpu=cortex-m55", "int result; void step(void) {}", "Armv8.1-M, as in a Cortex-M55"),
        (M4, "bitband.c", "bit-banding of RAM in step"),
        (M4, "int result; void step(void) { result = *(volatile int *)0xE000E018; }", "a system register"),
        (M4, 'int result; void step(void) { __asm__("bkpt 0xab"); }', "semihosting"),
        (RV32, 'int result; void step(void) { __asm__("ecall"); }', "a system call"),
    ],
    ids=["Zbb", "M55", "bit-band", "SysTick", "semihosting", "ecall"],
)
def test_what_is_not_emulated_is_named(link, command, source, missing):
    with pytest.raises(InputError, match=f"{missing}.* is not emulated"):
        flip(link(command, source), output="flags" if source == "bitband.c" else "result")


def test_firmware_is_blamed_for_a_trap_but_not_for_what_is_not_emulated(link, examples):
    source = """
    #include "fdirlab.h"
    static char bytes[16] __attribute__((aligned(8)));
    static long long *volatile odd = (void *)(bytes + 1), sum;
    void fdir_reset(void) {}
    void fdir_handle(const fdir_event *event, fdir_reply *reply) { BODY; }
    """
    command, scenario = f"{M4} -e fdir_reset -I{examples.parent}/hil/c", examples / "scenarios/recurring.toml"
    unaligned = link(command, source.replace("BODY", "*(volatile long long *)&sum = *odd"))
    (violation,) = api.inject(scenario, firmware=unaligned)["violations"]
    assert violation["requirement"] == "R7" and "unaligned" in violation["cause"]
    with pytest.raises(api.FirmwareLost, match=r"uses a peripheral in fdir_handle.* not emulated"):
        api.inject(
            scenario, firmware=link(command, source.replace("BODY", "*(volatile int *)0x40001000 = 1"))
        )
