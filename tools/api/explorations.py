"""Trying every fault sequence, shrinking a failure, and testing the checks on mutants."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from ..inputs.errors import quote, suggest
from .arguments import (
    FirmwareSource,
    Names,
    Overrides,
    PathLike,
    as_clock,
    as_effort,
    as_jobs,
    as_names,
    as_path,
    with_flags,
)
from .outputs import output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ...emulator.budget import Clock
    from ...hil import LoadedFirmware

MAX_DEPTH = 7


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has ended a search, whose `result` has what was known by then."""

    def __init__(self, result: dict[str, Any]) -> None:
        super().__init__()
        self.result = result


def explore(
    file: PathLike | None = None,
    *,
    depth: int = 2,
    kinds: Names = None,
    first: bool = False,
    out: PathLike | None = None,
    junit: PathLike | None = None,
    jobs: int | None = None,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    policy: str | None = None,
    report: PathLike | None = None,
    progress: Callable[[int, int, int], None] | None = None,
    effort: float = 1.0,
    time_limit: float | str | None = None,
) -> dict[str, Any]:
    """Try every sequence of up to `depth` faults on the firmware, and shrink each violation that is found.

    Args:
        file: A campaign or scenario file, which gives the settings. Without one, the defaults are used.
        depth: The most faults in a sequence, from 1 to 7. Depth 3 takes minutes on the dual computer.
        kinds: The only kinds of fault to try, or groups of them as for `check`.
        first: Whether to stop at the first violation.
        out: A folder for the minimal scenario of each violation.
        junit: An .xml file to which the result is also written as JUnit XML.
        jobs: The number of worker processes. By default there is one for each core.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        spacecraft: The description of your own hardware, in place of a built-in computer.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        report: An .html file to which the result is also written as a page.
        progress: Called with the depth under way, the parts of it that are done, and the parts in all.
            These are injection points or, on a described spacecraft, failure modes.
        effort: A factor, from 0.01 to 10000, on the work that the proof on a described spacecraft may do.
        time_limit: When to stop, with what is known by then: a number of seconds, or text such as "5 min".

    Returns:
        `verdict` and `proved` are as for `check`. `passed` is true if no requirement was broken, and
        `complete` is false if the search gave anything up.
        Each of `violations` has its `requirement`, `cause`, `faults`, `timeline` and `scenario` file.
        `limits` lists the losses of service that are put down to the hardware, and `avoidable` those that the
        firmware could have prevented. `depth`, `sequences`, `states` and `coverage` say what was tried;
        `untested` and `left_out` say what was not.

    Raises:
        InputError: A file or an argument cannot be used, or the firmware is not deterministic.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
        KeyboardInterrupt: Ctrl-C was pressed. Its attribute `result` has what was known by then.
    """
    from ..explore.exploration import explore_firmware
    from ..hardware.files import read_setup
    from ..hardware.firmware import choose_firmware
    from ..hardware.plans import kind_groups, unheeded_kinds
    from ..report.junit import exploration_xml
    from ..report.results.searches import exploration_page
    from ..search.target import Target

    page = Report(explore, locals())
    depth, effort, clock = as_depth(depth), as_effort(effort), as_clock(time_limit)
    junit, jobs = output_path(junit, "--junit", (".xml",), file), as_jobs(jobs)
    given = with_flags(overrides, computer=computer or None, spacecraft=spacecraft, policy=policy)
    setup, document = read_setup(as_path(file), given)
    setup = setup.model_copy(update={"navigation": None})
    testbed = setup.testbed()
    known = dict.fromkeys(kind.lower() for kind, _ in testbed.fault_classes())
    wanted = as_kinds(kinds, known, testbed.title, kind_groups(setup))
    with closing(choose_firmware(setup, document, firmware)) as loaded, deterministic(loaded):
        tell = progress or (lambda depth, done, total: None)
        passed_over = unheeded_kinds(setup, loaded, file is not None) if wanted is None else ()
        wanted = [kind for kind in known if kind not in passed_over] if passed_over else wanted
        target = Target(setup, loaded, wanted, as_folder(out), clock)
        result = explore_firmware(target, depth, effort, jobs, tell, first)
    if passed_over:
        result["left_out"].append("Faults in links. Give them a rate, or name them with --kinds.")
    if junit:
        write(junit, exploration_xml(result))
    losses = [*result["limits"], *result["avoidable"]]
    return unless_interrupted(
        page.write(result, exploration_page, about=page.about(setup, loaded, losses)), clock
    )


