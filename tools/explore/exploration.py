"""A whole exploration, and the account of what it covered."""

from collections import Counter
from pathlib import Path
from typing import Any

from ...emulator.firmware_state import SnapshotsUnusable
from ...hil import LoadedFirmware
from ..campaign.setup import Setup
from ..campaign.simulation import guarded
from ..campaign.waivers import terms
from .depths import MOST_POINTS, Progress, deepen
from .findings import minimal_violations, sorted_losses
from .machine import Machine, why_no_snapshots
from .search import Search, Tally
from .watch import Watch


def explore_firmware(
    setup: Setup,
    firmware: LoadedFirmware,
    depth: int,
    kinds: list[str] | None = None,
    jobs: int = 1,
    progress: Progress = lambda depth, done, total: None,
    stop_at_first: bool = False,
    folder: Path | None = None,
    watch: Watch | None = None,
) -> dict[str, Any]:
    testbed = setup.testbed()
    classes = [each for each in testbed.fault_classes() if kinds is None or each[0].lower() in kinds]
    requirements = testbed.wording.requirements

    def attempt(snapshots: bool) -> list[Tally]:
        search = Search(testbed, Machine(firmware, make, snapshots), {kind for kind, _ in classes})
        search.watch = watch
        tallies = deepen(search, setup, depth, 1 if firmware.exclusive else jobs, progress, stop_at_first)
        search.machine.audit()
        return tallies

    with guarded(setup):
        make, replay = testbed.factory(firmware), why_no_snapshots(firmware)
        try:
            tallies = attempt(not replay)
        except SnapshotsUnusable as cause:
            replay = str(cause)
            tallies = attempt(False)
        whole = Tally()
        for tally in tallies:
            whole.add(tally)
        if watch:
            watch.met = whole.met
        violations = list(minimal_violations(whole.violations, testbed, firmware, folder))
        unsurvivable, avoidable = sorted_losses(whole.losses, testbed, firmware, folder)
    counts, reached = Counter(finding.name for finding in whole.violations), len(tallies) - 1
    waived = Counter(name for event, name in whole.logged if event == "waived")
    stopped = stop_at_first and bool(violations)
    notes = [f"The firmware was driven by replay from reset, since {replay}."] if replay else []
    if whole.unfinished:
        notes.append(
            f"The firmware's state never repeated, so {whole.unfinished:,} sequences were followed only "
            "for a while. If it keeps a count or a log that decides nothing, leave that out of its state."
        )
    if reached < depth and not stopped:
        notes.append(
            f"Depth {reached + 1} has over {MOST_POINTS:,} points, and was not tried. Narrow it with --kinds."
        )
    return {
        "passed": not violations,
        "complete": reached == depth and not stopped and not whole.unfinished,
        **testbed.about,
        "firmware": {"name": firmware.name, "sha256": firmware.sha256},
        "depth": reached,
        "violations": violations,
        "violation_counts": {name: counts[name] for name in requirements if name in counts},
        "requirements": dict(requirements),
        "untested": testbed.untested({kind for _, kind in whole.tried}, whole.logged, counts | waived),
        **terms(testbed, dict.fromkeys(waived)),
        "limits": unsurvivable,
        "avoidable": avoidable,
        "sequences": whole.tried.total(),
        "states": whole.states,
        "driven_by": "replay" if replay else "snapshots",
        "coverage": _coverage(tallies, whole, classes),
        "left_out": list(testbed.left_out),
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
