"""The command that solves a Markov model."""

from pathlib import Path
from typing import Annotated

from ..inputs import InputError
from ..inputs.shares import parse_share
from ..report.results import chains
from ..report.results.analyses import footer
from .analyses import Evidence, Plot
from .app import (
    Down,
    Json,
    Labels,
    Params,
    Report,
    Set,
    Up,
    answer,
    app,
    argument,
    option,
    read_overrides,
)
from .terminal import Result, say, show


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
    report: Report = None,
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
        report=report,
    )
    answer(result, as_json, _show_solution)


def _read_sweeps(sweeps: list[str]) -> dict[str, str]:
    values = {name: text for name, _, text in (sweep.partition("=") for sweep in sweeps)}
    if len(values) < len(sweeps) or not all(name and text for name, text in values.items()):
        raise InputError("--sweep", "write NAME=VALUES, once for each name, like mu=1,2,5")
    return values


def _show_solution(result: Result) -> None:
    say(f"{result['model']}: {result['states']} states")
    for line in chains.reading(result):
        say(line)
    sweeps = (chains.sweep(result, name) for name in result.get("sweeps", ()))
    show(chains.figures(result), *sweeps, *chains.sensitivities(result), *footer(result))
