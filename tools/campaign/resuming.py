"""Making sure that a folder holds the missions that this run would give, before any is added to them."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress

from ..inputs.errors import counted
from ..store.folder import Folder
from ..store.shards import Damaged, Shard
from ..store.writer import Taken, adopt, taken
from .job import Job
from .workers import Workers

NOT_REPEATABLE = "the firmware has changed, is random, or keeps state from one mission to the next"

_CHECKED_SHARE = 20
"""Of the last shard, one part in so many is simulated again."""
_LINE_EVERY_S = 30

_log = logging.getLogger("fdirlab")


def check_stored(folder: Folder, last: Shard | None, workers: Workers) -> None:
    """Simulate stored missions again, and raise Taken if they differ.

    A few are enough if this simulator wrote them. Another may differ in one rare case, so then it takes all.
    """
    if last and folder.other_simulator:
        _check_all(folder, last.missions.stop, workers)
    elif last:
        few = last.missions[-max(folder.manifest["missions_per_shard"] // _CHECKED_SHARE, 1) :]
        if not workers.submit(Job.repeats, few, last)():
            raise taken(folder.path, f"these settings now give another log: {NOT_REPEATABLE}")
    if folder.other_simulator:
        adopt(folder)
    if last:
        _log.info(f"Going on from the {counted(last.missions.stop, 'mission')} in {folder.path}")


def _check_all(folder: Folder, missions: int, workers: Workers) -> None:
    _log.info(
        f"{folder.path} was written by {folder.other_simulator}. Its missions are simulated again first."
    )
    said_at = time.monotonic()
    for span, is_same in _comparisons(folder, missions, workers):
        if not is_same:
            raise _refusal(folder, span)
        if time.monotonic() - said_at > _LINE_EVERY_S:
            _log.info(f"{span.stop:,}/{missions:,} stored missions are the same")
            said_at = time.monotonic()


def _comparisons(folder: Folder, missions: int, workers: Workers) -> Iterator[tuple[range, bool]]:
    """Yield the missions of each sound shard, and whether they repeat. The run replaces the other shards."""
    waiting: deque[tuple[range, Callable[[], bool]]] = deque()
    spans = folder.spans(missions)
    while True:
        while len(waiting) < workers.window() and (span := next(spans, None)):
            with suppress(Damaged):
                if shard := folder.stored(span.start):
                    waiting.append((shard.missions, workers.submit(Job.repeats, shard.missions, shard)))
        if not waiting:
            return
        span, result = waiting.popleft()
        yield span, result()


def _refusal(folder: Folder, span: range) -> Taken:
    cause = (
        f"it was written by {folder.other_simulator}, and this fdirlab gives another log for missions "
        f"{span[0]:,} to {span[-1]:,}, so it cannot go on with it"
    )
    readers = " estimate, validate, replay and report still read it." * bool(folder.manifest.get("digest"))
    way_on = "Give --out a new folder, or go on with the fdirlab that wrote it"
    return Taken(folder.path, f"{cause}. Nothing in it was changed.{readers} {way_on}")
