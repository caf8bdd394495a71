"""The sensor commands, and ground truth about what sensor FDIR did."""

import numpy as np

from ...firmware_py.interface import ALTITUDE, ASTRO1, ASTRO2, STAR_PAIR, ZENITH1, ZENITH2, Event
from ...firmware_py.sensor_manager import FEEDS
from ..control import impossible
from ..ledger import Ledger, Record
from ..units import MEASUREMENT_NAME, SENSOR_NAME, SENSORS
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
    """Each command is a method of the same name."""

    def __init__(self, navigation: Navigation, sensors: Sensors, ledger: Ledger) -> None:
        self.sensors, self.ledger, self.log = sensors, ledger, ledger.log
        self.spares = navigation.spare_sensors
        self.trusted = ALL_MEASUREMENTS
        self.safe = False
        self.used = np.zeros((navigation.epochs, 3), bool)
        self.batch_starts: list[int] = []
        self.records: dict[int, Record] = {}
        self.faulty = 0
        """The sensors in which a fault has acted."""
        self.diagnoses: set[int] = set()

    def collect(self, epochs: slice, valid: np.ndarray) -> None:
        self.batch_starts.append(epochs.start)
        self.used[epochs] = valid & _columns(self.trusted)

    def judge(self, event: Event, epochs: slice, computer_went_wrong: bool) -> None:
        """Set a check's findings against the faults that really acted."""
        for number, record in self.records.items():
            sensor = SENSORS[record.fault.target]
            if self.sensors.acting(number, epochs).any():
                record.active = True
                self.faulty |= sensor
            tests = FEEDS[sensor] | (STAR_PAIR if sensor in (ASTRO1, ASTRO2) else 0)
            if record.active and (event.units & sensor or event.code & tests):
                self.ledger.detect(record)
        if (event.units or event.code) and not self.faulty and not computer_went_wrong:
            self.log.add("false_alarm", "", SENSOR_NAME[event.units], 0, MEASUREMENT_NAME[event.code])

    def execute(self, name: str, target: int, value: int) -> None:
        of_measurements = name.endswith("measurements")
        if name != "safe_mode" and not 0 < target <= (
            ALL_MEASUREMENTS if of_measurements else sum(SENSORS.values())
        ):
            raise impossible(f"{name} names target {target}, which does not exist")
        names = MEASUREMENT_NAME if of_measurements else SENSOR_NAME
        self.log.add("action", name, "" if name == "safe_mode" else names[target], value)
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
        self.sensors.cure(sensors, self.log.now, by_spare=False)

    def switch_sensors(self, sensors: int, value: int) -> None:
        if sensors & ~self.spares:
            raise impossible(f"there is no spare for {SENSOR_NAME[sensors & ~self.spares]}")
        self.spares &= ~sensors
        self.sensors.cure(sensors, self.log.now, by_spare=True)

    def safe_mode(self, target: int, value: int) -> None:
        self.safe = True


def _columns(measurements: int) -> np.ndarray:
    return np.array([bool(measurements & bit) for bit in (ZENITH1, ZENITH2, ALTITUDE)])
