"""Identical machines behind a bitwise majority voter. With one machine it is the simplex computer."""

from ....firmware_py import task_a
from ....firmware_py.task import RING_WORDS, USED_WORDS, Result
from ..channel import Channel
from ..computer import Bench, Computer, spoil
from ..ledger import Record
from ..units import INDICES, MACHINES, spellings

_TMR_UNITS, _SIMPLEX_UNITS = MACHINES | {"all": 7}, {"M1": 1, "all": 1}
_NAMES = {3: (_TMR_UNITS, spellings(_TMR_UNITS)), 1: (_SIMPLEX_UNITS, spellings(_SIMPLEX_UNITS))}
_VOTED_WORD = 1


class VotedComputer(Computer):
    def __init__(self, bench: Bench) -> None:
        count = 3 if bench.hardware.computer == "tmr" else 1
        super().__init__(bench, [task_a.step] * count, buses=tuple(1 << index for index in range(count)))
        self.units, self.unit_name = _NAMES[count]
        self.code_name = self.unit_name
        self.quorum = count // 2 + 1
        self.voter_bits = 0
        """The bits of the output that a failed voter inverts."""
        self.wrong_in_a_row = 0
        self.unexecuted = 0
        """How many frames have been skipped on a lone machine that has gone wrong."""

    def quiet(self) -> bool:
        # An error that outlasts the task's ring of recent values stays in every result until the next orbit.
        if self.wrong_in_a_row > RING_WORDS and (self.frame + 1) % self.nominal.frames:
            return not (self.always_executed or self.unsettled) and self.deviations is None
        return super().quiet()

    def skip_to(self, frame: int) -> None:
        if self.astray & self.running:
            frame = min(frame, self.frame - self.frame % self.nominal.frames + self.nominal.frames - 1)
            self.unexecuted += frame - self.frame
        super().skip_to(frame)

    def wake(self, index: int) -> Channel:
        self._catch_up()
        self.wrong_in_a_row = 0
        return super().wake(index)

    def stop(self, channels: int) -> None:
        """Stop these machines, or all of them if too few would be left to vote."""
        self.wrong_in_a_row = self.unexecuted = 0
        super().stop(channels if (self.running & ~channels).bit_count() >= self.quorum else self.running)

    def step(self) -> int:
        """Run the next frame, and return its fault code: the machines that are not in a majority."""
        if (self.frame + 1) % self.nominal.frames:
            self._catch_up()
        else:
            self.wrong_in_a_row = self.unexecuted = 0
        self.frame += 1
        self.unsettled = False
        results, wrong = self._execute(self.frame)
        voted = self._vote(results)
        odd = sum(1 << index for index in INDICES[self.running] if results[index] != voted)
        self._blame(wrong, odd != 0)
        if odd:
            self.stop(odd)
        if odd and not self.running:
            self.in_service = 0
            self.power.cut(self.everything)
        if self.quorum == 1:
            self.wrong_in_a_row = self.wrong_in_a_row + 1 if wrong else 0
        if voted and self.voter_bits and self.running:
            voted = spoil(voted, _VOTED_WORD, self.voter_bits)
            self.failed_in_common = True
            for record in self.ledger.standing:
                record.active |= record.fault.kind == "voter"
        self._put_out(voted if self.running else None, self.running)
        return odd

    def rejoin(self, machines: int) -> None:
        """Copy the state of a running machine into these, and start those that pass a test.

        With none running, the state is rebuilt from the start of the orbit.
        """
        source = self.running & -self.running
        words = nominal = self.nominal.memories[self.frame % self.nominal.frames]
        if source & (self.astray | self.always_executed):
            words = self.channels[source >> 1].memory[:USED_WORDS]
        for index in INDICES[machines]:
            channel = self.channels[index]
            channel.memory[:USED_WORDS] = words
            self.astray &= ~(1 << index)
            self.astray |= (words != nominal or channel.misconfigured()) << index
        self.forget_cured()
        if words != nominal:
            for record in self.ledger.standing:
                record.channels |= machines if record.channels & source else 0
        unfit = self.known_answer_test(machines)
        self.failed |= unfit
        for record in self.ledger.standing:
            if record.channels & unfit and record.channels != self.everything:
                self.ledger.detect(record)
        if (self.running | machines & ~unfit).bit_count() >= self.quorum:
            self.running |= machines & ~unfit
        self.unsettled = True

    def strike_own_part(self, record: Record, target: str, position: int) -> None:
        self.voter_bits |= 1 << position
        self.unsettled = True
        record.channels = self.everything
        self.ledger.standing.append(record)

    def own_part_holds(self, record: Record) -> bool:
        return True

    def _vote(self, results: list[Result]) -> Result | None:
        running = [results[index] for index in INDICES[self.running]]
        if len(running) < 3:
            # Two can detect an error but not correct it.
            return running[0] if running and running[0] == running[-1] else None
        if running[0] == running[1] or running[0] == running[2]:
            return running[0]
        if running[1] == running[2]:
            return running[1]
        return tuple(a & b | a & c | b & c for a, b, c in zip(*running, strict=True))

    def _catch_up(self) -> None:
        channel, nominal = self.channels[0], self.nominal
        for frame in range(self.frame - self.unexecuted + 1, self.frame + 1):
            channel.task(channel.memory, channel.config, nominal.readings[frame % nominal.frames])
        self.unexecuted = 0
