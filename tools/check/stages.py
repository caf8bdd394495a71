"""The stages of a check. Each looks for a violation in one way, and says what it covered."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from ...emulator.budget import Budget, Clock
from ...emulator.port import FirmwareFactory
from ...hil import LoadedFirmware
from ..campaign.simulation import random_stream
from ..campaign.testbed import Testbed
from ..inputs.errors import counted
from ..search.effects.design import design_warnings
from ..search.findings import MOST_EXAMPLES, Finding, breaks, is_real
from ..search.moments.explorer import Explorer
from ..search.searched import Searched
from ..search.target import Target
from .plan import Missions
from .wraps import PAST_8_BITS, PAST_16_BITS, repeat_cycles

SEARCH_STEPS, HISTORY_STEPS, COMBINATION_STEPS = 200_000, 100_000, 30_000
"""Of walks, at an effort of 1."""
MISSION_EVENTS = 600_000
"""That the firmware is told in the missions of one stage."""
MOST_WORK = 4_000_000
"""In the steps of a budget, for a stage on a spacecraft, where even one mission may never end."""

WARNINGS, WARNING_STEPS = "warnings", 350_000
"""The warnings about the design take turns with the stages, and are none."""
_MOST_CONFIRMED = 3

Progress = Callable[[int, int], None]
"""Told the stages that are done, and the stages in all."""


@dataclass
class Outcome:
    """What one stage covered, and what it found."""

    covered: str
    complete: bool = True
    """Whether it did all that it set out to do."""
    counts: dict[str, Any] = field(default_factory=dict)
    ran: bool = True
    """Whether it tried anything."""
    left_out: list[str] = field(default_factory=list)
    findings: Sequence[Finding] = ()
    examples: int = MOST_EXAMPLES
    """How many of those to show for each requirement."""
    mission: int | None = None
    """The number of the one that broke a requirement."""
    broken: Sequence[str] = ()
    """The requirements that this mission broke."""
    untested: Collection[str] | None = None
    waived: Collection[str] = ()
    """The waived requirements that were broken."""
    search: Searched | None = None
    warnings: Sequence[dict[str, Any]] = ()

    def is_broken(self) -> bool:
        return bool(self.findings) or self.mission is not None

    def row(self, name: str) -> dict[str, Any]:
        passed = False if self.is_broken() else True if self.ran else None
        return {
            "name": name,
            "passed": passed,
            "complete": self.complete,
            "covered": self.covered,
            **self.counts,
        }


def not_run(is_broken: bool, clock: Clock) -> Outcome:
    if is_broken:
        return Outcome("not run, since a requirement was already broken", False, ran=False)
    cause = "the check was stopped" if clock.is_late() else "the proof did not get so far"
    return Outcome(f"not run, since {cause}", False, ran=False)


class Stages:
    """The stages that a check can run on one firmware, each as a method."""

    def __init__(self, explorer: Explorer, firmware: LoadedFirmware, effort: float) -> None:
        """`firmware` is the user's own, where the target has one that tells a review more."""
        self.explorer, self.firmware, self.effort = explorer, firmware, effort
        self.testbed, self.clock = explorer.testbed, explorer.target.clock
        self.most = math.inf if self.testbed.restarts else MOST_WORK * effort

    def search(self, depth: int, audit: bool, most: float = math.inf) -> Outcome:
        """Try the sequences of up to `depth` faults, as far as the effort allows."""
        steps, most = SEARCH_STEPS * self.effort * 100 ** max(depth - 2, 0), min(most, self.most)
        searched = self.explorer.search(
            depth, stop_at_first=depth > 1, steps=steps, audit=audit, most_work=most
        )
        sequences, reached = searched.tried.total(), len(searched.depths)
        points, _, _, untried = searched.depths[-1] if reached else (0, 0, 0, 0)
        length = "one fault" if reached <= 1 else f"up to {reached} faults"
        outcome = Outcome(
            f"{counted(sequences, 'sequence')} of {length}, at {counted(points, 'moment')}",
            searched.complete,
            {"sequences": sequences},
            ran=bool(sequences),
            findings=searched.findings,
            untested=searched.untested(self.testbed),
            waived=searched.waived(),
            search=searched,
        )
        if untried:
            outcome.covered += f" of {points + untried:,}"
            what = f"{counted(untried, 'moment')} for fault {reached} of a sequence"
            what += ", and all longer sequences" * (reached < depth)
            outcome.left_out = [f"{what}. {self.clock.why_cut()}"] if audit else []
        return outcome

    def confirmed(self, outcome: Outcome, stage: Missions | None = None) -> Outcome:
        """Drop what plain stepping does not bear out, as happens where state is not seen."""
        target = self.explorer.target
        if outcome.mission is not None and stage:
            setup, case = stage.mission(outcome.mission)
            rows, _ = setup.testbed().replay(target.make, case, random_stream(stage.seed, outcome.mission))
            real = replace(outcome, broken=[name for name in outcome.broken if any(map(breaks(name), rows))])
            real.mission = outcome.mission if real.broken else None
        else:
            found = (
                each
                for each in outcome.findings[:_MOST_CONFIRMED]
                if is_real(each, self.testbed, target.firmware)
            )
            real = replace(outcome, findings=[*islice(found, 1)])
        if outcome.is_broken() and not real.is_broken():
            real.complete, real.ran = False, False
            real.covered = "given up, since its shortcuts go wrong on state that is not seen"
        return real

    def warnings(self, most: float) -> Outcome:
        ours = self.explorer.target
        target = Target(
            ours.setup, self.firmware, {kind.lower() for kind in ours.kinds}, ours.folder, self.clock
        )
        warnings, left_out = design_warnings(target, most)
        return Outcome("", warnings=warnings, left_out=left_out)

    def histories(self) -> Outcome:
        """Try long histories of single faults, from each stable state that they reach."""
        if self.explorer.driver.replay:
            left_out = ["Long histories, whose states cannot be told apart without the firmware's."]
            return Outcome(
                "not run, since the firmware's state is unknown", False, ran=False, left_out=left_out
            )
        found = None
        with Budget(self.clock).applied():
            found = self.explorer.histories(HISTORY_STEPS * self.effort, COMBINATION_STEPS * self.effort)
        if not found:
            return Outcome(
                "not finished", False, ran=False, left_out=[f"Long histories. {self.clock.why_cut()}"]
            )
        tally, reach = found
        covered = f"single faults in {counted(reach.stable_states, 'stable state')}"
        outcome = Outcome(covered, reach.parts_closed, reach._asdict(), findings=tally.violations)
        outcome.ran = bool(tally.tried)
        outcome.waived = [name for event, name in tally.logged if event == "waived"]
        broken = {*outcome.waived, *(each.name for each in tally.violations)}
        outcome.untested = self.testbed.untested({kind for _, kind in tally.tried}, tally.logged, broken)
        if reach.closed:
            outcome.covered += ", which are all: any number of faults, each at one calm moment"
        elif reach.parts_closed:
            parts = self.testbed.aspects
            outcome.covered += f": any number of faults, each at one calm moment, in each of {parts}"
            outcome.left_out.append(
                f"Some combinations of the states of {parts}, in long histories. {self.clock.why_cut()}"
            )
        elif not tally.violations:
            outcome.covered += f", after up to {counted(max(reach.faults - 1, 0), 'earlier fault')}"
            outcome.left_out.append(
                f"The other stable states, since new ones kept appearing. {self.clock.why_cut()}"
            )
        return outcome

    def counters(self, most: float = math.inf) -> Outcome:
        """Repeat each curable fault until the firmware's counters would have wrapped round."""
        explorer, budget = self.explorer, Budget(self.clock, min(most, self.most))
        wraps = repeat_cycles(self.testbed, explorer.driver, explorer.target.kinds, self.effort, budget)
        curable, fewest = max(wraps.cycles - 1, 0), min(wraps.rounds, default=0)
        faults = counted(curable, "curable fault")
        each = "the one curable fault" if curable == 1 else f"each of {faults}"
        outcome = Outcome(f"the firmware's state comes round again after {each}")
        if wraps.finding:
            outcome.covered = f"{faults}, each again and again" if curable else "a long run with no fault"
            outcome.findings = [wraps.finding]
        elif budget.ran_out:
            outcome.covered, outcome.complete, outcome.ran = (
                f"some repeats of {faults}" if curable else "no curable fault was found in time",
                False,
                bool(curable),
            )
            outcome.left_out.append(f"The wraps of counts of faults. {self.clock.why_cut()}")
        elif not wraps.cycles:
            outcome.covered, outcome.ran = "not run, since the start does not lead to a stable state", False
        elif not curable:
            outcome.covered, outcome.ran = "no curable fault was found, so none was repeated", False
        elif wraps.rounds:
            outcome.covered = f"{faults}, with each kind of recovery repeated at least {fewest:,} times"
        if wraps.rounds and not wraps.finding and fewest < PAST_16_BITS - PAST_8_BITS:
            outcome.complete = False
            outcome.left_out.append(
                f"The wrap of a 16-bit count of the longest recoveries. {self.clock.why_cut()}"
            )
        outcome.counts = {"rounds": wraps.rounds}
        return outcome

    def missions(self, stage: Missions, most: float = math.inf) -> Outcome:
        """Simulate a stage's missions, up to the first that breaks a requirement."""
        faults, logged, outcome, done = Counter[str](), set(), Outcome(""), 0
        benches: dict[int, tuple[Testbed, FirmwareFactory]] = {}
        events = 0
        with Budget(self.clock, min(most, self.most)).applied():
            for number in stage.numbers:
                if events > MISSION_EVENTS * self.effort:
                    break
                own, case = stage.mission(number)
                if id(own) not in benches:
                    benches[id(own)] = (
                        (testbed := own.testbed()),
                        testbed.factory(self.explorer.target.firmware),
                    )
                testbed, make = benches[id(own)]
                mission = testbed.simulate(make, case, random_stream(stage.seed, number))
                rows, events = mission.log.rows, events + mission.port.exchanges
                done += 1
                faults.update(testbed.wording.name_of(row[2], row[3]) for row in rows if row[1] == "fault")
                logged.update(row[1:3] for row in rows)
                if broken := dict.fromkeys(row[2] for row in rows if row[1] == "violation"):
                    outcome.mission, outcome.broken = number, [*broken]
                    break
        if done < len(stage.numbers) and not outcome.is_broken():
            outcome.complete, rest = False, counted(len(stage.numbers) - done, "mission")
            outcome.left_out = [f"{rest} of the stage {stage.name}. {self.clock.why_cut()}"]
        outcome.ran = bool(faults)
        outcome.covered = f"{counted(done, 'mission')} {stage.about}, with {counted(faults.total(), 'fault')}"
        outcome.counts = {"missions": done, "faults": faults.total()}
        outcome.waived = [name for event, name in logged if event == "waived"]
        untested = [{*testbed.untested(faults, logged, outcome.waived)} for testbed, _ in benches.values()]
        outcome.untested = set.intersection(*untested) if untested else None
        return outcome
