"""The frames of the serial protocol, and what they carry."""

import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import Any, NamedTuple

import sliplib
from construct import GreedyBytes, Int8ub, Int32ub, Prefixed, Struct

PROTOCOL_VERSION = 1
MAX_REQUEST = 32
MAX_REPLY = 240
"""The longest payloads, in bytes."""
MAX_TEXT = 64
"""Of a name or a build."""
END = b"\xc0"


class Kind(IntEnum):
    HELLO = 0x01
    RESET = 0x02
    EVENT = 0x03
    WELCOME = 0x81
    COMMANDS = 0x82
    FAILED = 0x83
    NO_SESSION = 0x84


class Frame(NamedTuple):
    kind: int
    sequence: int
    attempt: int
    """Counts the sendings of a request from 1. A reply names the one acted on, or 0 if it is a copy."""
    payload: bytes = b""


HEADER: Any = Struct(kind=Int8ub, sequence=Int8ub, attempt=Int8ub, length=Int8ub)
"""Then come the payload, and the CRC-16/CCITT-FALSE of both."""
GREETING: Any = Struct(protocol=Int8ub, token=Int32ub)
"""HELLO and WELCOME begin with this in every version."""
IDENTITY: Any = Struct(
    interface=Int8ub, name=Prefixed(Int8ub, GreedyBytes), build=Prefixed(Int8ub, GreedyBytes)
)
"""The rest of WELCOME."""
FAILURE: Any = Struct(requirement=Int8ub, cause=GreedyBytes)
# EVENT and COMMANDS carry the firmware interface's own layouts.

# Every exchange handles four headers, and construct would take longer over them than the line does.
_HEADER = struct.Struct(">" + "".join(field.fmtstr[1:] for field in HEADER.subcons))
_HEADER_SIZE, _CRC_SIZE = _HEADER.size, 2


def encode(kind: int, sequence: int, attempt: int, payload: bytes = b"") -> bytes:
    """Encode a frame with its CRC. The leading END parts the frame from any noise before it."""
    body = _HEADER.pack(kind, sequence, attempt, len(payload)) + payload
    return END + sliplib.encode(body + crc_hqx(body, 0xFFFF).to_bytes(_CRC_SIZE)) + END


class Decoder:
    """Finds the good frames in a stream. It never holds more than one frame's worth."""

    def __init__(self, max_payload: int) -> None:
        self.max_payload = max_payload
        self.held = b""
        self.discarding = False
        self.refused = 0

    def feed(self, data: bytes) -> list[Frame]:
        *ended, rest = (self.held + data).split(END)
        frames = []
        for escaped in ended:
            if self.discarding:
                self.discarding = False
            elif escaped and (frame := self._decode(escaped)):
                frames.append(frame)
            elif escaped:
                self.refused += 1
        if rest and not self.discarding and self._too_long(rest):
            self.discarding = True
            self.refused += 1
        self.held = b"" if self.discarding else rest
        return frames

    def _too_long(self, start: bytes) -> bool:
        try:
            body = sliplib.decode(start.removesuffix(sliplib.ESC))
        except sliplib.ProtocolError:
            return True
        if len(body) < _HEADER_SIZE:
            return False
        length = _HEADER.unpack_from(body)[-1]
        return length > self.max_payload or len(body) > _HEADER_SIZE + length + _CRC_SIZE

    def _decode(self, escaped: bytes) -> Frame | None:
        try:
            body = sliplib.decode(escaped) if sliplib.ESC in escaped else escaped
        except sliplib.ProtocolError:
            return None
        size = len(body) - _HEADER_SIZE - _CRC_SIZE
        if not 0 <= size <= self.max_payload or crc_hqx(body, 0xFFFF):
            return None
        kind, sequence, attempt, length = _HEADER.unpack_from(body)
        return Frame(kind, sequence, attempt, body[_HEADER_SIZE:-_CRC_SIZE]) if length == size else None
