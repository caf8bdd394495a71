"""Run experiments: restore a checkpoint, flip a bit, and judge the rest. Import this only in a worker."""

from collections.abc import MutableSequence
from functools import partial

import numpy as np

from ...emulator.processor.checkpoints import Checkpoints, written_memory
from ...emulator.processor.machine import Machine, Snapshot
from ...emulator.processor.memory_map import WRITE
from ...emulator.processor.trap_check import TrapCheck
from .subject import FIRST_REGISTER, HANG, TRAP, FaultFreeRun, Subject, instructions_left


class Experimenter:
    def __init__(self, subject: Subject, run: FaultFreeRun) -> None:
        self.checkpoints = Checkpoints(run.memory_map, run.trace, subject.stops)
        self.machine = self.checkpoints.machine
        self.machine.limit_after_hint = run.limit
        self.finish = subject.judge(run, self.checkpoints)
        self.addresses = run.trace.addresses.tolist()
        self.left = instructions_left(run)
        self.trap_check = TrapCheck(run.memory_map, subject.stops, written_memory(run.trace))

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
        machine, finish, traps = self.machine, self.finish, self.trap_check.traps
        snapshots = self.checkpoints.at(time for time, _, _ in rows)
        in_memory = {cell for _, cell, _ in rows if cell < FIRST_REGISTER}
        read_only = {cell for cell in in_memory if not machine.map.access(cell) & WRITE}
        for time, cell, bit in rows:
            position[0] = len(verdicts)
            code_flip = (cell, bit) if cell in read_only else None
            start = partial(_start, snapshots[time], self.addresses[time], None if code_flip else cell, bit)
            machine.hold(code_flip)
            verdict = finish(time, start(machine), code_flip)
            limit = self.left[time] if verdict.startswith(HANG) else 0
            verdicts.append(
                TRAP if not verdict.startswith(TRAP) and traps(start, limit, code_flip) else verdict
            )
        position[0] = -1
        machine.hold(None)


def _start(snapshot: Snapshot, address: int, cell: int | None, bit: int, machine: Machine) -> int:
    """Restore a checkpoint, flip a bit of a register or of RAM, and return the address to go on from."""
    machine.restore(snapshot)
    if cell is None:
        return address
    if (index := cell - FIRST_REGISTER) == machine.pc_index:
        return address ^ 1 << bit
    if index >= 0:
        machine.set_register(index, machine.register(index) ^ 1 << bit)
    else:
        machine.flip(cell, bit)
    return address
