"""`flip` against QEMU under gdb: the share of flips that end alike.

It needs arm-none-eabi-gcc, riscv64-unknown-elf-gcc, qemu-system-arm, qemu-system-riscv32 and gdb-multiarch.
Arguments choose the comparisons whose titles hold them. FLIPS and SEED in the environment draw other flips.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fdirlab.emulator.processor.debug_info import DebugInfo
from fdirlab.emulator.processor.memory_map import map_memory
from fdirlab.emulator.processor.program import read_program
from fdirlab.tools.flip.function import FunctionCall
from fdirlab.tools.flip.plans import plan_space
from fdirlab.tools.flip.points import name_point
from fdirlab.tools.flip.spaces import find_spaces
from fdirlab.tools.flip.subject import FIRST_REGISTER, run_fault_free
from fdirlab.tools.flip.workers import in_a_worker, run_batches
from timing import at_least

ROOT = Path(__file__).resolve().parents[1]
HERE, EXAMPLES, FIRMWARE = ROOT / "benchmarks/machine_code", ROOT / "examples/machine-code", ROOT / "hil/c"
PROGRAMS = {
    "navigation": [EXAMPLES / "plain.c"],
    "manager": [HERE / "manager_events.c", *sorted(FIRMWARE.glob("*manager.c"))],
    "floats": [HERE / "floats.c"],
}
DATA, CODE = ("registers", "memory"), ("code",)


class Board(NamedTuple):
    compiler: str
    files: str
    """The name of its start-up code and of its linker script."""
    qemu: str


M3 = Board("arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb", "board", "qemu-system-arm -M mps2-an385")
M4 = Board(
    "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    "board",
    "qemu-system-arm -M mps2-an386",
)
RV32 = Board(
    "riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32",
    "riscv_board",
    "qemu-system-riscv32 -M virt -cpu sifive-e31 -bios none",
)


class Agreement(NamedTuple):
    share: float
    others: str
    """The flips that end differently."""
    answer: dict[str, Any]
    """What gdb wrote."""


def build(elf: Path, board: Board, *sources: Path) -> Path:
    flags = f"{board.compiler} -O2 -g -ffreestanding -nostdlib -Dnavigate=task".split()
    places = ["-I", FIRMWARE, "-I", EXAMPLES, "-T", HERE / f"{board.files}.ld", "-o", elf]
    subprocess.run([*flags, *places, HERE / f"{board.files}.S", *sources], check=True)
    return elf


def in_qemu(elf: Path, order: dict[str, Any]) -> dict[str, Any]:
    (elf.parent / "order.json").write_text(json.dumps(order | {"elf": elf.name}))
    (elf.parent / "answer.json").unlink(missing_ok=True)
    gdb = ["gdb-multiarch", "-batch", "-nx", "-iex", "set debuginfod enabled off", "-x", HERE / "in_gdb.py"]
    done = subprocess.run([*gdb, elf], cwd=elf.parent, capture_output=True, text=True)
    if not (elf.parent / "answer.json").exists():
        sys.exit(done.stderr)
    return json.loads((elf.parent / "answer.json").read_text())


def compare_with_qemu(
    elf: Path, board: Board, spaces: tuple[str, ...], count: int = 400, seed: int = 1, mpu: bool = True
) -> Agreement:
    """Run flips in both emulators.

    They are drawn from the points that are read before they are overwritten. The others, which are most,
    would agree too easily. QEMU flips the bit at the time drawn, and fdirlab just before it is read.
    """
    program = read_program(elf)
    subject = FunctionCall(DebugInfo(program), map_memory(program), "task", ["result"], [], [], [])
    run = in_a_worker(lambda: run_fault_free(subject, None))
    found = find_spaces(program, run)
    plans = [plan_space(found[name], len(run.trace), None, True, 1) for name in spaces]
    rows = np.concatenate([np.column_stack([plan.experiments, plan.weights]) for plan in plans])
    draws = np.random.default_rng(seed)
    drawn = draws.choice(rows, count, p=rows[:, 3] / rows[:, 3].sum())
    ((_, ours),) = run_batches(subject, run, [drawn[:, :3]], [0], 1)
    points = [(time - int(draws.integers(weight)), cell, bit) for time, cell, bit, weight in drawn.tolist()]
    registers = program.core.registers
    flips = [(t, registers[c - FIRST_REGISTER].name if c >= FIRST_REGISTER else c, b) for t, c, b in points]
    answer = in_qemu(elf, {"qemu": board.qemu, "flips": flips, "hang_after": run.limit, "mpu": mpu})
    assert answer["instructions"] == len(run.trace)
    others = [
        f"{name_point(program, *point)} {here.split()[0]} here, {there} there"
        for point, here, there in zip(points, ours, answer["outcomes"], strict=True)
        if here.split()[0] != there
    ]
    return Agreement(1 - len(others) / count, "; ".join(others), answer)


def main(folder: Path, words: list[str]) -> bool:
    count, seed, met = int(os.environ.get("FLIPS", 400)), int(os.environ.get("SEED", 1)), []
    for core, board, names in (
        ("Cortex-M3", M3, ("navigation", "manager")),
        ("Cortex-M4", M4, ("floats",)),
        ("RV32", RV32, ("navigation", "manager")),
    ):
        for name in names:
            for spaces in (DATA, CODE):
                title = f"{name} on {core}, {' and '.join(spaces)}: % of {count} flips that end as in QEMU"
                if all(word in title for word in words):
                    elf = build(folder / f"{name}.elf", board, *PROGRAMS[name])
                    share, others, _ = compare_with_qemu(elf, board, spaces, count, seed)
                    met.append(at_least(title, 100 * share, 99.5, others))
    return bool(met) and all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary), sys.argv[1:]))
