"""What the design-time analyses share: a campaign's intervals, the notes, and a system's inputs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..blocks import Block, Heading, Items, Result, Table, Text
from ..numbers import hours, interval, number

if TYPE_CHECKING:
    from ...estimators.structure.system import System


def with_intervals(result: Result, *header: str) -> list[str]:
    return [*header, "From the campaign's intervals"] if "intervals" in result else [*header]


def interval_cells(result: Result, key: str) -> list[str]:
    """Return one cell with a figure's interval from the campaign, or none if there is no campaign."""
    if "intervals" not in result:
        return []
    return [interval(result["intervals"][key]) if key in result["intervals"] else ""]


def figure_row(result: Result, title: str, key: str, value: float | None) -> list[str]:
    return [title, number(value, 7), *interval_cells(result, key)]


def footer(result: Result) -> Iterator[Block]:
    """Yield what was measured on a campaign, and the notes."""
    yield from _measured(result)
    yield from map(Text, result.get("notes", ()))


def _measured(result: Result) -> Iterator[Table]:
    if "measured" in result:
        yield Table(
            ["Measured", "Value", f"Interval ({result['confidence'] * 100:g} % together)"],
            [(row["quantity"], number(row["value"]), interval(row)) for row in result["measured"]],
        )


def assumptions(result: Result, *method: str, system: "System | None" = None) -> list[Block]:
    inputs = [*_inputs(system)] if system else []
    return [Items([*method, *result.get("notes", ())]), *_measured(result), *inputs]


def mission_time(time: float | None) -> str:
    return "None given; the probabilities are as the file has them" if time is None else hours(time)


def _inputs(system: "System") -> Iterator[Block]:
    over = "" if system.hours_used is None else f" in {hours(system.hours_used)}"
    columns = {
        "Rate per hour": [unit.keys.rate for unit in system.units.values()],
        f"Failure probability{over}": [unit.failure for unit in system.units.values()],
        f"Latch-up probability{over}": [unit.latchup for unit in system.units.values()],
        "Coverage": [unit.coverage for unit in system.units.values()],
        "Bus": [unit.bus for unit in system.units.values()],
    }
    given = {title: cells for title, cells in columns.items() if any(cell is not None for cell in cells)}
    rows = [
        [name, *("" if cell is None else cell if isinstance(cell, str) else number(cell) for cell in cells)]
        for name, *cells in zip(system.units, *given.values(), strict=True)
    ]
    yield Heading("The system, as given")
    if system.keys.works is not None:
        yield Text(f"It works while: {system.keys.works}")
    yield Table(("Unit", *given), rows) if given else Text(f"Units: {', '.join(system.units)}.")
