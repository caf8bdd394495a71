"""The command that extracts the firmware's own Markov chain."""

from pathlib import Path
from typing import Annotated

from ..inputs import InputError
from ..report.numbers import hours, number
from .app import (
    MODEL_HELP,
    Computer,
    Firmware,
    Json,
    Policy,
    Set,
    answer,
    app,
    option,
    read_overrides,
    share_option,
)
from .campaigns import CampaignFile, Jobs, or_default
from .terminal import Result, say, table

_FIGURES = {
    "steady_unavailability": "Unavailability, long run",
    "mission_unavailability": "Unavailability, mean over {}",
    "unreliability": "Unreliability at {}",
    "mttf": "MTTF, h",
    "readiness": "Readiness for {}",
}
_ROWS_SHOWN = 10


@app.command()
def extract(
    file: CampaignFile = None,
    out: Annotated[Path, option("The MODEL file to write. Default: extracted.toml.", "FILE")] = Path(
        "extracted.toml"
    ),
    time: Annotated[str | None, option("The mission time. Default: the campaign's duration.", "T")] = None,
    precision: Annotated[float, share_option("Of the unavailability and the MTTF. Default: 1%.")] = 0.01,
    budget: Annotated[int, option("The most excursions to fly. Default: 40000.", "N")] = 40_000,
    model: Annotated[
        str, option(f"The assumed model: {MODEL_HELP} Default: as-built.", "MODEL", "--model")
    ] = "as-built",
    recommend: Annotated[
        bool, option("Also sweep the checkpoint period, retries and spares.", None, "--recommend")
    ] = False,
    trying: Annotated[
        list[str] | None, option("Values for that sweep, like limits.retries=1,5.", "KEY=VALUES", "--try")
    ] = None,
    jobs: Jobs = None,
    computer: Computer = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Extract the Markov chain that the firmware really implements, and solve it."""
    from .. import api
    from .progress import progress_bar

    with progress_bar("flights of the budget") as progress:
        result = api.extract(
            or_default(file),
            out=out,
            time=time,
            precision=precision,
            budget=budget,
            model=model,
            recommend=recommend,
            candidates=dict(map(_values, trying or ())),
            jobs=jobs,
            computer=computer,
            firmware=firmware,
            policy=policy,
            overrides=read_overrides(assignments),
            progress=progress,
        )
    answer(result, as_json, _show_extraction)


def _values(text: str) -> tuple[str, list[object]]:
    key, equals, values = text.partition("=")
    if not equals or not values.strip():
        raise InputError("--try", text, "write a key and its values, like limits.retries=1,5")
    return key, [next(iter(read_overrides([f"{key}={value}"]).values())) for value in values.split(",")]


def _figure(value: float | None, near_one: bool = False) -> str:
    if value is None:
        return "unbounded"
    return f"1 − {number(1 - value, 4)}" if near_one and 0.99 < value < 1 else number(value, 4)


def _show_extraction(result: Result) -> None:
    assumed, time = result["assumed"], hours(result["time"])
    say(
        f"Firmware {result['firmware']['name']} on the {result['computer']} computer: "
        f"{result['states']:,} states, {result['rests']:,} at rest, from {result['flights']:,} excursions"
    )
    rows = []
    for key, title in _FIGURES.items():
        values = result[key], *result["bounds"][key].values(), assumed[key]
        rows.append((title.format(time), *(_figure(value, key == "readiness") for value in values)))
    table(("Figure", "Extracted", "At least", "At most", assumed["model"]), rows)
    say(f"Fault sequences that contribute most{':' if result['contributors'] else ': none fails'}")
    table(
        ("From", "Faults", "Of failures", "Of downtime", "For example"),
        [
            (
                f"{row['state']}, {row['meaning']}",
                " + ".join(row["faults"]),
                f"{row['share_of_failures']:.1%}",
                f"{row['share_of_downtime']:.1%}",
                ", ".join(row["example"]),
            )
            for row in result["contributors"][:_ROWS_SHOWN]
        ],
    )
    _show_differences(result["differences"], assumed["model"], time)
    if "recommendation" in result:
        _show_recommendation(result["recommendation"])
    if broken := result["requirements_broken"]:
        say(f"On the way the firmware broke {', '.join(broken)}. `fdirlab explore` shows how.", "bold red")
    for note in result["notes"]:
        say(note, "bold yellow")
    say(f"Model: {result['model']}")


def _show_differences(rows: list[Result], model: str, time: str) -> None:
    say(f"Differences from {model} in a mission of {time}: {len(rows) or 'none beyond the margin'}")
    table(
        ("Row", "Extracted", model),
        [
            (
                f"hours in {row['from']}" if row["quantity"] == "time" else f"{row['from']} → {row['to']}",
                number(row["extracted"], 3),
                number(row["assumed"], 3),
            )
            for row in rows[:_ROWS_SHOWN]
        ],
    )


def _show_recommendation(advice: Result) -> None:
    keys = list(advice["settings"])
    table(
        (*(key.partition(".")[2] for key in keys), "Readiness", "Unavailability", "Breaks"),
        [
            (
                *(str(trial["settings"][key]) for key in keys),
                _figure(trial["readiness"], near_one=True),
                number(trial["steady_unavailability"], 4) + ("" if trial["precise"] else " (rough)"),
                " ".join(trial["requirements_broken"]),
            )
            for trial in advice["trials"]
        ],
    )
    for key, value in advice["settings"].items():
        say(f"Recommended: {key} = {value}; {advice['reasons'][key]}", "bold")
