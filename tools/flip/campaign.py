"""Run the experiments of some plans on all cores, with progress and resuming."""

import hashlib
import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .journal import Journal
from .plans import Plan, split_into_batches
from .subject import FAILING, OUTCOMES, FaultFreeRun, Subject
from .workers import run_batches

Progress = Callable[[int, int], None]

_log = logging.getLogger("fdirlab")


@dataclass
class Findings:
    """A plan, and how each of its experiments ended."""

    plan: Plan
    verdicts: list[str]
    """Those that occur."""
    verdict: np.ndarray
    """For each experiment, an index into `verdicts`."""
    has_detectors: bool

    @property
    def outcome(self) -> np.ndarray:
        """For each experiment, an index into OUTCOMES."""
        outcomes = [OUTCOMES.index(verdict.partition("\n")[0]) for verdict in self.verdicts]
        return np.array(outcomes, np.int64)[self.verdict]

    @property
    def fails(self) -> np.ndarray:
        return np.isin(self.outcome, [OUTCOMES.index(outcome) for outcome in FAILING])

    def having(self, test: Callable[[str], bool]) -> np.ndarray:
        """Say of each experiment whether its verdict passes the test."""
        return np.array([test(verdict) for verdict in self.verdicts], bool)[self.verdict]


def run_plans(
    subject: Subject,
    run: FaultFreeRun,
    plans: Sequence[Plan],
    jobs: int,
    progress: Progress | None = None,
    journal_path: Path | None = None,
) -> list[Findings]:
    """Run the plans' experiments that the journal lacks, and return the findings of each plan."""
    batches = [batch for plan in plans for batch in split_into_batches(plan.experiments, len(run.trace))]
    journal, done = None, {}
    if journal_path:
        settings = subject.program.sha256, subject.describe(), run.memory_map, run.limit
        identity = hashlib.sha256(repr(settings).encode())
        for batch in batches:
            identity.update(batch.tobytes() + b"|")
        journal = Journal(journal_path, identity.hexdigest())
        done = journal.read()
    count, total = sum(map(len, done.values())), sum(map(len, batches))
    if done:
        _log.info(f"Resuming: {count:,} of {total:,} experiments are done.")
    numbers = [number for number in range(len(batches)) if number not in done]
    with closing(run_batches(subject, run, batches, numbers, jobs)) as finished:
        for number, verdicts in finished:
            done[number], count = verdicts, count + len(verdicts)
            if journal:
                journal.add(number, verdicts)
            if progress:
                progress(count, total)
    known: dict[str, int] = {}
    indexes = np.fromiter((known.setdefault(v, len(known)) for n in sorted(done) for v in done[n]), np.int64)
    parts = np.split(indexes, np.cumsum([len(plan) for plan in plans])[:-1])
    return [
        Findings(plan, [*known], part, bool(subject.describe()["detect"]))
        for plan, part in zip(plans, parts, strict=True)
    ]
