"""Putting together the result of `estimate`."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...inputs import InputError
from ...inputs.durations import format_hours
from ...inputs.errors import counted
from ...store.events import select
from ..models.design import design_of
from . import intervals
from .assumptions import doubts_about_states, down_states, stated
from .campaigns import campaign_histories
from .dependability import Measures, figure
from .detection import Detection
from .histories import ROUNDING, Histories
from .life_tests import Ending, examine_endings
from .log import Log
from .sensor_fdir import SensorFdir
from .service import Service
from .spacecraft import count_faults

CURVE_STEPS = 10
_NEGLIGIBLE_SHARE = 0.01


class Estimation:
    """Reads a log, a shard at a time, and gives the result of `estimate`.

    Without `hours`, reliability is for the median mission length, and readiness for a tenth of it.
    """

    def __init__(
        self,
        log: Log,
        hours: float | None = None,
        confidence: float = 0.95,
        down: Sequence[str] | None = None,
        up: Sequence[str] | None = None,
    ) -> None:
        if not 0.5 <= confidence < 1:
            raise InputError(
                "--confidence", f"should be at least 0.5 and below 1, like 0.95, not {confidence:g}"
            )
        self.log, self.confidence, self.down, self.up = log, confidence, down, up
        if isinstance(log.source, Histories):
            horizons = log.source.horizons[log.source.horizons > 0]
        else:
            horizons = [(log.spacecraft or design_of(log.source)).duration]
        usual, longest = float(np.quantile(horizons, 0.5, method="lower")), float(np.max(horizons))
        if hours is not None and hours > longest * (1 + ROUNDING):
            raise InputError(log.path, f"--time is {hours:g} h, but the longest mission lasts {longest:g} h")
        self.steps = [*(usual * step / CURVE_STEPS for step in range(CURVE_STEPS)), usual]
        self.time = usual if hours is None else min(hours, longest)
        self.window = self.steps[1] if hours is None else self.time
        at_each_look = 1 - (1 - confidence) / log.looks
        self.measures = Measures([*self.steps, self.window], at_each_look)
        self.detection = Detection(at_each_look)
        self.sensor_fdir = SensorFdir(at_each_look)
        self.service = Service(at_each_look)
        self.totals: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        """Of a described spacecraft, whose log does not say what became of each."""
        self.states: dict[str, bool] = {}
        """Whether each is down."""
        self.notes: list[str] = []

    def read(self) -> "Estimation":
        if isinstance(self.log.source, Histories):
            self.add(self.log.source)
        else:
            for table in self.log.source.shards():
                self.add_shard(table)
        return self

    def add_shard(self, table: pa.Table) -> None:
        if self.log.spacecraft:
            for histories in self.log.spacecraft.histories(table):
                self.add(histories)
            self.faults += count_faults(table)
            return
        self.add(campaign_histories(table, self.log.computer))
        self.detection.add(table)
        self.sensor_fdir.add(table)
        self.service.add(table)
        for row in (
            select(table, "total")
            .group_by("name", use_threads=False)
            .aggregate([("value", "sum")])
            .to_pylist()
        ):
            self.totals[row["name"]] += row["value_sum"]

    def add(self, histories: Histories) -> None:
        if self.log.spacecraft and self.down is None and self.up is None:
            down = np.array([state.down for state in self.log.spacecraft.states])
            self.notes = ["The system is down while `works` is false."]
        else:
            down, self.notes = down_states(self.log.path, histories.names, self.down, self.up)
        self.states = dict(zip(histories.names, down.tolist(), strict=True))
        self.measures.add(histories, down, whole_log=histories is self.log.source)

    def merge(self, other: "Estimation") -> None:
        """Take in later missions of the same campaign."""
        self.measures.merge(other.measures)
        self.detection.merge(other.detection)
        self.sensor_fdir.merge(other.sensor_fdir)
        self.service.merge(other.service)
        self.totals.update(other.totals)
        self.faults.update(other.faults)
        self.states, self.notes = other.states, other.notes

    def result(self) -> dict[str, Any]:
        measures = self.measures
        over_time = {
            "availability": measures.readiness(0.0),
            "unavailability": measures.unavailability(),
            "service": self._service(),
            "reliability": measures.reliability(self.time),
            "readiness": measures.readiness(self.window),
            "mttf": measures.mttf(),
            "rates": measures.rates(),
            "unseen_rate_limits": measures.unseen_rate_limits(),
            "curves": [
                {
                    "time": step,
                    "readiness": measures.readiness(step),
                    "reliability": measures.reliability(step),
                }
                for step in self.steps
            ],
        }
        notes, warnings = [*self.notes, *self._qualify_mttf(over_time["mttf"]), *self.service.notes()], []
        if self.log.looks > 1:
            notes.append("The campaign was free to stop at a precision, so its intervals are widened.")
        if isinstance(self.log.source, Histories):
            warnings = self._qualify_file(self.log.source, over_time, notes)
        notes += self._qualify_high_end(over_time["mttf"])
        if self.log.is_sweep:
            over_time = dict.fromkeys(over_time)
            notes = [
                "A sweep places its faults, so it measures coverage and latency but no rate or probability."
            ]
        of_faults = self.detection.summary() | {
            "by_kind": self.detection.by_kind(),
            "totals": dict(self.totals),
            "sensor_fdir": self.sensor_fdir.result(self.detection),
        }
        if self.log.spacecraft:
            by_kind = {
                name: {"faults": self.faults[name]}
                for name in sorted(self.faults, key=lambda n: (-self.faults[n], n))
            }
            of_faults = dict.fromkeys(of_faults) | {
                "faults": self.faults.total(),
                "outcomes": {},
                "by_kind": by_kind,
            }
        return {
            "missions": measures.tally.missions,
            "hours": measures.tally.horizons.total,
            "failed_missions": measures.first_failures.failures,
            "confidence": self.confidence,
            "time": self.time,
            "readiness_window": self.window,
            **over_time,
            **(dict.fromkeys(of_faults) if isinstance(self.log.source, Histories) else of_faults),
            **stated(self.log, measures.tally, self.states, notes, warnings),
        }

    def _service(self) -> dict[str, Any] | None:
        """Estimate the delivered service. A described spacecraft serves while it works.

        A rig's log says nothing of outputs, and so has no such figure.
        """
        if self.log.spacecraft:
            return self.measures.readiness(0.0) if self.down is None and self.up is None else None
        return self.service.result(self.measures.unavailability()) if self.log.folder else None

    def _qualify_file(self, histories: Histories, figures: dict[str, Any], notes: list[str]) -> list[str]:
        """Refit or withdraw the figures that a rig's log cannot give as it stands. Returns the warnings."""
        down, polling = np.array([*self.states.values()]), self.log.reading.polling
        chosen = self.down is not None or self.up is not None
        warnings = doubts_about_states(histories.names, down, self.measures.tally, chosen)
        if polling and polling.declared:
            from .polled_figures import refit

            warnings += refit(
                figures, self.log.path, histories, down, polling, self.time, self.window, self.measures.alpha
            )
            notes.append(
                f"The log is polled about every {format_hours(polling.period)}. The rates, MTTF, reliability "
                "and readiness are those of a Markov chain fitted to the samples."
            )
        elif polling:
            warnings.append(
                f"The log looks polled: {polling.evidence()}. Whatever passes between two samples is missed, "
                "so the rates may be far too low, and the MTTF, reliability and readiness too high. Give "
                "--polled to allow for that, or --no-polled if every change is logged."
            )
        ending = examine_endings(histories, down)
        if ending is Ending.AT_FAILURE or (self.log.is_life_data and self.measures.first_failures.failures):
            figures |= {
                key: figure(math.inf, 0, 1) for key in ("availability", "unavailability", "readiness")
            }
            figures["curves"] = None
            notes.append(
                "This is a life test: missions end when they go down, so the log cannot give availability or "
                "readiness."
            )
        elif ending is Ending.UNCLEAR:
            warnings.append(
                "Some missions end while down, and their lengths are taken as planned beforehand. If they "
                "were stopped because they failed, the availability and readiness are too high."
            )
        return warnings

    def _qualify_mttf(self, mttf: dict[str, Any]) -> list[str]:
        failures = self.measures.first_failures
        unfailed = self.measures.tally.missions - failures.failures
        mttf["extrapolated"] = unfailed > 0
        if not unfailed:
            return []
        note = (
            f"The MTTF is extrapolated from the rates seen, as {unfailed:,} of the missions never went down."
        )
        if not (self.log.computer and self.log.folder and design_of(self.log.folder).wears):
            return [f"{note} It is too high if the system wears in a way that its states do not show."]
        mttf["low"] = min(mttf["low"], failures.mttf_floor(self.measures.alpha))
        return [
            f"{note} This computer uses up spare regions, so that is too high, and the interval reaches down "
            "to what the missions themselves show. Longer missions narrow it."
        ]

    def _qualify_high_end(self, mttf: dict[str, Any]) -> list[str]:
        """Say why the MTTF's interval has no high end, or else how far that end can be trusted."""
        failures, polling = self.measures.first_failures.failures, self.log.reading.polling
        if not mttf["value"] or not failures:
            return []
        if mttf["high"] is None:
            cause = "a mission entered a state from which the log shows no way to go down"
            return [] if polling and polling.declared else [f"The MTTF has no upper bound, as {cause}."]
        if (unseen := intervals.binomial(0, failures, self.measures.alpha)[1]) < _NEGLIGIBLE_SHARE:
            return []
        return [
            "The high end of the MTTF holds only if the log shows every long-lived state. With "
            f"{counted(failures, 'failed mission')}, up to {unseen * 100:.0f} % of missions could reach one "
            "that it lacks."
        ]
