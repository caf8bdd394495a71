"""Running campaigns."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import FirmwareSource, Overrides, PathLike, as_jobs, as_path, with_flags
from .outputs import output_path, write

if TYPE_CHECKING:
    from ..campaign.job import Job
    from ..campaign.summary import Summary

COMPUTERS = ("dual", "tmr", "simplex")


def run(
    file: PathLike | None = None,
    *,
    out: PathLike | None = None,
    missions: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    policy: str | None = None,
    precision: float | str | Sequence[str] | None = None,
    scheduler: str | None = None,
    junit: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Run a campaign, judge it and write its report. With no file, it is the default campaign."""
    from ..campaign.job import Job
    from ..campaign.precision import read_targets
    from ..campaign.runner import hire_locally, plan, run_campaign
    from ..campaign.simulation import guarded
    from ..hardware.files import keep_description, make_schedule, read_campaign
    from ..hardware.firmware import choose_firmware
    from ..report.junit import campaign_xml
    from ..store.writer import claimed

    workers, junit = as_jobs(jobs), output_path(junit, "--junit", (".xml",), file)
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs", "with --scheduler, each thread of each Dask worker is a job; leave it out")
    targets = None if precision is None else read_targets(precision)
    given = with_flags(
        overrides, missions=missions, seed=seed, computer=computer, spacecraft=spacecraft, policy=policy
    )
    config, document = read_campaign(as_path(file), given)
    schedule = make_schedule(config, document)
    if targets and schedule.mode == "sweep":
        raise InputError("--precision", "a sweep simulates each of its points once, and cannot stop early")
    with ExitStack() as stack:
        loaded = stack.enter_context(closing(choose_firmware(config, document, firmware)))
        with guarded(config):
            config.testbed().factory(loaded)
        hire = partial(hire_locally, jobs=workers)
        if scheduler is not None:
            from ..campaign.cluster import Cluster

            hire = stack.enter_context(closing(Cluster(scheduler, loaded))).start
        folder = stack.enter_context(claimed(as_path(out), plan(config, schedule, loaded)))
        job = Job(keep_description(config, folder), schedule, folder, loaded)
        result = _judge(run_campaign(job, hire, targets, progress or (lambda done, total: None)), job)
    if junit:
        write(junit, campaign_xml(result))
    return result


def compare(
    file: PathLike | None = None,
    *,
    out: PathLike | None = None,
    missions: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    policy: str | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Run one campaign on each of the three computers, in folders of their names."""
    from ..store.folder import REPORT
    from ..store.lock import Busy
    from ..store.writer import DEFAULT_PARENT, Taken, new_folder

    def run_all(folder: Path) -> dict[str, Any]:
        runs = {}
        for number, computer in enumerate(COMPUTERS):

            def overall(done: int, total: int, before: int = number) -> None:
                if progress:
                    progress(before * total + done, len(COMPUTERS) * total)

            runs[computer] = run(
                file,
                out=folder / computer,
                missions=missions,
                seed=seed,
                jobs=jobs,
                computer=computer,
                firmware=firmware,
                overrides=overrides,
                policy=policy,
                scheduler=scheduler,
                progress=overall,
            )
        passed = all(result["passed"] for result in runs.values())
        return {"passed": passed, "computers": runs, "out": str(folder)}

    if out is not None:
        return run_all(Path(out))
    for begun in sorted(DEFAULT_PARENT.glob(f"[0-9]*/{COMPUTERS[0]}/events/000000.parquet"), reverse=True):
        if not (begun.parents[2] / COMPUTERS[-1] / REPORT).exists():
            with suppress(Taken, Busy):
                return run_all(begun.parents[2])
    folder = new_folder()
    try:
        return run_all(folder)
    finally:
        with suppress(OSError):
            folder.rmdir()  # if bad input left it empty


def report(folder: PathLike) -> dict[str, Any]:
    """Judge a stored campaign again, and write its report anew."""
    from ..campaign.summary import Summary
    from ..hardware.files import stored_campaign
    from ..store.folder import Folder
    from ..store.lock import locked

    Folder.open(Path(folder))
    with locked(Path(folder)):
        stored = Folder.open(Path(folder))
        return _judge(Summary(stored, stored_campaign(stored)[0]).read())


def _judge(summary: "Summary", job: "Job | None" = None) -> dict[str, Any]:
    from ..explore.campaign_cases import attach_scenarios
    from ..report.page import write_report

    result = summary.result()
    attach_scenarios(result["violations"], summary.folder.path, job)
    wording = summary.campaign.testbed().wording
    return result | {"report": str(write_report(summary.folder, result, wording))}
