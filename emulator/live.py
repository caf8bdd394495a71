"""A mission whose clock is driven from outside, and which takes faults that nobody planned."""

from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Callable, Sequence
from operator import attrgetter

from ..firmware_py.interface import Event, EventKind
from .channel import Channel
from .clock import NEVER
from .faults import Fault
from .log import Row
from .mission import Abandoned, Mission
from .navigation.mission import OrbitMission, as_logged
from .navigation.settings import SensorFault
from .requirements import FirmwareFailure

MAX_FAULTS = 100_000
"""The log is kept whole, so this bounds the memory that a client can fill."""

_TIME = attrgetter("time")


class CannotInject(Exception):
    pass


class LiveMission(Mission):
    def fly_live(
        self, faults: Sequence[Fault | SensorFault], duration: int, drive: Callable[[], None]
    ) -> list[Row]:
        """`drive` moves the clock and adds faults. The mission ends when it returns or the firmware fails."""
        self.script, self.duration = self._plan(faults), duration
        self.fault_code = 0
        """The last that was not 0."""
        self.counts: Counter[str] = Counter()
        self._counted = 0
        try:
            self._start()
            drive()
        except (FirmwareFailure, Abandoned) as failure:
            return self._close(self.log.now, failure)
        return self.run((), self.log.now)

    @property
    def over(self) -> bool:
        return self.log.now >= self.duration

    def advance_by(self, ticks: int) -> None:
        until = min(self.log.now + ticks, self.duration)
        while self.script and self.script[0].time <= until:
            self._advance(self.script[0].time)
            self._inject(self.script.pop(0))
        self._advance(until)

    def strike_now(self, faults: Sequence[Fault | SensorFault]) -> None:
        if len(self.ledger.records) + len(self.script) + len(faults) > MAX_FAULTS:
            raise CannotInject(f"a mission takes at most {MAX_FAULTS} faults")
        for fault in faults:
            if isinstance(fault, Fault):
                self._inject(fault)
            else:
                self._strike_sensor(fault)

    def count(self, event: str) -> int:
        """Of the log's rows so far."""
        self.counts.update(row[1] for row in self.log.rows[self._counted :])
        self._counted = len(self.log.rows)
        return self.counts[event]

    def total(self, name: str) -> int:
        return self.totals[name] + self.computer.totals().get(name, 0)

    def channel(self, index: int) -> Channel:
        """With its memory up to date, to be read."""
        astray = self.computer.astray
        channel = self.computer.wake(index)
        self.computer.astray = astray
        return channel

    def _plan(self, faults: Sequence[Fault | SensorFault]) -> list[Fault]:
        return [fault for fault in faults if isinstance(fault, Fault)]

    def _strike_sensor(self, fault: SensorFault) -> None:
        raise CannotInject("only a navigation mission has sensors that can fail")

    def _exchange(self, event: Event) -> None:
        if event.kind in (EventKind.MISMATCH, EventKind.DONE):
            self.fault_code = event.code or self.fault_code
        elif event.kind == EventKind.OUTVOTED:
            self.fault_code = event.units
        super()._exchange(event)


class LiveOrbit(LiveMission, OrbitMission):
    def _plan(self, faults: Sequence[Fault | SensorFault]) -> list[Fault]:
        return self.prepare(faults)

    def _strike_sensor(self, fault: SensorFault) -> None:
        """The sensors are read a batch ahead, so the fault starts with the next batch."""
        if len(self.batches) < 2:
            raise CannotInject("the orbit's last readings have been taken")
        fault = fault._replace(time=self.batches[-2].start * self.hardware.frame)
        place = bisect_right(self.sensors.faults, fault.time, key=_TIME)
        self.sensors.faults.insert(place, fault)
        self.sensors.cured_at.insert(place, NEVER)
        insort(self.script, as_logged(fault), key=_TIME)
