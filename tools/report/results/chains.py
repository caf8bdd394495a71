"""The page of `markov`, and the tables that it shares with the terminal."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ..blocks import Block, Figure, Heading, Page, Result, Section, Table, Text
from ..charts import Line, line_chart
from ..numbers import fixed, hours, listed, number
from ..subject import Subject
from .analyses import assumptions, figure_row, with_intervals

if TYPE_CHECKING:
    import numpy as np

    from ...estimators.chains.chain import Chain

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


def markov_page(
    result: Result, subject: Subject, chain: "Chain", down: "np.ndarray", parameters: Mapping[str, float]
) -> Page:
    from ..lumped_chain import chain_blocks

    time = hours(result["time"])
    steady = f"The steady-state unavailability is {number(result['steady_unavailability'])}"
    mttf = (
        "no down state is sure to be reached"
        if result["mttf"] is None
        else f"the MTTF is {hours(result['mttf'])}"
    )
    swept = [
        block for name in result.get("sweeps", ()) for block in (_curves(result, name), sweep(result, name))
    ]
    given = Table(("Parameter", "Value"), [(name, f"{value:g}") for name, value in parameters.items()])
    notes = result | {"notes": [*map(subject.named, result["notes"])]}
    return Page(
        "Markov model",
        Text(
            f"Reliability over {time}: {number(result['reliability'])}", "open" if result["warnings"] else ""
        ),
        [f"{steady}, and {mttf}.", *(f"Warning: {text}" for text in result["warnings"])],
        {"Model": f"{result['model']}, with {result['states']:,} states", "Mission time": time},
        [
            Section("figures", "Figures", [figures(result)]),
            Section("sweeps", "Sweeps", swept),
            Section("sensitivities", "Sensitivities", [*sensitivities(result)]),
            Section("chain", "The chain", [*chain_blocks(chain, down, result["time"], subject)]),
        ],
        [
            *assumptions(notes, *map(subject.named, reading(result))),
            *([Heading("Parameters"), given] if parameters else []),
        ],
    )


def reading(result: Result) -> list[str]:
    """Say how the model was read."""
    units, source = " and ".join(result["rate_units"]), result["unit_source"]
    origin = f"from {source}" if source else "assumed; --rates-per sets another"
    up, down = (listed(result[side], _MOST_NAMES) or "(no state)" for side in ("up", "down"))
    return [
        f"Unit of the rates: {units} ({origin}).",
        f"Initial state: {result['initial']} ({_INITIAL_SOURCES[result['initial_source']]}).",
        f"Up: {up}. Down: {down}.",
    ]


def _titles(result: Result) -> dict[str, str]:
    time = hours(result["time"])
    titles = {
        "steady_unavailability": "Steady-state unavailability",
        "unavailability": f"Unavailability at {time}",
        "reliability": f"Reliability over {time}",
        "mttf": "MTTF, hours",
        "readiness": f"Readiness for {time}",
        "readiness_sojourn": "Readiness, sojourn form",
    }
    return {key: title for key, title in titles.items() if key in result}


def figures(result: Result) -> Table:
    shares = result.get("design_shares", ())
    return Table(
        [*with_intervals(result, "Figure", "Value"), *(f"Design share {row['share']:g}" for row in shares)],
        [
            [*figure_row(result, title, key, result[key]), *(number(row[key], 7) for row in shares)]
            for key, title in _titles(result).items()
        ],
    )


def sweep(result: Result, name: str) -> Table:
    keys = _titles(result)
    rows = [[f"{row['value']:g}", *(number(row[key], 5) for key in keys)] for row in result["sweeps"][name]]
    return Table([name, *(_SHORT_TITLES[key] for key in keys)], rows)


def _curves(result: Result, name: str) -> Figure:
    at = "over time" if name == "time" else f"at {hours(result['time'])}"
    across, rows = "mission time, h" if name == "time" else name, result["sweeps"][name]
    charts = [
        line_chart(f"{key.title()} {at}", across, key, [Line("", sorted(points), dots=True)], may_be_log=True)
        for key in ("unreliability", "unavailability")
        if (points := [(row["value"], row[key]) for row in rows])
    ]
    return Figure(charts)


def sensitivities(result: Result) -> Iterator[Block]:
    if "sensitivities" not in result:
        return
    keys = ("steady_unavailability", "unavailability", "unreliability", "mttf")
    yield Text("The change in each figure, in per cent, for 1 % more of a parameter:")
    yield Table(
        ["Parameter", "Value", *(_SHORT_TITLES[key] for key in keys)],
        [
            [
                row["parameter"],
                f"{row['value']:g}",
                *("-" if row[k] is None else fixed(row[k], sign="+") for k in keys),
            ]
            for row in result["sensitivities"]
        ],
    )
