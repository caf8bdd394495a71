"""The one check to run on new firmware."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from ..inputs import InputError
from .arguments import FirmwareSource, Names, Overrides, PathLike, as_jobs, as_names, as_path, with_flags
from .explorations import as_depth, as_folder, as_kinds, deterministic
from .outputs import output_path, write

EVERY_KIND = "all"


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
    jobs: int | None = None,
    overrides: Overrides = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Search and simulate until a requirement is broken, and say what was covered.

    It tries the kinds of fault that have a rate in `file`. With no file, or `kinds="all"`, it tries them all.
    `out` is a folder for the minimal scenarios. `progress` is told the stages done, and those in all.
    """
    from ..campaign.setup import MAX_MISSIONS
    from ..check.checking import check_firmware
    from ..hardware.files import read_setup
    from ..hardware.firmware import choose_firmware
    from ..hardware.plans import known_kinds, make_plan
    from ..hardware.tables.review import review_of
    from ..report.junit import check_xml

    depth, folder, jobs = as_depth(depth), as_folder(out), as_jobs(jobs)
    if missions is not None and not 1 <= missions <= MAX_MISSIONS:
        raise InputError("--missions", f"should be between 1 and {MAX_MISSIONS}, not {missions}")
    junit = output_path(junit, "--junit", (".xml",), file)
    given = with_flags(overrides, computer=computer or None, spacecraft=spacecraft, policy=policy)
    setup, document = read_setup(as_path(file), given)
    known = known_kinds(setup)
    if as_names(kinds) == [EVERY_KIND] or (kinds is None and file is None):
        rates = document.data.get("rates", {})
        wanted = [kind for kind in known if ("rates", kind) not in document.overridden or rates[kind]]
    else:
        wanted = as_kinds(kinds, known, setup.testbed().title)
    plan = make_plan(setup, document, wanted, missions)
    with closing(choose_firmware(setup, document, firmware)) as loaded, deterministic(loaded):
        tell = progress or (lambda done, total: None)
        result = check_firmware(plan, loaded, depth, jobs, tell, folder, review_of(setup, loaded))
    if junit:
        write(junit, check_xml(result))
    return result
