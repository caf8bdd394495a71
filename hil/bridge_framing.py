"""SpaceWire over TCP (SSDTP2): a flag, a zero, ten bytes of length, and the payload."""

import re
from enum import IntEnum
from typing import NamedTuple

HEADER_BYTES = 12
MAX_PACKET = 128 * 1024


class Flag(IntEnum):
    EOP = 0x00
    EEP = 0x01
    FRAGMENT = 0x02
    SEND_TIME_CODE = 0x30
    GOT_TIME_CODE = 0x31
    LINK_RATE = 0x38


class Frame(NamedTuple):
    flag: int
    payload: bytes

    def pack(self) -> bytes:
        return bytes([self.flag, 0]) + len(self.payload).to_bytes(HEADER_BYTES - 2) + self.payload


class Oversized(Exception):
    """A header announces more than MAX_PACKET. The decoder has passed over it, and can go on."""


_HEADER = re.compile(rb"[\x00-\x02]\x00{8}[\x00-\x02]..|[\x30\x31\x38]\x00{10}\x02", re.DOTALL)


class Decoder:
    """Splits a stream into frames, and joins fragments.

    The framing has no marker, so after rubbish the decoder takes the next likely header. It holds at most one
    packet beside what was last fed, if `next_frame` is called until it gives None.
    """

    def __init__(self) -> None:
        self.buffer = bytearray()
        self.fragments = bytearray()
        self.in_step = True
        self.discarding = False
        """Whether the coming fragments belong to a packet that was refused."""
        self.skipped = 0

    def feed(self, data: bytes) -> None:
        self.buffer += data

    def next_frame(self) -> Frame | None:
        buffer = self.buffer
        while len(buffer) >= HEADER_BYTES:
            flag, length = buffer[0], int.from_bytes(buffer[2:HEADER_BYTES])
            of_a_packet = flag <= Flag.FRAGMENT and not buffer[1]
            if of_a_packet and length > MAX_PACKET and self.in_step:
                self._skip()
                raise Oversized(f"a frame of {length} bytes; the limit is {MAX_PACKET}")
            # Twelve zeros would pass for an empty packet, so an empty frame may only end fragments.
            if not _HEADER.match(buffer) or length > MAX_PACKET or not (length or self.fragments):
                self._skip()
                continue
            if of_a_packet and len(self.fragments) + length > MAX_PACKET:
                self.fragments.clear()
                self.discarding = True
                raise Oversized(f"fragments of more than {MAX_PACKET} bytes")
            if len(buffer) < HEADER_BYTES + length:
                break
            payload = bytes(buffer[HEADER_BYTES : HEADER_BYTES + length])
            del buffer[: HEADER_BYTES + length]
            self.in_step = True
            if not of_a_packet:
                return Frame(flag, payload)
            if self.discarding:
                self.discarding = flag == Flag.FRAGMENT
            elif flag == Flag.FRAGMENT:
                self.fragments += payload
            else:
                packet, self.fragments = bytes(self.fragments) + payload, bytearray()
                return Frame(flag, packet)
        return None

    def _skip(self) -> None:
        found = _HEADER.search(self.buffer, 1)
        count = found.start() if found else len(self.buffer) - HEADER_BYTES + 1
        del self.buffer[:count]
        self.skipped += count
        self.fragments.clear()
        self.in_step = self.discarding = False
