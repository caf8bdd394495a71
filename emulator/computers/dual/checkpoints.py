"""The two checkpoint memories, written in turn and guarded by a CRC."""

from struct import Struct
from zlib import crc32

from ....firmware_py.task import STATE_WORDS, WORD_BITS
from ..channel import flip
from ..ledger import Ledger, Record
from ..nominal import NominalRun
from ..settings import Hardware

_IMAGE = Struct(f">{STATE_WORDS}I")


class Checkpoint:
    __slots__ = ("crc", "faults", "frame", "torn", "words", "written_at")

    def __init__(self, frame: int, written_at: int, words: list[int] | None = None) -> None:
        self.overwrite(frame, written_at, words)

    def overwrite(self, frame: int, written_at: int, words: list[int] | None) -> None:
        self.frame = frame
        self.written_at = written_at
        self.words = words
        """None stands for the state of the nominal run."""
        self.crc = 0 if words is None else crc32(_IMAGE.pack(*words))
        self.torn = False
        self.faults: tuple[Record, ...] = ()

    def intact(self) -> bool:
        """Say whether the words still match their CRC."""
        return self.words is None or crc32(_IMAGE.pack(*self.words)) == self.crc


class CheckpointMemories:
    __slots__ = ("due", "hardware", "newest", "nominal", "period", "slots", "taken")

    def __init__(self, hardware: Hardware, nominal: NominalRun, period: int, frame: int) -> None:
        self.hardware = hardware
        self.nominal = nominal
        self.slots = [Checkpoint(frame, -hardware.checkpoint_write) for _ in range(2)]
        self.newest = 0
        self.taken = 0
        self.period = self.due = 0
        """The frames between checkpoints, and the frame of the next one."""
        self.set_period(period)

    def set_period(self, period: int) -> None:
        self.period = max(period // self.hardware.frame, 1)
        self.due = self.slots[self.newest].frame + self.period

    def write(self, frame: int, now: int, words: list[int] | None) -> None:
        """Start to write over the older memory, or over the newer one if its write was cut short."""
        if not self.slots[self.newest].torn:
            self.newest ^= 1
        self.slots[self.newest].overwrite(frame, now, words)
        self.taken += 1
        self.due = frame + self.period

    def skip(self, first: int, last: int) -> None:
        """Take the checkpoints of fault-free frames, of which one is due. Only the last two are written."""
        period, frame_time, slots = self.period, self.hardware.frame, self.slots
        start = self.due if self.due > first else first
        later = (last - start) // period
        frame = start + later * period
        self.newest = newest = (self.newest + later + (not slots[self.newest].torn)) % 2
        slots[newest].overwrite(frame, frame * frame_time, None)
        if later:
            slots[1 - newest].overwrite(frame - period, (frame - period) * frame_time, None)
        self.taken += later + 1
        self.due = frame + period

    def words_written(self, checkpoint: Checkpoint, now: int) -> int:
        """Count the words of a checkpoint that its write has copied by now."""
        elapsed = now - checkpoint.written_at
        return min(STATE_WORDS * elapsed // self.hardware.checkpoint_write, STATE_WORDS)

    def disturb(self, now: int, address: int = STATE_WORDS - 1) -> None:
        """Tear a write under way, if it has yet to copy a word that now changes or is lost."""
        newest = self.slots[self.newest]
        if now < newest.written_at + self.hardware.checkpoint_write:
            newest.torn |= self.words_written(newest, now) <= address < STATE_WORDS

    def strike(self, memory: int, position: int, record: Record, now: int) -> None:
        """Flip bits in a checkpoint memory, unless a write under way is about to replace them."""
        checkpoint = self.slots[memory]
        written = self.words_written(checkpoint, now)
        if position // WORD_BITS >= written:
            return
        if checkpoint.words is None:
            words = self.nominal.memories[checkpoint.frame % self.nominal.frames][:STATE_WORDS]
            checkpoint.crc = crc32(_IMAGE.pack(*words))
        else:
            words = checkpoint.words
        flip(words, position, min(record.fault.width, written * WORD_BITS - position))
        checkpoint.words = words
        checkpoint.faults += (record,)

    def are_lost(self) -> bool:
        """Say whether neither checkpoint is usable."""
        return all(each.torn or not each.intact() for each in self.slots)

    def best(self, frame: int, ledger: Ledger) -> Checkpoint:
        """Return the newest usable checkpoint, or else the start of the orbit, which needs no state."""
        newest = self.slots[self.newest]
        if newest.words is None and not newest.torn:
            return newest
        for memory in (self.newest, self.newest ^ 1):
            checkpoint = self.slots[memory]
            if not checkpoint.torn and checkpoint.intact():
                return checkpoint
            ledger.log.add(
                "bad_checkpoint", "incomplete" if checkpoint.torn else "crc", f"checkpoint{memory}"
            )
            if not checkpoint.torn:
                for record in checkpoint.faults:
                    ledger.detect(record)
        return Checkpoint(frame - frame % self.nominal.frames - 1, 0)
