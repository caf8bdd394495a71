"""What a campaign of flips needs to know of the thing that it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ...emulator.processor.calls import Call, CodeFlip, End, RegisterUse, Trace
from ...emulator.processor.memory_map import MemoryMap
from ...emulator.processor.program import Program

if TYPE_CHECKING:
    from ...emulator.processor.checkpoints import Checkpoints

OUTCOMES = MASKED, WRONG, DETECTED, TRAP, HANG = "masked", "wrong", "detected", "trap", "hang"
FAILING = (WRONG, TRAP, HANG)
ENDINGS = {End.AT_STOP: DETECTED, End.TRAPPED: TRAP, End.UNFINISHED: HANG}
"""The outcome of a call that does not return."""
FIRST_REGISTER = 1 << 32
"""A cell is a byte's address, or this plus the index of a register."""

OTHER_COMMANDS = f"{MASKED}\nThe firmware sends other commands, but breaks no requirement."

Judge = Callable[[int, int, CodeFlip], str]
"""Given the time of a flip and the address to go on from, finish the run and return its verdict.

A verdict is an outcome, and may have further lines that say more.
"""


class Subject(Protocol):
    """What is run with flips: one call of a function, or firmware in a scenario."""

    program: Program
    stops: tuple[int, ...]
    """The functions whose call means that the fault was detected."""
    requirements: Mapping[str, str]
    """The titles of those that a verdict can name."""

    def describe(self) -> dict[str, Any]:
        """Return keys for the result. They must hold every setting that can change an outcome."""
        ...

    def prepare(self) -> tuple[MemoryMap, list[Call], list[int] | None]:
        """Return the memory and the calls of the fault-free run. This runs in a worker.

        If the calls are part of a mission, also return the time of each and of the mission's end, in ticks.
        """
        ...

    def check(self, run: "FaultFreeRun") -> None:
        """Raise ProgramError if the fault-free run shows that flips in it would mean nothing."""
        ...

    def notes(self, run: "FaultFreeRun") -> list[str]:
        """Say what the user should know about the fault-free run."""
        ...

    def judge(self, run: "FaultFreeRun", checkpoints: "Checkpoints") -> Judge:
        """Return a function that finishes an experiment and gives its verdict.

        This runs in a worker, whose machine holds no flip yet.
        """
        ...


@dataclass
class FaultFreeRun:
    memory_map: MemoryMap
    trace: Trace
    registers: RegisterUse
    mission_times: list[int] | None
    limit: int
    """A call that executes more instructions than this hangs."""


def run_fault_free(subject: Subject, limit: int | None) -> FaultFreeRun:
    """Trace the subject with no flip. Call this only in a worker."""
    from ...emulator.processor import ProgramError
    from ...emulator.processor.checkpoints import Checkpoints
    from ...emulator.processor.dataflow import register_use
    from ...emulator.processor.fault_free import trace_calls

    memory_map, calls, mission_times = subject.prepare()
    trace = trace_calls(subject.program, memory_map, calls, subject.stops)
    longest = int(np.diff(trace.starts).max())
    if limit is not None and limit < longest:
        raise ProgramError(
            f"--hang-after {limit:,} is less than the {longest:,} instructions of a fault-free call"
        )
    registers = register_use(Checkpoints(memory_map, trace, subject.stops))
    run = FaultFreeRun(memory_map, trace, registers, mission_times, limit or 2 * longest + 1000)
    subject.check(run)
    return run


def instructions_left(run: FaultFreeRun) -> list[int]:
    """Return, for each time, how many more instructions its call may execute."""
    trace = run.trace
    at_start = np.repeat(trace.executed_before[trace.starts[:-1]], np.diff(trace.starts))
    return (run.limit - trace.executed_before[:-1] + at_start).tolist()
