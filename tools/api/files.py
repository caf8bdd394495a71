"""Files for other programs: a log for a spreadsheet, and schemas for an editor."""

import json
from pathlib import Path
from typing import Any

from ..inputs import InputError
from ..inputs.errors import quote, suggest
from .arguments import Names, PathLike, as_names
from .outputs import output_path, write


def export(
    folder: PathLike,
    out: PathLike,
    *,
    states: bool = False,
    events: Names = None,
    mission: int | None = None,
) -> dict[str, Any]:
    """Write a campaign's event log as a CSV file.

    Args:
        folder: The campaign folder.
        out: The .csv file to write.
        states: Whether to write only the columns mission,time,state, which `estimate` and `validate` read.
        events: The only events to write, such as "fault,violation". It cannot be given with `states`.
        mission: The number of the only mission to write.

    Returns:
        The `file` that was written, its number of `rows`, and `notes`.

    Raises:
        InputError: The folder holds no readable campaign, or an argument cannot be used.
    """
    from ..report.log_export import export_log
    from ..store.folder import Folder

    path, wanted = output_path(out, "--out", (".csv",)), as_names(events)
    assert path
    if states and wanted is not None:
        raise InputError("give --states or --events, not both")
    opened = Folder.open(Path(folder))
    if states and opened.manifest["mode"] == "sweep":
        raise InputError(folder, "--states", "a sweep places its faults, so its states measure no rate")
    return export_log(opened, path, mission, [name.lower() for name in wanted or ()], states)


def schema(kind: str | None = None, *, out: PathLike | None = None) -> dict[str, Any]:
    """Return or write the JSON Schema of a kind of TOML file, with which an editor can check such files.

    Args:
        kind: "campaign", "scenario", "spacecraft", "spacecraft-campaign", "spacecraft-scenario", "tables",
            "params", "chain" or "system".
        out: A folder to which the schema is written. Without `kind`, every schema is written.

    Returns:
        The schema itself or, with `out`, the `files` that were written.

    Raises:
        InputError: Neither argument is given, the kind is unknown, or the folder cannot be made.
    """
    from .schemas import SCHEMAS

    if kind is None and out is None:
        raise InputError(f"name one of {', '.join(SCHEMAS)}, or give --out DIR for all")
    if kind is not None and kind.lower() not in SCHEMAS:
        raise InputError(f"no kind of file is called {quote(kind)}; {suggest(kind, SCHEMAS)}")
    kinds = list(SCHEMAS) if kind is None else [kind.lower()]
    if out is None:
        return SCHEMAS[kinds[0]]()
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError("--out", out, f"cannot be made a folder: {error.strerror}") from None
    paths = [Path(out, f"{name}.schema.json") for name in kinds]
    for name, path in zip(kinds, paths, strict=True):
        write(path, f"{json.dumps(SCHEMAS[name](), indent=2)}\n".encode())
    return {"files": [str(path) for path in paths]}
