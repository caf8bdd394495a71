"""One mission: the clock loop that drives a plant."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from .log import Row
from .plant import Abandoned, Fault, Plant
from .port import FirmwareFailure

PlantT = TypeVar("PlantT", bound=Plant)


class Mission(Generic[PlantT]):
    """Drives a plant through time, and applies faults to it."""

    def __init__(self, plant: PlantT) -> None:
        self.plant, self.log, self.port = plant, plant.log, plant.port
        self.started = self.abandoned = False

    def run(self, faults: Iterable[Fault], duration: int) -> list[Row]:
        """Simulate the whole mission, and return its log.

        Args:
            faults: The faults to apply, in time order and all before the end.
            duration: The length of the mission in ticks.

        Returns:
            The rows of the log, as tuples with the fields of Entry. A broken requirement is a row with the
            event "violation", and raises nothing.

        Raises:
            FirmwareLost: The board or the process that runs the firmware stopped answering.
        """
        self.start()
        for fault in faults:
            self.strike(fault)
        self.advance(duration)
        self.log.now = duration
        self.plant.close(self.abandoned)
        return self.log.rows

    def start(self) -> None:
        """Switch the plant on and start the firmware, unless that has been done."""
        if not self.started:
            self.started = True
            # A bench that stands in for the firmware may need to know when each call is made.
            if watch_clock := getattr(self.port.make_firmware, "watch_clock", None):
                watch_clock(self.log)
            self._attempt(self.plant.start)

    def advance(self, until: int) -> None:
        """Move the clock to `until`, and let everything happen that is due by then."""
        self._attempt(self._run_clock, until)

    def strike(self, fault: Fault) -> None:
        """Advance to the time of a fault, and apply it."""
        self.advance(fault.time)
        self._attempt(self.plant.strike, fault)

    def _run_clock(self, until: int) -> None:
        while happening := self.plant.next_happening(until):
            self.log.now, happen = happening
            happen()
        self.log.now = until

    def _attempt(self, action: Callable[..., None], *arguments: Any) -> None:
        if not self.abandoned:
            try:
                action(*arguments)
            except (FirmwareFailure, Abandoned) as cause:
                self.abandoned = True
                self.plant.abandon(cause)
