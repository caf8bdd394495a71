"""Timing and reporting, for all benchmarks."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

FDIRLAB = Path(sys.executable).with_name("fdirlab")


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident memory of the command's largest process."""
    stdout: bytes
    cpu_seconds: float

    @property
    def json(self) -> Any:
        return json.loads(self.stdout)


def whole_command(*arguments: object, source: Path | None = None) -> Finished:
    """Run an fdirlab command with --json in an empty folder, and measure its time and memory.

    `source` is a folder that holds another version of the package.
    """
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    command = [FDIRLAB, *map(str, arguments), *(["--json"] if arguments != ("--help",) else [])]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as stdout:
        started = time.perf_counter()
        with subprocess.Popen(
            command, cwd=folder, stdout=stdout, stderr=subprocess.DEVNULL, env=environment
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if os.waitstatus_to_exitcode(status) not in (0, 1):
            sys.exit(f"fdirlab {arguments[0]} ended with status {os.waitstatus_to_exitcode(status)}")
        stdout.seek(0)
        return Finished(
            seconds,
            usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
            stdout.read(),
            usage.ru_utime + usage.ru_stime,
        )


def best_times(
    *jobs: Callable[[], object], rounds: int = 7, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Return the shortest time of each job. They take turns, so a busy moment hurts them all alike."""
    times = [[_seconds(job, clock) for job in jobs] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def _seconds(job: Callable[[], object], clock: Callable[[], float]) -> float:
    started = clock()
    job()
    return clock() - started


def at_most(title: str, value: float, target: float, detail: str = "") -> bool:
    """Print a figure beside its upper limit, and say whether it is met."""
    return _report(value <= target, f"{title}: {value:.3g} (at most {target:g})", detail)


def at_least(title: str, value: float, target: float, detail: str = "") -> bool:
    """Print a figure beside its lower limit, and say whether it is met."""
    return _report(value >= target, f"{title}: {value:.3g} (at least {target:g})", detail)


def _report(met: bool, figure: str, detail: str) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {figure}{detail and f' [{detail}]'}", flush=True)
    return met
