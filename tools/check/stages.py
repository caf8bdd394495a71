"""The stages of a check. Each looks for a violation in one way, and says what it covered."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...emulator.port import FirmwareFactory
from ..campaign.simulation import random_stream
from ..campaign.testbed import Testbed
from ..explore.exploration import Explorer
from ..explore.tally import Finding, Met
from ..inputs.errors import counted
from .plan import Missions, Plan
from .wraps import PAST_8_BITS, PAST_16_BITS, repeat_cycles

SEARCH_STEPS, HISTORY_STEPS, COMBINATION_STEPS = 200_000, 100_000, 30_000
"""At an effort of 1. Work is counted in steps, not in seconds, so that a verdict is the same anywhere."""
MISSION_EVENTS = 600_000
"""That the firmware is told in the missions of one stage."""
_MORE = "Raise --effort for more."


@dataclass
class Outcome:
    """What one stage covered, and what it found."""

    covered: str
    complete: bool = True
    """Whether it did all that it set out to do."""
    counts: dict[str, Any] = field(default_factory=dict)
    ran: bool = True
    left_out: list[str] = field(default_factory=list)
    findings: Sequence[Finding] = ()
    mission: int | None = None
    """The number of the one that broke a requirement."""
    untested: Collection[str] | None = None
    waived: Collection[str] = ()
    """The waived requirements that were broken."""
    search: dict[str, Any] | None = None
    """As `explore` would give it, without the violations."""
    met: Met = field(default_factory=dict)

    def is_broken(self) -> bool:
        return bool(self.findings) or self.mission is not None


class Stages:
    """The stages that a check can run on one firmware, each as a method."""

    def __init__(self, explorer: Explorer, effort: float) -> None:
        self.explorer, self.effort = explorer, effort

    def in_order(self, plan: Plan, depth: int) -> dict[str, Callable[[], Outcome]]:
        """Return a plan's stages by name, the cheapest first."""
        return {
            "single faults": partial(self.search, 1, audit=depth == 1),
            "counters": self.counters,
            **{each.name: partial(self.missions, each) for each in plan.missions},
            **({"sequences": partial(self.search, depth, audit=True)} if depth > 1 else {}),
            "histories": self.histories,
        }

    def search(self, depth: int, audit: bool) -> Outcome:
        """Try the sequences of up to `depth` faults, as far as the effort allows."""
        budget = SEARCH_STEPS * self.effort * 100 ** max(depth - 2, 0)
        result, findings = self.explorer.search(depth, stop_at_first=depth > 1, budget=budget, audit=audit)
        sequences, last = (
            result["sequences"],
            [{"points": 0, "untried": 0}, *result["coverage"]["depths"]][-1],
        )
        length = "one fault" if result["depth"] <= 1 else f"up to {result['depth']} faults"
        outcome = Outcome(
            f"{counted(sequences, 'sequence')} of {length}, at {counted(last['points'], 'moment')}",
            result["complete"],
            {"sequences": sequences},
            findings=findings,
            untested=result["untested"],
            waived=[each["requirement"] for each in result["waivers"] if each["broken"]],
            search=result,
            met=self.explorer.watch.met if self.explorer.watch else {},
        )
        if last["untried"]:
            outcome.covered += f" of {last['points'] + last['untried']:,}"
            what = f"{counted(last['untried'], 'moment')} for fault {result['depth']} of a sequence"
            what += ", and all longer sequences" * (result["depth"] < depth)
            outcome.left_out = [f"{what}. {_MORE}"] if audit else []
        return outcome

    def histories(self) -> Outcome:
        """Try long histories of single faults, from each stable state that they reach."""
        if self.explorer.driver.replay:
            left_out = ["Long histories, whose states cannot be told apart without the firmware's."]
            return Outcome(
                "not run, since the firmware's state is unknown", False, ran=False, left_out=left_out
            )
        tally, reach = self.explorer.histories(HISTORY_STEPS * self.effort, COMBINATION_STEPS * self.effort)
        covered = f"single faults in {counted(reach.stable_states, 'stable state')}"
        outcome = Outcome(covered, reach.parts_closed, reach._asdict(), findings=tally.violations)
        outcome.waived = [name for event, name in tally.logged if event == "waived"]
        broken = {*outcome.waived, *(each.name for each in tally.violations)}
        outcome.untested = self.explorer.testbed.untested(
            {kind for _, kind in tally.tried}, tally.logged, broken
        )
        if reach.closed:
            outcome.covered += ", which are all: any number of faults, one at a time"
        elif reach.parts_closed:
            parts = self.explorer.testbed.aspects
            outcome.covered += f": any number of faults, one at a time, in each of {parts}"
            outcome.left_out.append(f"Some combinations of the states of {parts}, in long histories. {_MORE}")
        elif not tally.violations:
            outcome.covered += f", after up to {counted(max(reach.faults - 1, 0), 'earlier fault')}"
            outcome.left_out.append(f"The other stable states, since new ones kept appearing. {_MORE}")
        return outcome

    def counters(self) -> Outcome:
        """Repeat each curable fault until the firmware's counters would have wrapped round."""
        explorer = self.explorer
        wraps = repeat_cycles(explorer.testbed, explorer.driver, explorer.kinds, self.effort)
        curable, fewest = max(wraps.cycles - 1, 0), min(wraps.rounds, default=0)
        faults = counted(curable, "curable fault")
        each = "the one curable fault" if curable == 1 else f"each of {faults}"
        outcome = Outcome(f"the firmware's state comes round again after {each}")
        if wraps.finding:
            outcome.covered = f"{faults}, each again and again" if curable else "a long run with no fault"
            outcome.findings = [wraps.finding]
        elif not wraps.cycles:
            outcome.covered, outcome.ran = "not run, since the start does not lead to a stable state", False
        elif not curable:
            outcome.covered = "no curable fault was found, so none was repeated"
        elif wraps.rounds:
            outcome.covered = f"{faults}, with each kind of recovery repeated at least {fewest:,} times"
        if wraps.rounds and not wraps.finding and fewest < PAST_16_BITS - PAST_8_BITS:
            outcome.left_out.append(f"The wrap of a 16-bit count of the longest recoveries. {_MORE}")
        outcome.counts = {"rounds": wraps.rounds}
        return outcome

    def missions(self, stage: Missions) -> Outcome:
        """Simulate a stage's missions, up to the first that breaks a requirement."""
        faults, logged, outcome, done = Counter[str](), set(), Outcome(""), 0
        benches: dict[int, tuple[Testbed, FirmwareFactory]] = {}
        events = 0
        for number in stage.numbers:
            if events > MISSION_EVENTS * self.effort:
                outcome.complete, rest = False, counted(len(stage.numbers) - done, "mission")
                outcome.left_out = [
                    f"{rest} of the stage {stage.name}, for the firmware's many ticks. {_MORE}"
                ]
                break
            own, case = stage.mission(number)
            if id(own) not in benches:
                benches[id(own)] = (testbed := own.testbed()), testbed.factory(self.explorer.firmware)
            testbed, make = benches[id(own)]
            mission = testbed.simulate(make, case, random_stream(stage.seed, number))
            rows, events = mission.log.rows, events + mission.port.exchanges
            done += 1
            faults.update(row[2] for row in rows if row[1] == "fault")
            logged.update(row[1:3] for row in rows)
            if any(row[1] == "violation" for row in rows):
                outcome.mission = number
                break
        outcome.covered = f"{counted(done, 'mission')} {stage.about}, with {counted(faults.total(), 'fault')}"
        outcome.counts = {"missions": done, "faults": faults.total()}
        outcome.waived = [name for event, name in logged if event == "waived"]
        untested = [{*testbed.untested(faults, logged, outcome.waived)} for testbed, _ in benches.values()]
        outcome.untested = set.intersection(*untested) if untested else None
        return outcome
