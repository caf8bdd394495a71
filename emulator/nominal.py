"""One fault-free orbit. The task starts afresh with each orbit, so it stands for a mission of any length."""

from dataclasses import dataclass
from functools import lru_cache

from ..firmware_py import task_a
from ..firmware_py.task import CALIBRATION, USED_WORDS, Readings, Result
from .clock import SECOND
from .sensors import ORBIT_PERIOD_S, read_sensors


@dataclass(frozen=True, slots=True)
class NominalRun:
    """Each list is indexed by the frame number modulo `frames`."""

    frames: int
    readings: list[Readings]
    results: list[Result]
    memories: list[list[int]]
    """The words in use after the frame."""

    def __deepcopy__(self, memo: object) -> "NominalRun":
        return self


@lru_cache(maxsize=4)
def nominal_run(frame: int) -> NominalRun:
    frames = round(ORBIT_PERIOD_S * SECOND / frame)
    run = NominalRun(frames, [read_sensors(epoch, frames) for epoch in range(frames)], [], [])
    memory, config = [0] * USED_WORDS, list(CALIBRATION)
    for readings in run.readings:
        run.results.append(task_a.step(memory, config, readings))
        run.memories.append(memory.copy())
    return run
