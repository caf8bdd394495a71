"""The command that extracts the firmware's own Markov chain."""

from pathlib import Path
from typing import Annotated

from ..inputs import InputError
from ..report.numbers import hardware_of
from ..report.results import extraction
from ..report.subject import Subject
from .app import (
    MODEL_HELP,
    Computer,
    Firmware,
    Json,
    Policy,
    Report,
    Set,
    Spacecraft,
    answer,
    app,
    option,
    read_overrides,
    share_option,
)
from .campaigns import CampaignFile, Jobs, or_default
from .explorations import show_violations
from .terminal import Result, say, show, show_terms
from .verdicts import TimeLimit

_ROWS_SHOWN = 10


@app.command()
def extract(
    file: CampaignFile = None,
    out: Annotated[Path, option("The MODEL file to write. Default: extracted.toml.", "FILE")] = Path(
        "extracted.toml"
    ),
    time: Annotated[str | None, option("The mission time. Default: the campaign's duration.", "T")] = None,
    precision: Annotated[float, share_option("Of the unavailability and the MTTF. Default: 1%.")] = 0.01,
    budget: Annotated[int, option("The most fault recoveries to simulate. Default: 40000.", "N")] = 40_000,
    model: Annotated[
        str, option(f"The assumed model: {MODEL_HELP} Default: as-built.", "MODEL", "--model")
    ] = "as-built",
    recommend: Annotated[
        bool, option("Also sweep the checkpoint period, retries and spares.", None, "--recommend")
    ] = False,
    trying: Annotated[
        list[str] | None, option("Values for that sweep, like limits.retries=1,5.", "KEY=VALUES", "--try")
    ] = None,
    time_limit: TimeLimit = None,
    jobs: Jobs = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Extract the Markov chain that the firmware really implements, and solve it."""
    from .. import api
    from .progress import progress_bar

    with progress_bar("simulations of the budget") as progress:
        result = api.extract(
            or_default(file, spacecraft),
            out=out,
            time=time,
            precision=precision,
            budget=budget,
            model=model,
            recommend=recommend,
            candidates=dict(map(_values, trying or ())),
            jobs=jobs,
            computer=computer,
            spacecraft=spacecraft,
            firmware=firmware,
            policy=policy,
            overrides=read_overrides(assignments),
            progress=progress,
            report=report,
            time_limit=time_limit,
        )
    answer(result, as_json, _show_extraction)


def _values(text: str) -> tuple[str, list[object]]:
    key, equals, values = text.partition("=")
    if not equals or not values.strip():
        raise InputError("--try", text, "write a key and its values, like limits.retries=1,5")
    return key, [next(iter(read_overrides([f"{key}={value}"]).values())) for value in values.split(",")]


def _show_extraction(result: Result) -> None:
    say(f"Firmware {result['firmware']['name']}, {hardware_of(result)}: {extraction.extent(result)}")
    if broken := result["requirements_broken"]:
        say(f"The firmware breaks {', '.join(broken)}.", "bold red")
        show_violations(result["violations"], with_timeline=False)
    show(*extraction.figures(result))
    say(f"Fault sequences that contribute most{':' if result['contributors'] else ': none'}")
    show(extraction.contributors(result, Subject(), _ROWS_SHOWN))
    show(*extraction.differences(result, Subject(), _ROWS_SHOWN), *extraction.recommendation(result))
    show_terms(result)
    for note in result["notes"]:
        say(note, "bold yellow")
    if result["model"]:
        say(f"Model: {result['model']}")
