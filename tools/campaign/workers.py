"""Worker processes on this machine. Even one job runs apart, in case the firmware crashes it."""

import logging
import multiprocessing
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Protocol

from ...hil import FirmwareLost
from ..inputs import InputError
from .job import Job
from .processes import become_worker, leave_with_parent

ATTEMPTS = 3
"""A task that so many workers have died on is taken to be what kills them."""

# Forking hands the workers the nominal run and the user's classes, and needs no __main__ guard.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_log = logging.getLogger("fdirlab")


class Workers(Protocol):
    """The workers of a campaign, on this machine or on a cluster."""

    def submit(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Start a method of the job, and return a function that waits for its result."""
        ...

    def window(self) -> int:
        """Say how many tasks to have under way, so that no worker waits for the slowest."""
        ...

    def close(self) -> None: ...


class LocalWorkers:
    """A pool of worker processes.

    Each process has a pipe of its own, so one that dies in mid-message cannot block the others.
    """

    def __init__(self, job: Job, count: int) -> None:
        self.job, self.count = job, count
        self.closed, self.starting = False, threading.Lock()
        self.processes: list[Any] = []
        self.idle: SimpleQueue[Any] = SimpleQueue()
        self.threads = ThreadPoolExecutor(count)
        try:
            for _ in range(count):
                self.idle.put(self._start())
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError("--jobs", f"cannot start {count} workers: {error.strerror}") from None
            raise

    def submit(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return self.threads.submit(self._call, method, arguments).result

    def window(self) -> int:
        return 1 if self.job.firmware.exclusive else 3 * self.count

    def close(self) -> None:
        try:
            with self.starting:
                self.closed = True
            self.threads.shutdown(wait=False, cancel_futures=True)
            if self.idle.qsize() == self.count:
                # Nothing is under way, so the firmware gets its chance to let go of what it holds.
                for _, pipe in self.processes:
                    with suppress(OSError):
                        pipe.send(None)
                for process, _ in self.processes:
                    process.join(2)
        finally:
            for process, _ in self.processes:
                process.kill()
        self.threads.shutdown()
        for process, pipe in self.processes:
            process.join()
            pipe.close()

    def _start(self) -> tuple[Any, Any]:
        with self.starting:
            if self.closed:
                raise FirmwareLost("the workers were stopped")
            ours, theirs = _CONTEXT.Pipe()
            process = _CONTEXT.Process(target=_work, args=(self.job, theirs))
            process.start()
            theirs.close()
            self.processes.append((process, ours))
        return process, ours

    def _call(self, method: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        process, pipe = self.idle.get()
        try:
            for attempt in range(1, ATTEMPTS + 1):
                try:
                    pipe.send((method, arguments))
                    reply = pipe.recv()
                except (EOFError, OSError):
                    process, pipe = self._start()
                    if attempt == 1:
                        _log.warning("A worker process died; another takes over its missions.")
                else:
                    return result_of(reply)
            raise died(arguments[0])
        finally:
            self.idle.put((process, pipe))


def died(missions: range) -> FirmwareLost:
    """Make the error for missions in which a worker process died again and again."""
    return FirmwareLost(
        f"a worker process died {ATTEMPTS} times in missions {missions.start} to {missions.stop - 1}, "
        "in the firmware or for want of memory"
    )


def reply_to(job: Job, method: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Run a method of the job in a worker, and return its result or else its exception."""
    try:
        return method(job, *arguments)
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return error


def result_of(reply: Any) -> Any:
    """Return a worker's result, or raise the exception that it sent."""
    if isinstance(reply, Exception):
        raise reply
    return reply


def _work(job: Job, pipe: Any) -> None:
    become_worker()
    leave_with_parent()
    with suppress(EOFError, OSError):
        while request := pipe.recv():
            pipe.send(reply_to(job, *request))
    job.firmware.close()
