"""The commands that write files for other programs."""

import json
from pathlib import Path
from typing import Annotated

from ..inputs.errors import counted
from .app import Campaign, Json, answer, app, argument, option
from .terminal import Result, say, write


@app.command()
def export(
    folder: Campaign,
    out: Annotated[Path, option("The CSV file to write.", "FILE")],
    states: Annotated[
        bool, option("Write mission,time,state, as `estimate` reads.", None, "--states")
    ] = False,
    events: Annotated[str | None, option("Only these, with commas, like fault,violation.", "NAMES")] = None,
    mission: Annotated[int | None, option("Only this mission.", "K")] = None,
    as_json: Json = False,
) -> None:
    """Write a campaign's log as CSV that is safe to open in a spreadsheet."""
    from .. import api

    answer(api.export(folder, out, states=states, events=events, mission=mission), as_json, _show_export)


@app.command()
def schema(
    kind: Annotated[str | None, argument("Such as campaign, spacecraft or tables.", "[KIND]")] = None,
    out: Annotated[Path | None, option("Write it to this folder; with no KIND, all of them.", "DIR")] = None,
    as_json: Json = False,
) -> None:
    """Give the JSON Schema of a kind of TOML file, for an editor."""
    from .. import api

    answer(api.schema(kind, out=out), as_json, _show_files if out else _show_schema)


def _show_export(result: Result) -> None:
    for line in (f"wrote {counted(result['rows'], 'row')} to {result['file']}", *result["notes"]):
        say(line)


def _show_files(result: Result) -> None:
    for path in result["files"]:
        say(path)


def _show_schema(result: Result) -> None:
    write(json.dumps(result, indent=2) + "\n")
