"""Running campaigns, and writing their reports."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import FirmwareSource, Overrides, PathLike, as_jobs, as_path, with_flags
from .outputs import output_path, write
from .reports import Report, stored_subject

if TYPE_CHECKING:
    from ..campaign.job import Job
    from ..campaign.summary import Summary
    from ..report.subject import Subject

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
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Run a campaign of missions with injected faults, check the requirements, and write the HTML report.

    The same call on the same folder resumes a campaign that was interrupted.

    Args:
        file: A campaign file. Without one, the built-in default campaign is run.
        out: The campaign folder. By default it is a folder in ./campaigns.
        missions: The number of missions, in place of the file's. Raise it to extend a stored campaign.
        seed: The seed of the random faults, in place of the file's. One seed gives one log.
        jobs: The number of worker processes. By default there is one for each core.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        spacecraft: The description of your own hardware, in place of a built-in computer.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        precision: Stop early once a figure is known this well. Give a share such as 0.1 or "10%" for the
            availability, or one or more targets such as "reliability=5%".
        scheduler: The address of a Dask scheduler, to simulate on its cluster. It cannot be given with
            `jobs`.
        junit: An .xml file to which the result is also written as JUnit XML.
        report: An .html file that gets a copy of the page in the campaign folder.
        progress: Called with the number of missions done and the number in all.

    Returns:
        `passed` is false if a requirement was broken, a board missed its deadline, or the log departs from
        the model under the published policy. `violations` lists examples, `violation_counts` counts them by
        requirement, and `untested` says which requirements were not exercised. `verdict` and `reason` sum up
        the comparison with the Markov model, which is under `validation`. `estimates` holds what `estimate`
        returns. `out` and `report` are the paths of the folder and the report, and `digest` identifies the
        log.

    Raises:
        InputError: A file or an argument cannot be used, or `out` holds another campaign.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..campaign.job import Job
    from ..campaign.precision import read_targets
    from ..campaign.runner import hire_locally, plan, run_campaign
    from ..campaign.simulation import guarded
    from ..hardware.files import keep_description, make_schedule, read_campaign
    from ..hardware.firmware import choose_firmware
    from ..report.junit import campaign_xml
    from ..store.writer import claimed

    page = Report(run, locals())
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
        result = _judge(run_campaign(job, hire, targets, progress or (lambda done, total: None)), job, page)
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
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Run the same campaign on the dual, TMR and simplex computers.

    Args:
        file: A campaign file. Without one, the built-in default campaign is run.
        out: The folder that gets a campaign folder for each computer, under the computer's name. By default
            it is a folder in ./campaigns.
        missions: The number of missions on each computer, in place of the file's.
        seed: The seed of the random faults, in place of the file's.
        jobs: The number of worker processes. By default there is one for each core.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        scheduler: The address of a Dask scheduler, to simulate on its cluster. It cannot be given with
            `jobs`.
        report: An .html file to which the result is also written as a page.
        progress: Called with the number of missions done and the number in all, over the three campaigns.

    Returns:
        `computers` maps each computer's name to what `run` returns for it. `passed` is true if all three
        campaigns passed, and `out` is the folder.

    Raises:
        InputError: A file or an argument cannot be used.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..report.results.comparison import comparison_page
    from ..store.folder import REPORT
    from ..store.lock import Busy
    from ..store.writer import DEFAULT_PARENT, Taken, new_folder

    page = Report(compare, locals())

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
        result = {"passed": passed, "computers": runs, "out": str(folder)}
        return page.write(result, comparison_page, about=_on_each_computer(folder) if page else None)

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
    """Analyse a stored campaign again, and write its HTML report anew.

    Args:
        folder: The campaign folder.

    Returns:
        What `run` returns. `report` is the path of the page.

    Raises:
        InputError: The folder holds no readable campaign, or another process is using it.
    """
    from ..campaign.summary import Summary
    from ..hardware.files import stored_campaign
    from ..store.folder import Folder
    from ..store.lock import locked

    page = Report(report, locals())
    Folder.open(Path(folder))
    with locked(Path(folder)):
        stored = Folder.open(Path(folder))
        return _judge(Summary(stored, stored_campaign(stored)[0]).read(), None, page)


def _judge(summary: "Summary", job: "Job | None", page: Report) -> dict[str, Any]:
    from ..report.results.campaigns import campaign_page
    from ..search.campaign_cases import attach_scenarios
    from ..store.folder import REPORT

    result = summary.result()
    attach_scenarios(result["violations"], summary.folder.path, job)
    folder = summary.folder
    content = page.render(result, campaign_page, folder, about=stored_subject(folder))
    for path in filter(None, (folder.path / REPORT, page.path)):
        write(path, content)
    return result | {"report": str(page.path or folder.path / REPORT)}


def _on_each_computer(parent: Path) -> "Subject":
    from ..hardware.subjects import computer_rates
    from ..store.folder import Folder

    subject = stored_subject(Folder.open(parent / COMPUTERS[0]))
    subject.digest = ""
    subject.settings = {key: value for key, value in subject.settings.items() if key != "computer"}
    subject.rates = [*computer_rates(subject.settings["rates"], *COMPUTERS)]
    return subject
