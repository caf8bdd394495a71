"""A mission whose clock is driven from outside, and which takes faults that nobody planned."""

from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import attrgetter

from ...firmware_py.interface import Event, EventKind
from ..clock import NEVER
from ..log import Row
from ..mission import Mission
from ..plant import Abandoned, Fault
from ..port import Port
from .channel import Channel
from .navigation.plant import OrbitPlant
from .navigation.settings import SensorFault, as_logged
from .plant import ComputerPlant

MAX_FAULTS = 100_000
"""The log is kept whole, so this bounds the memory that a client can fill."""

_TIME = attrgetter("time")


class CannotInject(Exception):
    """A fault cannot be added to the live mission. The message says why."""


class WatchedPort(Port):
    """A port that remembers the fault code that the firmware was last given."""

    fault_code = 0
    """The last fault code that was not 0."""

    def exchange(self, event: Event) -> Sequence[tuple[int, int, int]]:
        if event.kind in (EventKind.MISMATCH, EventKind.DONE):
            self.fault_code = event.code or self.fault_code
        elif event.kind == EventKind.OUTVOTED:
            self.fault_code = event.units
        return super().exchange(event)


class LiveMission(Mission[ComputerPlant]):
    def __init__(self, plant: ComputerPlant, faults: Sequence[Fault | SensorFault], duration: int) -> None:
        """Wrap a plant, whose port must be a WatchedPort."""
        super().__init__(plant)
        self.script, self.duration = [*map(as_logged, faults)], duration
        self.counts: Counter[str] = Counter()
        self._counted = 0

    def run_live(self, drive: Callable[[], None]) -> list[Row]:
        """Run the mission under `drive`, which moves the clock and adds faults, and return the log.

        The mission ends when `drive` returns or the firmware fails.
        """
        with suppress(Abandoned):
            self.start()
            self._stop_if_abandoned()
            drive()
        return self.run((), self.log.now)

    @property
    def fault_code(self) -> int:
        assert isinstance(self.port, WatchedPort)
        return self.port.fault_code

    @property
    def over(self) -> bool:
        return self.log.now >= self.duration

    def advance_by(self, ticks: int) -> None:
        until = min(self.log.now + ticks, self.duration)
        while self.script and self.script[0].time <= until:
            self.strike(self.script.pop(0))
        self.advance(until)
        self._stop_if_abandoned()

    def strike_now(self, faults: Sequence[Fault | SensorFault]) -> None:
        if len(self.plant.ledger.records) + len(self.script) + len(faults) > MAX_FAULTS:
            raise CannotInject(f"a mission takes at most {MAX_FAULTS} faults")
        for fault in faults:
            if isinstance(fault, Fault):
                self._attempt(self.plant.strike, fault)
            else:
                self._strike_sensor(fault)
        self._stop_if_abandoned()

    def count(self, event: str) -> int:
        """Count the rows of this event in the log so far."""
        self.counts.update(row[1] for row in self.log.rows[self._counted :])
        self._counted = len(self.log.rows)
        return self.counts[event]

    def total(self, name: str) -> int:
        return self.plant.totals[name] + self.plant.computer.totals().get(name, 0)

    def channel(self, index: int) -> Channel:
        """Return a channel for reading, with its memory up to date."""
        astray = self.plant.computer.astray
        channel = self.plant.computer.wake(index)
        self.plant.computer.astray = astray
        return channel

    def _stop_if_abandoned(self) -> None:
        if self.abandoned:
            raise Abandoned

    def _strike_sensor(self, fault: SensorFault) -> None:
        """Add a sensor fault. The sensors are read a batch ahead, so it starts with the next batch."""
        orbit = self.plant
        if not isinstance(orbit, OrbitPlant):
            raise CannotInject("only a navigation mission has sensors that can fail")
        if len(orbit.batches) < 2:
            raise CannotInject("the orbit's last readings have been taken")
        fault = fault._replace(time=orbit.batches[-2].start * orbit.hardware.frame)
        place = bisect_right(orbit.sensors.faults, fault.time, key=_TIME)
        orbit.sensors.faults.insert(place, fault)
        orbit.sensors.cured_at.insert(place, NEVER)
        insort(self.script, as_logged(fault), key=_TIME)
