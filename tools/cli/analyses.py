"""What the design-time commands share: flags, and the showing of a campaign's intervals."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import interval, number
from .app import argument, option
from .terminal import Result, say, table

System = Annotated[Path, argument("A SYSTEM file.", "SYSTEM")]
Time = Annotated[str | None, option("The mission time, such as 8760 or '15 y'.", "T")]
Seed = Annotated[int, option("The seed of the random trials. Default: 1.", "S")]
Plot = Annotated[Path | None, option("Draw the result, as .png, .svg or .pdf.", "FILE")]
Evidence = Annotated[Path | None, option("A campaign folder, for figures like rate(upset, A).", "DIR")]


def with_intervals(result: Result, *header: str) -> list[str]:
    return [*header, "From the campaign's intervals"] if "intervals" in result else [*header]


def interval_cells(result: Result, key: str) -> list[str]:
    """Nothing without a campaign, and otherwise one cell."""
    if "intervals" not in result:
        return []
    return [interval(result["intervals"][key]) if key in result["intervals"] else ""]


def figure_row(result: Result, title: str, key: str, value: float | None) -> list[str]:
    return [title, number(value, 7), *interval_cells(result, key)]


def show_footer(result: Result) -> None:
    if "measured" in result:
        table(
            ["Measured", "Value", f"Interval ({result['confidence'] * 100:g} % together)"],
            [(row["quantity"], number(row["value"]), interval(row)) for row in result["measured"]],
        )
    for note in result.get("notes", ()):
        say(note)
