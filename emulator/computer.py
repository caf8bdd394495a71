"""The dual-processor computer: four channels in step, their comparators and the output switch."""

from ..firmware_py.interface import A, B
from ..firmware_py.task import STATE_WORDS, USED_WORDS, Result
from .channel import Channel
from .checkpoints import Checkpoint, CheckpointMemories
from .comparators import HALTED_BY, WATCHING, Comparators, differences
from .ledger import Ledger, Record
from .nominal import nominal_run
from .power import Power
from .settings import Hardware
from .units import ALL, COMPARATORS, INDICES, UNIT_NAME

# The word of the result that a bug spoils: the versions come from different makers.
_SPOILT_WORD = {A: 1, B: 2, ALL: 3}
_FIRST_CHANNEL = {A: 0, B: 2, ALL: 0}


class Computer:
    """Sets of channels are masks.

    A channel that equals the nominal run is not executed, and its words in use are left stale until
    `wake` is called. With `every_frame`, all channels execute all frames.
    """

    def __init__(
        self, hardware: Hardware, checkpoint_period: int, ledger: Ledger, frame: int, every_frame: bool
    ) -> None:
        self.ledger = ledger
        self.nominal = nominal_run(hardware.frame)
        self.channels = [Channel(index) for index in range(4)]
        self.comparators = Comparators()
        self.checkpoints = CheckpointMemories(hardware, self.nominal, checkpoint_period, frame)
        self.power = Power(hardware)
        self.free_regions = {A: hardware.spare_regions, B: hardware.spare_regions}
        self.bugs: dict[int, int] = {}
        """The result bits that a software version (A, B) or the design (ALL) gets wrong."""
        self.frame = self.loaded_frame = frame
        self.in_service = ALL
        self.always_executed = ALL if every_frame else 0
        self.astray = 0
        """The channels whose memory or configuration differs from the nominal run."""
        self.unsettled = False
        """Whether a bug or a comparator may make the next frame end differently from the last."""

        # Ground truth, which the firmware never sees.
        self.failed = 0
        self.failed_software = 0
        self.failed_design = False
        self.output_is_wrong = False
        self.wrong_outputs = self.held_outputs = 0

        self.load(self.checkpoints.slots[0], ALL)
        self.running = ALL

    def quiet(self) -> bool:
        """Whether every coming frame will end like the last one."""
        return not (self.always_executed or self.unsettled or self.astray & self.running)

    def skip_to(self, frame: int) -> None:
        if not self.running:
            self.held_outputs += frame - self.frame
            self.output_is_wrong = False
        else:
            if self.checkpoints.due <= frame:
                self.checkpoints.skip(self.frame + 1, frame)
            if self.output_is_wrong:
                self.wrong_outputs += frame - self.frame
        self.frame = frame

    def step(self) -> int:
        """Run the next frame, and return its fault code."""
        self.frame = frame = self.frame + 1
        code, wrong = self._execute(frame)
        if not code and self.running and self.checkpoints.due <= frame:
            code = self._checkpoint()
        self._switch_output(wrong)
        self.unsettled = bool(code and self.running)
        return code

    def load(self, checkpoint: Checkpoint, channels: int) -> None:
        """Stop, and put these channels back to a checkpoint."""
        self.running = 0
        self.loaded_frame = checkpoint.frame
        words = nominal = self.nominal.memories[checkpoint.frame % self.nominal.frames]
        if checkpoint.words is None:
            channels &= self.astray | self.always_executed
        else:
            words = checkpoint.words + nominal[STATE_WORDS:]
        for index in INDICES[channels]:
            channel = self.channels[index]
            channel.memory[:USED_WORDS] = words
            if words == nominal and not channel.misconfigured():
                self.astray &= ~(1 << index)
            else:
                self.astray |= 1 << index

    def redo(self, channels: int) -> int:
        """Bring the loaded channels up to the present under the comparators, and return the fault code."""
        self.running = channels
        self._forget_cured()
        code = 0
        changeable = bool(self.bugs or self.comparators.stuck_mismatch)
        frame = self.loaded_frame
        while frame < self.frame and (changeable or (self.astray | self.always_executed) & self.running):
            frame += 1
            tripped, _ = self._execute(frame)
            code |= tripped
            changeable = changeable and bool(tripped and self.running)
        if self.running and not code:
            code = self._checkpoint()
        self.unsettled = bool(self.bugs or self.comparators.stuck_mismatch or self.output_is_wrong)
        return code

    def self_test(self) -> tuple[int, int]:
        """The channels and the comparators that get a known answer wrong."""
        channels = self.in_service & ~self.power.down
        results = [self.nominal.results[0]] * 4
        for index in INDICES[(self.astray | self.always_executed) & channels]:
            channel = self.channels[index]
            results[index] = channel.task([0] * USED_WORDS, channel.config, self.nominal.readings[0])
        # The known answer was worked out from the design, so it shares any fault of the design.
        failed = sum(1 << index for index in range(4) if results[index] != self.nominal.results[0])
        failed |= sum(version & channels for version in self.bugs if version != ALL)
        stuck = self.comparators.stuck & WATCHING[channels]
        for record in self.ledger.standing:
            if COMPARATORS.get(record.fault.target, 0) & stuck:
                self.ledger.detect(record)
        return failed, stuck

    def wake(self, index: int) -> Channel:
        """A channel about to be changed, with its memory up to date."""
        channel, bit = self.channels[index], 1 << index
        if not (self.astray | self.always_executed) & bit:
            frame = self.frame if self.running & bit else self.loaded_frame
            channel.memory[:USED_WORDS] = self.nominal.memories[frame % self.nominal.frames]
        self.astray |= bit
        return channel

    def holds(self, record: Record) -> bool:
        """Whether a fault is still in the hardware."""
        match record.fault.kind:
            case "software" | "design":
                return record.channels in self.bugs
            case "recurring":
                return True
            case "latchup":
                return bool(record.channels & (self.power.down | ~self.in_service) or self._damaged(record))
            case "stuck_agree" | "stuck_mismatch":
                return bool(COMPARATORS[record.fault.target] & self.comparators.stuck)
        return bool(record.channels & self.astray)

    def _damaged(self, record: Record) -> bool:
        return any(self.channels[index].damaged for index in INDICES[record.channels])

    def _forget_cured(self) -> None:
        self.failed &= self.astray
        self.failed_software &= (A if A in self.bugs else 0) | (B if B in self.bugs else 0)
        self.ledger.retire(self.holds)

    def _execute(self, frame: int) -> tuple[int, int]:
        """Run a frame on the running channels. Return the fault code and the channels that were wrong."""
        nominal, running = self.nominal, self.running
        epoch = frame % nominal.frames
        expected = nominal.results[epoch]
        results = [expected] * 4
        wrong = healed = 0
        for index in INDICES[(self.astray | self.always_executed) & running]:
            channel = self.channels[index]
            result = channel.task(channel.memory, channel.config, nominal.readings[epoch])
            if result != expected:
                results[index] = result
                wrong |= 1 << index
            elif channel.memory[:USED_WORDS] == nominal.memories[epoch] and not channel.misconfigured():
                healed |= 1 << index
        if healed & self.astray:
            self.astray &= ~healed
            self.failed &= ~healed
            self.ledger.retire(self._holds_while_running)
        self.failed |= wrong
        spoilt = self._apply_bugs(results) if self.bugs else 0
        code = self.comparators.fault_code(results, running)
        if code or wrong or spoilt:
            self._blame(code, wrong)
            self.running &= ~HALTED_BY[code]
        return code, wrong | spoilt

    def _holds_while_running(self, record: Record) -> bool:
        # A fault in a stopped processor stands until its recovery has ended.
        return bool(record.channels & ~self.running) or self.holds(record)

    def _apply_bugs(self, results: list[Result]) -> int:
        spoilt = 0
        for version, bits in self.bugs.items():
            channels, word = version & self.running, _SPOILT_WORD[version]
            for index in INDICES[channels]:
                result = results[index]
                results[index] = (*result[:word], result[word] ^ bits, *result[word + 1 :])
            spoilt |= channels
            if version != ALL:
                self.failed_software |= channels
            elif channels:
                self.failed_design = True
        return spoilt

    def _blame(self, code: int, wrong: int) -> None:
        """Note which faults took effect in this frame, and which of them the fault code shows."""
        for record in self.ledger.standing:
            kind = record.fault.kind
            if kind == "stuck_mismatch":
                effect = code & COMPARATORS[record.fault.target]
            else:
                effect = record.channels & (self.running if kind in ("software", "design") else wrong)
            if effect:
                record.active = True
                alone_with_bug = kind == "software" and self.running != ALL
                if code and kind != "design" and not alone_with_bug:
                    self.ledger.detect(record)

    def _checkpoint(self) -> int:
        """Save the state if the running channels agree on it, or else return the fault code.

        The control unit compares the words itself as it copies them, so stuck comparators play no part.
        """
        words = None
        executed = (self.astray | self.always_executed) & self.running
        if executed:
            nominal = self.nominal.memories[self.frame % self.nominal.frames][:STATE_WORDS]
            states = [nominal] * 4
            for index in INDICES[executed]:
                states[index] = self.channels[index].memory[:STATE_WORDS]
            if code := differences(states, self.running):
                wrong = sum(1 << index for index in range(4) if states[index] != nominal)
                self.failed |= wrong
                for record in self.ledger.standing:
                    if record.channels & wrong and record.fault.kind not in ("software", "design"):
                        self.ledger.detect(record)
                self.running &= ~HALTED_BY[code]
                return code
            words = states[_FIRST_CHANNEL[self.running]]
        self.checkpoints.write(self.frame, self.ledger.log.now, words)
        return 0

    def _switch_output(self, wrong: int) -> None:
        """The first channel of a running processor drives the output. With none, the output is held."""
        source = self.running & -self.running
        if not source:
            self.held_outputs += 1
        if not source & wrong:
            self.output_is_wrong = False
            return
        self.wrong_outputs += 1
        for record in self.ledger.standing:
            record.escaped |= record.active and bool(record.channels & source)
        if not self.output_is_wrong:
            self.output_is_wrong = True
            self.ledger.log.add("wrong_output", "", UNIT_NAME[source])
