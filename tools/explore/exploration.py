"""A whole exploration, and the account of what it covered."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ...emulator import Fault
from ...emulator.firmware_state import SnapshotsUnusable
from ...hil import LoadedFirmware
from ..campaign.setup import Setup
from ..campaign.simulation import guarded
from ..campaign.waivers import terms
from ..inputs.errors import counted
from .depths import MOST_POINTS, Progress, deepen
from .driving import Driver
from .findings import is_real, minimal_violations, sorted_losses
from .histories import Histories, Reach
from .machine import Machine
from .search import PAIR, Search
from .tally import Finding, Tally
from .watch import Watch

_MOST_CONFIRMED = 200
_RELEASED_KEYS = {"in a stable state": "at rest"}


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
    """Search the sequences of up to `depth` faults, and return the result of `explore`."""
    with guarded(setup):
        explorer = Explorer(setup, firmware, kinds, folder)
        jobs = 1 if firmware.exclusive else jobs
        result, findings = explorer.search(depth, jobs, progress, stop_at_first)
        result["violations"] = explorer.shrunk(findings)
    return result | {"left_out": [*result["left_out"], *explorer.testbed.not_searched]}


class Explorer:
    """The searches of one firmware. Use it within `guarded`."""

    def __init__(
        self,
        setup: Setup,
        firmware: LoadedFirmware,
        kinds: Collection[str] | None,
        folder: Path | None,
        watch: Watch | None = None,
    ) -> None:
        self.testbed, self.firmware, self.folder = setup.testbed(), firmware, folder
        every = self.testbed.fault_classes()
        self.classes = [each for each in every if kinds is None or each[0].lower() in kinds]
        self.kinds = {kind for kind, _ in self.classes}
        self.paired = self.testbed.paired_kinds if len(self.classes) == len(every) else ()
        self.driver, self.watch = Driver(self.testbed, firmware, self.kinds), watch
        self.ends: list[tuple[Fault, ...]] = []
        """The sequences of the latest search that ended in a stable state."""
        if watch:
            self.driver.leaving_out = frozenset()

    def search(
        self,
        depth: int,
        jobs: int = 1,
        progress: Progress = lambda depth, done, total: None,
        stop_at_first: bool = False,
        budget: float = math.inf,
        audit: bool = True,
    ) -> tuple[dict[str, Any], list[Finding]]:
        """Try every sequence of up to `depth` faults that the budget allows. Violations are not shrunk."""
        testbed, requirements = self.testbed, self.testbed.wording.requirements

        def job(machine: Machine) -> tuple[list[Tally], Tally]:
            search, whole = Search(testbed, machine, self.kinds, self.paired), Tally()
            search.follower.look = partial(self.watch.look, machine) if self.watch else None
            tallies = deepen(search, testbed.setup, depth, jobs, progress, stop_at_first, budget)
            for tally in tallies:
                whole.add(tally)
            if audit or whole.violations:
                self._audit(machine, whole)
            return tallies, whole

        tallies, whole = self.driver.run(job)
        violations, self.ends = whole.violations, whole.ends
        if self.watch:
            self.watch.met = whole.met
        unsurvivable, avoidable = sorted_losses(whole.losses, testbed, self.firmware, self.folder)
        counts, reached = Counter(finding.name for finding in whole.violations), len(tallies) - 1
        waived = Counter(name for event, name in whole.logged if event == "waived")
        stopped, notes = stop_at_first and bool(violations), self.driver.notes()
        if whole.unfinished:
            notes.append(
                f"The firmware's state never repeated, so {whole.unfinished:,} sequences were followed only "
                "for a while."
            )
        if reached < depth and not stopped and not whole.untried:
            notes.append(
                f"Depth {reached + 1} has over {MOST_POINTS:,} points, and was not tried. "
                "Narrow it with --kinds."
            )
        left_out = list(testbed.left_out)
        if whole.unvaried:
            left_out.append(f"Other timings of a second fault, in {counted(whole.unvaried, 'stable state')}.")
        if depth > PAIR and self.kinds.intersection(self.paired):
            left_out.append("Link faults in sequences of more than two faults, unless --kinds names them.")
        return {
            "passed": not violations,
            "complete": reached == depth
            and not (stopped or whole.unfinished or whole.untried or whole.unvaried),
            **testbed.about,
            "firmware": {"name": self.firmware.name, "sha256": self.firmware.sha256},
            "depth": reached,
            "violations": [],
            "violation_counts": {name: counts[name] for name in requirements if name in counts},
            "requirements": dict(requirements),
            "untested": testbed.untested(
                {kind for _, kind in whole.tried}, whole.logged, counts | waived, single=reached < 2
            ),
            **terms(testbed, dict.fromkeys(waived)),
            "limits": unsurvivable,
            "avoidable": avoidable,
            "sequences": whole.tried.total(),
            "states": whole.states,
            "driven_by": "replay" if self.driver.replay else "snapshots",
            "counters": list(self.driver.counters.names),
            "coverage": _coverage(tallies, whole, self.classes),
            "left_out": left_out,
            "notes": notes,
        }, violations

    def histories(self, budget: float, for_combinations: float) -> tuple[Tally, Reach]:
        """Try single faults from each stable state, also from those that the latest search met.

        The limits are in steps.
        """

        def job(machine: Machine) -> tuple[Tally, Reach]:
            histories = Histories(self.testbed, machine, self.kinds)
            tally, reach = histories.run(budget, for_combinations, self.ends)
            self._audit(machine, tally)
            return tally, reach

        return self.driver.run(job)

    def shrunk(self, findings: Iterable[Finding]) -> list[dict[str, Any]]:
        """Shrink findings into minimal violations, as a result lists them."""
        return list(minimal_violations(findings, self.testbed, self.firmware, self.folder))

    def _audit(self, machine: Machine, tally: Tally) -> None:
        """Audit the machine, and confirm the violations.

        If the search has left something out of the state, a violation in it may not be real.
        """
        machine.audit()
        for finding in tally.violations[:_MOST_CONFIRMED] if machine.leaving_out else ():
            if not is_real(finding, self.testbed, self.firmware):
                raise SnapshotsUnusable(f"it does not break {finding.name} when it is simulated again")


def _coverage(tallies: list[Tally], whole: Tally, classes: list[tuple[str, str]]) -> dict[str, Any]:
    targets: dict[str, list[str]] = {}
    for kind, target in classes:
        targets.setdefault(kind, []).append(target)
    points: dict[str, dict[str, int]] = {}
    for (point, kind), count in whole.tried.items():
        points.setdefault(_RELEASED_KEYS.get(point, point), {})[kind] = count

    def logged(event: str) -> list[str]:
        return sorted(
            (name for kind, name in whole.logged if kind == event), key=lambda name: (len(name), name)
        )

    return {
        "depths": [
            {
                "depth": depth,
                "points": tally.points,
                "sequences": tally.tried.total(),
                "states": tally.states,
                "untried": tally.untried,
            }
            for depth, tally in enumerate(tallies)
            if depth
        ],
        "faults": targets,
        "points": points,
        "logged_states": logged("state"),
        "events": sorted(logged("event")),
        "actions": sorted(logged("action")),
    }
