"""One program from many toolchains: each call gives the host's result, and the firmware Python's digest.

It needs cc, c++, clang, ld.lld, arm-none-eabi-gcc and riscv64-unknown-elf-gcc. Every compiler, target and
optimisation is tried with every other, and the linker scripts and the versions of DWARF take turns.
`--all` tries every linker script with each. Other arguments choose the builds whose titles hold them.
"""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fdirlab.emulator.processor import ProgramError
from fdirlab.emulator.processor.debug_info import DebugInfo
from fdirlab.emulator.processor.memory_map import map_memory
from fdirlab.emulator.processor.program import read_program
from fdirlab.tools import api
from fdirlab.tools.flip.function import FunctionCall
from fdirlab.tools.flip.workers import in_a_worker

ROOT = Path(__file__).resolve().parents[1]
SOURCES, LAYOUTS, FIRMWARE = (
    ROOT / "benchmarks/machine_code/matrix",
    ROOT / "benchmarks/machine_code/layouts",
    ROOT / "hil/c",
)
TARGETS = {
    "m0": "-mcpu=cortex-m0 -mfloat-abi=soft",
    "m3": "-mcpu=cortex-m3 -mfloat-abi=soft",
    "m4-softfp": "-mcpu=cortex-m4 -mfloat-abi=softfp -mfpu=fpv4-sp-d16",
    "m4-hard": "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    "m7-hard": "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16",
    "m33-soft": "-mcpu=cortex-m33 -mfloat-abi=soft",
    "m33-hard": "-mcpu=cortex-m33 -mfloat-abi=hard -mfpu=fpv5-sp-d16",
    "rv32imac": "-march=rv32imac -mabi=ilp32",
    "rv32imafc": "-march=rv32imafc -mabi=ilp32f",
    "rv32imafdc": "-march=rv32imafdc -mabi=ilp32d",
    "rv32emac": "-march=rv32emac -mabi=ilp32e",
}
OPTIMISATIONS = ("-O0", "-O1", "-O2", "-Os", "-O2 -flto")
SCRIPTS = ("vendor", "merged", "in-data", "padded", "one-ram", "none")
CAMPAIGN = {"missions": 2, "seed": 5, "jobs": 1}


class Case(NamedTuple):
    entry: str
    inputs: str
    """As for --input, with spaces between them."""
    on_host: str
    """The same call in the source's language."""
    outputs: str = "return"


CALLS = [
    Case("started", "", "(started(), 0)", "total"),
    Case("narrow", "a=-5 b=200 c=-300 d=60000 e=-7 f=-1", "narrow(-5, 200, -300, 60000, -7, BACK)"),
    Case("negate", "a=9", "(int32_t)negate(9)"),
    Case(
        "wide",
        "a=1 b=-5000000000 c=3 d=7000000000 e=5 f=90000000000",
        "wide(1, -5000000000, 3, 7000000000, 5, 90000000000)",
    ),
    Case("mix", "a=1.5 b=2.25 c=-0.125 d=4", "mix(1.5, 2.25, -0.125, 4)"),
    Case("spill", "a=1 b=2 c=3 d=4 e=5 f=6 g=7 h=8.5 i=9 j=10.5", "spill(1, 2, 3, 4, 5, 6, 7, 8.5, 9, 10.5)"),
    Case("checksum", "data=&packet[1] length=5", "checksum(&packet[1], 5)"),
    Case("swap", "a=3,250", "swap((bytes){3, 250})"),
    Case(
        "bump", "a=1 b=2 c=3 d.id=-4 d.count=50", "bump(1, 2, 3, (padded){-4, 50})", "return.id return.count"
    ),
    Case("scale", "a=1.5,-2 b=3", "scale((point){1.5, -2}, 3)"),
    Case("shift", "a=3 b=1,2,4,8 c=0.5,0.25", "shift(3, (frame){{1, 2}, {4, 8}}, (point){0.5, 0.25})"),
    Case("widen", "a=-1.1,2.2 b=0.5", "widen((range){-1.1, 2.2}, 0.5)"),
    Case("add", "a=4,1.5 b.real=0.25", "add((sample){4, 1.5}, (boxed){0.25})"),
    Case(
        "stamp",
        "a=3 b=9,5000000000,1,2,3",
        "stamp(3, (record){9, 5000000000, {1, 2, 3}})",
        "return.tag return.ticks return.words",
    ),
    Case("arm", "a=12345", "arm(12345)"),
    Case("turn", "a=1.5,2", "turn(__builtin_complex(1.5f, 2.0f))"),
]
OBJECTS = [
    Case("adcs::step", "", "(adcs::step(), 0)", "adcs::wheel.trips"),
    Case("adcs::Wheel::spin", "this=adcs::wheel by=3", "adcs::wheel.spin(3)", "return adcs::wheel.speed"),
    Case("adcs::limit(float)", "value=1.5", "adcs::limit(1.5f)"),
    Case("adcs::limit(double)", "value=1.1", "adcs::limit(1.1)"),
    Case("adcs::next", "last=6 by=2", "adcs::next({6}, 2)", "return.id"),
]
PROGRAMS = {"calls.c": CALLS, "objects.cpp": OBJECTS}


