"""Four channels in step, their comparators, the checkpoint memories and the output switch."""

from ...firmware_py import task_a, task_b
from ...firmware_py.interface import A, B
from ...firmware_py.task import STATE_WORDS, USED_WORDS, Result
from ..computer import Bench, Computer
from ..ledger import Record
from ..units import ALL, CHECKPOINT_MEMORIES, CODE_NAME, COMPARATORS, INDICES, UNIT_NAME, UNITS
from .checkpoints import Checkpoint, CheckpointMemories
from .comparators import HALTED_BY, WATCHING, Comparators, differences

_FIRST_CHANNEL = {A: 0, B: 2, ALL: 0}


class DualComputer(Computer):
    units, unit_name, code_name = UNITS, UNIT_NAME, CODE_NAME

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, (task_a.step, task_a.step, task_b.step, task_b.step), buses=(A, B))
        hardware = bench.hardware
        self.comparators = Comparators()
        self.checkpoints = CheckpointMemories(
            hardware, self.nominal, bench.limits.checkpoint_period, self.frame
        )
        self.free_regions = {A: hardware.spare_regions, B: hardware.spare_regions}

    def skip_to(self, frame: int) -> None:
        if self.running and self.checkpoints.due <= frame:
            self.checkpoints.skip(self.frame + 1, frame)
        super().skip_to(frame)

    def step(self) -> int:
        self.frame = frame = self.frame + 1
        code, results = self._compare(frame)
        if not code and self.running and self.checkpoints.due <= frame:
            code = self._checkpoint()
        # The first channel of a running processor drives the output.
        source = self.running & -self.running
        self._put_out(results[source >> 1] if source else None, source)
        self.unsettled = bool(code and self.running)
        return code

    def disturb(self, channels: int, address: int = STATE_WORDS - 1) -> None:
        if channels & self.running:
            self.checkpoints.disturb(self.ledger.log.now, address)

    def strike_own_part(self, record: Record, target: str, position: int) -> None:
        if target in CHECKPOINT_MEMORIES:
            self.checkpoints.strike(CHECKPOINT_MEMORIES[target], position, record, record.fault.time)
        else:
            self.comparators.stick(COMPARATORS[target], at_mismatch=record.fault.kind == "stuck_mismatch")
            self.unsettled = True
            self.ledger.standing.append(record)

    def holds(self, record: Record) -> bool:
        if record.fault.target in COMPARATORS:
            return bool(COMPARATORS[record.fault.target] & self.comparators.stuck)
        return super().holds(record)

    def stored_faults(self) -> list[Record]:
        return [record for checkpoint in self.checkpoints.slots for record in checkpoint.faults]

    def totals(self) -> dict[str, int]:
        return super().totals() | {"checkpoints": self.checkpoints.taken}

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
        self.forget_cured()
        code = 0
        changeable = bool(self.bugs or self.comparators.stuck_mismatch)
        frame = self.loaded_frame
        while frame < self.frame and (changeable or (self.astray | self.always_executed) & self.running):
            frame += 1
            tripped, _ = self._compare(frame)
            code |= tripped
            changeable = changeable and bool(tripped and self.running)
        if self.running and not code:
            code = self._checkpoint()
        self.unsettled = bool(self.bugs or self.comparators.stuck_mismatch or self.output_is_wrong)
        return code

    def self_test(self) -> tuple[int, int]:
        """The channels and the comparators that get a known answer wrong."""
        channels = self.in_service & ~self.power.down
        stuck = self.comparators.stuck & WATCHING[channels]
        for record in self.ledger.standing:
            if COMPARATORS.get(record.fault.target, 0) & stuck:
                self.ledger.detect(record)
        return self.known_answer_test(channels), stuck

    def _compare(self, frame: int) -> tuple[int, list[Result]]:
        results, wrong = self._execute(frame)
        code = self.comparators.fault_code(results, self.running)
        if code or wrong or self.bugs:
            self._blame(wrong, seen=bool(code))
            for record in self.ledger.standing if self.comparators.stuck_mismatch else ():
                if record.fault.kind == "stuck_mismatch" and code & COMPARATORS[record.fault.target]:
                    self.ledger.detect(record)
            self.running &= ~HALTED_BY[code]
        return code, results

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
