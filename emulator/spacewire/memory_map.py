"""What an RMAP initiator can reach in the computer. docs/spacewire.md has the map; words are big-endian."""

import re
from collections.abc import Callable
from functools import partial
from struct import pack, unpack
from typing import NamedTuple
from zlib import crc32

from ...firmware_py.task import STATE_WORDS, WORD_BITS, WORD_MASK
from ..clock import HOUR, MILLISECOND, NEVER
from ..computers.channel import CONFIG_WORDS, MEMORY_WORDS
from ..computers.dual.checkpoints import CheckpointMemories
from ..computers.dual.computer import DualComputer
from ..computers.faults import WIDE_KINDS, default_width, kinds_of
from ..computers.live import CannotInject, LiveMission
from ..computers.navigation.settings import SENSOR_KINDS, SensorFault
from ..computers.units import CHECKPOINT_MEMORIES
from ..plant import Fault
from .rmap_target import WORD, AccessFailed

CHANNELS, CHECKPOINTS, STATUS, INJECT, CONTROL = 0, 0x1_0000, 0x2_0000, 0x3_0000, 0x4_0000
SCRATCH, SCRATCH_BYTES = 0xA000_0000, 64 * 1024
STRIDE = 0x100
"""From one channel, or checkpoint memory, to the next."""
SECOND_PART = 0x40
"""Where a channel's configuration starts, and a checkpoint's registers."""

# Clients hold these numbers, so a new name goes at the end.
KIND_NUMBERS = dict(
    enumerate(
        (
            *("upset", "multibit", "config", "damage", "recurring", "software", "design", "latchup"),
            *("discharge", "stuck_agree", "stuck_mismatch", "voter"),
            *("bit_error", "bit_burst", "disconnect", "lost_credit", "truncated", "dropped", "late"),
            *("repeated", "babbling", "dead_router"),
            *("dead", "stuck", "bias", "drift", "noise", "spikes", "wrong_star"),
        ),
        start=1,
    )
)

_MOST_ADVANCE = HOUR


class _Block(NamedTuple):
    start: int
    words: int
    read: Callable[[], list[int]]
    write: Callable[[dict[int, int]], None] | None = None
    """It takes the new words by their numbers."""


