"""Copies of the reference that each depart from the published policy in one way."""

from fdirlab.firmware_py import EventKind, RedundancyManager, Setting
from fdirlab.firmware_py import interface as hw
from fdirlab.firmware_py.sensor_manager import SensorManager


class HalvesAtOnce(RedundancyManager):
    def on_failure(self, unit):
        return [*super().on_failure(unit), *self.divide_period(2)]


class RetriesLessAfterwards(RedundancyManager):
    def on_failure(self, unit):
        self.retries = 1
        return super().on_failure(unit)


class RetriesForEver(RedundancyManager):
    def on_mismatch(self, fault_code):
        return [hw.rollback()]


class MissesOneCode(RedundancyManager):
    def on_mismatch(self, fault_code):
        return super().on_mismatch(15 if fault_code == hw.CB | hw.C2 else fault_code)


class DropsSooner(RedundancyManager):
    def handle(self, event):
        if event.kind == EventKind.SETTING and event.code == Setting.RETRIES:
            event = event._replace(value=event.value - 1)
        return super().handle(event)


class _WithSensors(RedundancyManager):
    def __init__(self):
        super().__init__()
        self.sensors = self.Sensors(self.settings)


class ForgetsTheVertical(_WithSensors):
    class Sensors(SensorManager):
        def handle(self, event):
            self.switched |= hw.VERTICAL
            return super().handle(event)


class ActsAtFirstAlarm(_WithSensors):
    class Sensors(SensorManager):
        def on_alarm(self, suspects, measurements):
            self.alarms[suspects & hw.ALTIMETER] += 1
            return super().on_alarm(suspects, measurements)


class NeverGivesUp(_WithSensors):
    class Sensors(SensorManager):
        def on_alarm(self, suspects, measurements):
            return super().on_alarm(suspects, 0)
