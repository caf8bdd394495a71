"""Running a campaign, a shard of missions at a time.

Only this process writes, and in mission order, so the folder always holds the start of the campaign.
"""

import hashlib
import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from typing import Any

from ...hil import FirmwareLost, LoadedFirmware
from ..inputs import InputError
from ..store.folder import Folder, Unwritable
from ..store.shards import Damaged, Shard
from ..store.writer import finish, keep
from .job import Job, Piece
from .precision import LOOKS, Targets, is_look, judge
from .resuming import NOT_REPEATABLE, check_stored
from .setup import Campaign
from .simulator import simulator
from .summary import Summary
from .testbed import Schedule
from .workers import LocalWorkers, Workers

_FAULTS_PER_SHARD = 4000

Progress = Callable[[int, int], None]
"""Told the missions done, and the missions in all."""

_log = logging.getLogger("fdirlab")


def plan(config: Campaign, schedule: Schedule, firmware: LoadedFirmware) -> dict[str, Any]:
    """Return the campaign's part of the manifest."""
    return {
        "fdirlab_version": version("fdirlab"),
        "simulator": simulator(),
        "config": config.storable(),
        "seed": config.seed,
        "firmware": {"name": firmware.name, "sha256": firmware.sha256},
        "mode": schedule.mode,
        "missions": schedule.missions,
        "missions_per_shard": max(round(_FAULTS_PER_SHARD / schedule.cost), 1),
        "model": config.design(),
        "requirements": list(config.testbed().wording.requirements),
        "looks": 1,
        "precision": None,
    }


def run_campaign(
    job: Job, hire: Callable[[Job], Workers], targets: Targets | None, progress: Progress
) -> Summary:
    """Simulate the missions that the folder lacks, or enough for the targets, and mark it finished."""
    folder, last = job.folder, job.folder.last_shard()
    finished = folder.manifest["missions"] if folder.manifest.get("digest") else 0
    held = max(finished, last.missions.stop if last else 0)
    if targets:
        folder.manifest |= {"looks": LOOKS, "precision": targets}
    elif job.schedule.missions != finished:
        folder.manifest |= {"looks": 1, "precision": None}
    digest, summary = hashlib.sha256(), Summary(folder, job.config)
    job.firmware.close()
    with _saying_what_is_kept(folder), closing(hire(job)) as workers:
        check_stored(folder, last, workers)
        # Only now, when the workers are forked, may a progress bar start its thread.
        progress(0, job.schedule.missions)
        for span, piece in _complete_shards(job, workers, progress):
            assert piece.summary
            digest.update(piece.plain_text())
            summary.merge(piece.summary)
            may_stop = span.stop >= held and is_look(span)
            if targets and may_stop and judge(targets, summary.estimation.result())["reached"]:
                break
        if summary.missions == finished and (before := folder.manifest["digest"]) != digest.hexdigest():
            _log.warning(f"The digest was {before} before the repair, so {NOT_REPEATABLE}.")
        folder.manifest["response_deadline_us"] = job.config.serial.deadline
        finish(folder, summary.missions, digest.hexdigest())
    return summary


def hire_locally(job: Job, jobs: int) -> Workers:
    """Start worker processes on this machine: at most one for each shard, and only one for a board."""
    job.config.testbed().prepare()
    shards = -(-job.schedule.missions // job.folder.manifest["missions_per_shard"])
    return LocalWorkers(job, 1 if job.firmware.exclusive else min(jobs, shards))


def _complete_shards(job: Job, workers: Workers, progress: Progress) -> Iterator[tuple[range, Piece]]:
    """Yield the shards in order, each once it is on disk, with only a few under way at a time."""
    folder, total = job.folder, job.schedule.missions
    spans = folder.spans(total)
    waiting: deque[tuple[range, Callable[[], Piece]]] = deque()
    while True:
        while len(waiting) < workers.window() and (span := next(spans, None)):
            waiting.append((span, workers.submit(Job.advance, span, _sound_shard(folder, span))))
        if not waiting:
            return
        span, result = waiting.popleft()
        piece = result()
        if piece.shard:
            keep(folder, piece.shard)
        if piece.lost:
            raise FirmwareLost(piece.lost)
        progress(piece.shard.missions.stop if piece.shard else span.stop, total)
        if piece.summary:
            yield span, piece
        else:
            waiting.appendleft((span, workers.submit(Job.advance, span, piece.shard)))


def _sound_shard(folder: Folder, missions: range) -> Shard | None:
    try:
        return folder.stored(missions.start)
    except Damaged as damage:
        _log.warning(f"{folder.shard_path(missions.start)} {damage}. Its missions are simulated again.")
        return None


@contextmanager
def _saying_what_is_kept(folder: Folder) -> Iterator[None]:
    def kept() -> str:
        last = folder.last_shard()
        count = last.missions.stop if last else 0
        return (
            f"{count:,} finished missions are kept in {folder.path}, and the same command goes on from there"
        )

    try:
        yield
    except FirmwareLost as error:
        raise FirmwareLost(f"{error}; {kept()}") from None
    except Unwritable as error:
        raise InputError(f"{error}; {kept()}") from None
    except KeyboardInterrupt:
        _log.warning(f"Stopped: {kept()}.")
        raise
