"""The manager of the TMR computer: resynchronise the odd machine, and drop it if it keeps disagreeing."""

from collections.abc import Mapping

from . import interface as hw
from .interface import Command, Event, Setting


class VoterManager:
    def __init__(self, settings: Mapping[int, int]) -> None:
        self.settings = settings
        self.retries = 0

    def handle(self, event: Event) -> list[Command]:
        """Resynchronise the machine that is out of step, or exclude it once the retries are used up.

        OUTVOTED and REJOINED both name that machine, if there is one.
        """
        machine = event.units & -event.units
        if machine and self.retries < self.settings[Setting.RETRIES]:
            self.retries += 1
            return [hw.resynchronise(machine)]
        self.retries = 0
        return [hw.exclude(machine)] if machine else []
