"""The command that extracts the firmware's own Markov chain."""

from pathlib import Path
from typing import Annotated

from ..inputs import InputError
from ..report.numbers import hardware_of, hours, number
from .app import (
    MODEL_HELP,
    Computer,
    Firmware,
    Json,
    Policy,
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
from .terminal import Result, say, show_terms, table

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
    jobs: Jobs = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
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
    how = f"{result['rests']:,} of them stable, from {result['flights']:,} simulations"
    say(
        f"Firmware {result['firmware']['name']}, {hardware_of(result)}: "
        f"{result['states']:,} states, {'exact' if result['exact'] else how}"
    )
    if broken := result["requirements_broken"]:
        say(f"The firmware breaks {', '.join(broken)}.", "bold red")
        show_violations(result["violations"], with_timeline=False)
    columns = {"Extracted": result}
    if not result["exact"]:
        for title, end in (("At least", "low"), ("At most", "high")):
            columns[title] = {key: ends[end] for key, ends in result["bounds"].items()}
    if assumed:
        columns[assumed["model"]] = assumed
    rows = [
        (title.format(time), *(_figure(column[key], key == "readiness") for column in columns.values()))
        for key, title in _FIGURES.items()
    ]
    table(("Figure", *columns), rows)
    availability, service = (_figure(result[key], near_one=True) for key in ("availability", "service"))
    say(f"Mean over {time}: availability {availability}, delivered service {service}")
    say(f"Fault sequences that contribute most{':' if result['contributors'] else ': none'}")
    table(
        ("From", "Faults", "Of failures", "Of downtime", "For example"),
        [
            (
                row["state"] if result["spacecraft"] else f"{row['state']}, {row['meaning']}",
                " + ".join(row["faults"]),
                f"{row['share_of_failures']:.1%}",
                f"{row['share_of_downtime']:.1%}",
                ", ".join(row["example"]),
            )
            for row in result["contributors"][:_ROWS_SHOWN]
        ],
    )
    if assumed:
        _show_differences(result["differences"], assumed["model"], time)
    if "recommendation" in result:
        _show_recommendation(result["recommendation"])
    show_terms(result)
    for note in result["notes"]:
        say(note, "bold yellow")
    if result["model"]:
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
