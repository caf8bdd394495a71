"""The commands that read a log."""

from typing import Annotated

from ..inputs.errors import counted
from ..report.numbers import (
    headline_figures,
    hours,
    interval,
    row_cells,
    scope_sentence,
    sensor_figures,
    value_of,
)
from .app import (
    MODEL_HELP,
    Down,
    Json,
    Labels,
    Log,
    Params,
    Set,
    Up,
    answer,
    app,
    option,
    read_overrides,
    share_option,
)
from .terminal import Result, say, table

_STYLES = {"agrees": "bold green", "departs": "bold red", "inconclusive": "bold yellow"}


@app.command()
def estimate(
    log: Log,
    time: Annotated[
        str | None, option("For reliability and readiness. Default: a mission, and a tenth of it.", "T")
    ] = None,
    confidence: Annotated[float, share_option("Of each interval. Default: 95%.")] = 0.95,
    down: Down = None,
    up: Up = None,
    as_json: Json = False,
) -> None:
    """Measure rates, availability, reliability, MTTF and readiness on a log."""
    from .. import api

    answer(api.estimate(log, time=time, confidence=confidence, down=down, up=up), as_json, _show_estimates)


@app.command()
def validate(
    log: Log,
    model: Annotated[str, option(f"{MODEL_HELP} Default: as-built.", "MODEL", "--model")] = "as-built",
    params: Params = None,
    labels: Labels = None,
    margin: Annotated[float | None, share_option("A row agrees within this share. Default: 5%.")] = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Compare a log with a Markov model."""
    from .. import api

    result = api.validate(
        log, model, params=params, labels=labels, margin=margin, overrides=read_overrides(assignments)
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
    rates = [
        (f"{r['from']} → {r['to']}", f"{r['count']:,}", value_of(r), interval(r))
        for r in result["rates"] or ()
    ]
    table(("Transition", "Count", "Rate per hour", "Interval"), rates)
    for note in result["notes"]:
        say(note)


def _show_validation(result: Result) -> None:
    rows = result["departures"] or sorted(result["rows"], key=lambda row: -row["events"])
    last = "kind" if rows and "kind" in rows[0] else "status"
    table(
        ("Per mission", "Measured", "Interval", "Model", last.title()),
        [(*row_cells(r), r[last]) for r in rows],
    )
    show_verdict(result)
