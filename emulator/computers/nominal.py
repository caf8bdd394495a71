"""The run of a fault-free channel. The task starts afresh each orbit, so one orbit serves any mission."""

from collections.abc import Iterable
from functools import lru_cache

from ...firmware_py import task_a
from ...firmware_py.orbit import Geometry
from ...firmware_py.task import CALIBRATION, USED_WORDS, Readings, Result
from ..clock import SECOND
from .navigation.sensors import Sensors
from .navigation.settings import Navigation


class NominalRun:
    """The readings, results and memories of a sound channel, indexed by frame number modulo `frames`."""

    __slots__ = ("frames", "memories", "readings", "results")

    def __init__(self, frames: int) -> None:
        self.frames = frames
        self.readings: list[Readings] = []
        self.results: list[Result] = []
        self.memories: list[list[int]] = []
        """The words in use after the frame."""

    def extend(self, packets: Iterable[Readings]) -> None:
        memory, config = self.memories[-1].copy() if self.memories else [0] * USED_WORDS, list(CALIBRATION)
        for readings in packets:
            self.readings.append(readings)
            self.results.append(task_a.step(memory, config, readings))
            self.memories.append(memory.copy())

    def __deepcopy__(self, memo: object) -> "NominalRun":
        """Copy an unfinished run. A finished one never changes, so copies of a mission share it."""
        if len(self.results) == self.frames:
            return self
        run = NominalRun(self.frames)
        run.readings, run.results, run.memories = self.readings[:], self.results[:], self.memories[:]
        return run


@lru_cache(maxsize=4)
def nominal_run(frame: int) -> NominalRun:
    """Compute the run of one orbit on the reference orbit, with sound sensors."""
    run = NominalRun(round(Geometry().period * SECOND / frame))
    sensors = Sensors(Navigation(offset=(0.0,) * 6, epochs=run.frames), frame, "nominal", [])
    run.extend(sensors.read(slice(0, run.frames)).readings(0))
    return run
