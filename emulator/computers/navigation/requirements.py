"""The requirements on sensor FDIR.

Firmware is blamed for a loss only where the true faults and the checks that it was shown agree.
"""

from ....firmware_py.interface import (
    ALTIMETER,
    ASTRO1,
    ASTRO2,
    STAR_PAIR,
    VERTICAL,
    ZENITH1,
    ZENITH2,
    Event,
    EventKind,
)
from ...clock import NEVER
from ...log import Log
from ..requirements import POLICY_NOTE
from ..units import MEASUREMENT_NAME, SENSOR_NAME, SENSORS
from .evidence import ANGLES, ASTROS, SOURCES, failing, made_from, sources_of, suspects
from .sensors import Sensors
from .settings import Navigation

MOST_UNHEEDED_CHECKS = 5
MOST_HASTY_CHECKS = 4
"""So few ambiguous checks do not outweigh a long run that named one sensor."""
CHECKS_TO_TRY_ALL = 15
"""This is time enough to try every reset and every spare."""
FEWEST_UNUSED_CHECKS = 5
"""A measurement that could be had may stay out for a quarter of the orbit, and for at least so many."""


class SensorRequirements:
    def __init__(self, navigation: Navigation, sensors: Sensors, log: Log, published: bool) -> None:
        self.sensors, self.log, self.published = sensors, log, published
        self.blind = 0
        """The checks in a row that both zenith angles have failed, for a true fault."""
        self.most_unused = max(-(-navigation.checks // 4), FEWEST_UNUSED_CHECKS)
        self.most_untried = max(self.most_unused, CHECKS_TO_TRY_ALL)
        self.latest = Event(EventKind.SENSORS)
        self.recent = [0, 0, 0]
        """The measurements that were in doubt at each of the last three checks."""
        self.alarms = 0
        self.suspected = self.reset = self.replaced = 0
        """The sensors that are under suspicion, that were ever reset, and that were replaced."""
        self.unheeded, self.unused = dict.fromkeys(SOURCES, 0), dict.fromkeys(SOURCES, 0)
        """For each measurement, the checks in a row that count toward R10 and R16."""
        self.named = dict.fromkeys(SENSORS.values(), 0)
        """For each sensor, the checks in a row that count toward R23."""
        self.clean = dict.fromkeys(SENSORS.values(), 0)
        """For each sensor, the checks in a row that it has passed. Enough of them clear it of suspicion."""
        self.named_alone, self.ambiguous = dict.fromkeys((ASTRO1, ASTRO2), 0), 0
        """The checks that named just that astro sensor, and the latest in a row that named several."""
        self.interval = navigation.duration // navigation.checks

    def note_check(self, event: Event) -> None:
        """Record what a check found, before the firmware is told."""
        doubtful = failing(event)
        if event.code & STAR_PAIR and not doubtful & ANGLES:
            doubtful |= ANGLES
        self.latest, self.recent = event, [*self.recent[1:], doubtful]
        self.alarms += bool(event.units or event.code)
        # An astro sensor that was suspected earlier may be what spoils the star pair.
        named = suspects(event, self.suspected & ASTRO1) | suspects(event, self.suspected & ASTRO2)
        named |= suspects(event)
        for measurement, sources in SOURCES.items():
            if doubtful & measurement and not sources & named & ~self.replaced:
                # The spares of the obvious suspects did not help, so any source may be at fault.
                named |= sources
        if (pointing := suspects(event) & ~ALTIMETER) in self.named_alone:
            self.named_alone[pointing] += 1
        elif pointing == ASTROS:
            # A star pair that fails by itself no longer says which sensor spoils an angle.
            self.named_alone = dict.fromkeys(self.named_alone, -NEVER)
        self.ambiguous = self.ambiguous + 1 if pointing.bit_count() > 1 else 0
        for sensor, checks in self.clean.items():
            self.clean[sensor] = 0 if made_from(sensor) & doubtful or sensor & named else checks + 1
        if named:
            cleared = sum(sensor for sensor, checks in self.clean.items() if checks >= self.most_unused)
            self.suspected = self.suspected & ~cleared | named

    def check_answer(self, trusted: int, spares: int) -> None:
        """Judge what the firmware did about a check. This is not called in safe mode."""
        event, faulty = self.latest, self._faulty()
        lost = all(angle & failing(event) and faulty & SOURCES[angle] for angle in (ZENITH1, ZENITH2))
        self.blind = self.blind + 1 if lost else 0
        if self.published and self.blind == self.most_untried:
            cause = f"both zenith angles failed {self.blind} checks in a row, and safe mode was not entered"
            self.log.violate("R20", cause)
        if self.published:
            self._check_remedies(spares)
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
        if not self.alarms:
            self.log.violate("R11", "the firmware sent switch_sensors although no check had failed")
        elif sound := sensors & ~self.suspected & ~self._faulty():
            named = SENSOR_NAME[self.suspected].replace("+", " or ")
            cause = f"the spare of {SENSOR_NAME[sound]} was spent on a sound unit; the checks named {named}"
            self.log.violate("R18", cause)
        elif self.published and (cause := self._why_hasty(sensors & VERTICAL & ~self._faulty())):
            self.log.violate("R18", cause + POLICY_NOTE)
        elif self.published and self._was_brief():
            cause = f"the spare of {SENSOR_NAME[sensors]} was spent on one fault that had already passed"
            self.log.violate("R24", cause)
        self._note_remedy(sensors)
        self.replaced |= sensors

    def note_reset(self, sensors: int) -> None:
        self._note_remedy(sensors & ~self.reset)
        self.reset |= sensors

    def check_safe_mode(self, spares: int) -> None:
        if not self.alarms:
            self.log.violate("R11", "the firmware sent safe_mode although no check had failed")
        elif why := self._why_needless(ZENITH1, spares) or self._why_needless(ZENITH2, spares):
            self.log.violate("R15", f"the firmware went to safe mode although {why}")

    def _note_remedy(self, sensors: int) -> None:
        """Give firmware more time while it is working through the suspects."""
        if sensors & suspects(self.latest):
            self.blind, self.named = 0, dict.fromkeys(self.named, 0)
            self.unused |= {each: 0 for each in SOURCES if each & self.recent[-1]}

    def _check_remedies(self, spares: int) -> None:
        """Judge by R23 each faulty sensor that is named, unless other faults make it useless anyway."""
        faulty = self._faulty()
        for sensor in self.named:
            others, untried = faulty & ~sensor, spares | ~(self.reset | self.replaced)
            named = suspects(self.latest) & suspects(self.latest, known=others)
            useful = made_from(sensor) & ~made_from(others)
            self.named[sensor] = self.named[sensor] + 1 if sensor & faulty & named & untried and useful else 0
            if self.named[sensor] == self.most_untried:
                remedy = "its spare was never tried" if sensor & spares else "it was never reset"
                cause = f"{self.most_untried} checks in a row named the faulty {SENSOR_NAME[sensor]}"
                self.log.violate("R23", f"{cause}, and {remedy}")

    def _why_hasty(self, sound: int) -> str:
        """Say why a few ambiguous checks were no reason to spend these spares, if so."""
        for culprit, checks in self.named_alone.items():
            explains = culprit & self._faulty() and not suspects(self.latest, known=culprit) & sound
            if sound and explains and checks >= self.most_unused and self.ambiguous <= MOST_HASTY_CHECKS:
                return (
                    f"the spare of {SENSOR_NAME[sound]} was spent on a sound unit; {checks} checks named "
                    f"{SENSOR_NAME[culprit]} alone, which is still faulty"
                )
        return ""

    def _was_brief(self) -> bool:
        """Say whether all alarms so far came from one fault, which lasted a check at most and is over."""
        struck = [fault for fault in self.sensors.faults if fault.time <= self.log.now]
        return (
            len(struck) == 1 and struck[0].lasts <= self.interval and self.alarms <= 2 and not self._faulty()
        )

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
