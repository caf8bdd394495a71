"""Running a campaign on local cores, a shard of missions at a time."""

import gc
import hashlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa

from ...emulator.nominal import nominal_run
from ...hil import FirmwareLost, LoadedFirmware
from ..store.events import to_table, to_text
from ..store.folder import Folder
from .config import CampaignConfig, storable
from .flight import Flights, guarded
from .schedule import Schedule

_FAULTS_PER_SHARD = 4000
_MISSION_COST_IN_FAULTS = 3

Progress = Callable[[int, int], None]
"""Told the missions done, and the missions in all."""


@dataclass
class _Job:
    config: CampaignConfig
    schedule: Schedule
    firmware: LoadedFirmware
    folder: Folder

    def simulate(self, shard: int) -> pa.Table:
        missions = self.folder.missions_of(shard)
        flights = Flights(self.config, self.firmware, self.schedule.duration)
        with guarded(self.config):
            logs = [
                flights.fly(self.schedule.faults(n), f"{self.config.seed}/{n}").log.rows for n in missions
            ]
        return to_table(missions.start, logs)

    def finish(self, shard: int) -> bytes:
        """See that a shard is on disk, and return its part of the digest's text."""
        if self.folder.shard_path(shard).exists():
            return to_text(self.folder.read_shard(shard))
        table = self.simulate(shard)
        self.folder.write_shard(shard, table)
        return to_text(table)

    def matches(self, shard: int) -> bool:
        return self.simulate(shard).equals(self.folder.read_shard(shard))


def run_campaign(
    config: CampaignConfig,
    schedule: Schedule,
    firmware: LoadedFirmware,
    out: Path,
    jobs: int | None,
    progress: Progress,
) -> Folder:
    """Shards that the folder already holds of this same campaign are kept."""
    epochs = config.navigation.epochs if config.navigation else 0
    shard_size = round(
        _FAULTS_PER_SHARD / (schedule.faults_per_mission + _MISSION_COST_IN_FAULTS + epochs / 10)
    )
    manifest = {
        "fdirlab_version": version("fdirlab"),
        "config": storable(config),
        "seed": config.seed,
        "firmware": {"name": firmware.name, "sha256": firmware.sha256},
        "mode": schedule.mode,
        "missions": schedule.missions,
        "missions_per_shard": max(shard_size, 1),
        "model": config.design(),
    }
    folder = Folder.claim(out, manifest)
    if not config.navigation:
        nominal_run(config.hardware.frame)
    digest = hashlib.sha256()
    workers = min(jobs or _cores(), folder.shard_count)
    for shard, text in enumerate(_finish_shards(_Job(config, schedule, firmware, folder), workers, progress)):
        digest.update(text)
        progress(folder.missions_of(shard).stop, schedule.missions)
    folder.manifest["digest"] = digest.hexdigest()
    folder.save()
    return folder


def _finish_shards(job: _Job, workers: int, progress: Progress) -> Iterator[bytes]:
    """In order, with only a few shards in flight. Even one job runs apart, in case it crashes."""
    folder = job.folder
    # Forking hands the workers the nominal run and the user's classes, and needs no __main__ guard.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (job,))
    waiting: deque[Future[bytes]] = deque()
    try:
        if folder.shard_path(0).exists() and not pool.submit(_matches, 0).result():
            raise folder.taken("these settings now give another log: the firmware has changed, or is random")
        for shard in range(folder.shard_count):
            waiting.append(pool.submit(_finish, shard))
            if shard == 0:
                # Only now, when the workers are forked, may a progress bar start its thread.
                progress(0, job.schedule.missions)
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool:
        raise FirmwareLost(
            f"a worker process died, in the firmware or for want of memory; "
            f"finished shards are kept in {folder.path}"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


_worker_job: list[_Job] = []


def _start_worker(job: _Job) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A shard's log is a great many small tuples, which the collector would scan again and again.
    gc.freeze()
    gc.set_threshold(100_000)
    _worker_job.append(job)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    """A worker whose parent is killed would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _finish(shard: int) -> bytes:
    return _worker_job[0].finish(shard)


def _matches(shard: int) -> bool:
    return _worker_job[0].matches(shard)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
