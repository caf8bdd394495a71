"""The sensors' packets on a network with faults, and what the firmware can do about them.

A mission has a Feed only while its network differs from a new one. Links settle within microseconds,
so their state is not kept from one try to the next: each starts a path afresh, with the faults of the moment.
"""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

from ...firmware_py import interface as hw
from ...firmware_py.interface import CommandKind, Event, EventKind
from ...firmware_py.task import Readings
from ..clock import NEVER
from ..computers.computer import Bench, Computer
from ..computers.control import impossible
from ..computers.ledger import Record
from ..computers.units import PATH_NAME
from . import injection, sensor_packets
from .characters import EOP
from .injection import ends_at, path_of
from .path import TIME_OUT, Arrivals, carry_fast
from .requirements import LinkRequirements
from .rmap import BadPacket

LINK_COMMANDS = frozenset({int(CommandKind.RETRY_LINK), int(CommandKind.SWITCH_PATH)})
TRIES = 3
"""How many there is time for before a frame."""
FRAMES_REPORTED = 8
"""Of an outage. After these the firmware hears of it at the 16th, the 32nd and so on."""


class _Delayed(NamedTuple):
    due: int
    packet: bytes
    record: Record


class Feed:
    """Fetches each frame's sensor packet over the path in use, and carries out the link commands."""

    def __init__(self, bench: Bench, computer: Computer) -> None:
        self.bench, self.computer, self.log = bench, computer, bench.ledger.log
        self.path = 0
        self.lasting: list[Record] = []
        self.waiting: list[Record] = []
        """The faults that have yet to meet their packet. Each try meets one."""
        self.delayed: list[_Delayed] = []
        self.failures = 0
        self.requirements = LinkRequirements(self.log, bench.hardware.frame)
        self.fetched = self.first_held = 0
        """The last frame that had its tries, and the first of the outage, if there is one."""
        self.asked_again = False
        self.misread: tuple[int, Readings, list[Record]] | None = None
        """The frame for which wrong readings have passed every check, those, and their causes."""

    def first_due(self, earliest: int) -> int:
        """Return when to fetch the first packet. The tries for a frame are in the last tick before it."""
        return self._due(max(earliest // self.bench.hardware.frame, self.fetched) + 1)

    def as_new(self) -> bool:
        """Say whether the network is again like a new one, so that the Feed can be dropped."""
        return not (
            self.path or self.lasting or self.waiting or self.delayed or self.failures or self.misread
        )

    def still_there(self) -> set[Record]:
        lasting = (record for record in self.lasting if ends_at(record.fault) > self.log.now)
        return {*lasting, *self.waiting, *(late.record for late in self.delayed)}

    def strike(self, record: Record) -> None:
        kind = record.fault.kind
        # The other path is switched off, so it has no credit to lose.
        if kind != "lost_credit" or path_of(record) == self.path:
            (self.lasting if kind in injection.LASTING else self.waiting).append(record)

    def execute(self, kind: int, target: int) -> None:
        if kind == CommandKind.SWITCH_PATH:
            if target not in (hw.PATH0, hw.PATH1):
                raise impossible(f"switch_path takes PATH0 or PATH1, not {target}")
            self.path = target >> 1
        self.log.add("action", CommandKind(kind).name.lower(), PATH_NAME[1 << self.path])
        # Links that start again count their credit afresh.
        self.lasting = [record for record in self.lasting if record.fault.kind != "lost_credit"]
        self.asked_again = True

    def fetch(self, tell_firmware: Callable[[Event], None]) -> int:
        """Get the packet of the coming frame, and return when to do so next."""
        computer, frame = self.computer, self.computer.frame + 1
        self.fetched, self.misread = frame, None
        self.lasting = [record for record in self.lasting if ends_at(record.fault) > self.log.now]
        blocked = {path_of(r) for r in self.lasting + self.waiting if r.fault.kind != "lost_credit"}
        was_steady = not self.waiting
        self.first_held = self.first_held or frame
        outage = frame - self.first_held + 1
        reported = outage <= FRAMES_REPORTED or outage.bit_count() == 1
        rows = len(self.log.rows)
        self.requirements.begin_frame(self.path, self.lasting)
        arrived = self._insist(frame, tell_firmware, reported)
        # Firmware that was told something may have changed the path, even after the packet had come.
        eventful = len(self.log.rows) > rows
        self.waiting = [record for record in self.waiting if path_of(record) == self.path]

        if arrived:
            self.first_held = outage = 0
        elif outage == 1:
            self.log.add("held_output")
        if computer.starved != min(outage, 2) or self.misread:
            computer.starved, computer.unsettled = min(outage, 2), True
        if reported or arrived:
            self.requirements.end_frame(self.path, arrived, hopeless=len(blocked) == 2)
        if self.bench.every_frame or eventful or self.waiting or self.misread or (outage and not was_steady):
            return self._due(frame + 1)
        return self._next_change(frame, outage)

    def step(self) -> int:
        """Run the computer's next frame on the readings that it was given."""
        computer = self.computer
        if not self.misread or self.misread[0] != computer.frame + 1 or not computer.running:
            return computer.step()
        frame, readings, causes = self.misread
        for index in range(len(computer.channels)):
            if computer.running >> index & 1:
                computer.wake(index)
        for record in causes:
            record.channels = computer.everything
            computer.ledger.standing.append(record)
        nominal, computer.nominal = computer.nominal, copy(computer.nominal)
        computer.nominal.readings = nominal.readings.copy()
        computer.nominal.readings[frame % nominal.frames] = readings
        code = computer.step()
        computer.nominal = nominal
        return code

    def _insist(self, frame: int, tell: Callable[[Event], None], reports_failure: bool) -> bool:
        """Try for as long as the firmware asks and there is time. Return whether a packet was accepted."""
        for number in range(TRIES):
            arrived, symptoms = self._try(frame, self.log.now + number * TIME_OUT)
            self.requirements.note_try(self.path, arrived)
            if not (symptoms or self.failures) or not (arrived or reports_failure):
                return arrived
            self.failures, self.asked_again = 0 if arrived else self.failures + 1, False
            self.log.add("event", "link", PATH_NAME[1 << self.path], self.failures, spell(symptoms))
            tell(Event(int(EventKind.LINK), 1 << self.path, symptoms, self.failures))
            if arrived or not self.asked_again:
                return arrived
        return False

    def _try(self, frame: int, now: int) -> tuple[bool, int]:
        """Send the frame's packet once. Return whether the computer accepted one, and what it saw amiss."""
        nominal = self.bench.nominal
        epoch = frame % nominal.frames
        true = nominal.readings[epoch]
        (packet,) = sensor_packets.pack(true[1:4], true.altitude_m, epoch)
        lasting = [record for record in self.lasting if path_of(record) == self.path]
        passing = [record for record in self.waiting if path_of(record) == self.path][:1]
        self.waiting = [record for record in self.waiting if record not in passing]

        sent = [(0, one) for one in injection.mishandle(packet, passing)]
        for record in passing:
            if record.fault.kind == "late" and not lasting:
                self.delayed.append(_Delayed(now + injection.lasts(record.fault), packet, record))
        due = [late for late in self.delayed if late.due < now + TIME_OUT]
        self.delayed = [late for late in self.delayed if late not in due]
        due = [late for late in due if path_of(late.record) == self.path]
        # What has come since the last try is waiting in the computer's buffer.
        early = [late.packet for late in due if late.due < now and not lasting]
        sent += sorted((late.due - now, late.packet) for late in due if late.due >= now)
        if lasting or passing or due:
            arrivals = injection.carry(sent, [record.fault for record in lasting + passing])
        else:
            arrivals = Arrivals([(one, EOP) for one in carry_fast([packet])])
        arrivals.packets[:0] = [(one, EOP) for one in carry_fast(early)]

        readings, symptoms = _receive(arrivals, epoch, self.bench.hardware.packet_crc)
        # On a path that is already out, a second fault finds no packet to spoil.
        causes = lasting or [*dict.fromkeys(passing + [late.record for late in due])]
        for record in causes if symptoms else ():
            self.bench.ledger.detect(record)
        if readings is not None and readings != true:
            self.misread = frame, readings, causes
        return readings is not None, symptoms

    def _next_change(self, frame: int, outage: int) -> int:
        """Return the time until which every frame's try would end as this one did."""
        times = [late.due - TIME_OUT for late in self.delayed]
        times += [ends_at(record.fault) for record in self.lasting]
        if outage:
            times.append(self._due(self.first_held + (1 << outage.bit_length()) - 1))
        soonest = min(times, default=NEVER)
        return NEVER if soonest >= NEVER else self._due(max(soonest // self.bench.hardware.frame, frame) + 1)

    def _due(self, frame: int) -> int:
        return frame * self.bench.hardware.frame - 1


def _receive(arrivals: Arrivals, epoch: int, check_crc: bool) -> tuple[Readings | None, int]:
    """Take the first sound packet with the frame's sequence count, as the computer's interface does."""
    accepted, symptoms = None, hw.LINK_ERROR * arrivals.link_error | hw.OVERRUN * arrivals.overrun
    for packet, end in arrivals.packets:
        try:
            (readings,), (count,) = sensor_packets.unpack([packet] if end == EOP else [], check_crc)
        except BadPacket:
            symptoms |= hw.BAD_PACKET
        else:
            if accepted is None and count == epoch % sensor_packets.COUNTS:
                accepted = readings
            else:
                symptoms |= hw.OUT_OF_SEQUENCE
    return accepted, symptoms | hw.NO_PACKET * (accepted is None)


_SYMPTOMS = {
    hw.LINK_ERROR: "link error",
    hw.BAD_PACKET: "bad packet",
    hw.OUT_OF_SEQUENCE: "out of sequence",
    hw.OVERRUN: "overrun",
    hw.NO_PACKET: "time-out",
}


def spell(symptoms: int) -> str:
    return ", ".join(word for bit, word in _SYMPTOMS.items() if symptoms & bit)
