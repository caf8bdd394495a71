"""A whole exploration, and the account of what it covered."""

from collections import Counter
from pathlib import Path
from typing import Any

from ...emulator import REQUIREMENTS
from ...hil import LoadedFirmware
from ..campaign.flight import guarded
from ..campaign.sections import Setup
from ..campaign.untested import untested
from .depths import MOST_POINTS, Progress, deepen
from .fault_classes import fault_classes
from .findings import minimal_violations, sorted_losses
from .firmware_state import SnapshotsUnusable
from .machine import Machine, why_no_snapshots
from .search import Search, Tally

LEFT_OUT = (
    "Other bits: each class strikes one bit that is in use, and no two faults strike the same bit.",
    "A discharge that flips the same bit in two channels, which can get a wrong output past any firmware.",
    "Other moments: each step of a recovery is struck at its start, and a wait in its middle and at its end.",
    "Timing: merged states may differ in the clock, the checkpoint's age and the time left on a timer.",
    "Faults after the computer is lost for good, or after a requirement is broken.",
    "Faults in sensors and links.",
)


def explore_firmware(
    setup: Setup,
    firmware: LoadedFirmware,
    depth: int,
    kinds: list[str] | None = None,
    jobs: int = 1,
    progress: Progress = lambda depth, done, total: None,
    stop_at_first: bool = False,
    folder: Path | None = None,
) -> dict[str, Any]:
    hardware, limits, _ = setup.build()
    classes = fault_classes(setup.computer, kinds)

    def attempt(snapshots: bool) -> list[Tally]:
        search = Search(hardware, limits, Machine(firmware, snapshots), classes)
        tallies = deepen(search, setup, depth, 1 if firmware.exclusive else jobs, progress, stop_at_first)
        search.machine.audit()
        return tallies

    with guarded(setup):
        replay = why_no_snapshots(firmware)
        try:
            tallies = attempt(not replay)
        except SnapshotsUnusable as cause:
            replay = str(cause)
            tallies = attempt(False)
        whole = Tally()
        for tally in tallies:
            whole.add(tally)
        violations = list(minimal_violations(whole.violations, setup, firmware, folder))
        unsurvivable, avoidable = sorted_losses(whole.losses, setup, firmware, folder)
    counts, reached = Counter(finding.name for finding in whole.violations), len(tallies) - 1
    stopped = stop_at_first and bool(violations)
    notes = [f"The firmware was driven by replay from reset, since {replay}."] if replay else []
    if reached < depth and not stopped:
        notes.append(
            f"Depth {reached + 1} has over {MOST_POINTS:,} points, and was not tried. Narrow it with --kinds."
        )
    return {
        "passed": not violations,
        "complete": reached == depth and not stopped,
        "computer": setup.computer,
        "firmware": {"name": firmware.name, "sha256": firmware.sha256},
        "depth": reached,
        "violations": violations,
        "violation_counts": {name: counts[name] for name in REQUIREMENTS if name in counts},
        "untested": untested(setup.computer, {kind for _, kind in whole.tried}, False, counts),
        "limits": unsurvivable,
        "avoidable": avoidable,
        "sequences": whole.tried.total(),
        "states": whole.states,
        "driven_by": "replay" if replay else "snapshots",
        "coverage": _coverage(tallies, whole, classes),
        "left_out": list(LEFT_OUT),
        "notes": notes,
    }


def _coverage(tallies: list[Tally], whole: Tally, classes: list[tuple[str, str]]) -> dict[str, Any]:
    targets: dict[str, list[str]] = {}
    for kind, target in classes:
        targets.setdefault(kind, []).append(target)
    points: dict[str, dict[str, int]] = {}
    for (point, kind), count in whole.tried.items():
        points.setdefault(point, {})[kind] = count

    def logged(event: str) -> list[str]:
        return sorted(
            (name for kind, name in whole.logged if kind == event), key=lambda name: (len(name), name)
        )

    return {
        "depths": [
            {"depth": depth, "points": tally.points, "sequences": tally.tried.total(), "states": tally.states}
            for depth, tally in enumerate(tallies)
            if depth
        ],
        "faults": targets,
        "points": points,
        "logged_states": logged("state"),
        "events": sorted(logged("event")),
        "actions": sorted(logged("action")),
    }
