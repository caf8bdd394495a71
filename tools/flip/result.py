"""Build the result of `flip` from the findings."""

from collections.abc import Callable, Hashable
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ...emulator.processor.debug_info import DebugInfo
from ...emulator.processor.memory_map import EXECUTE, PERIPHERAL, READ, WRITE
from ...emulator.processor.program import Program
from .campaign import Findings
from .mission_result import duration_ms
from .picture import memory_against_time
from .plans import CONFIDENCE
from .points import name_point
from .spaces import CODE, MEMORY, OUTSIDE, REGISTERS, SPACES
from .subject import OUTCOMES, WRONG, FaultFreeRun
from .tally import COLUMNS, tally
from .workers import ENGINE_CRASHED, ENGINE_STUCK

AFTER_RETURN = "(outputs, once written)"
MOST_SYMBOLS = 2000
_TRIED_CORES = ("Cortex-M3", "Cortex-M4", "RV32IMAC")
_ACCESS_LETTERS = {READ: "r", WRITE: "w", EXECUTE: "x", PERIPHERAL: "p"}


def describe_run(program: Program, run: FaultFreeRun) -> dict[str, Any]:
    memory_map = run.memory_map
    return {
        "sha256": program.sha256,
        "core": program.core.name,
        "instructions": len(run.trace),
        "hang_after": run.limit,
        "deepest_stack_bytes": run.trace.deepest_stack - run.trace.calls[0].stack_reserved,
        "stack_top": memory_map.stack_top,
        "taken_for_flash": [section.name for section in program.sections if section.in_flash],
        "memory_map": [
            {
                "start": start,
                "end": end,
                "access": "".join(v for k, v in _ACCESS_LETTERS.items() if k & access),
            }
            for start, end, access in memory_map.regions
            if not start <= memory_map.return_address < end
        ],
        "peripherals": [
            {"start": a, "end": b, "values": [*values]} for a, b, values in memory_map.peripherals
        ],
    }


def summarise(
    debug: DebugInfo, run: FaultFreeRun, found: dict[str, Findings], by_time: dict[str, Findings] | None
) -> dict[str, Any]:
    """Count the outcomes by space, symbol, register, function and line.

    In a mission, `by_time` has the same spaces, weighted by mission time and not by instructions.
    """
    program, instructions = debug.program, len(run.trace)
    tallies = {
        n: tally(f).with_masked(np.array([f.plan.space.bits * instructions])) for n, f in found.items()
    }
    over_time = {name: tally(findings) for name, findings in by_time.items()} if by_time else tallies

    def totals(*names: str) -> dict[str, Any]:
        counted, exposed = (reduce(add, [each[name] for name in names]) for each in (tallies, over_time))
        bits = sum(found[name].plan.space.bits for name in names)
        return {
            "bits": bits,
            "points": bits * instructions,
            "live_points": sum(int(found[name].plan.weights.sum()) for name in names),
            "experiments": sum(len(found[name].plan) for name in names),
            "sampled": counted.sampled,
            **counted.row(0),
            **_mean_bits(exposed.row(0), duration_ms(run) if by_time else instructions),
        }

    total = totals(*found)
    holders = {name: _by_holder(program, findings, instructions) for name, findings in found.items()}

    def function_at(address: int) -> tuple[str]:
        symbol = program.holder(address)
        return (symbol.name if symbol else "(no symbol)",)

    lines = _by_reader(run, found, debug.line, None)
    return {
        "sampled": total["sampled"],
        "confidence": CONFIDENCE,
        "spaces": {name: totals(name) for name in found},
        "total": total,
        "mean_failing_bits": total["mean_failing_bits"],
        "by_symbol": _shortened(_worst_first(holders.get(MEMORY, []) + holders.get(CODE, []))),
        "by_register": _worst_first(holders.get(REGISTERS, [])),
        "by_function": _worst_first(
            [{"name": key[0], **row} for key, row in _by_reader(run, found, function_at, (AFTER_RETURN,))]
        ),
        "by_line": _worst_first([{"name": f"{f}:{n}", "file": f, "line": n, **row} for (f, n), row in lines]),
        "picture": memory_against_time(found[MEMORY], debug, instructions) if MEMORY in found else None,
        "notes": _notes(program, found, any(map(debug.line, run.trace.encodings))),
    }


