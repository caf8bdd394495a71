import pytest
from fdirlab.emulator import HOUR, SECOND, Entry, Fault, Hardware, Limits, Mission
from fdirlab.firmware_py import RedundancyManager


class Flight(list):
    def of(self, event):
        return [entry for entry in self if entry.event == event]

    def names(self, event):
        return [entry.name for entry in self.of(event)]

    @property
    def actions(self):
        return [f"{entry.name} {entry.target}".removesuffix(" all").strip() for entry in self.of("action")]

    @property
    def outcomes(self):
        return [entry.detail for entry in self.of("fault")]

    @property
    def configuration(self):
        return self[-1].name

    def total(self, name):
        return next(entry.value for entry in self.of("total") if entry.name == name)


@pytest.fixture
def fly():
    """Faults are (seconds, kind, target[, position[, width]])."""

    def fly(*faults, firmware=RedundancyManager, duration=HOUR, limits=None, **hardware):
        plan = [Fault(round(seconds * SECOND), *rest) for seconds, *rest in faults]
        mission = Mission(Hardware(**hardware), limits or Limits(), firmware)
        return Flight(Entry(*row) for row in mission.run(plan, duration))

    return fly