class MemoryMap:
    """The computer's memory and registers as one RMAP client sees them.

    Each client has its own registers to write. The mission and the scratch memory are shared.
    """

    def __init__(self, mission: LiveMission, scratch: bytearray) -> None:
        self.mission, self.scratch = mission, scratch
        self.wants_time_codes = False
        self.fault = [0] * 5
        """The target, position, width, duration and size of the next fault."""
        self.blocks = [
            _Block(STATUS, len(self._status()), self._status),
            _Block(INJECT, len(self.fault) + 1, lambda: [*self.fault, 0], self._write_fault),
            _Block(CONTROL, 2, lambda: [self.wants_time_codes, 0], self._write_control),
        ]
        for index, name in enumerate(mission.plant.computer.unit_name[1 << i] for i in self._indices()):
            start = CHANNELS + index * STRIDE
            self._add_memory(start, MEMORY_WORDS, partial(self._memory, index), "upset", name)
            self._add_memory(start + SECOND_PART, CONFIG_WORDS, partial(self._config, index), "config", name)
        for name, slot in CHECKPOINT_MEMORIES.items() if self._checkpoints() else ():
            start = CHECKPOINTS + slot * STRIDE
            self._add_memory(start, STATE_WORDS, partial(self._checkpoint, slot), "upset", name)
            self.blocks.append(_Block(start + SECOND_PART, 3, partial(self._checkpoint_registers, slot)))

    def allows(self, address: int, length: int, writing: bool) -> bool:
        if SCRATCH <= address <= SCRATCH + SCRATCH_BYTES - length:
            return True
        block = self._find(address, length)
        return block is not None and not (writing and block.write is None)

    def read(self, address: int, length: int) -> bytes:
        block = self._find(address, length)
        if block is None:
            return bytes(self.scratch[address - SCRATCH : address - SCRATCH + length])
        return _as_bytes(block.read())[address - block.start :][:length]

    def write(self, address: int, data: bytes) -> None:
        block = self._find(address, len(data))
        if block is None:
            self.scratch[address - SCRATCH : address - SCRATCH + len(data)] = data
        elif block.write and data:
            image, start = bytearray(_as_bytes(block.read())), address - block.start
            image[start : start + len(data)] = data
            words = unpack(f">{block.words}I", image)
            touched = range(start // WORD, (start + len(data) - 1) // WORD + 1)
            try:
                block.write({number: words[number] for number in touched})
            except CannotInject as error:
                raise AccessFailed(error) from None

    def _find(self, address: int, length: int) -> _Block | None:
        return next((b for b in self.blocks if b.start <= address <= b.start + b.words * WORD - length), None)

    def _indices(self) -> range:
        return range(len(self.mission.plant.computer.channels))

    def _memory(self, index: int) -> list[int]:
        return self.mission.channel(index).memory

    def _config(self, index: int) -> list[int]:
        return self.mission.channel(index).config

    def _checkpoints(self) -> CheckpointMemories | None:
        computer = self.mission.plant.computer
        return computer.checkpoints if isinstance(computer, DualComputer) else None

    def _checkpoint(self, slot: int) -> list[int]:
        memories, nominal = self._checkpoints(), self.mission.plant.bench.nominal
        assert memories
        checkpoint = memories.slots[slot]
        return checkpoint.words or nominal.memories[checkpoint.frame % nominal.frames][:STATE_WORDS]

    def _checkpoint_registers(self, slot: int) -> list[int]:
        memories = self._checkpoints()
        assert memories
        checkpoint = memories.slots[slot]
        crc = checkpoint.crc if checkpoint.words else crc32(_as_bytes(self._checkpoint(slot)))
        return [checkpoint.frame, crc, checkpoint.intact() and not checkpoint.torn]

    def _status(self) -> list[int]:
        mission, computer, checkpoints = self.mission, self.mission.plant.computer, self._checkpoints()
        return [
            mission.fault_code,
            computer.in_service,
            computer.running,
            mission.plant.state not in mission.plant.control.down_states,
            1 << mission.plant.feed.path if mission.plant.feed else 1,
            checkpoints.period if checkpoints else 0,
            checkpoints.newest if checkpoints else 0,
            computer.frame,
            *divmod(mission.log.now, 1 << WORD_BITS),
            *map(mission.total, ("checkpoints", "held_outputs", "wrong_outputs")),
            *map(mission.count, ("fault", "detected", "action", "violation")),
        ]

    def _add_memory(
        self, start: int, words: int, read: Callable[[], list[int]], kind: str, unit: str
    ) -> None:
        self.blocks.append(_Block(start, words, read, partial(self._flip, read, kind, unit)))

    def _flip(self, read: Callable[[], list[int]], kind: str, unit: str, new: dict[int, int]) -> None:
        """Turn a write into a fault for each run of bits that it changes, so that the ledger knows of it."""
        old, now = read(), self.mission.log.now
        changes = sum((word ^ old[number]) << number * WORD_BITS for number, word in new.items())
        runs = [run.span() for run in re.finditer("1+" if kind == "upset" else "1", f"{changes:b}"[::-1])]
        self.mission.strike_now(
            [Fault(now, "multibit" if end - at > 1 else kind, unit, at, end - at) for at, end in runs]
        )

    def _write_fault(self, new: dict[int, int]) -> None:
        self.fault = [new.get(number, word) for number, word in enumerate(self.fault)]
        if len(self.fault) in new:
            kind = KIND_NUMBERS.get(new[len(self.fault)], "")
            self.mission.strike_now([self._make_fault(kind, *self.fault)])

    def _make_fault(
        self, name: str, target: int, position: int, width: int, lasts: int, size: int
    ) -> Fault | SensorFault:
        now, kind = self.mission.log.now, kinds_of(self.mission.plant.hardware.computer).get(name)
        if target < len(SENSOR_KINDS.get(name, ())):
            (sigmas,) = unpack(">i", _as_bytes([size]))
            if abs(sigmas) <= 100_000:
                fault = SensorFault(now, name, SENSOR_KINDS[name][target], lasts=lasts or NEVER)
                return fault._replace(size=sigmas or fault.size)
        elif kind and target < len(kind.targets) and position < kind.bits and width <= WORD_BITS:
            width = width if width and name in WIDE_KINDS else default_width(name)
            return Fault(now, name, kind.targets[target], position, width, lasts if kind.lasts else 0)
        raise CannotInject("the registers describe no fault of this computer")

    def _write_control(self, new: dict[int, int]) -> None:
        ticks = new.get(1, 0) * MILLISECOND
        if ticks > _MOST_ADVANCE:
            raise AccessFailed("too long a step")
        self.wants_time_codes = bool(new.get(0, self.wants_time_codes))
        self.mission.advance_by(ticks)


def _as_bytes(words: list[int]) -> bytes:
    return pack(f">{len(words)}I", *(word & WORD_MASK for word in words))
