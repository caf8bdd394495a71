"""One orbit of navigation: sensors, computer and firmware together, and the fit of what was delivered."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....firmware_py.interface import Event, EventKind, Setting
from ....firmware_py.orbit_fit import NoSolution, Solution, fit_orbit
from ....firmware_py.sensor_checks import Batch, SensorChecks
from ....firmware_py.task import HALF_TURN, UNIT_LENGTH
from ...clock import SECOND
from ...log import Log
from ...plant import Fault, Happening
from ...port import Port
from ..computer import Bench
from ..control import COMMAND_NAMES
from ..ledger import Ledger
from ..nominal import NominalRun
from ..plant import ComputerPlant
from ..settings import Hardware, Limits
from ..units import MEASUREMENT_NAME, SENSOR_NAME, SENSORS
from .sensor_unit import ALL_MEASUREMENTS, COMMANDS, SensorUnit
from .sensors import Sensors
from .settings import Navigation, SensorFault

CLEAN_CHECKS_REPORTED = 2

_RESULT_UNITS = np.array([math.pi / HALF_TURN, math.pi / HALF_TURN, 1e-3])


class OrbitPlant(ComputerPlant):
    """A computer that navigates for one orbit on sensors that can fail.

    The readings depend on what the firmware does, so the nominal run grows a batch at a time.
    """

    def __init__(
        self,
        hardware: Hardware,
        limits: Limits,
        port: Port,
        navigation: Navigation,
        faults: Sequence[Fault | SensorFault],
        stream: str,
        every_frame: bool = False,
    ) -> None:
        """The sensors take their faults from `faults` now. The mission strikes all, each `as_logged`."""
        self.navigation, self.deviations = navigation, {}
        hardware, nominal = replace(hardware, frame=navigation.frame), NominalRun(navigation.epochs + 1)
        self.bench = Bench(hardware, limits, nominal, Ledger(Log()), every_frame, self.deviations)
        in_sensors = [fault for fault in faults if isinstance(fault, SensorFault)]
        self.sensors = Sensors(navigation, navigation.frame, stream, in_sensors)
        self.unit = SensorUnit(
            navigation, self.sensors, self.bench.ledger, self.deviations, limits.policy == "published"
        )
        self.sensor_unit = self.unit
        self.measured = np.zeros((navigation.epochs, 3))
        self.valid = np.zeros((navigation.epochs, 3), bool)
        edges = np.linspace(0, navigation.epochs, navigation.checks + 1).round().astype(int).tolist()
        self.batches = [slice(*ends) for ends in pairwise(edges)][::-1]
        interval, chance = navigation.frame / SECOND, navigation.false_alarm / navigation.checks
        self.checks = SensorChecks(navigation.geometry, interval, navigation.prior, chance)
        self.clean_checks = CLEAN_CHECKS_REPORTED
        self.last_finding = Event(EventKind.SENSORS)
        self.served: int | None = None
        """The right outputs that came before safe mode, once that is entered."""
        self.solution: Solution | None = None
        self.status, self.reason = "failed", ""
        self._read_batch()
        super().__init__(self.bench, port)

    def next_happening(self, until: int) -> Happening | None:
        if self.batches and (end := (self.batches[-1].stop - 1) * self.hardware.frame) <= until:
            # A sensor fault at this very instant has already acted on the batch, so it is logged first.
            struck = len(self.unit.records)
            if end < until or struck >= sum(fault.time <= end for fault in self.sensors.faults):
                return super().next_happening(end) or (end, self._end_batch)
        return super().next_happening(until)

    def strike(self, fault: Fault) -> None:
        if fault.target in SENSORS:
            self.unit.records.append(self.ledger.open(fault))
        else:
            super().strike(fault)

    def _start_events(self) -> list[Event]:
        # New firmware knows nothing of what the old one had dropped.
        self.unit.trusted = ALL_MEASUREMENTS
        return [
            Event(EventKind.SETTING, 0, Setting.SPARE_SENSORS, self.unit.spares),
            *super()._start_events(),
        ]

    def _execute(self, kind: int, target: int, value: int) -> None:
        if COMMAND_NAMES.get(kind) in COMMANDS:
            self.unit.execute(COMMAND_NAMES[kind], target, value)
            if self.unit.safe and self.served is None:
                self.served = self.computer.frame - self.lost_frames()
        else:
            super()._execute(kind, target, value)

    def _end_batch(self) -> None:
        epochs = self.batches.pop()
        if not self.unit.safe:
            self._check(epochs)
        if self.batches:
            self._read_batch()

    def _read_batch(self) -> None:
        epochs = self.batches[-1]
        self.packets = self.sensors.read(epochs)
        self.bench.nominal.extend(self.packets.readings(epochs.start))

    def _check(self, epochs: slice) -> None:
        packets, frames = self.packets, range(epochs.start, epochs.stop)
        results = [self.deviations.get(frame, self.bench.nominal.results[frame]) for frame in frames]
        self.measured[epochs] = [result[1:4] if result else (0, 0, 0) for result in results] * _RESULT_UNITS
        delivered = np.array([result is not None for result in results])
        directions, altitude = packets.directions / UNIT_LENGTH, packets.altitude_m / 1000
        batch = Batch(
            directions, altitude, packets.answered, packets.in_view, self.measured[epochs], delivered
        )
        self.valid[epochs] = batch.valid
        self.unit.collect(epochs, batch.valid)
        event = self.checks.check(batch, self.unit.trusted)
        self.unit.note_faults(epochs)
        self.unit.note_check(event)
        self.clean_checks = 0 if event.units or event.code else self.clean_checks + 1
        if event != self.last_finding:
            self.last_finding = event
            self.log.add(
                "event", "sensors", SENSOR_NAME[event.units], event.value, MEASUREMENT_NAME[event.code]
            )
        if self.clean_checks <= CLEAN_CHECKS_REPORTED:
            self._exchange(event)
            self._observe()
        self.unit.judge_answer(event)

    def _conclude(self) -> None:
        navigation, totals = self.navigation, self.totals
        if self.served is not None:
            right = totals["frames"] - totals["held_outputs"] - totals["wrong_outputs"]
            self.log.add("total", "safe_mode_outputs", "", right - self.served)
        try:
            self.solution = fit_orbit(
                navigation.geometry, self.sensors.times, self.measured, self.unit.used, navigation.prior
            )
        except NoSolution as error:
            self.reason = str(error)
        else:
            error = self.solution.offset - navigation.offset
            within = abs(error) <= np.repeat([navigation.position_limit, navigation.velocity_limit], 3)
            self.status = "operational" if within.all() else "partial" if within.any() else "failed"
            self.reason = f"{within.sum()} of the 6 errors are within the limits"
        self.log.add("navigation", self.status, "", self.solution.rank if self.solution else 0, self.reason)
