"""What the result of `flip` says of firmware in a scenario: the broken requirements, and when."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ...emulator.clock import HOUR, MILLISECOND
from ...emulator.processor.debug_info import DebugInfo
from .campaign import Findings
from .points import name_point
from .spaces import MEMORY, REGISTERS, STACK, Space
from .subject import MASKED, OTHER_COMMANDS, WRONG, FaultFreeRun
from .tally import tally

MOST_FLIPS = 200


def waiting_times(space: Space, run: FaultFreeRun) -> np.ndarray:
    """Return, for each class, the milliseconds of the mission in which a flip belongs to it.

    Calls take no time in a mission, and between them the registers and the stack hold nothing.
    """
    start, end = _windows(space, run)
    lasting = np.array([space.name != REGISTERS and holder.name != STACK for holder in space.holders], bool)
    return (end // MILLISECOND - start // MILLISECOND) * lasting[space.holder]


def _windows(space: Space, run: FaultFreeRun) -> tuple[np.ndarray, np.ndarray]:
    """For each class, the mission times of the last call that touched its cell and of its reader."""
    times = np.array([0, *(run.mission_times or ())])
    first, last = space.classes.first - 1, space.classes.time
    return times[np.searchsorted(run.trace.starts, first, "right")], times[
        np.searchsorted(run.trace.starts, last, "right")
    ]


def describe_mission(
    debug: DebugInfo,
    run: FaultFreeRun,
    found: Mapping[str, Findings],
    by_time: Mapping[str, Findings],
    titles: Mapping[str, str],
) -> dict[str, Any]:
    trace, times = run.trace, run.mission_times or []
    calls = zip(trace.calls, times, trace.starts, trace.starts[1:], strict=False)
    return {
        "duration": times[-1] / HOUR,
        "calls": [
            {"event": call.name, "at": at / HOUR, "start": a, "instructions": b - a}
            for call, at, a, b in calls
        ],
        "other_commands": sum(
            int(f.plan.weights[f.having(OTHER_COMMANDS.__eq__)].sum()) for f in found.values()
        ),
        "by_requirement": _by_requirement(debug, run, found, by_time, titles),
    }


def _by_requirement(
    debug: DebugInfo,
    run: FaultFreeRun,
    found: Mapping[str, Findings],
    by_time: Mapping[str, Findings],
    titles: Mapping[str, str],
) -> list[dict[str, Any]]:
    verdicts = {verdict for findings in found.values() for verdict in findings.verdicts}
    rows = []
    for name in sorted(set[str]().union(*map(_causes, verdicts))):
        counted, exposed = _breaking(name, found), _breaking(name, by_time)
        flips = _flips_of_state(debug, run, found[MEMORY], name) if MEMORY in found else []
        rows.append(
            {
                "name": name,
                "title": titles.get(name, ""),
                "points": counted[WRONG],
                "mean_bits": exposed[WRONG] / duration_ms(run),
                "flips": flips[:MOST_FLIPS],
                "more_flips": len(flips[MOST_FLIPS:]),
            }
        )
        if "intervals" in counted:
            rows[-1]["intervals"] = {
                "points": counted["intervals"][WRONG],
                "mean_bits": [end / duration_ms(run) for end in exposed["intervals"][WRONG]],
            }
    return sorted(rows, key=lambda row: (-row["mean_bits"], -row["points"]))


def _breaking(name: str, spaces: Mapping[str, Findings]) -> dict[str, Any]:
    """The tally of all spaces, in which only a flip that breaks this requirement is wrong."""
    tallies = (
        tally(replace(own, verdicts=[WRONG if name in _causes(each) else MASKED for each in own.verdicts]))
        for own in spaces.values()
    )
    return reduce(add, tallies).row(0)


def duration_ms(run: FaultFreeRun) -> int:
    return max((run.mission_times or [0])[-1] // MILLISECOND, 1)


def _causes(verdict: str) -> dict[str, str]:
    outcome, *lines = verdict.split("\n")
    return (
        {name: cause for name, _, cause in (line.partition(": ") for line in lines)}
        if outcome == WRONG
        else {}
    )


def _flips_of_state(
    debug: DebugInfo, run: FaultFreeRun, findings: Findings, name: str
) -> list[dict[str, Any]]:
    """The bits of each variable that break the requirement, and when. The longest exposed come first."""
    plan, space = findings.plan, findings.plan.space
    starts, ends = (times[plan.classes] for times in _windows(space, run))
    experiments = plan.experiments
    # For each bit and cause, its windows, joined where one follows on from another.
    windows: dict[tuple[int, int, str], list[list[int]]] = {}
    for n in np.flatnonzero(findings.having(lambda verdict: name in _causes(verdict))).tolist():
        if space.holders[space.holder[plan.classes[n]]].name != STACK:
            time, cell, bit = experiments[n].tolist()
            own = windows.setdefault((cell, bit, _causes(findings.verdicts[findings.verdict[n]])[name]), [])
            # A sample may draw one flip twice.
            if own and own[-1][1] >= starts[n]:
                own[-1][1] = int(ends[n])
            else:
                own.append([int(starts[n]), int(ends[n]), time])
    rows: dict[object, dict[str, Any]] = {}
    for (cell, bit, cause), own in sorted(windows.items()):
        part, offset = debug.part(cell)
        for start, end, time in own:
            if (key := (part, start, end, cause)) not in rows:
                example = name_point(debug.program, time, cell, bit)
                rows[key] = {
                    "name": part,
                    "bits": [],
                    "from": start / HOUR,
                    "to": end / HOUR,
                    "cause": cause,
                    "example": example,
                }
            rows[key]["bits"].append(8 * offset + bit)
    return sorted(
        rows.values(), key=lambda row: (-len(row["bits"]) * (row["to"] - row["from"]), -len(row["bits"]))
    )
