"""The failure modes and effects analysis."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from ..inputs import InputError
from .arguments import FirmwareSource, Overrides, PathLike, as_clock, as_hours, as_path, with_flags
from .explorations import as_depth, deterministic
from .outputs import output_path, write
from .reports import Report


def fmea(
    file: PathLike | None = None,
    *,
    out: PathLike | Sequence[PathLike] | None = None,
    depth: int | None = None,
    export: PathLike | None = None,
    time: float | str | None = None,
    scenarios: PathLike | None = None,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    firmware: FirmwareSource = None,
    policy: str | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    time_limit: float | str | None = None,
) -> dict[str, Any]:
    """Make an FMEA worksheet by simulating each failure mode, and recording the worst that it does.

    Args:
        file: A campaign file, or a spacecraft's description. Without one, the default campaign is used.
        out: One or more .xlsx or .csv files to which the worksheet is written.
        depth: If given, also find the minimal combinations of up to so many faults that lose the service.
        export: An .xml file to which those combinations are written as an Open-PSA fault tree. It needs
            `depth`.
        time: The length of the mission. By default it is the campaign's duration.
        scenarios: A folder for the scenarios that reproduce the rows.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        spacecraft: The description of your own hardware, in place of a built-in computer.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.
        progress: Called with the number of steps done and the number in all.
        time_limit: When to stop with the rows so far: a number of seconds, or text such as "5 min".

    Returns:
        `rows` is the worksheet. `conditional_rows` has the modes that can strike only after another fault,
        and `unreached` those that could not be made to strike. `single_points` and `unobservable` name the
        single points of failure and the modes that the firmware cannot see. With `depth`, there are also
        `combinations` and their `tree`. `left_out` and `notes` give the limits of the analysis, and `files`
        what was written. `complete` is false if the time limit cut it short.

    Raises:
        InputError: A file or an argument cannot be used, or the firmware is not deterministic.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..fmea.analysis import analyse
    from ..hardware.files import read_campaign
    from ..hardware.firmware import choose_firmware
    from ..report.results.failure_modes import fmea_page

    page = Report(fmea, locals())
    clock = as_clock(time_limit)
    names = [out] if isinstance(out, (str, os.PathLike)) else out or ()
    outputs = [output_path(name, "--out", (".xlsx", ".csv"), file) for name in names]
    export, folder = output_path(export, "--export", (".xml",), file), as_path(scenarios)
    if export and depth is None:
        raise InputError("--export", "the tree is made of the combinations, so give --depth too")
    if folder and folder.exists() and not folder.is_dir():
        raise InputError("--scenarios", folder, "this is a file; give a folder")
    depth, duration = None if depth is None else as_depth(depth), None if time is None else as_hours(time)
    given = with_flags(
        overrides, computer=computer or None, spacecraft=spacecraft, policy=policy, duration=duration
    )
    campaign, document = read_campaign(as_path(file), given)
    length = campaign.length
    campaign = campaign.model_copy(update={"navigation": None})
    with closing(choose_firmware(campaign, document, firmware)) as loaded, deterministic(loaded):
        tell = progress or (lambda done, total: None)
        result, tree = analyse(campaign, document, loaded, length, depth, folder, tell, clock)
    result["time_is_default"] = ("duration",) not in document.overridden and not (
        file and "duration" in document.data
    )
    result["overrides"] = {key: str(value) for key, value in (overrides or {}).items()}
    for path in filter(None, outputs):
        if path.suffix.lower() == ".csv":
            from ..fmea.worksheet import to_csv as render
        else:
            from ..fmea.workbook import to_xlsx as render
        write(path, render(result))
    if export and tree:
        from ..estimators.trees.export import to_open_psa

        write(export, to_open_psa(tree.tree))
    result["files"] = [str(path) for path in (*outputs, export) if path]
    findings = [*result["rows"], *result["conditional_rows"], *result["fdir_warnings"]]
    return page.write(result, fmea_page, about=page.about(campaign, loaded, findings))
