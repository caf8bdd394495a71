"""PUS-C telecommands and telemetry: event reports (service 5) and the ping (service 17)."""

from binascii import crc_hqx
from collections import Counter
from struct import Struct

from spacepackets.ecss import PusTc, PusTm

from ..log import Row
from .rmap import BadPacket
from .sensor_packets import COUNTS, TRANSFER_HEADER

APID = 1
INFORMATION, LOW, MEDIUM, HIGH = 1, 2, 3, 4

EVENTS = {
    "fault": (1, INFORMATION),
    "detected": (2, LOW),
    "event": (3, LOW),
    "action": (4, INFORMATION),
    "state": (5, INFORMATION),
    "bad_checkpoint": (6, MEDIUM),
    "held_output": (7, MEDIUM),
    "wrong_output": (8, HIGH),
    "restart": (9, MEDIUM),
    "violation": (10, HIGH),
}
"""The identifier and the severity of each row of the log that is reported."""

_PING, _PONG = (17, 1), (17, 2)
_ENABLE_EVENTS, _DISABLE_EVENTS = (5, 5), (5, 6)
_NOT_ACCEPTED = (1, 2)
_BAD_PACKET, _UNKNOWN_COMMAND, _BAD_LIST = b"\0\1", b"\0\2", b"\0\3"
_IDENTIFIERS = frozenset(identifier for identifier, _ in EVENTS.values())
_EVENT_SERVICE = 5
_REPORT = Struct(">HQQ")
_SHORTEST_TELECOMMAND = 13
_SOURCE_ID = slice(9, 11)


class Telemetry:
    """The PUS services for one client.

    Events start with the client's first telecommand, since they would confuse a plain RMAP client.
    """

    def __init__(self) -> None:
        self.enabled: frozenset[int] | None = None
        """The identifiers of the events to report. None until the first telecommand."""
        self.sent = 0
        self.sent_by_type: Counter[tuple[int, int, int]] = Counter()

    def handle(self, packet: bytes, eep: bool = False) -> bytes | None:
        """Carry out a telecommand, and return its answer, if any. Raise BadPacket if it must be dropped."""
        command = packet[len(TRANSFER_HEADER) :]
        if eep or packet[:3] != TRANSFER_HEADER[:3] or len(command) < _SHORTEST_TELECOMMAND:
            raise BadPacket("not a telecommand for the computer")
        source = int.from_bytes(command[_SOURCE_ID])
        try:
            request = _request(command)
        except ValueError:
            return self._pack(_NOT_ACCEPTED, command[:4] + _BAD_PACKET, source)
        kind = request.service, request.message_subtype
        enabled = _IDENTIFIERS if self.enabled is None else self.enabled
        if kind == _PING:
            self.enabled = enabled
            return self._pack(_PONG, destination=source)
        if kind not in (_ENABLE_EVENTS, _DISABLE_EVENTS):
            return self._pack(_NOT_ACCEPTED, command[:4] + _UNKNOWN_COMMAND, source)
        if (listed := _listed_events(bytes(request.app_data))) is None:
            return self._pack(_NOT_ACCEPTED, command[:4] + _BAD_LIST, source)
        self.enabled = listed.union(self.enabled or ()) if kind == _ENABLE_EVENTS else enabled - listed
        return None

    def report(self, row: Row, is_down: bool) -> bytes | None:
        """Make the event report for a row of the log, if the client has enabled that event."""
        time, event, name, target, value, detail = row
        if event not in EVENTS or EVENTS[event][0] not in (self.enabled or ()) or name == "timer":
            return None
        identifier, severity = EVENTS[event]
        data = _REPORT.pack(identifier, time, value) + "\t".join((name, target, detail)).encode()
        return self._pack((_EVENT_SERVICE, HIGH if is_down else severity), data)

    def _pack(self, kind: tuple[int, int], data: bytes = b"", destination: int = 0) -> bytes:
        """Pack a report.

        A reply goes to the source of its telecommand. PUS counts each type for each destination.
        """
        counter = (*kind, destination)
        packet = PusTm(
            *kind,
            source_data=data,
            apid=APID,
            seq_count=self.sent % COUNTS,
            message_counter=self.sent_by_type[counter] % (1 << 16),
            destination_id=destination,
        )
        self.sent += 1
        self.sent_by_type[counter] += 1
        return TRANSFER_HEADER + packet.pack()


def _request(command: bytes) -> PusTc:
    is_telecommand = command[0] >> 3 == 0b00011
    if not is_telecommand or int.from_bytes(command[4:6]) + 7 != len(command) or crc_hqx(command, 0xFFFF):
        raise ValueError("the header, the length or the CRC is wrong")
    return PusTc.unpack(command)


def _listed_events(data: bytes) -> frozenset[int] | None:
    """Parse a list of events: a count in one or two bytes, then two bytes for each identifier.

    No data means all events. A bad list gives None.
    """
    if not data:
        return _IDENTIFIERS
    start = 1 if len(data) % 2 else 2
    listed = [int.from_bytes(data[at : at + 2]) for at in range(start, len(data), 2)]
    is_sound = int.from_bytes(data[:start]) == len(listed) and _IDENTIFIERS.issuperset(listed)
    return frozenset(listed) if is_sound else None
