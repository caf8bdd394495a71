"""Sensor FDIR at three levels. At each: diagnose, recover, check again, and escalate if that did not help.

Unit level: reset the suspects.
System level: switch to their spares, or else navigate without the measurements that they spoil.
Spacecraft level: with no zenith angle left, go to safe mode.

A measurement that was given up is used again once it has passed two checks in a row. If a given-up angle
keeps failing while its astro sensor looks sound, the vertical builder gets its reset and its spare.
"""

from collections import Counter
from collections.abc import Mapping

from . import interface as hw
from .interface import (
    ALTIMETER,
    ALTITUDE,
    ASTRO1,
    ASTRO2,
    STAR_PAIR,
    VERTICAL,
    ZENITH1,
    ZENITH2,
    Command,
    Event,
    Setting,
)

ANGLES = ZENITH1 | ZENITH2
FEEDS = {ASTRO1: ZENITH1, ASTRO2: ZENITH2, VERTICAL: ANGLES, ALTIMETER: ALTITUDE}
MOST_DOUBTS = 8
"""The star pair is blind to some faults of an astro sensor for a few checks in each orbit."""

# The angle between the stars does not involve the vertical, so only an astro sensor can spoil it. Where it
# is right and one zenith angle is wrong, geometry cannot tell that astro sensor from the vertical builder.
SUSPECTS_BY_FAILED_TESTS = {
    0: 0,
    ZENITH1: ASTRO1 | VERTICAL,
    ZENITH2: ASTRO2 | VERTICAL,
    ZENITH1 | ZENITH2: VERTICAL,
    STAR_PAIR: ASTRO1 | ASTRO2,
    STAR_PAIR | ZENITH1: ASTRO1,
    STAR_PAIR | ZENITH2: ASTRO2,
    STAR_PAIR | ZENITH1 | ZENITH2: ASTRO1 | ASTRO2 | VERTICAL,
}


class SensorManager:
    def __init__(self, settings: Mapping[int, int]) -> None:
        self.settings = settings
        self.switched = 0
        self.held_back = 0
        self.given_up = 0
        """Measurements kept out of the fit: until they pass a check again, and until they pass two."""
        self.failed = self.passed_lately = 0
        """The measurements that failed the latest check, and the angles that passed it or the one before."""
        self.alarms: Counter[int] = Counter()
        self.was_reset = 0
        self.doubts = 0
        """The checks in a row in which a given-up angle has pointed to the vertical builder."""

    def handle(self, event: Event) -> list[Command]:
        self._take_back(event.code | fed_by(event.units))
        ignored = self.given_up | (STAR_PAIR if self.given_up & ANGLES else 0)
        faulty = sum(sensor for sensor, feeds in FEEDS.items() if sensor & event.units and feeds & ~ignored)
        bad = (event.code | fed_by(faulty)) & ~ignored
        commands = self.hold_back(bad & ~STAR_PAIR) + self._reconsider(event)
        # The altimeter shares nothing with the others, so its faults are dealt with apart.
        if bad & ALTITUDE:
            commands += self.on_alarm(ALTIMETER, ALTITUDE)
        if bad & ~ALTITUDE:
            suspects = faulty & ~ALTIMETER or SUSPECTS_BY_FAILED_TESTS[bad & ~ALTITUDE]
            commands += self.on_alarm(suspects, fed_by(faulty) & ANGLES or bad & ~ALTITUDE)
        return commands

    def _take_back(self, failed: int) -> None:
        """Take back the given-up measurements that have passed two checks in a row.

        What is no longer given up counts as held back, so that `hold_back` restores it.
        """
        recovered = self.given_up & ~(failed | self.failed)
        self.given_up &= ~recovered
        self.held_back |= recovered & ~STAR_PAIR
        self.failed, self.passed_lately = failed, ANGLES & ~(failed & self.failed)

    def hold_back(self, bad: int) -> list[Command]:
        """Drop the measurements that have turned bad, and restore those that have cleared.

        A fault may have begun late in the check before the one that shows it, so that one goes too.
        """
        new, cleared = bad & ~self.held_back, self.held_back & ~bad & ~self.given_up
        self.held_back = bad
        commands = [hw.drop_measurements(new, checks_back=2)] if new else []
        return [*commands, hw.restore_measurements(cleared)] if cleared else commands

    def _reconsider(self, event: Event) -> list[Command]:
        """The fault for which an angle was given up may have hidden one in the vertical builder."""
        angles = event.code & self.given_up & ANGLES & ~fed_by(event.units)
        self.doubts = self.doubts + 1 if angles and not event.code & STAR_PAIR else 0
        return self._remedy(VERTICAL) if self.doubts > MOST_DOUBTS else []

    def _remedy(self, suspects: int) -> list[Command]:
        """Reset the suspects, or else switch to their spares. Do nothing if both have been tried."""
        if fresh := suspects & ~self.was_reset:
            self.was_reset |= fresh
            return [hw.report_suspects(suspects, hw.UNIT_LEVEL), hw.reset_sensors(fresh)]
        if spares := suspects & self.settings.get(Setting.SPARE_SENSORS, 0) & ~self.switched:
            self.switched |= spares
            return [hw.report_suspects(suspects, hw.SYSTEM_LEVEL), hw.switch_sensors(spares)]
        return []

    def on_alarm(self, suspects: int, measurements: int) -> list[Command]:
        """Act on repeated alarms: reset the suspects, then switch or give them up, then go to safe mode."""
        # The first check may hold only the start of a fault, so it is not enough for a diagnosis.
        group = suspects & ALTIMETER
        self.alarms[group] += 1
        if self.alarms[group] < 2:
            return []
        if commands := self._remedy(suspects):
            return commands
        report = hw.report_suspects(suspects, hw.SYSTEM_LEVEL)
        given_up = self.given_up | (measurements if measurements == STAR_PAIR else measurements & ~STAR_PAIR)
        # There is no way back from safe mode, so it waits while an angle sometimes passes or may be cured.
        if given_up & ANGLES == ANGLES:
            if self.passed_lately:
                return [report]
            if self.doubts and (commands := self._remedy(VERTICAL)):
                return commands
        self.alarms[group], self.given_up = 0, given_up
        if given_up & ANGLES != ANGLES:
            return [report]
        return [hw.report_suspects(suspects, hw.SPACECRAFT_LEVEL), hw.safe_mode()]


def fed_by(sensors: int) -> int:
    """Return the measurements that depend on any of these sensors."""
    measurements = 0
    for sensor, feeds in FEEDS.items():
        measurements |= feeds if sensor & sensors else 0
    return measurements
