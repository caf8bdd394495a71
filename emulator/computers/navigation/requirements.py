"""The requirements on sensor FDIR.

Firmware is blamed for a loss only where the true faults and the checks that it was shown agree.
"""

from ....firmware_py.interface import STAR_PAIR, ZENITH1, ZENITH2, Event, EventKind
from ...log import Log
from ..units import MEASUREMENT_NAME, SENSOR_NAME, SENSORS
from .evidence import ANGLES, ASTROS, SOURCES, failing, sources_of, suspects
from .sensors import Sensors
from .settings import Navigation

MOST_UNHEEDED_CHECKS = 5
FEWEST_BLIND_CHECKS = 15
"""With no zenith angle, this is time enough to try every reset and every spare before safe mode."""
FEWEST_UNUSED_CHECKS = 5
"""A measurement that could be had may stay out for a quarter of the orbit, and for at least so many."""


class SensorRequirements:
    def __init__(self, navigation: Navigation, sensors: Sensors, log: Log, published: bool) -> None:
        self.sensors, self.log, self.published = sensors, log, published
        self.blind = 0
        """The checks in a row that both zenith angles have failed, for a true fault."""
        self.most_unused = max(-(-navigation.checks // 4), FEWEST_UNUSED_CHECKS)
        self.latest = Event(EventKind.SENSORS)
        self.recent = [0, 0, 0]
        """The measurements that were in doubt at each of the last three checks."""
        self.alarmed = False
        self.suspected = self.reset = self.replaced = 0
        """The sensors that a check has pointed to, that were reset, and that were replaced, so far."""
        self.unheeded, self.unused = dict.fromkeys(SOURCES, 0), dict.fromkeys(SOURCES, 0)
        """For each measurement, the checks in a row that count toward R10 and R16."""

    def note_check(self, event: Event) -> None:
        """Record what a check found, before the firmware is told."""
        doubtful = failing(event)
        if event.code & STAR_PAIR and not doubtful & ANGLES:
            doubtful |= ANGLES
        self.latest, self.recent = event, [*self.recent[1:], doubtful]
        self.alarmed |= bool(event.units or event.code)
        named = suspects(event) | suspects(event, known=self.suspected & ASTROS)
        self.suspected |= named
        for measurement, sources in SOURCES.items():
            if doubtful & measurement and not sources & named & ~self.replaced:
                # The spares of the obvious suspects did not help, so any source may be at fault.
                self.suspected |= sources

    def check_answer(self, trusted: int, spares: int) -> None:
        """Judge what the firmware did about a check. This is not called in safe mode."""
        event, faulty = self.latest, self._faulty()
        lost = all(angle & failing(event) and faulty & SOURCES[angle] for angle in (ZENITH1, ZENITH2))
        self.blind = self.blind + 1 if lost else 0
        if self.published and self.blind == max(self.most_unused, FEWEST_BLIND_CHECKS):
            cause = f"both zenith angles failed {self.blind} checks in a row, and safe mode was not entered"
            self.log.violate("R20", cause)
        for measurement in SOURCES:
            name, in_use = MEASUREMENT_NAME[measurement], trusted & measurement
            self.unheeded[measurement] = self.unheeded[measurement] + 1 if in_use & failing(event) else 0
            if self.unheeded[measurement] == MOST_UNHEEDED_CHECKS:
                cause = f"{name} failed {MOST_UNHEEDED_CHECKS} checks in a row and is still in use"
                self.log.violate("R10", cause)
            why = "" if in_use else self._why_usable(measurement, spares)
            self.unused[measurement] = self.unused[measurement] + 1 if why else 0
            if self.unused[measurement] == self.most_unused:
                self.log.violate(
                    "R16", f"{name} was left out of the fit for {self.most_unused} checks, {why}"
                )

    def check_switch(self, sensors: int) -> None:
        if not self.alarmed:
            self.log.violate("R11", "the firmware sent switch_sensors although no check had failed")
        elif sound := sensors & ~self.suspected & ~self._faulty():
            named = SENSOR_NAME[self.suspected].replace("+", " or ")
            cause = f"the spare of {SENSOR_NAME[sound]} was spent on a sound unit; the checks named {named}"
            self.log.violate("R18", cause)
        self.replaced |= sensors

    def check_safe_mode(self, spares: int) -> None:
        if not self.alarmed:
            self.log.violate("R11", "the firmware sent safe_mode although no check had failed")
        elif why := self._why_needless(ZENITH1, spares) or self._why_needless(ZENITH2, spares):
            self.log.violate("R15", f"the firmware went to safe mode although {why}")

    def _why_usable(self, measurement: int, spares: int) -> str:
        faulty, named = self._faulty() & SOURCES[measurement], suspects(self.latest) & SOURCES[measurement]
        if not self.recent[-1] & measurement:
            return "" if faulty else "although it was sound and passed them all"
        if faulty and faulty == named and not faulty & ~spares:
            return f"although they named {SENSOR_NAME[faulty]}, whose spare was never tried"
        return ""

    def _why_needless(self, angle: int, spares: int) -> str:
        name, faulty = MEASUREMENT_NAME[angle], self._faulty() & sources_of(angle)
        if not faulty:
            passed = sum(not doubtful & angle for doubtful in self.recent)
            return f"{name} was sound, and had passed {passed} of the last 3 checks" if passed >= 2 else ""
        untried = spares | ~(self.reset | self._faulty(past_reset=True))
        if faulty & ~(suspects(self.latest) & untried):
            return ""
        remedy = "a reset" if faulty & ~spares else "the spare"
        return f"{remedy} of {SENSOR_NAME[faulty]}, which the checks named, would have brought {name} back"

    def _faulty(self, past_reset: bool = False) -> int:
        """The sensors that have a fault now, or only those with one that a reset does not cure."""
        faults = self.sensors.standing(self.log.now)
        return sum({SENSORS[fault.target] for fault in faults if not (past_reset and fault.cured_by_reset)})
