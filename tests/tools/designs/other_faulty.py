"""Faulty firmware whose harm shows only in the outcome."""

from fdirlab.firmware_py import EventKind as E
from fdirlab.firmware_py import RedundancyManager
from fdirlab.firmware_py import interface as hw
from other_sound import ANGLES, LeakyBucket, OneSuspectAtATime, PrefersPrime


class NeverTakesBack(OneSuspectAtATime):
    def select(self, bad):
        return super().select(bad | self.dropped)


class DropsBothAngles(OneSuspectAtATime):
    def select(self, bad):
        return super().select(bad | ANGLES if bad & ANGLES else bad)


class KeepsItsSpares(OneSuspectAtATime):
    def remedy(self, suspects):
        self.spares = 0
        return super().remedy(suspects)


class SwapsTheAstroSensors(OneSuspectAtATime):
    def remedy(self, suspects):
        return super().remedy([sensor ^ 3 if sensor < hw.VERTICAL else sensor for sensor in suspects])


class BlamesTheVertical(OneSuspectAtATime):
    def suspects(self, measurement, event):
        return [hw.VERTICAL] * bool(measurement & ANGLES) + [*super().suspects(measurement, event)]


class SafeWithOneAngleLeft(OneSuspectAtATime):
    def remedy(self, suspects):
        return super().remedy(suspects) or [hw.safe_mode()]


class SafeBeforeAnyRemedy(OneSuspectAtATime):
    def select(self, bad):
        return [hw.safe_mode()] if bad & ANGLES == ANGLES else super().select(bad)


class BackToPrimeEveryTenSeconds(PrefersPrime):
    FIRST_MS = LONGEST_MS = 10_000


class BackToPrimeAndSlowToLeave(PrefersPrime):
    """Each of its tries, four minutes apart, costs a frame."""

    FIRST_MS = LONGEST_MS = 240_000

    def handle(self, event):
        return [hw.retry_link()] if event.kind == E.LINK and 0 < event.value < 4 else super().handle(event)


class NeverGivesUp(LeakyBucket):
    MOST_STRIKES = 10**6


class NeverForgives(LeakyBucket):
    def tick(self):
        return []


class LeavesACurableLastProcessor(LeakyBucket):
    def strike(self, unit):
        return super().strike(unit) if self.service == hw.A | hw.B else []


class KeepsTheShortPeriod(RedundancyManager):
    def divide_period(self, divider):
        return super().divide_period(max(divider, self.period_divider))


class SwitchesAllItEverReset(OneSuspectAtATime):
    def remedy(self, suspects):
        commands = super().remedy(suspects)
        if commands and commands[0].kind == hw.CommandKind.SWITCH_SENSORS:
            others, self.spares = self.was_reset & self.spares, self.spares & ~self.was_reset
            return [hw.switch_sensors(commands[0].target | others)]
        return commands
