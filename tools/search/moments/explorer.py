"""A whole search at chosen moments, and the account of what it covered."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial

from ....emulator import Fault
from ....emulator.budget import Budget
from ....emulator.firmware_state import SnapshotsUnusable
from ...inputs.errors import counted
from ..driving import Driver
from ..findings import is_real
from ..machine import Machine
from ..searched import Depth, Searched
from ..target import Target
from . import depths
from .search import PAIR
from .tally import Reach, Tally
from .watch import Watch

_MOST_CONFIRMED = 200
_NO_PROOF = "faults were tried at chosen moments only"


class Explorer:
    """The searches of one target."""

    def __init__(self, target: Target) -> None:
        self.target, self.testbed = target, target.testbed
        self.paired = self.testbed.paired_kinds if target.has_every_kind else ()
        self.ends: Sequence[tuple[Fault, ...]] = []
        """The sequences of the latest search that ended in a stable state."""

    @cached_property
    def driver(self) -> Driver:
        target = self.target
        driver = Driver(
            self.testbed, target.firmware, target.kinds, target.clock, self.testbed.steps_for_counters
        )
        if self.target.remarks:
            driver.leaving_out = frozenset()
        return driver

    def search(
        self,
        depth: int,
        jobs: int = 1,
        progress: depths.Progress = lambda depth, done, total: None,
        stop_at_first: bool = False,
        steps: float = math.inf,
        audit: bool = True,
        most_work: float = math.inf,
    ) -> Searched:
        """Try every sequence of up to `depth` faults, as far as so many steps for each depth allow."""
        target = self.target

        def job(machine: Machine) -> tuple[list[Tally], Tally]:
            search, whole = self.testbed.search(machine, target.kinds, self.paired), Tally()
            search.most_work = most_work
            search.follower.look = partial(Watch(target.remarks).look, machine) if target.remarks else None
            tallies = depths.deepen(search, target, depth, jobs, progress, stop_at_first, steps)
            for tally in tallies:
                whole.add(tally)
            if audit or whole.violations:
                self._audit(machine, whole, most_work)
            return tallies, whole

        tallies, whole = self.driver.run(job)
        self.ends, reached = whole.ends, len(tallies) - 1
        stopped = stop_at_first and bool(whole.violations)
        notes, left_out = self.driver.notes(), list(self.testbed.left_out)
        if whole.unfinished:
            notes.append(
                f"The state never repeated in {counted(whole.unfinished, 'sequence')}, which "
                f"{'was' if whole.unfinished == 1 else 'were'} followed only for a while."
            )
        if is_late := target.clock.is_late():
            notes.append(f"The search did not finish. {target.clock.why_cut()}")
        elif reached < depth and not stopped and not whole.untried:
            notes.append(
                f"Depth {reached + 1} has over {depths.MOST_POINTS:,} points, and was not tried. "
                "Narrow it with --kinds."
            )
        if whole.unvaried:
            left_out.append(f"Other timings of a second fault, in {counted(whole.unvaried, 'stable state')}.")
        if depth > PAIR and target.kinds.intersection(self.paired):
            left_out.append("Link faults in sequences of more than two faults, unless --kinds names them.")
        return Searched(
            depths=[
                Depth(each.points, each.tried.total(), each.states, each.untried) for each in tallies[1:]
            ],
            complete=reached == depth
            and not (stopped or is_late or whole.unfinished or whole.untried or whole.unvaried),
            findings=whole.violations,
            counts=Counter(finding.name for finding in whole.violations),
            losses=whole.losses,
            tried=whole.tried,
            logged=whole.logged,
            states=whole.states,
            met=whole.met,
            by_replay=bool(self.driver.replay),
            counters=self.driver.counters.names,
            notes=notes,
            left_out=left_out,
            why_unproved=_NO_PROOF,
        )

    def histories(self, steps: float, for_combinations: float) -> tuple[Tally, Reach] | None:
        """Try single faults from each stable state, also from those that the latest search met."""

        def job(machine: Machine) -> tuple[Tally, Reach] | None:
            found = self.testbed.histories(machine, self.target.kinds, (steps, for_combinations), self.ends)
            if found:
                self._audit(machine, found[0])
            return found

        return self.driver.run(job)

    def _audit(self, machine: Machine, tally: Tally, most_work: float = math.inf) -> None:
        """Audit the machine, and confirm the violations.

        If the search has left something out of the state, a violation in it may not be real.
        """
        with Budget(self.target.clock, most_work).applied():
            machine.audit()
            for finding in tally.violations[:_MOST_CONFIRMED] if machine.leaving_out else ():
                if not is_real(finding, self.testbed, self.target.firmware):
                    raise SnapshotsUnusable(f"it does not break {finding.name} when it is simulated again")
