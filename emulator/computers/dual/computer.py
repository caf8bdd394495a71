"""Four channels in step, their comparators, the checkpoint memories and the output switch."""

from ....firmware_py import task_a, task_b
from ....firmware_py.interface import A, B
from ....firmware_py.task import STATE_WORDS, USED_WORDS, Result
from ..computer import Bench, Computer
from ..ledger import Record
from ..units import ALL, CHECKPOINT_MEMORIES, CODE_NAME, COMPARATORS, INDICES, UNIT_NAME, UNITS
from .checkpoints import CheckpointMemories
from .comparators import HALTED_BY, WATCHING, Comparators, differences

_FIRST_CHANNEL = {A: 0, B: 2, ALL: 0}
_IN_USE = slice(USED_WORDS)


class DualComputer(Computer):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, (task_a.step, task_a.step, task_b.step, task_b.step), buses=(A, B))
        self.units, self.unit_name, self.code_name = UNITS, UNIT_NAME, CODE_NAME
        hardware = bench.hardware
        self.comparators = Comparators()
        self.checkpoints = CheckpointMemories(
            hardware, self.nominal, bench.limits.checkpoint_period, self.frame
        )
        self.free_regions = {A: hardware.spare_regions, B: hardware.spare_regions}
        self.cached_redo: tuple[list[object], tuple[int, ...]] = [], ()
        """A cache, not state: the inputs and the outcome of the last redo that failed. Retries repeat it."""

    def skip_to(self, frame: int) -> None:
        if self.running and self.checkpoints.due <= frame:
            self.checkpoints.skip(self.frame + 1, frame)
        if self.output_is_wrong or self.starved or self.deviations is not None:
            super().skip_to(frame)
            return
        if not self.running:
            self.held_outputs += frame - self.frame
        self.frame = frame

    def step(self) -> int:
        self.frame = frame = self.frame + 1
        code, results = self._compare(frame)
        if not code and self.running and self.checkpoints.due <= frame:
            code = self._checkpoint()
        # The first channel of a running processor drives the output.
        source = self.running & -self.running
        self._put_out(results[source >> 1] if source else None, source)
        self.unsettled = code != 0 and self.running != 0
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

    def own_part_holds(self, record: Record) -> bool:
        return bool(COMPARATORS[record.fault.target] & self.comparators.stuck)

    def stored_faults(self) -> list[Record]:
        return [record for checkpoint in self.checkpoints.slots for record in checkpoint.faults]

    def totals(self) -> dict[str, int]:
        return super().totals() | {"checkpoints": self.checkpoints.taken}

    def load(self) -> int:
        """Stop, put the channels in service back to the best checkpoint, and return the frames to redo."""
        if self.running:
            self.checkpoints.disturb(self.ledger.log.now)
            self.running, self.unsettled = 0, False
        checkpoint = self.checkpoints.best(self.frame, self.ledger)
        self.loaded_frame = frame = checkpoint.frame
        if checkpoint.words is not None:
            self._load_words(checkpoint.words)
        elif self.astray or self.always_executed:
            for index in INDICES[(self.astray | self.always_executed) & self.in_service]:
                channel = self.channels[index]
                channel.memory[_IN_USE] = self.nominal.memories[frame % self.nominal.frames]
                if not channel.misconfigured():
                    self.astray &= ~(1 << index)
        return self.frame - frame

    def _load_words(self, state: list[int]) -> None:
        nominal = self.nominal.memories[self.loaded_frame % self.nominal.frames]
        words = state + nominal[STATE_WORDS:]
        for index in INDICES[self.in_service]:
            channel = self.channels[index]
            channel.memory[_IN_USE] = words
            self.astray &= ~(1 << index)
            self.astray |= (words != nominal or channel.misconfigured()) << index

    def redo(self, without: int = 0) -> int:
        """Bring the loaded channels up to the present under the comparators, and return the fault code."""
        channels = self.in_service & ~self.power.down & ~without
        lasting = bool(self.bugs or self.comparators.stuck_mismatch)
        if not (self.astray or lasting or self.always_executed):
            self.running = channels
            self.forget_cured(without)
            code = self._checkpoint() if channels else 0
        elif (inputs := self._redo_inputs(channels)) == self.cached_redo[0]:
            code, self.running, self.astray, self.failed, self.failed_software = self.cached_redo[1]
        else:
            code = self._execute_redo(channels, without, lasting, inputs)
        self.unsettled = (lasting or self.output_is_wrong) and self.running != 0
        return code

    def _redo_inputs(self, channels: int) -> list[object]:
        """All that decides a redo which ends in a halt."""
        inputs: list[object] = [
            self.loaded_frame,
            channels,
            self.astray,
            self.failed,
            self.failed_software,
            self.comparators.stuck_agree,
            self.comparators.stuck_mismatch,
            self.comparators.masked,
            self.bugs.copy(),
            self.ledger.standing.copy(),
        ]
        for index in INDICES[self.astray]:
            channel = self.channels[index]
            inputs.append(channel.memory + channel.config)
        return inputs

    def _execute_redo(self, channels: int, without: int, changeable: bool, inputs: list[object]) -> int:
        self.running = channels
        self.forget_cured(without)
        code, frame = 0, self.loaded_frame
        while (executed := (self.astray | self.always_executed) & self.running) or changeable:
            if frame >= self.frame:
                break
            frame += 1
            tripped, _ = self._compare(frame)
            code |= tripped
            changeable = changeable and tripped != 0 and self.running != 0
        if code and not (executed or changeable or self.always_executed):
            # Whatever was wrong has halted, and its memory is loaded again before it next runs.
            self.cached_redo = inputs, (code, self.running, self.astray, self.failed, self.failed_software)
        return self._checkpoint() if self.running and not code else code

    def self_test(self) -> tuple[int, int]:
        """Return the channels and the comparators that get a known answer wrong."""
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
            self._blame(wrong, code != 0)
            if self.comparators.stuck_mismatch:
                for record in self.ledger.standing:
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
