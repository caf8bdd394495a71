"""Run experiments: restore a checkpoint, flip a bit, and judge the rest. Import this only in a worker."""

from collections.abc import MutableSequence

import numpy as np

from ...emulator.processor.alignment import aligned_bases
from ...emulator.processor.checkpoints import Checkpoints, written_memory
from ...emulator.processor.machine import Machine, Snapshot
from ...emulator.processor.memory_map import WRITE
from .subject import FIRST_REGISTER, HANG, TRAP, CodeFlip, FaultFreeRun, Subject


class Experimenter:
    def __init__(self, subject: Subject, run: FaultFreeRun) -> None:
        self.checkpoints = Checkpoints(run.memory_map, run.trace, subject.stops)
        self.machine = self.checkpoints.machine
        self.finish = subject.judge(run, self.checkpoints)
        self.addresses = run.trace.addresses.tolist()
        self.aligned: Machine | None = None
        if bases := aligned_bases(run.memory_map.core, run.trace.encodings):
            self.aligned = Machine(run.memory_map, subject.stops, written_memory(run.trace))
            self.aligned.trap_unaligned(bases)

    def run(self, experiments: np.ndarray, position: MutableSequence[int]) -> list[str]:
        """Each row is a time, a cell and a bit. `position[0]` tells another process which is under way."""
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
            if bit < 2 and self.aligned and not verdict.startswith((TRAP, HANG)):
                verdict = TRAP if _misaligns(self.aligned, snapshots[time], address, cell, bit) else verdict
            verdicts.append(verdict)
        position[0] = -1
        if standing:
            machine.flip(*standing)


def _misaligns(machine: Machine, snapshot: Snapshot, address: int, cell: int, bit: int) -> bool:
    """Whether a call that ends on the engine would have trapped on a Cortex-M, for an unaligned access."""
    index = cell - FIRST_REGISTER
    if index == machine.pc_index or (index < 0 and cell % 4):
        return False
    machine.restore(snapshot)
    if index < 0:
        machine.flip(cell, bit)
    elif machine.map.access(value := machine.register(index)) and value:
        machine.set_register(index, value ^ 1 << bit)
    else:
        return False
    machine.run(address, 0)
    if index < 0 and not machine.map.access(cell) & WRITE:
        machine.flip(cell, bit)
    return bool(machine.refused)
