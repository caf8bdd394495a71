"""A whole search of a timed graph: the proof and the guided search in turns, with other work beside them."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

from ....emulator.budget import Budget
from ....emulator.firmware_state import SnapshotsUnusable
from ....emulator.timed_graph import MISTAKE, TimedGraph
from ...inputs.errors import counted
from ..findings import Finding, is_real
from ..searched import Searched
from ..target import Target
from .guided import Guided
from .proving import Prover, findings_of
from .turns import TURN, Lane, Script, in_turns

_GUIDED_FIRST = 16 * TURN
"""The steps that the guided search has before the other work of its lane."""
_SATED_AFTER, _SATED_RATIO = 2 * TURN, 3
"""The guided search ends early once it has gone on for so many times as long as it last took to find news."""
_TURNS_AFTER_A_VIOLATION = 12
_FAULTS_BEFORE_COUNTERS = 12
"""Beyond the depth. Past these, a violation is likely due to a count, whose stage shows it more briefly."""
_STATUS_EVERY_S = 10.0
LEFT_OUT = "Faults after a requirement is broken."

Other = Callable[[float], Any]
"""Other work. It is given its steps, and its result has `is_broken()`."""


class Scheme(NamedTuple):
    """What each search may spend, in steps."""

    depth: int
    proof: float
    guided: float
    most_faults: int = 1000
    """In one run of the guided search."""
    further: float = 0
    """For a proof beyond the depth."""
    stop_at_first: bool = True
    seed: int = 1
    after_proof: Mapping[str, tuple[Other, float]] = MappingProxyType({})
    """Each gets what the proof has left over too. It is not needed if the proof closes."""
    beside_guided: Mapping[str, tuple[Other, float]] = MappingProxyType({})


@dataclass
class Tried:
    """What the guided search has done."""

    runs: int = 0
    longest: int = 0
    struck: Counter[str] = field(default_factory=Counter)
    """By the fault's full name."""
    logged: set[tuple[str, str]] = field(default_factory=set)
    findings: list[Finding] = field(default_factory=list)
    is_doubted: bool = False


@dataclass
class Known:
    """All that the turns have shown so far."""

    proof: Searched = field(default_factory=Searched)
    guided: Tried = field(default_factory=Tried)
    others: dict[str, Any] = field(default_factory=dict)
    """The results of the other work, by name."""
    is_doubted: bool = False
    """Whether the graph may merge states that differ."""
    finished: int = 0
    """The most faults whose timings have all been searched."""
    broken_by: int = 0
    """The fewest faults with which the proof has broken a requirement, if it has."""
    is_closed: bool = False
    has_gone_further: bool = False
    """Whether the proof has gone on beyond the depth."""

    def is_broken(self) -> bool:
        is_found = self.proof.findings or self.guided.findings
        return bool(is_found) or any(each.is_broken() for each in self.others.values())

    def searched(self, depth: int, target: Target) -> Searched:
        """Return the proof's account, with what the guided search adds to it."""
        why_cut, has_events = target.clock.why_cut(), target.testbed.probe(target.make).has_events
        proof, more = self.proof, self.guided.findings
        whole = replace(proof, findings=[*proof.findings, *more], logged=proof.logged | self.guided.logged)
        whole.counts = proof.counts | Counter(each.name for each in more)
        whole.left_out = [LEFT_OUT]
        late = [f"a fault after the first {depth}"] * self.has_gone_further + ["a random event"] * has_events
        if late:
            whole.left_out.append(
                f"{' or '.join(late).capitalize()} in the very microsecond in which a requirement's "
                "condition changes. Chance never strikes there."
            )
        if not proof.complete and not whole.findings:
            whole.why_unproved = proof.why_unproved or f"it did not finish. {why_cut}".removesuffix(".")
            whole.left_out.insert(
                0, f"Some timings of {counted(max(len(proof.depths), 1), 'fault')} or more."
            )
        return whole


def search_graph(
    target: Target, scheme: Scheme, jobs: int, progress: Callable[[Known], None]
) -> Known | None:
    """Search until the verdict is known or the budgets are spent. None if the firmware has no graph."""
    testbed, firmware = target.testbed, target.firmware
    try:
        for_proof, for_runs = testbed.graph(firmware, frozenset()), testbed.graph(firmware)
        if not for_proof or not for_runs:
            return None
        return _Search(target, scheme, for_proof, for_runs).run(1 if firmware.exclusive else jobs, progress)
    except SnapshotsUnusable:
        return None


