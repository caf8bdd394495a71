"""Everything that is said about a finished campaign, from one pass over its log."""

import shlex
from collections import Counter
from typing import Any

import pyarrow as pa

from ...emulator import REQUIREMENTS
from ..estimators.design import design_of
from ..estimators.estimation import Estimation
from ..estimators.histories import Log, campaign_histories
from ..estimators.models import AS_BUILT, PUBLISHED, Comparison, Model
from ..store.events import select
from ..store.folder import Folder
from .timeline import violation

EXAMPLES_PER_REQUIREMENT = 10


class _Violations:
    def __init__(self, folder: Folder) -> None:
        path = str(folder.path)
        self.folder = shlex.quote(f"./{path}" if path.startswith("-") else path)
        self.counts: Counter[str] = Counter()
        self.examples: list[dict[str, Any]] = []

    def add(self, table: pa.Table) -> None:
        for row in select(table, "violation").to_pylist():
            self.counts[row["name"]] += 1
            if self.counts[row["name"]] <= EXAMPLES_PER_REQUIREMENT:
                mission = row["mission"]
                replay = f"fdirlab replay {self.folder} --mission {mission}"
                example = violation(row["time_us"], row["name"], row["detail"])
                self.examples.append({"mission": mission, **example, "replay": replay})


def summarise_campaign(folder: Folder) -> dict[str, Any]:
    log, manifest = Log(folder.path, folder), folder.manifest
    design = design_of(folder)
    violations, estimation = _Violations(folder), Estimation(log)
    as_built = Comparison(log, Model(AS_BUILT, design=design))
    for table in folder.shards():
        violations.add(table)
        estimation.add_shard(table)
        as_built.tally.add(campaign_histories(table, design.computer, stop_outside=True))
    published = None
    if design.computer == "dual":
        comparison = Comparison(log, Model(PUBLISHED, design=design))
        comparison.tally = estimation.measures.tally
        published = comparison.result()
    validation, estimates = as_built.result(), estimation.result()
    return {
        "verdict": validation["verdict"],
        "reason": validation["reason"],
        "passed": not violations.counts and validation["verdict"] != "departs",
        "computer": design.computer,
        "mode": manifest["mode"],
        "missions": manifest["missions"],
        "duration": design.duration,
        "seed": manifest["seed"],
        "firmware": manifest["firmware"],
        "faults": estimates["faults"],
        "outcomes": estimates["outcomes"],
        "violations": violations.examples,
        "violation_counts": {
            name: violations.counts[name] for name in REQUIREMENTS if name in violations.counts
        },
        "departures": validation["departures"],
        "validation": validation,
        "published": published,
        "estimates": estimates,
        "digest": manifest["digest"],
        "out": str(folder.path),
    }
