"""Pruning changes the outcome of no point."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from fdirlab.emulator.processor.debug_info import DebugInfo
from fdirlab.emulator.processor.memory_map import map_memory
from fdirlab.emulator.processor.program import read_program
from fdirlab.tools.flip.campaign import run_plans
from fdirlab.tools.flip.function import FunctionCall
from fdirlab.tools.flip.plans import plan_space
from fdirlab.tools.flip.spaces import find_spaces
from fdirlab.tools.flip.subject import FIRST_REGISTER, run_fault_free
from fdirlab.tools.flip.workers import in_a_worker, run_batches

PROGRAMS = Path(__file__).parent / "programs"


def pruned_and_brute_force(subject):
    """Two verdicts for each point, and the fault-free run."""
    program, run = subject.program, in_a_worker(lambda: run_fault_free(subject, 100))
    length, top = len(run.trace), run.memory_map.stack_top
    spaces = find_spaces(program, run).values()
    pruned = {}
    for findings in run_plans(subject, run, [plan_space(s, length, None, True, 1) for s in spaces], 1):
        plan = findings.plan
        for (time, cell, bit), weight, verdict in zip(
            plan.experiments.tolist(), plan.weights, findings.verdict, strict=True
        ):
            pruned |= {(time - k, cell, bit): findings.verdicts[verdict] for k in range(weight)}
    spans = [(s.address, s.end) for s in program.sections] + [(top - run.trace.deepest_stack, top)]
    bits = [(address, bit) for span in spans for address in range(*span) for bit in range(8)]
    bits += [
        (FIRST_REGISTER + n, bit) for n in run.registers.present for bit in program.core.registers[n].bits
    ]
    assert len(bits) == sum(space.bits for space in spaces)
    points = [(time, *bit) for bit in bits for time in range(length)]
    ((_, verdicts),) = run_batches(subject, run, [np.array(points)], [0], 1)
    return (
        {point: pruned.get(point, "masked") for point in points},
        dict(zip(points, verdicts, strict=True)),
        run,
    )


@pytest.mark.parametrize(
    ("source", "target", "flags"),
    [
        ("thumb.S", "m3", ""),
        ("riscv.S", "rv32", "-Wl,--no-relax,-Tdata=0x20000000"),
        ("floats.c", "m4f", "-O2 -g"),
        # Code and data in one page, where a stray store can change the code.
        ("floats.c", "rv32f", "-O2 -g -Wl,-N"),
    ],
)
def test_pruned_equals_brute_force_at_every_point(build, source, target, flags):
    program = read_program(build(PROGRAMS / source, target, flags))
    subject = FunctionCall(DebugInfo(program), map_memory(program), "task", ["out", "return"], [], [], [])
    pruned, brute_force, run = pruned_and_brute_force(subject)
    assert [point for point in pruned if pruned[point] != brute_force[point]] == []
    counts = Counter(brute_force.values())
    assert min(counts["masked"], counts["wrong"], counts["trap"]) > 500
    if source == "thumb.S":
        # 4 before the loop, 13 twice, and 7 after it. Each turn skips two of its first block.
        assert len(run.trace) == 37
        assert run.trace.skipped[[7, 9, 19, 21]].all()
