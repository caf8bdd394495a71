"""How each kind of fault changes the hardware. What follows from that is left to execution."""

from ...firmware_py.task import USED_WORDS, WORD_BITS
from ..clock import MILLISECOND, NEVER
from ..plant import Fault
from ..streams import draw
from .channel import MEMORY_WORDS, USED_CONFIG_WORDS, flip
from .computer import Computer
from .ledger import Record
from .units import CHECKPOINT_MEMORIES, INDICES


class Injector:
    """Applies faults to a computer, and brings the recurring ones back."""

    def __init__(self, computer: Computer, recurrence: int, has_checkpoints: bool) -> None:
        self.computer = computer
        self.recurrence = recurrence
        self.has_checkpoints = has_checkpoints
        self.unread_memory: list[list[Record]] = [[], [], [], []]
        self.unread_config: list[list[Record]] = [[], [], [], []]
        """For each channel, the faults in words that nothing reads."""
        self.returns: dict[Record, int] = {}
        """When each recurring fault that a reprogramming has removed comes back."""
        self.next_return = NEVER

    def strike(self, record: Record, unpowered: int) -> int:
        """Apply a fault, and return the channels of a bus on which it starts an overcurrent."""
        computer = self.computer
        _, kind, target, position, _, _ = record.fault
        channels = computer.units.get(target, 0) & computer.in_service
        if target not in computer.units or kind == "voter":
            computer.strike_own_part(record, target, position)
            return 0
        if kind == "discharge":
            self._discharge(record, channels & ~unpowered)
        elif not channels:
            pass
        elif kind in ("upset", "multibit"):
            self._flip_memory(record, INDICES[channels][0], position)
        elif kind in ("config", "recurring"):
            self._flip_config(record, INDICES[channels][0])
        elif kind in ("software", "design"):
            record.channels = version = computer.units[target]
            computer.bugs[version] = computer.bugs.get(version, 0) | 1 << position
            computer.unsettled = True
        elif kind == "damage":
            record.channels = channels
            self.destroy(channels)
        elif kind == "latchup" and not channels & unpowered:
            return self._latch(record, channels)
        if record.channels:
            computer.ledger.standing.append(record)
        return 0

    def destroy(self, channel_mask: int) -> None:
        channel = self.computer.wake(INDICES[channel_mask][0])
        channel.damaged = True
        channel.program()

    def reprogrammed(self, channels: int, ends_at: int) -> None:
        """Take note that these channels have a fresh configuration, and will run again at `ends_at`."""
        for index in INDICES[channels]:
            self.unread_config[index].clear()
        for record in self.computer.ledger.standing:
            if record.fault.kind == "recurring" and record.channels & channels:
                self.returns[record] = self._return_time(record.fault, ends_at)
                self.next_return = min(self.returns.values())

    def bring_back(self) -> Record | None:
        """Apply and return the recurring fault whose time has come, unless its processor is excluded."""
        record = min(self.returns, key=self.returns.__getitem__)
        del self.returns[record]
        self.next_return = min(self.returns.values(), default=NEVER)
        if not record.channels & self.computer.in_service:
            return None
        self._flip_config(record, INDICES[record.channels][0])
        return record

    def still_there(self) -> set[Record]:
        places = [
            self.computer.ledger.standing,
            *self.unread_memory,
            *self.unread_config,
            self.computer.stored_faults(),
        ]
        return {record for place in places for record in place}

    def _return_time(self, fault: Fault, ends_at: int) -> int:
        """Return when a recurring fault comes back.

        A fault that has an interval of its own keeps to it, however long a recovery takes.
        """
        if not fault.lasts:
            return ends_at + self.recurrence
        now = self.computer.ledger.log.now
        return max(now + fault.lasts - (now - fault.time) % fault.lasts, ends_at + MILLISECOND)

    def _flip_memory(self, record: Record, index: int, position: int) -> None:
        computer, address = self.computer, position // WORD_BITS
        if address >= USED_WORDS:
            channel = computer.channels[index]
            self.unread_memory[index].append(record)
        else:
            channel = computer.wake(index)
            record.channels |= 1 << index
            computer.disturb(1 << index, address)
        flip(channel.memory, position, record.fault.width)

    def _flip_config(self, record: Record, index: int) -> None:
        position = record.fault.position
        if position // WORD_BITS >= USED_CONFIG_WORDS:
            channel = self.computer.channels[index]
            self.unread_config[index].append(record)
        else:
            channel = self.computer.wake(index)
            record.channels = 1 << index
        flip(channel.config, position)

    def _discharge(self, record: Record, channels: int) -> None:
        """Flip one bit in each memory in reach: the first at the fault's position, the others anywhere."""
        now, _, target, position, _, _ = record.fault
        for place, index in enumerate(INDICES[channels]):
            self._flip_memory(record, index, discharge_flips(now, position, index)[0] if place else position)
        if target == "all" and self.has_checkpoints:
            for memory, struck in zip(CHECKPOINT_MEMORIES, discharge_flips(now, position, 4), strict=True):
                self.computer.strike_own_part(record, memory, struck)

    def _latch(self, record: Record, channel: int) -> int:
        computer, now = self.computer, record.fault.time
        bus = computer.power.latch(channel, now)
        computer.stop(bus)
        record.channels, record.active = channel, True
        computer.ledger.standing.append(record)
        computer.ledger.detect(record)
        return bus & computer.in_service


def discharge_flips(now: int, position: int, memory: int) -> list[int]:
    """Say where else a pulse strikes. Memories 0 to 3 are the channels, and 4 is both checkpoints."""
    return [int(share * MEMORY_WORDS * WORD_BITS) for share in draw(f"discharge/{now}/{position}", memory)]
