"""The command that solves a Markov model."""

from typing import Annotated

from ..inputs import InputError
from ..report.numbers import hours, number
from .app import (
    MODEL_HELP,
    Down,
    Json,
    Labels,
    Params,
    Set,
    Up,
    answer,
    app,
    argument,
    option,
    read_overrides,
)
from .terminal import Result, say, table


@app.command()
def markov(
    model: Annotated[str, argument(MODEL_HELP, "MODEL")],
    time: Annotated[str, option("The mission time, such as 100000 or '15 y'.", "T")],
    params: Params = None,
    labels: Labels = None,
    down: Down = None,
    up: Up = None,
    design_share: Annotated[
        str | None, option("Sweep the share of design faults: 0.15,0.25.", "SHARES")
    ] = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Solve a Markov model."""
    from .. import api

    try:
        shares = [float(share) for share in design_share.split(",")] if design_share else []
    except ValueError:
        raise InputError("--design-share", "write shares with commas between them, like 0.15,0.25") from None
    overrides = read_overrides(assignments)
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
    answer(result, as_json, _show_solution)


def _show_solution(result: Result) -> None:
    time = hours(result["time"])
    say(f"{result['model']}: {result['states']} states")
    titles = {
        "steady_unavailability": "Steady-state unavailability",
        "unavailability": f"Unavailability at {time}",
        "reliability": f"Reliability over {time}",
        "mttf": "MTTF, hours",
        "readiness": f"Readiness for {time}",
        "readiness_sojourn": "Readiness, sojourn form",
    }
    columns = [result, *result.get("design_shares", ())]
    header = ["Figure", "Value", *(f"Design share {column['share']:g}" for column in columns[1:])]
    table(
        header,
        [(title, *(number(c[key], 7) for c in columns)) for key, title in titles.items() if key in result],
    )
    for note in result["notes"]:
        say(note)
