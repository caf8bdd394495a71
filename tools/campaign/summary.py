"""Everything that is said about a finished campaign, from one pass over its log."""

import shlex
from collections import Counter
from typing import Any

import pyarrow as pa

from ..estimators.logs.campaigns import campaign_histories
from ..estimators.logs.estimate import Estimation
from ..estimators.logs.log import Log
from ..estimators.logs.tally import Tally
from ..estimators.models.catalogue import AS_BUILT, PUBLISHED, Comparison, Model
from ..estimators.models.design import design_of
from ..store.events import pc, select
from ..store.folder import Folder
from .measured import missed_deadline, summarise_measurements
from .precision import judge
from .setup import Campaign
from .testbed import Wording
from .timeline import violation
from .waivers import terms, with_unchecked

EXAMPLES_PER_REQUIREMENT = 10

_NO_MODEL = {
    "model": None,
    "verdict": "inconclusive",
    "reason": "the log was compared with no model; give `fdirlab validate` your own chain",
}


class Summary:
    """Accumulates a campaign's shards, and gives the result of `run`.

    Workers each sum up a shard. Merged in order, their sums are those of one pass, to the last bit.
    """

    def __init__(self, folder: Folder, campaign: Campaign) -> None:
        self.folder, self.campaign, self.log = folder, campaign, Log(folder.path, folder)
        self.estimation = Estimation(self.log)
        self.in_scope = Tally()
        """The tally of each mission up to its first event that the as-built model does not cover."""
        self.deadlines: set[str] = set()
        """The requirements whose deadline has run at some time."""
        self.violation_counts: Counter[str] = Counter()
        self.violations: list[dict[str, Any]] = []
        """The first rows of each requirement."""
        self.waived: Counter[str] = Counter()

    @property
    def missions(self) -> int:
        return self.estimation.measures.tally.missions

    def read(self) -> "Summary":
        for table in self.folder.shards():
            self.add(table)
        return self

    def add(self, table: pa.Table) -> None:
        self.estimation.add_shard(table)
        if self.log.computer:
            self.in_scope.add(campaign_histories(table, self.log.computer, stop_outside=True))
        self.deadlines.update(pc.unique(select(table, "deadline")["name"]).to_pylist())
        self._count(select(table, "violation").to_pylist())
        if self.campaign.waive:
            self.waived.update(select(table, "waived")["name"].to_pylist())

    def merge(self, other: "Summary") -> None:
        self.estimation.merge(other.estimation)
        self.in_scope.merge(other.in_scope)
        self.deadlines |= other.deadlines
        counts = self.violation_counts + other.violation_counts
        self._count(other.violations)
        self.violation_counts = counts
        self.waived += other.waived

    def result(self) -> dict[str, Any]:
        manifest, logged = self.folder.manifest, [("deadline", name) for name in self.deadlines]
        estimates = self.estimation.result()
        validation = (
            self._against(AS_BUILT, self.in_scope)
            if self.log.computer
            else _NO_MODEL | {"departures": [], "rows": []}
        )
        measured = summarise_measurements(self.folder.measurements(), manifest.get("response_deadline_us"))
        published, testbed = None, self.campaign.testbed()
        requirements = testbed.wording.requirements
        if self.log.computer == "dual":
            published = self._against(PUBLISHED, self.estimation.measures.tally)
        broken, sweep = self.violation_counts + self.waived, getattr(self.campaign, "sweep", None)
        untested = testbed.untested(estimates["by_kind"], logged, broken, single=bool(sweep))
        return {
            "verdict": validation["verdict"],
            "reason": validation["reason"],
            "passed": not (self.violation_counts or missed_deadline(measured))
            and (validation["verdict"] != "departs" or bool(testbed.wording.set_aside)),
            **testbed.about,
            "mode": manifest["mode"],
            "missions": manifest["missions"],
            "duration": manifest["model"]["duration"],
            "seed": manifest["seed"],
            "firmware": manifest["firmware"],
            "faults": estimates["faults"],
            "outcomes": estimates["outcomes"],
            "violations": [self._example(row, testbed.wording) for row in self.violations],
            "violation_counts": {
                name: self.violation_counts[name] for name in requirements if name in self.violation_counts
            },
            "requirements": dict(requirements),
            "untested": with_unchecked(untested, requirements, manifest),
            **terms(testbed, self.waived),
            "departures": validation["departures"],
            "validation": validation,
            "published": published,
            "estimates": estimates,
            "precision": judge(manifest["precision"], estimates) if manifest.get("precision") else None,
            **measured,
            "digest": manifest["digest"],
            "out": str(self.folder.path),
        }

    def _count(self, violations: list[dict[str, Any]]) -> None:
        for row in violations:
            self.violation_counts[row["name"]] += 1
            if self.violation_counts[row["name"]] <= EXAMPLES_PER_REQUIREMENT:
                self.violations.append(row)

    def _against(self, model: str, tally: Tally) -> dict[str, Any]:
        comparison = Comparison(self.log, Model(model, design=design_of(self.folder)))
        comparison.tally = tally
        return comparison.result()

    def _example(self, row: dict[str, Any], wording: Wording) -> dict[str, Any]:
        path = str(self.folder.path)
        folder = shlex.quote(f"./{path}" if path.startswith("-") else path)
        return {
            "mission": row["mission"],
            **violation(row["time_us"], row["name"], row["detail"], wording),
            "replay": f"fdirlab replay {folder} --mission {row['mission']}",
        }
