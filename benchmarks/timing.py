"""Timing and reporting, for all benchmarks."""

import time
from collections.abc import Callable


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The shortest time of each job. They take turns, so that a busy moment hurts them all alike."""
    times = [[_seconds(job) for job in jobs] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def _seconds(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def at_most(title: str, value: float, target: float, detail: str = "") -> bool:
    return _report(value <= target, f"{title}: {value:.3g} (at most {target:g})", detail)


def at_least(title: str, value: float, target: float, detail: str = "") -> bool:
    return _report(value >= target, f"{title}: {value:.3g} (at least {target:g})", detail)


def _report(met: bool, figure: str, detail: str) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {figure}{detail and f' [{detail}]'}", flush=True)
    return met
