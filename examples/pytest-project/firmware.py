"""The firmware under test: the reference, but it reloads a whole processor where one channel would do."""

from fdirlab.firmware_py import Command, RedundancyManager
from fdirlab.firmware_py import interface as hw


class Cautious(RedundancyManager):
    def on_failure(self, unit: int) -> list[Command]:
        return super().on_failure(hw.processor_of(unit))
