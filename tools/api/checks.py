"""The one check to run on new firmware."""

from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from typing import Any

from ..inputs import InputError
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
from .explorations import as_depth, as_folder, as_kinds, deterministic, unless_interrupted
from .outputs import output_path, write
from .reports import Report

EVERY_KIND = "all"
_OF_IGNORED_FAULTS = ("R10", "R12")


def check(
    file: PathLike | None = None,
    *,
    firmware: FirmwareSource = None,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    policy: str | None = None,
    out: PathLike | None = None,
    junit: PathLike | None = None,
    depth: int = 2,
    kinds: Names = None,
    missions: int | None = None,
    effort: float = 1.0,
    jobs: int | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    time_limit: float | str | None = None,
    on_violation: Callable[[dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """Prove that firmware meets its requirements, or find how it breaks one, and say what was covered.

    This is the first thing to run on new firmware. It goes through its stages until a requirement is broken.

    Args:
        file: A campaign file. Only the kinds of fault that have a rate in it are tried. Without a file, every
            kind is tried.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        spacecraft: The description of your own hardware, in place of a built-in computer.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        out: A folder for the minimal scenario of each violation.
        junit: An .xml file to which the result is also written as JUnit XML.
        depth: The most faults that overlap in the search, from 1 to 7.
        kinds: The kinds of fault to try, or "all". On a built-in computer, "computer", "links" and "sensors"
            each stand for a group of kinds.
        effort: A factor, from 0.01 to 10000, on the work that each stage may do.
        missions: The most missions of each stage that simulates them.
        jobs: The number of worker processes. By default there is one for each core.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.
        progress: Called with the number of stages done and the number in all.
        time_limit: When to stop, with what is known by then: a number of seconds, or text such as "5 min".
        on_violation: Called with each violation as soon as it has been shrunk and replayed.

    Returns:
        `verdict` is "broken", "proved" or "not found". `proved` says for how many faults every timing is
        covered: a number, "any" or None. `passed` is true if no requirement was broken, and `complete` is
        false if anything was given up. `violations` gives each violation with the faults that cause it.
        `stages` says what each stage covered; `untested` and `left_out` say what none did.

    Raises:
        InputError: A file or an argument cannot be used, or the firmware is not deterministic.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
        KeyboardInterrupt: Ctrl-C was pressed. Its attribute `result` has what was known by then.
    """
    from ..campaign.setup import MAX_MISSIONS
    from ..check.checking import Options, check_firmware
    from ..hardware.files import read_setup
    from ..hardware.firmware import choose_firmware
    from ..hardware.plans import fitted, kind_groups, known_kinds, make_plan
    from ..hardware.tables.review import review_of
    from ..report.junit import check_xml
    from ..report.results.searches import check_page

    page = Report(check, locals())
    depth, folder, jobs = as_depth(depth), as_folder(out), as_jobs(jobs)
    if missions is not None and not 1 <= missions <= MAX_MISSIONS:
        raise InputError("--missions", f"should be between 1 and {MAX_MISSIONS}, not {missions}")
    effort, clock = as_effort(effort), as_clock(time_limit)
    junit = output_path(junit, "--junit", (".xml",), file)
    given = with_flags(overrides, computer=computer or None, spacecraft=spacecraft, policy=policy)
    setup, document = read_setup(as_path(file), given)
    known = known_kinds(setup)
    if as_names(kinds) == [EVERY_KIND] or (kinds is None and file is None):
        rates = document.data.get("rates", {})
        wanted = [kind for kind in known if ("rates", kind) not in document.overridden or rates[kind]]
    else:
        wanted = as_kinds(kinds, known, setup.testbed().title, kind_groups(setup))
    plan = make_plan(setup, document, wanted, missions, effort)
    with closing(choose_firmware(setup, document, firmware)) as loaded, deterministic(loaded):
        options = Options(depth, effort, jobs, folder, progress or _ignore, on_violation or _ignore)
        result = check_firmware(fitted(plan, loaded), loaded, options, clock, review_of(setup, loaded))
    if kinds in (None, EVERY_KIND):
        result["notes"] += _hints(result["violations"], kind_groups(setup))
    if junit:
        write(junit, check_xml(result))
    findings = [*result["limits"], *result["avoidable"], *result["fdir_warnings"]]
    return unless_interrupted(
        page.write(result, check_page, about=page.about(setup, loaded, findings)), clock
    )


def _ignore(*news: object) -> None:
    pass


def _hints(violations: list[dict[str, Any]], groups: Mapping[str, Collection[str]]) -> list[str]:
    """Point to `--kinds` if the firmware seems to ignore a fault in the links or the sensors."""
    hints = {}
    for each in violations:
        struck = {one["kind"] for one in each["faults"]}
        for group in ("links", "sensors"):
            if struck and struck <= {*groups.get(group, ())} and each["requirement"] in _OF_IGNORED_FAULTS:
                hints[group] = f"If the {group} are not this firmware's job, give --kinds computer."
    return [*hints.values()]
