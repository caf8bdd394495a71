"""`flip` against QEMU under gdb: how much sooner it is. flip_agreement.py compares the outcomes.

It needs arm-none-eabi-gcc, qemu-system-arm and gdb-multiarch.
"""

import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from fdirlab.tools.flip.subject import OUTCOMES
from flip_agreement import DATA, HERE, M3, PROGRAMS, ROOT, build, compare_with_qemu
from timing import at_least, at_most, whole_command

CALL = ("--entry", "task", "--output", "result")


def cpu_seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    """Run a job, and return the CPU time of the processes that it starts and waits for, and its result."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = job()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, result


def main(folder: Path) -> bool:
    met = []
    for name in ("navigation", "manager"):
        elf = build(folder / f"{name}.elf", M3, *PROGRAMS[name])
        seconds, done = cpu_seconds(lambda elf=elf: whole_command("flip", elf, *CALL, "--jobs", 1))
        experiments = done.json["total"]["experiments"]
        detail = f"{done.json['instructions']:,} instructions, {experiments:,} experiments"
        met.append(at_most(f"{name}: CPU seconds for the whole space", seconds, 15, detail))
        met.append(not done.json["sampled"])
        answer = compare_with_qemu(elf, M3, DATA).answer
        ours, theirs = experiments / seconds, 400 / answer["cpu_seconds"]
        detail = f"{ours:,.0f} against {theirs:.1f} experiments a CPU second"
        met.append(at_least(f"{name}: times as fast as QEMU", ours / theirs, 500, detail))
        # gdb reaches a late moment by passing a breakpoint many times, which is most of its cost.
        quickest = np.array(answer["seconds"])[np.array(answer["passes"]) == 0]
        best = 1 / np.median(quickest)
        print(
            f"     {name}: with no such pass QEMU does {best:.0f} a second, 1/{ours / best:.0f} of fdirlab's"
        )
        share = compare_with_qemu(elf, M3, DATA, mpu=False).share
        print(f"     {name}: with the board's own memory map, {100 * share:.4g} % of 400 flips end alike")
    scenario = "--scenario", ROOT / "examples/scenarios/recurring.toml", "--set", "limits.repeat_limit=2"
    seconds, done = cpu_seconds(lambda: whole_command("flip", folder / "manager.elf", *scenario))
    detail = f"{len(done.json['calls'])} calls, {done.json['total']['experiments']:,} experiments"
    met.append(at_most("manager in a scenario: CPU seconds for the whole space", seconds, 15, detail))
    done = whole_command("flip", build(folder / "long.elf", M3, HERE / "long_task.c"), *CALL)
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
