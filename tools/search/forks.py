"""Numbered tasks, shared among forked processes, which inherit all that the caller has built."""

import multiprocessing
import sys
from collections.abc import Callable, Generator
from typing import Any, TypeVar

from ...hil import FirmwareLost
from ..campaign.processes import become_worker, leave_with_parent

ResultT = TypeVar("ResultT")


def in_turn_or_forked(
    task: Callable[[int], ResultT], count: int, jobs: int, last_apart: bool = False
) -> Generator[ResultT, None, None]:
    """Yield the results of numbered tasks in order, from forked processes if there are several jobs.

    Each process gets the same tasks in every run, so what it learns on the way repeats too. With
    `last_apart`, the last task, being the longest, has a process to itself.
    """
    jobs = min(jobs, count)
    if jobs < 2 or sys.platform != "linux":
        yield from map(task, range(count))
        return
    context, workers = multiprocessing.get_context("fork"), []
    owners = [number % (jobs - last_apart) for number in range(count)]
    owners[-1] = jobs - 1 if last_apart else owners[-1]
    try:
        for worker in range(jobs):
            numbers = [number for number, owner in enumerate(owners) if owner == worker]
            ours, theirs = context.Pipe(duplex=False)
            process = context.Process(target=_work, args=(task, numbers, theirs))
            process.start()
            theirs.close()
            workers.append((process, ours))
        for owner in owners:
            try:
                failed, result = workers[owner][1].recv()
            except EOFError:
                raise FirmwareLost("a worker process died, in the firmware or for want of memory") from None
            if failed:
                raise result
            yield result
    finally:
        for process, pipe in workers:
            process.kill()
            process.join()
            pipe.close()


def _work(task: Callable[[int], Any], numbers: list[int], pipe: Any) -> None:
    become_worker()
    leave_with_parent()
    try:
        for number in numbers:
            pipe.send((False, task(number)))
    except BaseException as error:
        pipe.send((True, error))