class _Search:
    def __init__(self, target: Target, scheme: Scheme, for_proof: TimedGraph, for_runs: TimedGraph) -> None:
        self.target, self.scheme, self.known = target, scheme, Known()
        self.prover = Prover(target, for_proof, scheme.depth, scheme.stop_at_first)
        self.budget = Budget(target.clock)
        self.guided = Guided(for_runs, target.kinds, self.budget, scheme.seed, scheme.most_faults)
        self.others: tuple[dict[str, Any], dict[str, Any]] = {}, {}
        self.real: dict[Finding, bool] = {}
        self.was_closed = False

    def run(self, jobs: int, progress: Callable[[Known], None]) -> Known:
        scheme, known, clock = self.scheme, self.known, self.target.clock
        lanes: list[Lane[Any]] = [
            Lane(self._prove(), self._news_of_proof, self.prover.resume, clock),
            Lane(self._guide(), self._news_of_runs, self.guided.graph.start, clock),
        ]
        others = sum(steps for _, steps in (*scheme.after_proof.values(), *scheme.beside_guided.values()))
        rounds = math.ceil(2 * (scheme.proof + scheme.further + scheme.guided + others) / TURN) + 20
        has_proof_ended, turns_left, said_at = False, math.inf, time.monotonic()
        with Budget(clock).applied(), closing(in_turns(lanes, self.target, rounds, jobs)) as turns:
            for number, (lane, (news, others), is_done) in enumerate(turns):
                known.others |= others
                if lane:
                    known.is_doubted |= news.is_doubted
                    known.guided = replace(news, findings=self._confirmed(news.findings))
                else:
                    self._take_proof(news)
                    has_proof_ended = is_done
                    self.was_closed |= not number and known.proof.proved == "any"
                progress(known)
                if time.monotonic() > said_at + _STATUS_EVERY_S:
                    said_at = time.monotonic()
                    logging.getLogger("fdirlab").info(_status(known))
                if known.is_broken():
                    turns_left = min(turns_left, 0 if scheme.stop_at_first else _TURNS_AFTER_A_VIOLATION)
                is_settled = known.proof.complete and known.others.keys() >= scheme.beside_guided.keys()
                is_sure = known.proof.proved == "any" or not scheme.further or self._has_guided_enough(number)
                if (turns_left := turns_left - 1) < 0 or (has_proof_ended and is_settled and is_sure):
                    break
        return known

    def _has_guided_enough(self, turns: int) -> bool:
        """A proof for the depth leaves the guided search only the longer sequences, for a shorter while."""
        return bool(self.known.proof.proved) and turns * TURN > _GUIDED_FIRST

    def _confirmed(self, findings: list[Finding]) -> list[Finding]:
        """Keep the findings that are real. A mistake in the description is raised, if none is."""
        target = self.target
        for finding in sorted(findings, key=lambda each: each.name == MISTAKE):
            if finding.name == MISTAKE and any(self.real.values()):
                break
            if finding not in self.real:
                is_sure = not (self.known.is_doubted or finding.name == MISTAKE)
                self.real[finding] = is_sure or is_real(finding, target.testbed, target.firmware)
        return [each for each in findings if self.real.get(each)]

    def _take_proof(self, news: Known) -> None:
        known, proof = self.known, news.proof
        known.is_doubted |= news.is_doubted
        known.finished, known.broken_by = news.finished, news.broken_by
        known.is_closed, known.has_gone_further = news.is_closed, news.has_gone_further
        findings = self._confirmed(proof.findings)
        if proof.findings and not findings:
            proof.complete = known.is_closed = False
            proof.notes = [
                *proof.notes,
                "A violation on the graph did not come again with the firmware itself.",
            ]
        known.proof = replace(
            proof, findings=findings, counts=Counter({e.name: proof.counts[e.name] for e in findings})
        )

    def _prove(self) -> Script:
        scheme, prover = self.scheme, self.prover
        yield from prover.to_depth(scheme.proof)
        yield from prover.further(min(scheme.further, TURN), scheme.depth + _FAULTS_BEFORE_COUNTERS)
        for name, (work, steps) in scheme.after_proof.items():
            if prover.searched().proved != "any" and not prover.proof.violations:
                yield True
                self.others[0][name] = work(steps + max(scheme.proof - prover.spent, 0))
                yield True
        yield from prover.further(scheme.further - TURN)

    def _guide(self) -> Script:
        scheme, guided, budget = self.scheme, self.guided, self.budget
        runs = guided.work()

        def guide(steps: float) -> Script:
            guided.graph.start()
            with budget.applied():
                while (
                    budget.spent < max(_SATED_AFTER, _SATED_RATIO * guided.news_at) and budget.spent < steps
                ):
                    found = len(guided.violations)
                    next(runs)
                    yield len(guided.violations) > found
                    if guided.violations and not guided.graph.doubt():
                        return

        if not self.was_closed:
            yield from guide(min(scheme.guided, _GUIDED_FIRST))
        for name, (work, steps) in scheme.beside_guided.items():
            self.others[1][name] = work(steps)
            yield True
        if not self.was_closed and not budget.ran_out:
            yield from guide(scheme.guided)

    def _news_of_proof(self) -> tuple[Known, dict[str, Any]]:
        prover, proof = self.prover, self.prover.proof
        news = Known(prover.searched(), finished=max(proof.finished, 0), broken_by=proof.broken_by)
        news.is_doubted = bool(prover.whole or prover.disagreement or proof.graph.doubt())
        news.has_gone_further = len(proof.levels) > self.scheme.depth + 1
        news.is_closed = proof.is_closed and not proof.violations
        return news, self.others[0]

    def _news_of_runs(self) -> tuple[Tried, dict[str, Any]]:
        guided, name_of = self.guided, self.target.testbed.wording.name_of
        struck = Counter(
            {name_of(each.name, each.unit): n for each, n in guided.struck.items() if each.is_fault}
        )
        findings = findings_of(guided.violations[-_TURNS_AFTER_A_VIOLATION:])
        logged, is_doubted = set(guided.graph.logged), bool(guided.graph.doubt())
        return Tried(guided.runs, guided.longest, struck, logged, findings, is_doubted), self.others[1]


def _status(known: Known) -> str:
    proof, modes = known.proof, len(known.proof.proved_by_mode)
    place = f"is at {counted(len(proof.depths), 'fault')}" if proof.depths else "is still at no fault"
    if proof.complete:
        place = f"has covered {counted(known.finished, 'fault')}"
    elif modes and proof.depths:
        place += f", and has finished {proof.modes_finished()} of {modes} failure modes"
    so_far = "A requirement is broken" if known.is_broken() else "No violation so far"
    return f"{so_far}. The proof {place}. The guided search has made {counted(known.guided.runs, 'run')}."