def shrink(
    source: PathLike,
    *,
    mission: int | None = None,
    out: PathLike | None = None,
    firmware: FirmwareSource = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Reduce a failing mission to a minimal scenario for each requirement that it breaks.

    Args:
        source: A scenario file, or a campaign folder.
        mission: The number of the campaign's mission, from 0. A campaign folder needs it.
        out: A folder for the minimal scenarios.
        firmware: The firmware under test. A campaign folder holds no code, so name the firmware unless the
            campaign ran "reference" or "none".
        report: An .html file to which the result is also written as a page.

    Returns:
        `faults` is the number of faults before shrinking. Each of `violations` has its `requirement`,
        `cause`, remaining `faults`, `timeline` and `scenario` file.

    Raises:
        InputError: A file or an argument cannot be used, or the firmware is not deterministic.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..campaign.testbed import Case
    from ..hardware.files import make_schedule, read_scenario, stored_campaign
    from ..hardware.firmware import choose_firmware
    from ..inputs.documents import read_toml
    from ..report.results.searches import shrunk_page
    from ..search.findings import shrink_mission
    from ..store.folder import Folder

    page = Report(shrink, locals())
    path = Path(source)
    if path.is_dir():
        stored = Folder.open(path)
        if mission is None:
            raise InputError(path, "say which mission to shrink, with --mission K")
        stored.read_mission(mission)
        if firmware is None and (firmware := stored.manifest["firmware"]["name"]) not in (
            "reference",
            "none",
        ):
            raise InputError(path, f"a campaign folder holds no code; name {firmware} with --firmware")
        setup, document = stored_campaign(stored)
        faults = make_schedule(setup, document).faults(mission)
    elif mission is not None:
        raise InputError("--mission", f"it takes a campaign folder, and {path} is not one")
    else:
        document = read_toml(path)
        setup, faults = read_scenario(document)
        mission = setup.mission
    with closing(choose_firmware(setup, document, firmware)) as loaded, deterministic(loaded):
        count, found = shrink_mission(
            setup.testbed(), loaded, Case((*faults,), setup.length), setup.seed, mission, as_folder(out)
        )
    named = f"Number {mission} of {path}" if path.is_dir() else str(path)
    result = {"faults": count, "violations": found}
    return page.write(result, shrunk_page, named, about=page.about(setup, loaded))


def mutants(
    names: Names = None,
    *,
    depth: int = 2,
    missions: int | None = None,
    jobs: int | None = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Test `check` itself, by running it on copies of the reference firmware that each have a known mistake.

    Args:
        names: The mutants to try. By default all of them are tried.
        depth: The most faults that overlap in the search, as for `check`.
        missions: The number of missions in each random campaign, as for `check`.
        jobs: The number of worker processes. By default there is one for each core.
        report: An .html file to which the result is also written as a page.
        progress: Called with the number of mutants done and the number in all.

    Returns:
        `passed` is true if every mutant was caught. Each row of `mutants` has the mutant's `name`, its
        `mistake`, whether it was `caught`, and the `stage` that caught it. `by` is "explore" or "campaign",
        and names the key that holds the violation.

    Raises:
        InputError: No mutant has such a name, or an argument cannot be used.
    """
    from ..hardware.computers.mutants import MUTANTS, mutant_named
    from ..report.results.searches import mutants_page
    from .mutant_trials import try_mutants

    page = Report(mutants, locals())
    depth = as_depth(depth)
    chosen = {name: mutant_named(name) for name in as_names(names) or ()} or MUTANTS
    rows = try_mutants(chosen, depth, missions, as_jobs(jobs), progress or (lambda done, total: None))
    result = {"passed": all(row["caught"] for row in rows), "mutants": rows}
    return page.write(result, mutants_page, depth)


@contextmanager
def deterministic(firmware: "LoadedFirmware") -> Iterator[None]:
    """Turn the discovery that firmware is not deterministic into an InputError with advice."""
    from ..search.machine import NotDeterministic

    try:
        yield
    except NotDeterministic as cause:
        raise InputError(
            firmware.name,
            f"this firmware is not deterministic: {cause}. Look for random numbers, a clock, "
            "or state that outlasts a reset",
        ) from None


def unless_interrupted(result: dict[str, Any], clock: "Clock") -> dict[str, Any]:
    if clock.interrupted:
        raise Interrupted(result)
    return result


def as_depth(depth: int) -> int:
    if not 1 <= depth <= MAX_DEPTH:
        raise InputError("--depth", f"should be between 1 and {MAX_DEPTH}, not {depth}")
    return depth


def as_kinds(
    kinds: Names, known: Collection[str], hardware: str, groups: Mapping[str, Collection[str]]
) -> list[str] | None:
    wanted = None if kinds is None else [kind.lower() for kind in as_names(kinds) or [""]]
    if wanted:
        wanted = [
            kind
            for name in wanted
            for kind in groups.get(name, [name])
            if name not in groups or kind in known
        ] or wanted
    for kind in wanted or ():
        if kind not in known:
            cause = f"no kind {quote(kind)} can be explored on {hardware}"
            raise InputError("--kinds", f"{cause}; {suggest(kind, known)}")
    return wanted


def as_folder(out: PathLike | None) -> Path | None:
    """Return the folder for scenarios as a path, and refuse the name of a file."""
    path = as_path(out)
    if path and path.exists() and not path.is_dir():
        raise InputError("--out", path, "this is a file; give a folder for the scenarios")
    return path