class Build(NamedTuple):
    compiler: str
    target: str
    optimisation: str
    script: str
    dwarf: int

    def __str__(self) -> str:
        return f"{self.compiler} {self.target} {self.optimisation} {self.script} DWARF {self.dwarf}"


def builds(every_script: bool) -> Iterator[Build]:
    axes = [enumerate(axis) for axis in (("gcc", "clang"), TARGETS, OPTIMISATIONS)]
    for (c, compiler), (t, target), (o, optimisation) in itertools.product(*axes):
        # clang has had RV32E's ABI only since version 18.
        if (compiler, target) != ("clang", "rv32emac"):
            for script in SCRIPTS if every_script else [SCRIPTS[(c + t + o) % len(SCRIPTS)]]:
                yield Build(compiler, target, optimisation, script, 2 + (t + o + o // 4 + c) % 4)


def link(build: Build, folder: Path) -> Path:
    """Link the programs and the firmware into one file, with no start-up code."""
    is_arm, target = build.target.startswith("m"), TARGETS[build.target].split()
    gcc = ["arm-none-eabi-gcc" if is_arm else "riscv64-unknown-elf-gcc", *target]
    libgcc = _run(*gcc, "-print-libgcc-file-name").strip()
    clang = [
        "clang",
        *target,
        *(["--target=arm-none-eabi"] if is_arm else ["--target=riscv32", "-mno-relax"]),
    ]
    compiler = [*(gcc if build.compiler == "gcc" else clang), "-ffreestanding", "-nostdlib", "-w"]
    # LTO would drop these before it sees that the code generator needs them.
    runtime = [SOURCES / "runtime.c", FIRMWARE / "board/string.c"]
    _run(*compiler, "-O1", "-c", *runtime, folder=folder)
    flags = (
        f"{build.optimisation} -g -gdwarf-{build.dwarf} -ffp-contract=off -fno-exceptions -fno-rtti".split()
    )
    flags += ["-ftls-model=local-exec", "-fno-use-cxa-atexit", "-I", FIRMWARE]
    sources = [*(SOURCES / name for name in PROGRAMS), *sorted(FIRMWARE.glob("*manager.c"))]
    _run(*compiler, *flags, "-c", *sources, folder=folder)
    linker = [*compiler, *flags] if build.compiler == "gcc" else ["ld.lld"]
    if build.compiler == "clang" and not is_arm:
        # lld 14 does not take the ABI from the objects of LTO.
        linker += ["-mllvm", target[1].replace("-mabi", "-target-abi")]
    linker += ["-T", LAYOUTS / f"{build.script}.ld"] if build.script != "none" else []
    kept = [word for name in _exported(build) for word in ("-u", name)]
    _run(*linker, *kept, "-e", "fdir_reset", *sorted(folder.glob("*.o")), libgcc, "-o", folder / "all.elf")
    return folder / "all.elf"


def _exported(build: Build) -> list[str]:
    """The linker's names for what LTO must keep. An int32_t is a long to gcc and an int to clang."""
    int32 = "l" if build.compiler == "gcc" else "i"
    in_cpp = [
        "4stepEv",
        f"5Wheel4spinE{int32}",
        "5limitEf",
        "5limitEd",
        f"4nextENS_6HandleE{int32}",
        "5wheelE",
    ]
    return [
        "fdir_handle",
        "packet",
        "total",
        *(case.entry for case in CALLS),
        *(f"_ZN4adcs{n}" for n in in_cpp),
    ]


def on_host(folder: Path) -> dict[str, list[str]]:
    """Run each case in a process of its own, and return its outputs in hexadecimal."""
    results = {}
    for name, cases in PROGRAMS.items():
        is_c, source = name.endswith(".c"), SOURCES / name
        lines = [
            f'#include <stdio.h>\n#include <stdlib.h>\n#include "{source.with_suffix(".h")}"',
            "#define SHOW(x) for (size_t n = 0; n < sizeof x; n++) "
            'printf("%02x", ((uint8_t *)&x)[n]); puts("");',
            "int main(int count, char **words) {",
        ]
        for number, case in enumerate(cases):
            shown = " ".join(f"SHOW({output.replace('return', 'r')})" for output in case.outputs.split())
            call = f"{'__auto_type' if is_c else 'auto'} r = {case.on_host};"
            lines.append(f"if (atoi(words[1]) == {number}) {{ {call} {shown} }}")
        (main := folder / f"main{source.suffix}").write_text("\n".join([*lines, "}\n"]))
        _run("cc" if is_c else "c++", "-ffp-contract=off", main, source, "-o", folder / "host")
        results |= {case.entry: _run(folder / "host", number).split() for number, case in enumerate(cases)}
    return results


def emulated(elf: Path) -> dict[str, list[str]]:
    """Make each call as `flip` does, and return its outputs in hexadecimal, or why it was refused."""

    def work() -> dict[str, list[str]]:
        from fdirlab.emulator.processor.fault_free import run_to_return

        program, results = read_program(elf), {}
        debug, board = DebugInfo(program), map_memory(program)
        for case in itertools.chain(*PROGRAMS.values()):
            inputs = [tuple(text.split("=")) for text in case.inputs.split()]
            try:
                subject = FunctionCall(debug, board, case.entry, case.outputs.split(), [], [], inputs)
                memory, calls, _ = subject.prepare()
                outputs = subject.observe(run_to_return(program, memory, calls, ()))
                results[case.entry] = [outputs[name].hex() for name in case.outputs.split()]
            except ProgramError as error:
                results[case.entry] = [str(error)]
        return results

    return in_a_worker(work)


def digest(folder: Path, firmware: Path | None = None) -> str:
    return api.run(out=folder / "campaign", firmware=firmware, **CAMPAIGN)["digest"]


def differences(build: Build, folder: Path, host: dict[str, list[str]], python_digest: str) -> list[str]:
    elf = link(build, folder)
    found = [
        f"{name} gives {got}, not {host[name]}" for name, got in emulated(elf).items() if got != host[name]
    ]
    return found + ([] if digest(folder, elf) == python_digest else ["the firmware gives another digest"])


def _run(*command: object, folder: Path | None = None) -> str:
    done = subprocess.run([*map(str, command)], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def main(words: list[str]) -> bool:
    chosen = [b for b in builds("--all" in words) if all(word in str(b) for word in {*words} - {"--all"})]
    with tempfile.TemporaryDirectory() as temporary:
        expected = on_host(Path(temporary)), digest(Path(temporary))
    missed = 0
    for build in chosen:
        with tempfile.TemporaryDirectory() as temporary:
            try:
                found = differences(build, Path(temporary), *expected)
            except (RuntimeError, api.InputError, api.FirmwareLost) as error:
                found = [str(error)]
        missed += bool(found)
        print(f"{'MISS' if found else 'ok  '} {build}", *found, sep="\n     ", flush=True)
    print(
        f"{len(chosen) - missed} of {len(chosen)} builds agree in {len(expected[0])} calls and in the digest"
    )
    return bool(chosen) and not missed


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
