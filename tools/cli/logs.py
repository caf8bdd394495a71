"""The commands that read a log."""

from typing import Annotated

from ..inputs.errors import counted
from ..report.numbers import (
    headline_figures,
    hours,
    row_cells,
    scope_sentence,
    sensor_figures,
)
from ..report.results.logs import reading, transitions
from ..report.subject import Subject
from .app import (
    MODEL_HELP,
    Down,
    Json,
    Labels,
    Log,
    Params,
    Report,
    Set,
    Up,
    answer,
    app,
    option,
    read_overrides,
    share_option,
)
from .terminal import Result, say, show, table

_STYLES = {"agrees": "bold green", "departs": "bold red", "inconclusive": "bold yellow"}

TimeUnit = Annotated[
    str | None,
    option(
        "Of the log's times: ns, us, ms, s, min, h, d, or a tick like '10 ms'. Default: the log's own, or h.",
        "UNIT",
    ),
]
Columns = Annotated[
    str | None, option("Which column is which, like mission=run,time=t,state=status.", "ROLE=NAME,...")
]
Length = Annotated[str | None, option("Of a mission with no END; 'last' ends it at its last row.", "T")]
Missions = Annotated[int | None, option("How many missions a list of outages covers.", "N")]
Start = Annotated[
    str | None, option("When missions begin on the log's clock; 'first' is each one's first row.", "TIME")
]
Dates = Annotated[
    str | None,
    option("How to read 03/04/2025: dmy or mdy. Or digits: yyyymmdd, yyyyddd, yymmdd or yyddd.", "ORDER"),
]
Sheet = Annotated[str | None, option("The sheet of a workbook that holds the log.", "NAME")]
LifeData = Annotated[
    bool | None, option("Whether each row is the life of a unit.", None, "--life-data/--no-life-data")
]
IgnoreColumns = Annotated[str | None, option("The columns to do without, with commas.", "NAMES")]
Encoding = Annotated[str | None, option("The log's code page, such as cp1252. Default: Unicode.", "NAME")]
Polled = Annotated[
    bool | None,
    option("Whether rows sample the state, and miss changes in between.", None, "--polled/--no-polled"),
]


@app.command()
def estimate(
    log: Log,
    time: Annotated[
        str | None, option("For reliability and readiness. Default: a mission, and a tenth of it.", "T")
    ] = None,
    confidence: Annotated[float, share_option("Of each interval. Default: 95%.")] = 0.95,
    down: Down = None,
    up: Up = None,
    time_unit: TimeUnit = None,
    columns: Columns = None,
    length: Length = None,
    missions: Missions = None,
    start: Start = None,
    dates: Dates = None,
    sheet: Sheet = None,
    life_data: LifeData = None,
    ignore_columns: IgnoreColumns = None,
    encoding: Encoding = None,
    polled: Polled = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Measure rates, availability, reliability, MTTF and readiness on a log."""
    from .. import api

    result = api.estimate(
        log,
        time=time,
        confidence=confidence,
        down=down,
        up=up,
        time_unit=time_unit,
        columns=columns,
        length=length,
        encoding=encoding,
        polled=polled,
        missions=missions,
        start=start,
        dates=dates,
        sheet=sheet,
        life_data=life_data,
        ignore_columns=ignore_columns,
        report=report,
    )
    answer(result, as_json, _show_estimates)


@app.command()
def validate(
    log: Log,
    model: Annotated[str, option(f"{MODEL_HELP} Default: as-built.", "MODEL", "--model")] = "as-built",
    params: Params = None,
    labels: Labels = None,
    margin: Annotated[float | None, share_option("A row agrees within this share. Default: 5%.")] = None,
    assignments: Set = None,
    down: Down = None,
    up: Up = None,
    time_unit: TimeUnit = None,
    columns: Columns = None,
    length: Length = None,
    missions: Missions = None,
    start: Start = None,
    dates: Dates = None,
    sheet: Sheet = None,
    life_data: LifeData = None,
    ignore_columns: IgnoreColumns = None,
    encoding: Encoding = None,
    polled: Polled = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Compare a log with a Markov model."""
    from .. import api

    result = api.validate(
        log,
        model,
        params=params,
        labels=labels,
        margin=margin,
        overrides=read_overrides(assignments),
        down=down,
        up=up,
        time_unit=time_unit,
        columns=columns,
        length=length,
        encoding=encoding,
        polled=polled,
        missions=missions,
        start=start,
        dates=dates,
        sheet=sheet,
        life_data=life_data,
        ignore_columns=ignore_columns,
        report=report,
    )
    answer(result, as_json, _show_validation, broken=result["verdict"] == "departs")


def show_figures(result: Result) -> None:
    table(
        ("Measured", "Value", f"{result['confidence'] * 100:g} % interval"),
        [row[1:] for row in headline_figures(result)],
    )
    if result["sensor_fdir"]:
        table(("Sensor FDIR", "Count", "Value", "Interval"), sensor_figures(result["sensor_fdir"]))


def show_verdict(result: Result) -> None:
    say(f"Verdict against {result['model']}: {result['verdict']}", _STYLES[result["verdict"]])
    say(f"  {result['reason']}")
    if result["outside"] and result["outside"]["situations"]:
        say(f"  {scope_sentence(result['outside'])}")


def _show_estimates(result: Result) -> None:
    say(
        f"{counted(result['missions'], 'mission')}, {hours(result['hours'])} in all; "
        f"{result['failed_missions']:,} went down"
    )
    show_figures(result)
    show(transitions(result["rates"] or (), Subject()))
    _show_assumptions(result)


def _show_assumptions(result: Result) -> None:
    for line in reading(result):
        say(line)
    for note in result["notes"]:
        say(note, "bold yellow" if note.startswith("Warning") else "")


def _show_validation(result: Result) -> None:
    show_verdict(result)
    rows = result["departures"] or sorted(result["rows"], key=lambda row: -row["events"])
    last = "kind" if rows and "kind" in rows[0] else "status"
    table(
        ("Per mission", "Measured", "Interval", "Model", last.title()),
        [(*row_cells(r), r[last]) for r in rows],
    )
    _show_assumptions(result)
