"""The RMAP target: it checks a command, carries it out on a memory, and makes the reply."""

from typing import Protocol

from . import rmap
from .rmap import BadPacket, Command, Reply, Status

MAX_TRANSFER = 64 * 1024
"""The size of the verify buffer, and the most that one command reads or writes."""
WORD = 4
"""A command that does not increment its address goes over one word again and again."""

_READS = (rmap.REPLY, rmap.REPLY | rmap.INCREMENT)


class AccessFailed(Exception):
    """The memory could not do what it had allowed."""


class Memory(Protocol):
    def allows(self, address: int, length: int, writing: bool) -> bool: ...

    def read(self, address: int, length: int) -> bytes: ...

    def write(self, address: int, data: bytes) -> None: ...


class Target:
    def __init__(self, memory: Memory, address: int = rmap.DEFAULT_ADDRESS, key: int = 0) -> None:
        self.memory, self.address, self.key = memory, address, key

    def handle(self, packet: bytes, eep: bool = False) -> bytes | None:
        """Carry out a command, and return the reply with its path, if one is due.

        Raises BadPacket for a packet that must be dropped unanswered.
        """
        command, rest = Command.unpack(packet)
        if eep and not rest:
            raise BadPacket("an EEP follows the header")
        status, data = self._refusal(command), b""
        if not status:
            try:
                status, data = self._carry_out(command, rest, _damage(command, rest, eep))
            except AccessFailed:
                status = Status.GENERAL_ERROR
        if not command.instruction & rmap.REPLY:
            return None
        instruction = command.instruction & ~(rmap.RESERVED | rmap.COMMAND)
        reply = Reply(instruction, status, command.target, command.initiator, command.transaction, data)
        return command.reply_path + reply.pack()

    def _refusal(self, command: Command) -> Status:
        operation, length = command.instruction & rmap.OPERATION, command.length
        if command.instruction & rmap.RESERVED or not (command.has_data or operation in _READS):
            return Status.UNUSED_COMMAND
        if command.target != self.address:
            return Status.INVALID_TARGET
        if command.key != self.key:
            return Status.INVALID_KEY
        if operation == rmap.READ_MODIFY_WRITE:
            if length not in (0, 2, 4, 6, 8):
                return Status.INVALID_RMW_LENGTH
            length //= 2
        if length > MAX_TRANSFER:
            return Status.VERIFY_BUFFER_OVERRUN if operation & rmap.VERIFY else Status.NOT_AUTHORISED
        reach = length if operation & rmap.INCREMENT else min(length, WORD)
        allowed = self.memory.allows(command.address, reach, command.has_data)
        return Status.SUCCESS if allowed else Status.NOT_AUTHORISED

    def _carry_out(self, command: Command, rest: bytes, damage: Status) -> tuple[Status, bytes]:
        memory, address, length = self.memory, command.address, command.length
        step = MAX_TRANSFER if command.instruction & rmap.INCREMENT else WORD
        if command.instruction & rmap.WRITE:
            # An unverified write streams into memory before its end can be checked.
            data = b"" if damage and command.instruction & rmap.VERIFY else rest[:length]
            for start in range(0, len(data), step):
                memory.write(address, data[start : start + step])
            return damage, b""
        if damage:
            return damage, b""
        if not command.has_data:
            pieces = (memory.read(address, min(step, length - start)) for start in range(0, length, step))
            return Status.SUCCESS, b"".join(pieces)
        old = memory.read(address, length // 2)
        changes = zip(old, rest[: len(old)], rest[len(old) : length], strict=True)
        memory.write(address, bytes(new & mask | was & ~mask for was, new, mask in changes))
        return Status.SUCCESS, old


def _damage(command: Command, rest: bytes, eep: bool) -> Status:
    due = command.length + 1 if command.has_data else 0
    if eep:
        return Status.EEP
    if len(rest) != due:
        return Status.EARLY_EOP if len(rest) < due else Status.TOO_MUCH_DATA
    return Status.INVALID_DATA_CRC if rmap.crc8(rest) else Status.SUCCESS
