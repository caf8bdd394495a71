"""The command that solves a Markov model."""

from pathlib import Path
from typing import Annotated

from ..inputs import InputError
from ..inputs.shares import parse_share
from ..report.numbers import hours, number
from .analyses import Evidence, Plot, figure_row, show_footer, with_intervals
from .app import (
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

_SHORT_TITLES = {
    "steady_unavailability": "Steady unavail.",
    "unavailability": "Unavailability",
    "reliability": "Reliability",
    "unreliability": "Unreliability",
    "mttf": "MTTF, h",
    "readiness": "Readiness",
    "readiness_sojourn": "Sojourn form",
}
_INITIAL_SOURCES = {
    "model": "from the model",
    "label": "from its label",
    "--initial": "from --initial",
    "first": "assumed, as the first in the file; --initial sets another",
}
_MOST_NAMES = 24


@app.command()
def markov(
    model: Annotated[
        str, argument("'published', 'as-built', a CSV (from,to,rate), a TOML chain, .tra or .drn.", "MODEL")
    ],
    time: Annotated[str, option("The mission time, such as 100000 or '15 y'.", "T")],
    params: Params = None,
    labels: Labels = None,
    down: Down = None,
    up: Up = None,
    initial: Annotated[
        str | None, option("The state to start in. Default: the label init, or the file's first.", "STATE")
    ] = None,
    rates_per: Annotated[
        str | None, option("The unit of the file's rates, such as s or FIT. Default: its own, or h.", "UNIT")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        option(
            "Vary a parameter, or time: NAME=1,2,5 or NAME=LOW:HIGH:COUNT[:log]. May be repeated.", "SWEEP"
        ),
    ] = None,
    sensitivity: Annotated[
        bool, option("Rank the parameters by their effect.", None, "--sensitivity")
    ] = False,
    design_share: Annotated[
        str | None, option("Sweep the share of design faults: 0.15,0.25.", "SHARES")
    ] = None,
    export: Annotated[Path | None, option("Write the chain in the PRISM language.", "FILE.prism")] = None,
    plot: Plot = None,
    campaign: Evidence = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Solve a Markov model."""
    from .. import api

    try:
        shares = [parse_share(share) for share in design_share.split(",")] if design_share else []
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
        initial=initial,
        rates_per=rates_per,
        sweep=_read_sweeps(sweep or []),
        sensitivity=sensitivity,
        design_shares=shares,
        export=export,
        plot=plot,
        campaign=campaign,
        overrides=overrides,
    )
    answer(result, as_json, _show_solution)


def _read_sweeps(sweeps: list[str]) -> dict[str, str]:
    values = {name: text for name, _, text in (sweep.partition("=") for sweep in sweeps)}
    if len(values) < len(sweeps) or not all(name and text for name, text in values.items()):
        raise InputError("--sweep", "write NAME=VALUES, once for each name, like mu=1,2,5")
    return values


def _show_assumptions(result: Result) -> None:
    def names(states: list[str]) -> str:
        more = f" and {len(states) - _MOST_NAMES:,} more" * (len(states) > _MOST_NAMES)
        return ", ".join(states[:_MOST_NAMES]) + more or "(no state)"

    units, source = " and ".join(result["rate_units"]), result["unit_source"]
    origin = f"from {source}" if source else "assumed; --rates-per sets another"
    say(f"Unit of the rates: {units} ({origin}).")
    say(f"Initial state: {result['initial']} ({_INITIAL_SOURCES[result['initial_source']]}).")
    say(f"Up: {names(result['up'])}. Down: {names(result['down'])}.")


def _show_solution(result: Result) -> None:
    time = hours(result["time"])
    say(f"{result['model']}: {result['states']} states")
    _show_assumptions(result)
    titles = {
        "steady_unavailability": "Steady-state unavailability",
        "unavailability": f"Unavailability at {time}",
        "reliability": f"Reliability over {time}",
        "mttf": "MTTF, hours",
        "readiness": f"Readiness for {time}",
        "readiness_sojourn": "Readiness, sojourn form",
    }
    titles = {key: title for key, title in titles.items() if key in result}
    shares = result.get("design_shares", ())
    table(
        [*with_intervals(result, "Figure", "Value"), *(f"Design share {row['share']:g}" for row in shares)],
        [
            [*figure_row(result, title, key, result[key]), *(number(row[key], 7) for row in shares)]
            for key, title in titles.items()
        ],
    )
    for name, rows in result.get("sweeps", {}).items():
        table(
            [name, *(_SHORT_TITLES[key] for key in titles)],
            [[f"{row['value']:g}", *(number(row[key], 5) for key in titles)] for row in rows],
        )
    if "sensitivities" in result:
        say("The change in each figure, in per cent, for 1 % more of a parameter:")
        keys = ("steady_unavailability", "unavailability", "unreliability", "mttf")
        table(
            ["Parameter", "Value", *(_SHORT_TITLES[key] for key in keys)],
            [
                [
                    row["parameter"],
                    f"{row['value']:g}",
                    *("-" if row[k] is None else f"{row[k]:+z.4f}" for k in keys),
                ]
                for row in result["sensitivities"]
            ],
        )
    show_footer(result)
