"""The sensor commands, and ground truth about what sensor FDIR did."""

import numpy as np

from ....firmware_py.interface import ALTITUDE, ZENITH1, ZENITH2, Event
from ....firmware_py.task import Result
from ..control import impossible
from ..ledger import Ledger, Record
from ..units import MEASUREMENT_NAME, SENSOR_NAME, SENSORS
from .evidence import failing, sources_of
from .requirements import SensorRequirements
from .sensors import Sensors
from .settings import Navigation

ALL_MEASUREMENTS = ZENITH1 | ZENITH2 | ALTITUDE
COMMANDS = (
    "report_suspects",
    "drop_measurements",
    "restore_measurements",
    "reset_sensors",
    "switch_sensors",
    "safe_mode",
)


class SensorUnit:
    """Carries out the firmware's sensor commands. Each command is a method of the same name."""

    def __init__(
        self,
        navigation: Navigation,
        sensors: Sensors,
        ledger: Ledger,
        deviations: dict[int, Result | None],
        published: bool,
    ) -> None:
        self.deviations = deviations
        self.sensors, self.ledger, self.log = sensors, ledger, ledger.log
        self.spares = navigation.spare_sensors
        self.trusted = ALL_MEASUREMENTS
        self.safe = False
        self.used = np.zeros((navigation.epochs, 3), bool)
        self.batch_starts: list[int] = []
        self.records: list[Record] = []
        """Of the sensors' faults so far, in their order."""
        self.faulty = 0
        """The sensors in which a fault has acted."""
        self.diagnoses: set[int] = set()
        self.false_alarm = False
        self.requirements = SensorRequirements(navigation, sensors, self.log, published)

    def collect(self, epochs: slice, valid: np.ndarray) -> None:
        self.batch_starts.append(epochs.start)
        self.used[epochs] = valid & _columns(self.trusted)

    def note_faults(self, epochs: slice) -> None:
        for number, record in enumerate(self.records):
            if self.sensors.acting(number, epochs).any():
                record.active = True
                self.faulty |= SENSORS[record.fault.target]

    def note_check(self, event: Event) -> None:
        self.requirements.note_check(event)
        if event.units or event.code:
            self._note_alarm()

    def judge_answer(self, event: Event) -> None:
        """Credit the detections and check the requirements, once the firmware has answered a check."""
        self._credit(sources_of(failing(event) & ~self.trusted))
        if not self.safe:
            self.requirements.check_answer(self.trusted, self.spares)

    def execute(self, name: str, target: int, value: int) -> None:
        of_measurements = name.endswith("measurements")
        if name != "safe_mode" and not 0 < target <= (
            ALL_MEASUREMENTS if of_measurements else sum(SENSORS.values())
        ):
            raise impossible(f"{name} names target {target}, which does not exist")
        names = MEASUREMENT_NAME if of_measurements else SENSOR_NAME
        self.log.add("action", name, "" if name == "safe_mode" else names[target], value)
        if name == "switch_sensors":
            self.requirements.check_switch(target)
        elif name == "safe_mode" and not self.safe:
            self.requirements.check_safe_mode(self.spares)
        if name != "restore_measurements":
            self._note_alarm()
            self._credit(sources_of(target) if of_measurements else target or sum(SENSORS.values()))
        getattr(self, name)(target, value)

    def report_suspects(self, sensors: int, level: int) -> None:
        if sensors not in self.diagnoses:
            self.diagnoses.add(sensors)
            verdict = "wrong" if not sensors & self.faulty else "group" if sensors & ~self.faulty else "exact"
            self.log.add("isolation", verdict, SENSOR_NAME[sensors])

    def drop_measurements(self, measurements: int, checks_back: int) -> None:
        self.trusted &= ~measurements
        if checks_back and self.batch_starts:
            self.used[self.batch_starts[-checks_back:][0] :] &= ~_columns(measurements)

    def restore_measurements(self, measurements: int, value: int) -> None:
        self.trusted |= measurements

    def reset_sensors(self, sensors: int, value: int) -> None:
        self.requirements.note_reset(sensors)
        self.sensors.cure(sensors, self.log.now, by_spare=False)

    def switch_sensors(self, sensors: int, value: int) -> None:
        if sensors & ~self.spares:
            raise impossible(f"there is no spare for {SENSOR_NAME[sensors & ~self.spares]}")
        self.spares &= ~sensors
        self.sensors.cure(sensors, self.log.now, by_spare=True)

    def safe_mode(self, target: int, value: int) -> None:
        self.safe = True

    def _note_alarm(self) -> None:
        if not self.faulty and not self.false_alarm and not any(self.deviations.values()):
            self.false_alarm = True
            self.log.add("false_alarm")

    def _credit(self, sensors: int) -> None:
        """Count these sensors' faults as detected.

        A sensor fault is detected when the firmware acts on it, not when a check fails.
        """
        for record in self.records:
            if record.active and SENSORS[record.fault.target] & sensors:
                self.ledger.detect(record)


def _columns(measurements: int) -> np.ndarray:
    return np.array([bool(measurements & bit) for bit in (ZENITH1, ZENITH2, ALTITUDE)])
