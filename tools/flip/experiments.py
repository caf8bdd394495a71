"""Run experiments: restore a checkpoint, flip a bit, and judge the rest. Import this only in a worker."""

from collections.abc import Mapping, MutableSequence

import numpy as np

from ...emulator.processor.alignment import aligned_bases
from ...emulator.processor.checkpoints import Checkpoints, written_memory
from ...emulator.processor.machine import Machine, Snapshot
from ...emulator.processor.memory_map import WRITE
from .subject import FIRST_REGISTER, HANG, TRAP, CodeFlip, FaultFreeRun, Subject, instructions_left


class Experimenter:
    def __init__(self, subject: Subject, run: FaultFreeRun) -> None:
        self.checkpoints = Checkpoints(run.memory_map, run.trace, subject.stops)
        self.machine = self.checkpoints.machine
        self.finish = subject.judge(run, self.checkpoints)
        self.addresses = run.trace.addresses.tolist()
        bases = aligned_bases(run.memory_map.core, run.trace.encodings)
        self.alignment = _AlignmentCheck(subject, run, bases) if bases else None

    def run(self, experiments: np.ndarray, position: MutableSequence[int]) -> list[str]:
        """Run experiments, and return their verdicts.

        Each row is a time, a cell and a bit. `position[0]` tells another process which is under way.
        """
        verdicts: list[str] = []
        size = self.checkpoints.capacity
        for start in range(0, len(experiments), size):
            self._run_some(experiments[start : start + size].tolist(), verdicts, position)
        return verdicts

    def _run_some(self, rows: list[list[int]], verdicts: list[str], position: MutableSequence[int]) -> None:
        machine, addresses, finish = self.machine, self.addresses, self.finish
        snapshots = self.checkpoints.at(time for time, _, _ in rows)
        in_memory = {cell for _, cell, _ in rows if cell < FIRST_REGISTER}
        read_only = {cell for cell in in_memory if not machine.map.access(cell) & WRITE}
        pc = FIRST_REGISTER + machine.pc_index
        # A snapshot does not hold read-only memory, so such a flip stays until it is undone.
        standing: CodeFlip = None
        for time, cell, bit in rows:
            position[0] = len(verdicts)
            wanted = (cell, bit) if cell in read_only else None
            if wanted != standing:
                for flip in filter(None, (standing, wanted)):
                    machine.flip(*flip)
                standing = wanted
            machine.restore(snapshots[time])
            address = addresses[time]
            if cell == pc:
                address ^= 1 << bit
            elif cell >= FIRST_REGISTER:
                index = cell - FIRST_REGISTER
                machine.set_register(index, machine.register(index) ^ 1 << bit)
            elif not wanted:
                machine.flip(cell, bit)
            verdict = finish(time, address, standing)
            # The check is slow, so it is made only where a flip may have put a pointer out of line.
            if bit < 2 and self.alignment and not verdict.startswith(TRAP):
                traps = self.alignment.traps(snapshots[time], time, cell, bit, verdict.startswith(HANG))
                verdict = TRAP if traps else verdict
            verdicts.append(verdict)
        position[0] = -1
        if standing:
            machine.flip(*standing)


class _AlignmentCheck:
    """Runs an experiment again, to see whether a Cortex-M would have trapped an unaligned access in it."""

    def __init__(self, subject: Subject, run: FaultFreeRun, bases: Mapping[int, int]) -> None:
        self.addresses, self.left = run.trace.addresses, instructions_left(run)
        # Counting instructions makes the checks much slower, so only a call that hangs is counted.
        busy = written_memory(run.trace)
        self.free, self.counted = (Machine(run.memory_map, subject.stops, busy) for _ in range(2))
        for machine in (self.free, self.counted):
            machine.trap_unaligned(bases)

    def traps(self, snapshot: Snapshot, time: int, cell: int, bit: int, hangs: bool) -> bool:
        machine, index = self.counted if hangs else self.free, cell - FIRST_REGISTER
        if index == machine.pc_index or (index < 0 and cell % 4):
            return False
        machine.restore(snapshot)
        if index < 0:
            machine.flip(cell, bit)
        elif (value := machine.register(index)) and machine.map.access(value):
            machine.set_register(index, value ^ 1 << bit)
        else:
            return False
        machine.run(int(self.addresses[time]), self.left[time] if hangs else 0)
        if index < 0 and not machine.map.access(cell) & WRITE:
            machine.flip(cell, bit)
        return bool(machine.refused)
