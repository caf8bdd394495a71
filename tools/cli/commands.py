"""The commands and their flags. The work is done in `api`, which each of them imports when it runs."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..inputs import InputError

BROKEN, BAD_INPUT, LOST = 1, 2, 3
LOCAL_CAMPAIGN = Path("campaign.toml")

app = typer.Typer(
    help="Inject faults into an emulated spacecraft computer, and check its FDIR logic against a Markov model.",
    epilog="Exit status: 0 done; 1 a requirement is broken or the log departs; 2 bad input; 3 firmware lost.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, show_default=False)


def _argument(text: str, metavar: str) -> Any:
    return typer.Argument(help=text, metavar=metavar, show_default=False)


Json = Annotated[bool, _option("Print one JSON object.", None, "--json")]
Set = Annotated[
    list[str] | None, _option("Override a key of the file. May be repeated.", "KEY=VALUE", "--set")
]
Firmware = Annotated[str | None, _option("'reference' or file.py:Class.", "F")]
Computer = Annotated[str | None, _option("The computer to emulate: dual.", "NAME")]
Campaign = Annotated[Path, _argument("A campaign folder.", "DIR")]
Log = Annotated[Path, _argument("A campaign folder, or a CSV with columns mission,time,state.", "LOG")]
Params = Annotated[Path | None, _option("The model's parameters, or a campaign to take them from.", "FILE")]
Labels = Annotated[Path | None, _option("JSON that gives each label its states.", "FILE")]
Down = Annotated[str | None, _option("The down states or labels, with commas.", "NAMES")]
Up = Annotated[str | None, _option("The up states or labels, with commas.", "NAMES")]
_MODEL_HELP = "'published', 'as-built', a CSV with columns from,to,rate, or a TOML chain."


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fdirlab {version('fdirlab')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, _argument("Where to write.", "[DIR]")] = Path(), as_json: Json = False
) -> None:
    """Write a campaign file, a scenario and firmware to edit."""
    from .. import api
    from . import views

    _answer(api.init(folder), as_json, views.project)


@app.command()
def run(
    file: Annotated[
        Path | None, _argument("Default: ./campaign.toml, or else the built-in campaign.", "[FILE]")
    ] = None,
    out: Annotated[
        Path | None, _option("The campaign folder. Default: a new one in ./campaigns.", "DIR")
    ] = None,
    missions: Annotated[int | None, _option("How many missions to fly.", "N")] = None,
    seed: Annotated[int | None, _option("One seed gives one log.", "S")] = None,
    jobs: Annotated[int | None, _option("Worker processes. Default: one for each core.", "J")] = None,
    computer: Computer = None,
    firmware: Firmware = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run a fault campaign, judge the firmware and write a report."""
    from .. import api
    from . import views
    from .progress import progress_bar

    if file is None:
        file = LOCAL_CAMPAIGN if LOCAL_CAMPAIGN.exists() else None
        print(f"Running {file or 'the built-in campaign'}", file=sys.stderr)
    with progress_bar() as progress:
        result = api.run(
            file,
            out=out,
            missions=missions,
            seed=seed,
            jobs=jobs,
            computer=computer,
            firmware=firmware,
            overrides=_overrides(assignments),
            progress=progress,
        )
    _answer(result, as_json, views.campaign, broken=not result["passed"])


@app.command()
def inject(
    file: Annotated[Path, _argument("A scenario file.", "FILE")],
    computer: Computer = None,
    firmware: Firmware = None,
    every_frame: Annotated[
        bool, _option("Execute quiet frames too. The log is the same.", None, "--every-frame")
    ] = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Run one scripted scenario and show its timeline."""
    from .. import api
    from . import views

    overrides = _overrides(assignments)
    result = api.inject(
        file, computer=computer, firmware=firmware, overrides=overrides, every_frame=every_frame
    )
    _answer(result, as_json, views.mission, broken=bool(result["violations"]))


@app.command()
def replay(
    folder: Campaign,
    mission: Annotated[int, _option("The mission's number, from 0.", "K")],
    firmware: Annotated[str | None, _option("Fly the same faults again with this firmware.", "F")] = None,
    as_json: Json = False,
) -> None:
    """Show the timeline of one mission of a campaign."""
    from .. import api
    from . import views

    result = api.replay(folder, mission, firmware=firmware)
    _answer(result, as_json, views.mission, broken=bool(result["violations"]))


@app.command()
def estimate(
    log: Log,
    time: Annotated[
        str | None, _option("For reliability and readiness. Default: a mission, and a tenth of it.", "T")
    ] = None,
    confidence: Annotated[float, _option("Of each interval. Default: 0.95.", "P")] = 0.95,
    down: Down = None,
    up: Up = None,
    as_json: Json = False,
) -> None:
    """Measure rates, availability, reliability, MTTF and readiness on a log."""
    from .. import api
    from . import views

    _answer(api.estimate(log, time=time, confidence=confidence, down=down, up=up), as_json, views.estimates)


@app.command()
def validate(
    log: Log,
    model: Annotated[str, _option(f"{_MODEL_HELP} Default: as-built.", "MODEL", "--model")] = "as-built",
    params: Params = None,
    labels: Labels = None,
    margin: Annotated[
        float | None, _option("A row agrees within this share. Default: 0.05.", "SHARE")
    ] = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Compare a log with a Markov model."""
    from .. import api
    from . import views

    result = api.validate(
        log, model, params=params, labels=labels, margin=margin, overrides=_overrides(assignments)
    )
    _answer(result, as_json, views.validation, broken=result["verdict"] == "departs")


@app.command()
def markov(
    model: Annotated[str, _argument(_MODEL_HELP, "MODEL")],
    time: Annotated[str, _option("The mission time, such as 100000 or '15 y'.", "T")],
    params: Params = None,
    labels: Labels = None,
    down: Down = None,
    up: Up = None,
    design_share: Annotated[
        str | None, _option("Sweep the share of design faults: 0.15,0.25.", "SHARES")
    ] = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Solve a Markov model."""
    from .. import api
    from . import views

    try:
        shares = [float(share) for share in design_share.split(",")] if design_share else []
    except ValueError:
        raise InputError("--design-share", "write shares with commas between them, like 0.15,0.25") from None
    overrides = _overrides(assignments)
    result = api.markov(
        model,
        time=time,
        params=params,
        labels=labels,
        down=down,
        up=up,
        design_shares=shares,
        overrides=overrides,
    )
    _answer(result, as_json, views.solution)


@app.command()
def report(folder: Campaign, as_json: Json = False) -> None:
    """Write a campaign's report.html again."""
    from .. import api
    from . import views

    result = api.report(folder)
    _answer(result, as_json, views.campaign, broken=not result["passed"])


def _overrides(assignments: list[str] | None) -> dict[str, Any]:
    from ..inputs.documents import parse_overrides

    return parse_overrides(assignments or [])


def _answer(
    result: dict[str, Any], as_json: bool, view: Callable[[dict[str, Any]], None], broken: bool = False
) -> None:
    if as_json:
        print(json.dumps(result, allow_nan=False))
    else:
        view(result)
    if broken:
        raise typer.Exit(BROKEN)


def main() -> None:
    try:
        app(prog_name="fdirlab")
    except Exception as error:
        from ...hil import FirmwareLost

        if not isinstance(error, (InputError, FirmwareLost)):
            raise
        status = BAD_INPUT if isinstance(error, InputError) else LOST
        print(f"error: {error}", file=sys.stderr)
        if "--json" in sys.argv:
            print(json.dumps({"error": str(error), "status": status}))
        sys.exit(status)
