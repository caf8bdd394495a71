"""The runs that the worksheet, the warnings and the combinations share."""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate

from ....emulator import Entry
from ...campaign.testbed import FailureMode, Testbed
from ..moments.branches import Branch, FaultClass
from .repairs import Repairs
from .runs import Faults, Run, Runs
from .symptoms import Twin

Order = tuple[FaultClass, ...]
Progress = Callable[[int, int], None]

MOST_EARLIER = 4
"""Faults that are tried ahead of a mode that cannot strike by itself."""
_MOST_DETOURS = 1000
"""Sequences of one length that are tried only in case they let such a mode strike."""


class Survey:
    """Makes runs and branches of the search on demand, and keeps them for the next analysis."""

    def __init__(self, testbed: Testbed, start: Branch) -> None:
        self.testbed, self.notes = testbed, testbed.failure_notes()
        self.modes: dict[FaultClass, FailureMode] = {
            (each.kind, each.target): each for each in self.notes.modes
        }
        self.runs = Runs(start.mission, testbed.down_states)
        self.repairs = Repairs(self.runs, self.modes, self.ends_down)
        self._branches: dict[Order, Branch] = {(): start}
        self._runs: dict[Faults, Run] = {}
        self.nominal = self.run(())
        self.fault_free = [self.run(faults) for faults in start.sequences]
        """With each of the hardware's own random events too."""
        self.earlier_tried = 0
        """Every order of so many faults has been tried ahead of the modes that have not struck."""

    def branch(self, order: Order) -> Branch:
        if order not in self._branches:
            self._branches[order] = self.branch(order[:-1]).after(order[-1])
        return self._branches[order]

    def possible(self, branch: Branch) -> list[FaultClass]:
        possible = set(branch.possible)
        return [mode for mode in self.modes if mode in possible]

    def run(self, faults: Faults, keep: bool = True) -> Run:
        run = self._runs.get(faults) or self.runs.follow(faults)
        if keep:
            self._runs[faults] = run
        return run

    def twin(self, faults: Faults, start: int) -> Twin:
        return Twin(self.runs.new_mission(), faults, start, self.testbed.wording)

    def last_fault(self, faults: Faults) -> int:
        """Return the place of the last fault among the faults and the random events."""
        return max(place for place, fault in enumerate(faults) if fault[1:3] in self.modes)

    def without_last_fault(self, faults: Faults) -> Faults:
        place = self.last_fault(faults)
        return faults[:place] + faults[place + 1 :]

    def ends_down(self, run: Run) -> bool:
        """Say whether a run ends down, unless a random event comes.

        That is for good, or again and again for longer than with no fault.
        """
        return run.down_share == 1 or run.down_share > 1.01 * self.nominal.down_share

    def is_lost(self, run: Run) -> bool:
        """Say whether nothing on board brings the service back to stay."""
        if any(entry.event == "restart" for entry in run.entries):
            return True
        return self.ends_down(run) and not self.repairs.quickest(run)

    def name_of(self, entry: Entry) -> str:
        return self.testbed.wording.name_of(entry.name, entry.target)

    def is_routine(self, entry: Entry) -> bool:
        """Say whether a command or a reset is marked as routine, or also comes with no fault."""
        return entry[1:5] in self._sent_with_no_fault or self.name_of(entry) in self.notes.routine

    @cached_property
    def _sent_with_no_fault(self) -> set[tuple[object, ...]]:
        return {
            entry[1:5]
            for run in self.fault_free
            for entry in run.entries
            if entry.event in ("action", "boot")
        }

    def first_faults(self) -> list[FaultClass]:
        return self.possible(self.branch(()))

    def enabling_orders(self) -> dict[FaultClass, list[Order]]:
        """Find, for each mode that cannot strike first, the shortest orders of faults after which it can."""
        found: dict[FaultClass, list[Order]] = {}
        first = self.first_faults()
        missing = [mode for mode in self.modes if mode not in first]
        level: list[Order] = [(mode,) for mode in first]
        detours: list[Order] | None = []
        for earlier in range(1, MOST_EARLIER + 1):
            if not missing:
                break
            if detours is not None and self._can_afford(detours):
                level, self.earlier_tried = level + detours, earlier
            else:
                detours = None
            following = [(*order, mode) for order in level for mode in self.possible(self.branch(order))]
            # One spare often brings in the next, so those orders are always followed up.
            level = [order for order in following if order[-1] in missing]
            if detours is not None:
                detours = [order for order in following if order[-1] not in missing]
            for order in level:
                found.setdefault(order[-1], []).append(order[:-1])
            missing = [mode for mode in missing if mode not in found]
        return found

    def _can_afford(self, orders: list[Order]) -> bool:
        sequences = accumulate(len(self.branch(order).sequences) for order in orders)
        return len(orders) <= _MOST_DETOURS and all(count <= _MOST_DETOURS for count in sequences)
