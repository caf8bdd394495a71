"""The commands that write a project's files."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from ..inputs import InputError
from ..inputs.errors import counted
from .app import Command, Json, answer, app, argument, option
from .terminal import Result, say

_SPACECRAFT = "--spacecraft"


class _Init(Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no option whose value may be left out, so a bare one is given an empty value."""
        words = [
            f"{word}=" if word == _SPACECRAFT and following.startswith("-") else word
            for word, following in zip(args, [*args[1:], "-"], strict=False)
        ]
        return super().parse_args(ctx, words)


@app.command(cls=_Init)
def init(
    folder: Annotated[Path | None, argument("Where to write. Default: here.", "[DIR]")] = None,
    language: Annotated[
        str, option("Of the firmware: python, the default; c; or tables.", "NAME")
    ] = "python",
    spacecraft: Annotated[
        str | None,
        option("For your own spacecraft: its description, or with no FILE a small one to edit.", "[FILE]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a campaign file, a scenario and firmware to edit."""
    from .. import api

    if spacecraft and folder is None and not Path(spacecraft).suffix and not Path(spacecraft).is_file():
        fix = f"fdirlab init {shlex.quote(spacecraft)} {_SPACECRAFT}"
        raise InputError(_SPACECRAFT, spacecraft, f"there is no such file; if it is the folder, write: {fix}")
    result = api.init(folder or Path(), language=language, spacecraft=spacecraft == "" or spacecraft)
    answer(result, as_json, _show_project)


@app.command()
def examples(
    folder: Annotated[Path, argument("Where to write. Default: ./examples.", "[DIR]")] = Path("examples"),
    as_json: Json = False,
) -> None:
    """Write out the example files that the manual uses."""
    from .. import api

    answer(api.examples(folder), as_json, _show_examples)


@app.command()
def header(
    spacecraft: Annotated[Path, argument("A spacecraft's description.", "FILE")],
    out: Annotated[Path | None, option("Default: spacecraft.h, beside the description.", "FILE.h")] = None,
    as_json: Json = False,
) -> None:
    """Write the C header that names a spacecraft's telemetry and commands."""
    from .. import api

    answer(api.header(spacecraft, out=out), as_json, _show_header)


def _show_project(result: Result) -> None:
    for file in result["files"]:
        say(f"wrote {file}")
    build = f"make -C {shlex.quote(result['folder'])} && " if result["language"] == "c" else ""
    say(f"Edit them, then: {build}fdirlab run {shlex.quote(result['files'][0])}")


def _show_examples(result: Result) -> None:
    say(f"wrote {counted(len(result['files']), 'file')} to {result['folder']}")


def _show_header(result: Result) -> None:
    items, commands = len(result["telemetry"]), len(result["commands"])
    say(f"wrote {result['file']}: {counted(items, 'telemetry item')}, {counted(commands, 'command')}")
