"""Running the proof within a budget, and the account of how far it has got."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....emulator.budget import Budget
from ....emulator.timed_graph import STAYS_DOWN, Edge, TimedGraph
from ..curable import Counters, find_counters
from ..findings import Finding, is_real
from ..searched import Depth, Met, Proved, Searched
from ..target import Target
from .audit import disagreement
from .proof import Proof
from .reached import Step, history
from .runs import Run
from .turns import TURN, Script
from .witness import witness

_BEFORE_COUNTERS, _FOR_THE_AUDIT, _FOR_EXAMPLES = 2 * TURN, 30_000, 60_000
"""In steps."""
_MOST_EXAMPLES = 10


def findings_of(runs: Iterable[Run]) -> list[Finding]:
    return [Finding(run.faults, run.now, name) for run in runs for name in run.broken]


class Prover:
    """Proves for one depth, and then on request for more."""

    def __init__(self, target: Target, graph: TimedGraph, depth: int, stop_at_first: bool) -> None:
        self.target, self.depth, self.stop_at_first = target, depth, stop_at_first
        self.counters = Counters()
        self.spent = 0.0
        self.is_audited, self.disagreement = False, ""
        self.losses: list[Finding] = []
        self.met: Met = {}
        self.whole: Searched | None = None
        """How far the proof had got with the whole state, if it has gone on without the counters."""
        self._begin(graph)

    def _begin(self, graph: TimedGraph) -> None:
        self.proof = Proof(graph, self.target.kinds, self.depth)
        self.proof.on_step = self._look if self.target.remarks else None
        self.work, self.remarked = self.proof.work(), defaultdict[Any, dict[Any, Step]](dict)
        self.looked_at: set[Edge] = set()

    def resume(self) -> None:
        self.proof.graph.start()

    def to_depth(self, steps: float) -> Script:
        """Prove for the depth. If that takes long, try leaving out what the firmware seems only to count."""
        target = self.target
        with Budget(target.clock, _FOR_THE_AUDIT).applied():
            self.disagreement = disagreement(self.proof.graph, target)
        self.is_audited = not target.clock.is_late()
        yield from self._prove(self.depth, min(_BEFORE_COUNTERS, steps))
        if not self._is_at(self.depth) and self.spent < steps and not target.remarks:
            with Budget(target.clock, target.testbed.steps_for_counters).applied():
                self.counters = find_counters(target.testbed, target.make, target.kinds)
            yield from self._without_counters(steps / 2) if self.counters.names else ()
        yield from self._prove(self.depth, steps - self.spent)
        self._find_examples()

    def further(self, steps: float, most_faults: int | None = None) -> Script:
        """Go on to more faults, until further ones lead to nothing new."""
        if self.proof.finished >= self.depth:
            yield from self._prove(most_faults, steps)
            self._find_examples()

    def _without_counters(self, steps: float) -> Script:
        target, before, whole = self.target, (self.proof, self.work), self.searched()
        graph = target.testbed.graph(target.firmware, frozenset(self.counters.names))
        assert graph
        self.whole = whole
        self._begin(graph)
        yield from self._prove(self.depth, steps, is_trial=True)
        findings = findings_of(self.proof.violations)[:1]
        with Budget(target.clock, steps).applied():
            if all(is_real(each, target.testbed, target.firmware) for each in findings):
                return
        (self.proof, self.work), self.whole = before, None
        self.counters = self.counters._replace(how="")

    def _is_at(self, depth: int | None) -> bool:
        proof = self.proof
        if proof.violations and self.stop_at_first:
            return True
        return bool(proof.is_closed or proof.doubt) or (depth is not None and proof.finished >= depth)

    def _prove(self, depth: int | None, steps: float, is_trial: bool = False) -> Script:
        """A trial keeps its violations to itself, since they may come from what it leaves out."""
        self.resume()
        with Budget(self.target.clock).applied() as budget:
            while budget.spent < steps and not self._is_at(depth) and not budget.clock.is_late():
                next(self.work)
                if is_trial and self.proof.violations:
                    break
                if self.proof.violations and self.stop_at_first:
                    self._finish_level(budget, budget.spent + TURN)
                else:
                    yield
        self.spent += budget.spent

    def _finish_level(self, budget: Budget, until: float) -> None:
        """Go on for a little, since the same number of faults often breaks more, or more plainly."""
        proof = self.proof
        while proof.finished < proof.broken_by and not proof.doubt and budget.spent < until:
            next(self.work)

    def _look(self, step: Step, edge: Edge) -> None:
        if edge not in self.looked_at and (remarks := self.target.remarks):
            self.looked_at.add(edge)
            for remark in (each for saved in self.proof.graph.snapshots(edge) for each in remarks(saved)):
                if len(examples := self.remarked[remark]) < _MOST_EXAMPLES:
                    examples.setdefault(history(step), step)

    def _find_examples(self) -> None:
        """Find runs for the losses of service and for the remarks."""
        self.resume()
        with Budget(self.target.clock, _FOR_EXAMPLES).applied():
            ways = {
                history(each.step): each.step for each in reversed(self.proof.lost_for_good()) if each.step
            }
            examples = (self._example(ways[way]) for way in sorted(ways, key=len)[:3])
            first = next(filter(None, examples), None)
            self.losses = [first._replace(name=STAYS_DOWN)] * len(ways) if first else []
            self.met = {remark: [] for remark in self.remarked} | self.met
            for remark, steps in self.remarked.items():
                self.met[remark] = self.met[remark] or [*filter(None, map(self._example, steps.values()))]

    def _example(self, step: Step) -> Finding | None:
        run = witness(self.proof.graph, step, beyond=0)
        return run and Finding(run.faults, run.now, "")

    def searched(self) -> Searched:
        proof, levels = self.proof, self.proof.levels
        tried = Counter[tuple[str, str]]()
        for level in levels:
            for (mode, point), count in level.tried.items():
                tried[point, mode.name] += count
        depths = [
            Depth(level.points, level.tried.total(), level.zones, level.points * (number > proof.finished))
            for number, level in enumerate(levels)
        ]
        places = {mode: place for place, mode in enumerate(self.target.classes)}

        def plainness(run: Run) -> tuple[object, ...]:
            order = [places.get((each.kind, each.target), -1) for each in run.faults]
            return len(run.faults), run.is_narrow, order

        findings = findings_of(sorted(proof.violations, key=plainness))
        searched = Searched(
            depths=(depths[1:] + [Depth(0, 0, 0, 0)] * self.depth * proof.is_closed)[: self.depth],
            complete=proof.is_closed or proof.finished >= self.depth,
            findings=findings,
            counts=Counter({each.name: max(proof.counts[each.name], 1) for each in findings}),
            losses=self.losses,
            tried=tried,
            logged=set(proof.graph.logged),
            states=sum(level.zones for level in levels),
            met=self.met,
            counters=self.counters.names,
            notes=self._notes(),
        )
        if self.whole:
            doubt = f"{', '.join(self.counters.names)} had to be left out of the firmware's state"
            return replace(
                searched,
                proved=self.whole.proved,
                proved_by_mode=self.whole.proved_by_mode,
                why_unproved=doubt,
            )
        if doubt := self.disagreement or proof.graph.doubt():
            return replace(searched, why_unproved=f"the firmware's state is not all known: {doubt}")
        if self.is_audited:
            searched.proved, searched.proved_by_mode = self._proved()
        searched.why_unproved = proof.doubt
        return searched

    def _proved(self) -> tuple[Proved, dict[tuple[str, str], Proved]]:
        proof = self.proof
        sound = min(proof.finished, proof.broken_by - 1)
        proved = "any" if proof.is_closed and not proof.violations else sound if sound > 0 else None
        by_mode: dict[tuple[str, str], Proved] = dict.fromkeys(self.target.classes, proved)
        if len(proof.levels) == sound + 2 > 1 and not proof.violations:
            unfinished = {(mode.name, mode.unit) for mode in proof.levels[-1].unfinished() if mode}
            by_mode |= {mode: sound + 1 for mode in by_mode if mode not in unfinished}
        return proved, by_mode

    def _notes(self) -> list[str]:
        if self.proof.violations and all(run.is_narrow for run in self.proof.violations):
            return [
                "A fault strikes here in the very microsecond in which a requirement's condition changes, "
                "so that is never judged. Two outages that follow at once count as one."
            ]
        if self.whole:
            return [self.counters.advice(), "The search left this out of the state, so its pass is no proof."]
        if self.counters.names and not self.counters.how:
            names = ", ".join(self.counters.names)
            return [f"In the firmware, {names} kept equal states apart. Its answers depend on some of this."]
        return []