def _mean_bits(row: dict[str, Any], duration: int) -> dict[str, Any]:
    """The number of bits that would have each outcome if flipped, as a mean over time."""
    means = {outcome: row[outcome] / duration for outcome in COLUMNS[1:]}
    figures = {"mean_failing_bits": means["failing"], "mean_bits": means}
    if "intervals" in row:
        figures["mean_bits_intervals"] = {
            name: [end / duration for end in row["intervals"][name]] for name in means
        }
    return figures


def _by_holder(program: Program, findings: Findings, instructions: int) -> list[dict[str, Any]]:
    space = findings.plan.space
    groups = space.holder[findings.plan.classes]
    points = np.array([holder.bits * instructions for holder in space.holders], np.int64)
    counted = tally(findings, groups, len(points), strata=True).with_masked(points)
    examples = _examples(program, findings, groups)
    return [
        {"name": holder.name, "space": space.name, "address": holder.address, "bits": holder.bits}
        | {"points": int(points[number]), **counted.row(number), "example": examples.get(number)}
        for number, holder in enumerate(space.holders)
    ]


def _examples(program: Program, findings: Findings, groups: np.ndarray) -> dict[int, str]:
    """A failing point of each group: a wrong output if there is one, from the longest class."""
    failing = np.flatnonzero(findings.fails)
    is_wrong = findings.outcome[failing] == OUTCOMES.index(WRONG)
    best_first = failing[
        np.lexsort((-findings.plan.space.lengths[findings.plan.classes[failing]], ~is_wrong))
    ]
    numbers, first = np.unique(groups[best_first], return_index=True)
    chosen = findings.plan.experiments[best_first[first]].tolist()
    return {number: name_point(program, *row) for number, row in zip(numbers.tolist(), chosen, strict=True)}


def _by_reader(
    run: FaultFreeRun, found: dict[str, Findings], key_at: Callable[[int], Hashable], of_caller: Hashable
) -> list[tuple[Any, dict[str, Any]]]:
    """Group the points by the instruction that first reads the flipped bit."""
    addresses, instruction = np.unique(run.trace.addresses, return_inverse=True)
    numbers: dict[Hashable, int] = {of_caller: 0}
    group = np.array([numbers.setdefault(key_at(address), len(numbers)) for address in addresses.tolist()])
    tallies = []
    for findings in found.values():
        classes = findings.plan.space.classes.only(findings.plan.classes)
        tallies.append(
            tally(findings, np.where(classes.by_caller, 0, group[instruction[classes.time]]), len(numbers))
        )
    counted = reduce(add, tallies)
    return [
        (key, counted.row(number)) for key, number in numbers.items() if key and counted.counts[number].any()
    ]


def _worst_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: (-row["failing"], -row["detected"]))


def _shortened(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Merge the rows past a limit, since a large program has thousands of symbols that are never touched."""
    kept, merged = rows[:MOST_SYMBOLS], {}
    for row in rows[MOST_SYMBOLS:]:
        if row["masked"] < row["points"]:
            kept.append(row)
            continue
        sums = {
            key: row[key] + merged.get(row["space"], {}).get(key, 0) for key in ("bits", "points", "masked")
        }
        row.pop("intervals", None)
        merged[row["space"]] = row | sums | {"name": "(other symbols)", "address": None}
    return [*kept, *merged.values()]


def _notes(program: Program, found: dict[str, Findings], has_lines: bool) -> list[str]:
    notes = []
    if left_out := [name for name in SPACES if name not in found]:
        notes.append(f"No bit was flipped in the {' or the '.join(left_out)}, so the totals leave them out.")
    if CODE in found:
        notes.append("Flips in code are less certain: processors differ on what a damaged instruction does.")
    for verdict, what in (
        (ENGINE_CRASHED, "crashed the engine, and count as traps"),
        (ENGINE_STUCK, "stalled the engine, and count as hangs"),
    ):
        if count := sum(int(findings.having(verdict.__eq__).sum()) for findings in found.values()):
            notes.append(f"Of the experiments, {count:,} {what}.")
    if any(holder.name == OUTSIDE for findings in found.values() for holder in findings.plan.space.holders):
        notes.append("The fault-free run reads memory outside its sections and its stack: a heap, or a bug.")
    if not program.core.name.startswith(_TRIED_CORES):
        notes.append(f"Flips on the {program.core.name} have not been compared with another emulator.")
    if program.architecture.caveat:
        notes.append(program.architecture.caveat)
    if not has_lines:
        notes.append("The file has no source lines for this code; build it with -g to get results by line.")
    return notes
