"""Choosing how a search drives the firmware: the quickest way that the firmware's answers bear out."""

import math
from collections.abc import Callable
from typing import TypeVar

from ...emulator.budget import Budget, Clock
from ...emulator.firmware_state import SnapshotsUnusable
from ...hil import LoadedFirmware
from ..campaign.testbed import Testbed
from .curable import Counters, find_counters
from .machine import Machine, NotDeterministic, why_no_snapshots

ResultT = TypeVar("ResultT")


class Driver:
    """Runs searches on the firmware in the quickest sound way, and keeps to a slower once that has failed."""

    def __init__(
        self,
        testbed: Testbed,
        firmware: LoadedFirmware,
        kinds: set[str] | None,
        clock: Clock,
        steps: float = math.inf,
    ) -> None:
        """`steps` are for finding the counters."""
        self.firmware, self.make = firmware, testbed.factory(firmware)
        self.replay = why_no_snapshots(firmware)
        """Why it is driven by replay from reset, if it is."""
        self.counters, self.trusted = Counters(), False
        with Budget(clock, steps).applied():
            self.counters = Counters() if self.replay else find_counters(testbed, self.make, kinds)
        self.leaving_out = frozenset(self.counters.names)

    def run(self, job: Callable[[Machine], ResultT]) -> ResultT:
        """Run a job, which audits its machine. Start it again if an answer depends on what was left out."""
        while True:
            machine = Machine(self.firmware, self.make, not self.replay, self.leaving_out, self.trusted)
            try:
                return job(machine)
            except SnapshotsUnusable as cause:
                self.replay = "" if self.leaving_out else str(cause)
            except NotDeterministic:
                if not self.leaving_out:
                    raise
            self.leaving_out = frozenset()

    def notes(self) -> list[str]:
        if self.replay:
            return [f"The firmware was driven by replay from reset, since {self.replay}."]
        if not self.counters.names:
            return []
        if self.leaving_out:
            done = "The search left this out of the state, and no answer that it checked depends on it."
            return [self.counters.advice(), done]
        names = ", ".join(self.counters.names)
        return [
            f"In the firmware, {names} kept equal states apart. Its answers depend on some of this, so the "
            "search kept it all, and was slower."
        ]
