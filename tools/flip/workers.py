"""The worker processes, which alone load the engine. One that crashes or sticks costs one experiment."""

import mmap
import multiprocessing
import os
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

import numpy as np

from ...emulator.processor import ProgramError
from ..campaign.processes import become_worker, leave_with_parent
from ..inputs import InputError
from .subject import HANG, TRAP, FaultFreeRun, Subject

ENGINE_CRASHED, ENGINE_STUCK = f"{TRAP}\nengine", f"{HANG}\nengine"
STUCK_AFTER_S = 60.0
_BATCHES_OF_A_WORKER = 100
"""The engine never frees the code that it has translated."""
_ATTEMPTS = 3

_Result = TypeVar("_Result")


class _Worker:
    """A process that answers each request with what `serve` returns or raises."""

    def __init__(self, serve: Callable[[Any, Any], Any]) -> None:
        if not hasattr(os, "fork"):
            raise ProgramError("running machine code needs a POSIX system")
        context = multiprocessing.get_context("fork")
        self.position: Any = memoryview(mmap.mmap(-1, 8)).cast("q")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=self._work, args=(serve, theirs), daemon=True)
        try:
            self.process.start()
        except OSError as error:
            raise InputError("--jobs", f"cannot start a worker: {error.strerror}") from None
        theirs.close()
        self.served = 0

    def ask(self, request: object) -> None:
        self.served += 1
        self.position[0] = -1
        self.seen = (-1, time.monotonic())
        with suppress(OSError):
            self.pipe.send(request)

    def answer(self) -> Any:
        """Wait for the reply to a request, or raise EOFError if the worker has died."""
        try:
            reply = self.pipe.recv()
        except OSError:
            raise EOFError from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def is_stuck(self, patience_s: float) -> bool:
        if self.position[0] != self.seen[0]:
            self.seen = (self.position[0], time.monotonic())
        return self.seen[0] >= 0 and time.monotonic() - self.seen[1] > patience_s

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def _work(self, serve: Callable[[Any, Any], Any], pipe: Any) -> None:
        import faulthandler
        import resource

        become_worker()
        leave_with_parent()
        # The engine prints its complaints about flipped code, and may abort.
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        while True:
            request = pipe.recv()
            try:
                reply = serve(request, self.position)
            except Exception as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                reply = error
            pipe.send(reply)


def in_a_worker(function: Callable[[], _Result]) -> _Result:
    """Call a function in a worker process, so that the engine is never loaded in this one."""
    worker = _Worker(lambda request, position: function())
    try:
        worker.ask(None)
        return worker.answer()
    except EOFError:
        raise ProgramError("the emulation engine crashed on it, or ran out of memory") from None
    finally:
        worker.stop()


def run_batches(
    subject: Subject, run: FaultFreeRun, batches: Sequence[np.ndarray], numbers: Iterable[int], jobs: int
) -> Generator[tuple[int, list[str]], None, None]:
    """Yield the number and the verdicts of each of these batches, as they are finished."""
    experimenters: list[Any] = []

    def serve(experiments: np.ndarray, position: Any) -> list[str]:
        from .experiments import Experimenter

        if not experimenters:
            experimenters.append(Experimenter(subject, run))
        return experimenters[0].run(experiments, position)

    waiting = deque(_Task(number, batches[number]) for number in numbers)
    patience_s = STUCK_AFTER_S + run.limit / 1e5
    idle: list[_Worker] = []
    busy: dict[_Worker, _Task] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker(serve)
                busy[worker] = task = waiting.popleft()
                worker.ask(task.experiments[task.left])
            ready = wait([worker.pipe for worker in busy], timeout=1)
            for worker, task in list(busy.items()):
                verdicts = None
                if worker.pipe in ready:
                    with suppress(EOFError):
                        verdicts = worker.answer()
                elif not worker.is_stuck(patience_s):
                    continue
                del busy[worker]
                if verdicts is not None and worker.served < _BATCHES_OF_A_WORKER:
                    idle.append(worker)
                else:
                    worker.stop()
                if verdicts is None:
                    task.note_loss(
                        worker.position[0], ENGINE_CRASHED if worker.pipe in ready else ENGINE_STUCK
                    )
                    waiting.appendleft(task)
                else:
                    yield task.number, task.merged(verdicts)
    finally:
        for worker in (*idle, *busy):
            worker.stop()


class _Task:
    """A batch, less the experiments that are known to end a worker."""

    def __init__(self, number: int, experiments: np.ndarray) -> None:
        self.number, self.experiments = number, experiments
        self.left = list(range(len(experiments)))
        self.fatal: dict[int, str] = {}
        self.suspects: set[int] = set()
        self.other_losses = 0

    def note_loss(self, position: int, verdict: str) -> None:
        """Record that a worker was lost.

        An experiment is blamed only the second time, since a worker may be killed from outside.
        """
        if position < 0:
            self.other_losses += 1
            if self.other_losses == _ATTEMPTS:
                raise ProgramError(
                    f"a worker died {_ATTEMPTS} times between experiments, perhaps for want of memory"
                )
        elif self.left[position] in self.suspects:
            self.fatal[self.left.pop(position)] = verdict
        else:
            self.suspects.add(self.left[position])

    def merged(self, verdicts: list[str]) -> list[str]:
        for index, verdict in sorted(self.fatal.items()):
            verdicts.insert(index, verdict)
        return verdicts
