"""The steps of `flip`, from the fault-free run to the result."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...emulator.processor.debug_info import DebugInfo
from ..inputs import InputError
from .campaign import Progress, run_plans
from .mission_result import describe_mission, waiting_times
from .options import reading
from .plans import plan_space, sample, sample_size
from .points import read_point
from .pooling import pool
from .result import describe_run, summarise
from .spaces import find_spaces
from .subject import Subject, run_fault_free
from .workers import in_a_worker

FINEST_PRECISION = 0.001
LONGEST_HANG = 1_000_000_000


@dataclass(frozen=True)
class Effort:
    """The options that say which flips to run, and with how many jobs."""

    spaces: list[str]
    precision: float | None
    exhaustive: bool
    seed: int
    hang_after: int | None
    jobs: int

    def __post_init__(self) -> None:
        if self.precision is not None and self.exhaustive:
            raise InputError("--precision", "this asks for a sample, and --exhaustive for none")
        if self.precision is not None and not FINEST_PRECISION <= self.precision <= 0.5:
            raise InputError("--precision", f"should be between {FINEST_PRECISION:.1%} and 50%")
        if not 0 <= self.seed < 2**63:
            raise InputError("--seed", "should be a whole number from 0 to 2^63 - 1")
        if self.hang_after is not None and not 0 < self.hang_after <= LONGEST_HANG:
            raise InputError("--hang-after", f"should be between 1 and {LONGEST_HANG:,} instructions")


def flip_bits(
    subject: Subject, debug: DebugInfo, effort: Effort, progress: Progress | None, journal: Path | None
) -> dict[str, Any]:
    """Run the fault-free call, plan and run the experiments, and return the result of `flip`."""
    run = in_a_worker(lambda: run_fault_free(subject, effort.hang_after))
    spaces = find_spaces(subject.program, run)
    plans = [
        plan_space(spaces[name], len(run.trace), effort.precision, effort.exhaustive, effort.seed)
        for name in effort.spaces
    ]
    timed = [] if run.mission_times is None else plans
    waits = [waiting_times(plan.space, run) for plan in timed]
    # A sample of points says little about the long waits between calls, so those get a sample of their own.
    extra = [
        sample(plan.space, wait, sample_size(effort.precision), effort.seed)
        for plan, wait in zip(timed, waits, strict=True)
        if plan.sampled
    ]
    findings = run_plans(subject, run, [*plans, *extra], effort.jobs, progress, journal)
    found, sampled = dict(zip(effort.spaces, findings, strict=False)), iter(findings[len(plans) :])
    by_time = {}
    for name, own, wait in zip(effort.spaces, findings, waits, strict=False):
        if own.plan.sampled:
            found[name], by_time[name] = pool(own, next(sampled), wait)
        else:
            by_time[name] = replace(own, plan=own.plan.reweighted(wait))
    result: dict[str, Any] = subject.describe() | describe_run(subject.program, run) | {"seed": effort.seed}
    result |= summarise(debug, run, found, by_time)
    result["notes"] += subject.notes(run)
    if by_time:
        result |= describe_mission(debug, run, found, by_time, subject.requirements)
    return result


def replay_point(subject: Subject, debug: DebugInfo, effort: Effort, text: str) -> dict[str, Any]:
    """Run the one flip that --replay names, and return what came of it."""
    run = in_a_worker(lambda: run_fault_free(subject, effort.hang_after))
    with reading("--replay"):
        point = read_point(debug, run, text)

    def work() -> dict[str, Any]:
        from .replay import replay

        return replay(subject, run, debug, *point)

    return subject.describe() | describe_run(subject.program, run) | in_a_worker(work)
