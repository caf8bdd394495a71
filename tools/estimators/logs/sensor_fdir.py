"""How well sensor FDIR did in a navigation campaign, where each mission is one orbit."""

import math
from collections import Counter
from typing import Any

import pyarrow as pa

from ...store.events import pc, select
from . import intervals
from .dependability import figure
from .detection import SENSOR_KINDS, SENSORS, Detection


class SensorFdir:
    """Accumulates the detections, isolations, false alarms and safe modes of a navigation campaign."""

    def __init__(self, confidence: float) -> None:
        self.alpha = 1 - confidence
        self.statuses: Counter[str] = Counter()
        self.isolations: Counter[str] = Counter()
        self.fault_free = self.false_alarms = self.safe_modes = 0

    def add(self, table: pa.Table) -> None:
        orbits = select(table, "navigation")
        if not orbits:
            return
        self.statuses.update(orbits["name"].to_pylist())
        self.isolations.update(select(table, "isolation")["name"].to_pylist())
        faults, actions = select(table, "fault"), select(table, "action")
        in_sensors = faults.filter(pc.is_in(faults["name"], pa.array(SENSOR_KINDS)))
        fault_free = _missions(orbits) - _missions(in_sensors) - _missions(select(table, "wrong_output"))
        self.fault_free += len(fault_free)
        self.false_alarms += len(fault_free & _missions(select(table, "false_alarm")))
        self.safe_modes += len(_missions(actions.filter(pc.equal(actions["name"], "safe_mode"))))

    def merge(self, other: "SensorFdir") -> None:
        self.statuses.update(other.statuses)
        self.isolations.update(other.isolations)
        self.fault_free += other.fault_free
        self.false_alarms += other.false_alarms
        self.safe_modes += other.safe_modes

    def result(self, detection: Detection) -> dict[str, Any] | None:
        if not self.statuses:
            return None
        faults, orbits = detection.summary(SENSORS), self.statuses.total()
        missed, detected = faults["outcomes"]["missed"], faults["outcomes"]["detected"]
        return {
            "false_alarms": self._share(self.false_alarms, self.fault_free),
            "misses": self._share(missed, missed + detected),
            "wrong_isolations": self._share(self.isolations["wrong"], self.isolations.total()),
            "safe_mode": self._share(self.safe_modes, orbits),
            "operational": self._share(self.statuses["operational"], orbits),
            "detection_delay": faults["latency"],
            "isolations": {name: self.isolations[name] for name in ("exact", "group", "wrong")},
            "statuses": {name: self.statuses[name] for name in ("operational", "partial", "failed")},
        }

    def _share(self, count: int, among: int) -> dict[str, Any]:
        ends = intervals.binomial(count, among, self.alpha)
        return figure(count / among if among else math.inf, *ends) | {"count": count, "among": among}


def _missions(rows: pa.Table) -> set[int]:
    return set(rows["mission"].to_pylist())
