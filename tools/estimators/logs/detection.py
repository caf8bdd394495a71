"""What became of the faults of a campaign: outcomes, detection coverage and latency."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from ...store.events import TICKS_PER_HOUR, pc, select
from . import intervals
from .dependability import figure
from .tally import Sums, merge_sums

OUTCOMES = ("masked", "latent", "detected", "escaped", "missed")
SENSORS = "sensors"
SENSOR_KINDS = ("dead", "stuck", "bias", "drift", "noise", "spikes", "wrong_star")
"""Their periodic checks are far slower than the comparators, so they have a latency of their own."""
_DORMANT = ("checkpoint", "stuck_agree", "stuck_mismatch", "disconnect", "babbling", "dead_router")
"""These can lie unseen until another fault uncovers them, so the overall latency leaves them out."""
TOOK_EFFECT = ("detected", "escaped", "missed")


class Detection:
    """Accumulates the outcomes and the detection latencies of faults, by kind."""

    def __init__(self, confidence: float) -> None:
        self.alpha = 1 - confidence
        self.outcomes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.latencies: defaultdict[str, Sums] = defaultdict(Sums)

    def add(self, table: pa.Table) -> None:
        faults = named_by_rate(select(table, "fault")).group_by(["name", "detail"], use_threads=False)
        for row in faults.aggregate([([], "count_all")]).to_pylist():
            for kind in (row["name"], "all", *[SENSORS] * (row["name"] in SENSOR_KINDS)):
                self.outcomes[kind][row["detail"]] += row["count_all"]
        detections = named_by_rate(select(table, "detected"))
        for name in pc.unique(detections["name"]).to_pylist():
            hours = detections.filter(pc.equal(detections["name"], name))["value"].to_numpy() / TICKS_PER_HOUR
            for kind in (name,) if name in _DORMANT else (name, SENSORS if name in SENSOR_KINDS else "all"):
                self.latencies[kind].add(hours, np.ones(len(hours)), len(hours))

    def merge(self, other: "Detection") -> None:
        for kind, counts in other.outcomes.items():
            self.outcomes[kind].update(counts)
        merge_sums(self.latencies, other.latencies)

    def summary(self, kind: str = "all") -> dict[str, Any]:
        """Return the outcomes, the coverage and the latency of one kind of fault.

        Coverage is the share of the faults that took effect which were caught with no wrong output.
        """
        counts = self.outcomes.get(kind, Counter())
        effective = sum(counts[outcome] for outcome in TOOK_EFFECT)
        share = counts["detected"] / effective if effective else np.inf
        return {
            "faults": counts.total(),
            "outcomes": {outcome: counts[outcome] for outcome in OUTCOMES},
            "coverage": figure(share, *intervals.binomial(counts["detected"], effective, self.alpha)),
            "latency": self._latency(self.latencies.get(kind, Sums())),
        }

    def by_kind(self) -> dict[str, dict[str, Any]]:
        kinds = sorted(
            self.outcomes.keys() - {"all", SENSORS}, key=lambda kind: (-self.outcomes[kind].total(), kind)
        )
        return {kind: self.summary(kind) for kind in kinds}

    def _latency(self, sums: Sums) -> dict[str, Any]:
        """The mean hours from a fault to its detection."""
        count = sums.events
        if not count:
            return figure(np.inf, 0, np.inf) | {"max": None}
        ones = Sums(count, count, count, 1, count)
        low, high = intervals.total(sums, ones, sums.largest, self.alpha)
        return figure(sums.total / count, low / count, high / count) | {"max": sums.largest}


def named_by_rate(rows: pa.Table) -> pa.Table:
    """Rename the flips in checkpoint memory to `checkpoint`, since they have a rate of their own."""
    name = pc.if_else(pc.starts_with(rows["target"], "checkpoint"), "checkpoint", rows["name"])
    return rows.set_column(rows.schema.get_field_index("name"), "name", name)
