"""`flip` against QEMU under gdb: the same outcomes, and how much sooner.

It needs arm-none-eabi-gcc, qemu-system-arm and gdb-multiarch.
"""

import json
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from fdirlab.emulator.processor.debug_info import DebugInfo
from fdirlab.emulator.processor.memory_map import map_memory
from fdirlab.emulator.processor.program import read_program
from fdirlab.tools.flip.campaign import run_plans
from fdirlab.tools.flip.function import FunctionCall
from fdirlab.tools.flip.plans import plan_space
from fdirlab.tools.flip.spaces import find_spaces
from fdirlab.tools.flip.subject import FIRST_REGISTER, OUTCOMES, run_fault_free
from fdirlab.tools.flip.workers import in_a_worker
from timing import at_least, at_most, whole_command

ROOT = Path(__file__).resolve().parents[1]
HERE, EXAMPLES, FIRMWARE = ROOT / "benchmarks/machine_code", ROOT / "examples/machine-code", ROOT / "hil/c"
MANAGER = [HERE / "manager_events.c", *sorted(FIRMWARE.glob("*manager.c"))]
CALL = ("--entry", "task", "--output", "result")


def build(elf: Path, *sources: Path, core: str = "cortex-m3") -> Path:
    flags = f"-mcpu={core} -mthumb -O2 -g -ffreestanding -nostdlib -Dnavigate=task"
    places = ["-I", FIRMWARE, "-I", EXAMPLES, "-T", HERE / "board.ld", "-o", elf]
    subprocess.run(["arm-none-eabi-gcc", *flags.split(), *places, HERE / "board.S", *sources], check=True)
    return elf


def cpu_seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    """Run a job, and return the CPU time of the processes that it starts and waits for, and its result."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = job()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, result


def in_qemu(elf: Path, flips: list[Any], hang_after: int, mpu: bool, board: str) -> dict[str, Any]:
    order = {"elf": elf.name, "board": board, "flips": flips, "hang_after": hang_after, "mpu": mpu}
    (elf.parent / "order.json").write_text(json.dumps(order))
    (elf.parent / "answer.json").unlink(missing_ok=True)
    gdb = [
        "gdb-multiarch",
        "-batch",
        "-nx",
        "-iex",
        "set debuginfod enabled off",
        "-x",
        HERE / "in_gdb.py",
        elf,
    ]
    done = subprocess.run(gdb, cwd=elf.parent, capture_output=True, text=True)
    if not (elf.parent / "answer.json").exists():
        sys.exit(done.stderr)
    return json.loads((elf.parent / "answer.json").read_text())


def compare_with_qemu(elf: Path, count: int, mpu: bool = True) -> tuple[float, str, dict[str, Any]]:
    """Run flips in both emulators. Return the share that end alike, the others, and gdb's answer.

    The flips are drawn from the points of registers and memory that are read before they are overwritten.
    The others, which are most, would agree too easily.
    """
    program = read_program(elf)
    subject = FunctionCall(DebugInfo(program), map_memory(program), "task", ["result"], [], [], [])
    run = in_a_worker(lambda: run_fault_free(subject, None))
    spaces = find_spaces(program, run)
    plans = [plan_space(spaces[name], len(run.trace), None, True, 1) for name in ("registers", "memory")]
    found = run_plans(subject, run, plans, 1)
    rows = np.concatenate([np.column_stack([f.plan.experiments, f.plan.weights, f.outcome]) for f in found])
    draws = np.random.default_rng(1)
    flips, ours = [], []
    for time, cell, bit, weight, outcome in draws.choice(
        rows, count, p=rows[:, 3] / rows[:, 3].sum()
    ).tolist():
        place = program.core.registers[cell - FIRST_REGISTER].name if cell >= FIRST_REGISTER else cell
        flips.append((time - int(draws.integers(weight)), place, bit))
        ours.append(OUTCOMES[outcome])
    answer = in_qemu(elf, flips, run.limit, mpu, "mps2-an386" if program.core.has_fpu else "mps2-an385")
    assert answer["instructions"] == len(run.trace)
    others = Counter(f"{a} here, {b} there" for a, b in zip(ours, answer["outcomes"], strict=True) if a != b)
    detail = "; ".join(f"{number} {kind}" for kind, number in others.items())
    return 1 - others.total() / count, detail, answer


def main(folder: Path) -> bool:
    met = []
    for name, sources in {"navigation": [EXAMPLES / "plain.c"], "manager": MANAGER}.items():
        elf = build(folder / f"{name}.elf", *sources)
        seconds, done = cpu_seconds(lambda elf=elf: whole_command("flip", elf, *CALL, "--jobs", 1))
        experiments = done.json["total"]["experiments"]
        detail = f"{done.json['instructions']:,} instructions, {experiments:,} experiments"
        met.append(at_most(f"{name}: CPU seconds for the whole space", seconds, 15, detail))
        met.append(not done.json["sampled"])
        share, others, answer = compare_with_qemu(elf, 400)
        met.append(at_least(f"{name}: % of 400 flips that end as in QEMU", 100 * share, 99.5, others))
        ours, theirs = experiments / seconds, 400 / answer["cpu_seconds"]
        detail = f"{ours:,.0f} against {theirs:.1f} experiments a CPU second"
        met.append(at_least(f"{name}: times as fast as QEMU", ours / theirs, 500, detail))
        # gdb reaches a late moment by passing a breakpoint many times, which is most of its cost.
        quickest = np.array(answer["seconds"])[np.array(answer["passes"]) == 0]
        best = 1 / np.median(quickest)
        print(
            f"     {name}: with no such pass QEMU does {best:.0f} a second, 1/{ours / best:.0f} of fdirlab's"
        )
        share, others, _ = compare_with_qemu(elf, 400, mpu=False)
        print(f"     {name}: with the board's own memory map, {100 * share:.4g} % end alike [{others}]")
    elf = build(folder / "floats.elf", HERE / "floats.c", core="cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16")
    share, others, _ = compare_with_qemu(elf, 400)
    met.append(
        at_least("floats on a Cortex-M4: % of 400 flips that end as in QEMU", 100 * share, 99.5, others)
    )
    scenario = "--scenario", ROOT / "examples/scenarios/recurring.toml", "--set", "limits.repeat_limit=2"
    seconds, done = cpu_seconds(lambda: whole_command("flip", folder / "manager.elf", *scenario))
    detail = f"{len(done.json['calls'])} calls, {done.json['total']['experiments']:,} experiments"
    met.append(at_most("manager in a scenario: CPU seconds for the whole space", seconds, 15, detail))
    done = whole_command("flip", build(folder / "long.elf", HERE / "long_task.c"), *CALL)
    total, spaces = done.json["total"], done.json["spaces"].values()
    widest = max(
        (high - low) / 2 / space["live_points"]
        for space in spaces
        for low, high in (space.get("intervals", {}).get(outcome, (0, 0)) for outcome in OUTCOMES)
    )
    low, high = total["intervals"]["failing"]
    error = 50 * (high - low) / total["failing"]
    detail = f"{done.json['instructions']:,} instructions; failing points ±{error:.2g} % of their count"
    met.append(at_most("long task: seconds to sample", done.seconds, 60, detail))
    met.append(at_most("long task: widest interval, ± % of a space's live points", 100 * widest, 1))
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary)))
