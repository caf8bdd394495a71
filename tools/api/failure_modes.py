"""The failure modes and effects analysis."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from ..inputs import InputError
from .arguments import FirmwareSource, Overrides, PathLike, as_hours, as_path, with_flags
from .explorations import as_depth, deterministic
from .outputs import output_path, write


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
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """The worst that each failure mode does under this firmware. `file` is a campaign or a spacecraft.

    `out` names .xlsx or .csv files, and `scenarios` a folder. With `depth`, the result also has the minimal
    combinations of up to so many faults that lose the service, and `export` names a file for their tree.
    """
    from ..fmea.analysis import analyse
    from ..hardware.files import read_campaign
    from ..hardware.firmware import choose_firmware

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
        result, tree = analyse(campaign, document, loaded, length, depth, folder, tell)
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
    return result | {"files": [str(path) for path in (*outputs, export) if path]}
