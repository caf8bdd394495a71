"""The command `fmea`."""

from pathlib import Path
from typing import Annotated

from ..fmea import sentences
from ..fmea.worksheet import FOR_GOOD, severity
from ..report.numbers import hardware_of, hours
from ..report.results.failure_modes import combinations
from .app import (
    Computer,
    Firmware,
    Json,
    Policy,
    Report,
    Set,
    Spacecraft,
    answer,
    app,
    argument,
    option,
    read_overrides,
)
from .campaigns import or_default
from .fdir_warnings import show_fdir_warnings
from .terminal import Result, say, show, table
from .verdicts import TimeLimit

_MOST_IN_A_CELL = 2


@app.command()
def fmea(
    file: Annotated[Path | None, argument("A campaign, or a spacecraft's description.", "[FILE]")] = None,
    out: Annotated[
        list[Path] | None, option("Write the worksheet as .xlsx or .csv. May be repeated.", "FILE")
    ] = None,
    depth: Annotated[
        int | None, option("Also find the combinations of up to K faults that lose the service.", "K")
    ] = None,
    export: Annotated[
        Path | None, option("Write those combinations as an Open-PSA fault tree.", "FILE.xml")
    ] = None,
    time: Annotated[str | None, option("The length of the mission. Default: the campaign's.", "T")] = None,
    scenarios: Annotated[Path, option("The folder for the scenarios. Default: ./fmea.", "DIR")] = Path(
        "fmea"
    ),
    time_limit: TimeLimit = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    firmware: Firmware = None,
    policy: Policy = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Measure the worst that each failure mode does, and write an FMEA worksheet."""
    from .. import api
    from .progress import progress_bar

    with progress_bar(f"branches of depth {depth}") as progress:
        result = api.fmea(
            or_default(file, spacecraft),
            out=out,
            depth=depth,
            export=export,
            time=time,
            scenarios=scenarios,
            computer=computer,
            spacecraft=spacecraft,
            firmware=firmware,
            policy=policy,
            overrides=read_overrides(assignments),
            progress=progress,
            report=report,
            time_limit=time_limit,
        )
    answer(result, as_json, lambda result: _show(result, scenarios))


def _show(result: Result, folder: Path) -> None:
    mission = sentences.mission_length(result)
    say(f"FMEA of {hardware_of(result)}, firmware {result['firmware']['name']}, for a mission of {mission}")
    for key, title in (("single_points", "Single points of failure"), ("unobservable", "Unobservable")):
        none = "none" if result["complete"] else "none so far"
        say(f"{title}: {', '.join(result[key]) or none}", "bold red" if result[key] else "bold green")
    head = ("Symptom", "Detected", "Recovered", "Outage", "Breaks", "Severity", "CN")
    table(("Failure mode", *head), [(row["name"], *_cells(row)) for row in result["rows"]], every_row=True)
    if later := result["conditional_rows"]:
        say("These can strike only after another fault:")
        cells = [(row["name"], ", ".join(row["after"]), *_cells(row)) for row in later]
        table(("Failure mode", "Worst after", *head), cells, every_row=True)
    for row in result["unreached"]:
        say(f"{row['name']}: {row['remarks'][0]}", "yellow")
    for note in filter(None, (sentences.default_severities(result), *result["notes"])):
        say(note, "yellow")
    show_fdir_warnings(result)
    show(*combinations(result))
    say(f"Wrote {''.join(f'{file}, ' for file in result['files'])}a scenario for each row in {folder}")


def _cells(row: Result) -> tuple[str, ...]:
    def time(key: str) -> str:
        return "-" if row[key] is None else hours(row[key])

    def few(names: list[str], most: int) -> str:
        return ", ".join(names[:most]) + ", …" * (len(names) > most)

    return (
        few(row["symptoms"], 1) + " (not always)" * (not row["observable"]) if row["symptoms"] else "none",
        time("time_to_detect"),
        "loops" if row["loops"] else time("time_to_recover"),
        FOR_GOOD if row["outage"] is None else time("outage"),
        few(row["requirements_broken"], _MOST_IN_A_CELL) or "-",
        severity(row),
        str(row["criticality"]),
    )
