"""RMAP packets (ECSS-E-ST-50-52C), and the initiator."""

from enum import IntEnum
from struct import Struct
from typing import NamedTuple

PROTOCOL = 1
DEFAULT_ADDRESS = 0xFE
MAX_LENGTH = (1 << 24) - 1

# The bits of the instruction. The lowest two count the words of the reply address.
RESERVED, COMMAND, WRITE, VERIFY, REPLY, INCREMENT, REPLY_WORDS = 0x80, 0x40, 0x20, 0x10, 0x08, 0x04, 0x03
OPERATION = WRITE | VERIFY | REPLY | INCREMENT
READ_MODIFY_WRITE = VERIFY | REPLY | INCREMENT

_COMMAND_TAIL = Struct(">BH5s3s")
_REPLY_HEAD = Struct(">BBBBBH")
_TRANSACTIONS = 1 << 16


class Status(IntEnum):
    SUCCESS = 0
    GENERAL_ERROR = 1
    UNUSED_COMMAND = 2
    INVALID_KEY = 3
    INVALID_DATA_CRC = 4
    EARLY_EOP = 5
    TOO_MUCH_DATA = 6
    EEP = 7
    VERIFY_BUFFER_OVERRUN = 9
    NOT_AUTHORISED = 10
    INVALID_RMW_LENGTH = 11
    INVALID_TARGET = 12


class BadPacket(ValueError):
    """A packet is not one that its receiver can act on, or even answer."""


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xE0 if crc & 1 else 0)
    return crc


_CRC_TABLE = bytes(map(_crc_of_byte, range(256)))


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def _sealed(data: bytes) -> bytes:
    return data + bytes([crc8(data)])


class Command(NamedTuple):
    """The header of a command."""

    instruction: int
    address: int
    """With the extended address as its fifth byte."""
    length: int
    target: int = DEFAULT_ADDRESS
    key: int = 0
    reply_address: bytes = b""
    initiator: int = DEFAULT_ADDRESS
    transaction: int = 0

    @property
    def has_data(self) -> bool:
        return bool(self.instruction & WRITE) or self.instruction & OPERATION == READ_MODIFY_WRITE

    @property
    def reply_path(self) -> bytes:
        return self.reply_address.lstrip(b"\0") or self.reply_address[:1]

    def pack(self, data: bytes = b"") -> bytes:
        head = bytes([self.target, PROTOCOL, self.instruction, self.key]) + self.reply_address
        tail = self.initiator, self.transaction, self.address.to_bytes(5), self.length.to_bytes(3)
        return _sealed(head + _COMMAND_TAIL.pack(*tail)) + (_sealed(data) if self.has_data else b"")

    @classmethod
    def unpack(cls, packet: bytes) -> tuple["Command", bytes]:
        """Split a packet into the header of its command, and all that follows it."""
        if len(packet) < 3 or packet[1] != PROTOCOL or not packet[2] & (COMMAND | RESERVED):
            raise BadPacket("not an RMAP command")
        tail_at = 4 + 4 * (packet[2] & REPLY_WORDS)
        rest = _after_header(packet, tail_at + _COMMAND_TAIL.size + 1)
        initiator, transaction, address, length = _COMMAND_TAIL.unpack_from(packet, tail_at)
        place = int.from_bytes(address), int.from_bytes(length)
        return cls(packet[2], *place, packet[0], packet[3], packet[4:tail_at], initiator, transaction), rest


class Reply(NamedTuple):
    instruction: int
    status: int
    target: int
    initiator: int
    transaction: int
    data: bytes = b""

    def pack(self) -> bytes:
        head = _REPLY_HEAD.pack(
            self.initiator, PROTOCOL, self.instruction, self.status, self.target, self.transaction
        )
        if self.instruction & WRITE:
            return _sealed(head)
        return _sealed(head + len(self.data).to_bytes(4)) + _sealed(self.data)

    @classmethod
    def unpack(cls, packet: bytes) -> "Reply":
        if len(packet) < 3 or packet[1] != PROTOCOL or packet[2] & (COMMAND | RESERVED):
            raise BadPacket("not an RMAP reply")
        has_data = not packet[2] & WRITE
        rest = _after_header(packet, 12 if has_data else 8)
        if len(rest) != (int.from_bytes(packet[8:11]) + 1 if has_data else 0):
            raise BadPacket("the reply is not as long as its header says")
        if crc8(rest):
            raise BadPacket("the data CRC is wrong")
        initiator, _, instruction, status, target, transaction = _REPLY_HEAD.unpack_from(packet)
        return cls(instruction, status, target, initiator, transaction, rest[:-1])


def _after_header(packet: bytes, size: int) -> bytes:
    if len(packet) < size:
        raise BadPacket("the header is cut short")
    if crc8(packet[:size]):
        raise BadPacket("the header CRC is wrong")
    return packet[size:]


class Initiator:
    """Makes RMAP commands and matches their replies. Its user moves the packets, and times out."""

    def __init__(
        self,
        target: int = DEFAULT_ADDRESS,
        key: int = 0,
        address: int = DEFAULT_ADDRESS,
        path: bytes = b"",
        reply_path: bytes = b"",
    ) -> None:
        if len(reply_path) > 4 * REPLY_WORDS or (len(reply_path) > 1 and not reply_path[0]):
            raise ValueError("a reply path has at most 12 bytes, and cannot start with 0")
        self.target, self.key, self.address = target, key, address
        self.path, self.reply_path = path, reply_path
        self.transaction = 0
        """Of the next command."""
        self.awaited: dict[int, Command] = {}

    def read(self, address: int, length: int, increment: bool = True) -> bytes:
        return self._command(REPLY | INCREMENT * increment, address, length)

    def write(
        self, address: int, data: bytes, verify: bool = True, reply: bool = True, increment: bool = True
    ) -> bytes:
        operation = WRITE | VERIFY * verify | REPLY * reply | INCREMENT * increment
        return self._command(operation, address, len(data), data)

    def read_modify_write(self, address: int, data: bytes, mask: bytes) -> bytes:
        """Make a command that sets the bits of the mask as in `data`. The reply holds the old bytes."""
        if len(data) != len(mask) or len(data) > 4:
            raise ValueError("data and mask should be of one length, at most 4 bytes")
        return self._command(READ_MODIFY_WRITE, address, 2 * len(data), data + mask)

    def accept(self, packet: bytes) -> Reply:
        """Parse a reply, from its logical address on. Raise BadPacket unless it is sound and awaited."""
        reply = Reply.unpack(packet)
        command = self.awaited.get(reply.transaction)
        asked = command and (command.instruction & ~COMMAND, command.target, command.initiator)
        if asked != (reply.instruction, reply.target, reply.initiator):
            raise BadPacket(f"no command awaits this reply, of transaction {reply.transaction}")
        del self.awaited[reply.transaction]
        return reply

    def _command(self, operation: int, address: int, length: int, data: bytes = b"") -> bytes:
        if not (0 <= address < 1 << 40 and 0 <= length <= MAX_LENGTH):
            raise ValueError("an address has 40 bits, and a length 24")
        words = -(-len(self.reply_path) // 4)
        route = self.target, self.key, self.reply_path.rjust(4 * words, b"\0"), self.address
        command = Command(COMMAND | operation | words, address, length, *route, self.transaction)
        if operation & REPLY:
            self.awaited[self.transaction] = command
        self.transaction = (self.transaction + 1) % _TRANSACTIONS
        return self.path + command.pack(data)
