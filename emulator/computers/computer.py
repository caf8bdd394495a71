"""What every computer has: channels that run the task in step, power, and one output."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from ...firmware_py.interface import A, B
from ...firmware_py.task import STATE_WORDS, USED_WORDS, Result, Task
from .channel import Channel
from .faults import LINK_KINDS
from .ledger import Ledger, Record
from .nominal import NominalRun
from .power import Power
from .settings import Hardware, Limits
from .units import INDICES

# The word of the result that a bug spoils: the two versions come from different makers.
_SPOILT_WORD = {A: 1, B: 2}
_COMMONLY_SPOILT_WORD = 3
_BUGS = {"software", "design"}
_WRONG_BITS = {"upset", "multibit", "discharge", "config", "damage", *LINK_KINDS}


@dataclass
class Bench:
    """The settings, the nominal run and the ledger with which a computer starts. They outlast a restart."""

    hardware: Hardware
    limits: Limits
    nominal: NominalRun
    ledger: Ledger
    every_frame: bool = False
    deviations: dict[int, Result | None] | None = None
    """If given, it collects each frame's output that is wrong, or None where there was none."""


class Computer(ABC):
    """The base class of the computers. A set of channels is a bit mask.

    A channel that equals the nominal run is not executed, and its words in use are left stale until
    `wake` is called. With `every_frame`, all channels execute all frames.
    """

    units: dict[str, int]
    unit_name: tuple[str, ...]
    code_name: tuple[str, ...]
    running: int
    astray: int
    failed: int
    in_service: int

    def __init__(self, bench: Bench, tasks: Sequence[Task], buses: tuple[int, ...]) -> None:
        self.ledger, self.nominal, self.deviations = bench.ledger, bench.nominal, bench.deviations
        self.channels = [Channel(index, task) for index, task in enumerate(tasks)]
        self.power = Power(bench.hardware, buses)
        self.bugs: dict[int, int] = {}
        """The result bits that a set of channels gets wrong alike, by its software or by design."""
        self.frame = self.loaded_frame = bench.ledger.log.now // bench.hardware.frame
        self.everything = self.in_service = self.running = sum(buses)
        self.always_executed = self.everything if bench.every_frame else 0
        self.astray = 0
        """The channels whose memory or configuration differs from the nominal run."""
        self.unsettled = False
        """Whether something has changed that may make the next frame end differently from the last."""
        self.starved = 0
        """The frames in a row, counted up to 2, for which no packet has come. Their output is held."""
        for index in INDICES[self.always_executed]:
            self.channels[index].memory[:USED_WORDS] = self.nominal.memories[self.frame % self.nominal.frames]

        # Ground truth, which the firmware never sees.
        self.failed = 0
        self.failed_software = 0
        self.failed_in_common = False
        self.output_is_wrong = False
        self.wrong_outputs = self.held_outputs = 0

    @abstractmethod
    def step(self) -> int:
        """Run the next frame, and return its fault code."""

    @abstractmethod
    def strike_own_part(self, record: Record, target: str, position: int) -> None:
        """Apply a fault to a part that only this kind of computer has."""

    @abstractmethod
    def own_part_holds(self, record: Record) -> bool:
        """Say whether a fault in such a part is still there."""

    def disturb(self, channels: int, address: int = STATE_WORDS - 1) -> None:  # noqa: B027
        """Take note that a word of these channels is about to change or be lost."""

    def stored_faults(self) -> list[Record]:
        """List the faults that lie in memories other than the channels'."""
        return []

    def totals(self) -> dict[str, int]:
        return {"held_outputs": self.held_outputs, "wrong_outputs": self.wrong_outputs}

    def quiet(self) -> bool:
        """Say whether the coming frames will end like the last one, so that they can be skipped."""
        if self.always_executed or self.unsettled or self.astray & self.running:
            return False
        return not self.output_is_wrong or self.deviations is None

    def skip_to(self, frame: int) -> None:
        """Advance over quiet frames without executing them, and count their outputs."""
        if not self.running or self.starved:
            self.held_outputs += frame - self.frame
            self.output_is_wrong = False
            if self.deviations is not None:
                self.deviations.update(dict.fromkeys(range(self.frame + 1, frame + 1)))
        elif self.output_is_wrong:
            self.wrong_outputs += frame - self.frame
        self.frame = frame

    def stop(self, channels: int) -> None:
        if self.running & channels:
            self.disturb(channels)
            self.running &= ~channels
            self.unsettled = self.running != 0

    def wake(self, index: int) -> Channel:
        """Bring a channel's memory up to date before it is changed, and return the channel."""
        channel, bit = self.channels[index], 1 << index
        if not (self.astray | self.always_executed) & bit:
            frame = self.frame if self.running & bit else self.loaded_frame
            channel.memory[:USED_WORDS] = self.nominal.memories[frame % self.nominal.frames]
        self.astray |= bit
        return channel

    def known_answer_test(self, channels: int) -> int:
        """Test these channels on a known answer, and return those that fail.

        The answer was worked out from the design, so a bug that all channels share passes.
        """
        failed = sum(version & channels for version in self.bugs if version != self.everything)
        for index in INDICES[(self.astray | self.always_executed) & channels]:
            channel = self.channels[index]
            if (
                channel.task([0] * USED_WORDS, channel.config, self.nominal.readings[0])
                != self.nominal.results[0]
            ):
                failed |= 1 << index
        return failed

    def holds(self, record: Record) -> bool:
        """Say whether a fault is still in the hardware."""
        kind = record.fault.kind
        if kind in _WRONG_BITS:
            return record.channels & self.astray != 0
        if kind in _BUGS:
            return record.channels in self.bugs
        if kind == "latchup":
            damaged = any(self.channels[index].damaged for index in INDICES[record.channels])
            return bool(record.channels & (self.power.down | ~self.in_service) or damaged)
        return kind == "recurring" or self.own_part_holds(record)

    def forget_cured(self, recovering: int = 0) -> None:
        """Drop the faults that are gone, but keep those in channels that are still `recovering`."""
        self.failed &= self.astray
        if self.failed_software:
            self.failed_software &= (A if A in self.bugs else 0) | (B if B in self.bugs else 0)
        standing = []
        for record in self.ledger.standing:
            if record.channels & recovering or self.holds(record):
                standing.append(record)
        self.ledger.standing = standing

    def _execute(self, frame: int) -> tuple[list[Result], int]:
        """Run a frame on the running channels. Return the results, and the channels that went wrong alone."""
        nominal = self.nominal
        epoch = frame % nominal.frames
        expected = nominal.results[epoch]
        results = [expected, expected, expected, expected]
        wrong = 0
        if executed := (self.astray | self.always_executed) & self.running:
            healed = 0
            for index in INDICES[executed]:
                channel = self.channels[index]
                result = channel.task(channel.memory, channel.config, nominal.readings[epoch])
                if result != expected:
                    results[index] = result
                    wrong |= 1 << index
                elif channel.memory[:USED_WORDS] == nominal.memories[epoch] and not channel.misconfigured():
                    healed |= 1 << index
            if healed and healed & self.astray:
                self.astray &= ~healed
                self.failed &= ~healed
                self.ledger.retire(self._holds_while_running)
            self.failed |= wrong
        if self.bugs:
            self._apply_bugs(results)
        return results, wrong

    def _holds_while_running(self, record: Record) -> bool:
        # A fault in a stopped processor stands until its recovery has ended.
        return bool(record.channels & ~self.running) or self.holds(record)

    def _apply_bugs(self, results: list[Result]) -> None:
        for version, bits in self.bugs.items():
            channels, common = version & self.running, version == self.everything
            word = _COMMONLY_SPOILT_WORD if common else _SPOILT_WORD[version]
            for index in INDICES[channels]:
                results[index] = spoil(results[index], word, bits)
            if not common:
                self.failed_software |= channels
            elif channels:
                self.failed_in_common = True

    def _blame(self, wrong: int, seen: bool) -> None:
        """Note which faults took effect in this frame, and whether a comparison has shown them."""
        for record in self.ledger.standing:
            is_bug = record.fault.kind in _BUGS
            if record.channels & (self.running if is_bug else wrong):
                record.active = True
                # A bug shows only beside a channel that does not share it.
                if seen and not record.detected and (not is_bug or self.running & ~record.channels):
                    self.ledger.detect(record)

    def _put_out(self, result: Result | None, sources: int) -> None:
        """Put out a frame's result, and judge it. With no result, the output is held."""
        if self.starved:
            result = None
        right = result == self.nominal.results[self.frame % self.nominal.frames]
        if not right and self.deviations is not None:
            self.deviations[self.frame] = result
        if right or result is None:
            self.held_outputs += result is None
            self.output_is_wrong = False
            return
        self.wrong_outputs += 1
        for record in self.ledger.standing:
            record.escaped |= record.active and bool(record.channels & sources)
        if not self.output_is_wrong:
            self.output_is_wrong = True
            self.ledger.log.add("wrong_output", "", self.unit_name[sources])


def spoil(result: Result, word: int, bits: int) -> Result:
    """Return a result with these bits of one word inverted."""
    words = [*result]
    words[word] ^= bits
    return tuple(words)
