"""Two plausible mistakes. Try: fdirlab run --missions 100 --firmware flawed.py:NeverReprograms"""

from fdirlab.firmware_py import Command, RedundancyManager
from fdirlab.firmware_py import interface as hw


class NeverReprograms(RedundancyManager):
    """Takes every mismatch for a transient."""

    def on_mismatch(self, fault_code: int) -> list[Command]:
        return [hw.rollback()]


class ExcludesAtOnce(RedundancyManager):
    """Takes every mismatch for the end of a processor."""

    def on_mismatch(self, fault_code: int) -> list[Command]:
        return self.exclude(hw.B if fault_code & hw.CB else hw.processor_of(self.in_service))
