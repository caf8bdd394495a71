"""The conclusions of a result in words, for the terminal and the workbook."""

from ..inputs.errors import counted
from ..report.numbers import hours, number
from .worksheet import Result

_BOUNDS = {
    "exact": "This is exact: the system is static.",
    "upper": "This is an upper bound.",
    "lower": "This is a lower bound.",
    "none": "This is only an estimate.",
}


def mission_length(result: Result) -> str:
    return hours(result["time"]) + " (default)" * result["time_is_default"]


def default_severities(result: Result) -> str:
    """Say which severities are defaults, or return an empty string if all are the user's."""
    rows = [row for row in (*result["rows"], *result["conditional_rows"]) if row["severity_is_default"]]
    used = {row["severity_from"]: row["severity"] for row in rows}
    if not used:
        return ""
    values = ", ".join(f"{key} = {name}" for key, name in used.items())
    where = counted(len(rows), "row")
    return f"The severity is a default in {where} ({values}). Give your own in a [severity] table."


def order_of(combination: Result, most: int) -> str:
    """Say in which orders a combination loses the service, spelling out at most so many."""
    timing = ", at some moments" * combination["timing_matters"]
    if combination["any_order"]:
        return ("any" if len(combination["modes"]) > 1 else "alone") + timing
    only = "" if combination["orders_survived"] else " (no other can occur)"
    longer = f". Also {_orders(combination['longer_orders'], most)}" * bool(combination["longer_orders"])
    return _orders(combination["orders"], most) + only + timing + longer


def _orders(orders: list[list[str]], most: int) -> str:
    more = [f"{len(orders) - most:,} more"] * (len(orders) > most)
    return "; ".join([*map(" → ".join, orders[:most]), *more])


def tree_sentences(result: Result) -> list[str]:
    """Describe the tree. The first sentence gives the probability, and the others what to make of it."""
    tree = result["tree"]
    figure = f"the probability of loss in {hours(result['time'])} is {number(tree['probability'], 6)}"
    sentences = [
        f"As a static tree, {figure}. {_BOUNDS[tree['bound']]}",
        *(f"May be too high: {reason}" for reason in tree["too_high_because"]),
        *(f"May be too low: {reason}" for reason in tree["too_low_because"]),
    ]
    if tree["too_low_because"] and tree["at_most"] is not None and tree["at_most"] < 1:
        sentences.append(
            f"Even if all of those lost the service, it would be at most {number(tree['at_most'], 6)}."
        )
    return sentences + tree["notes"]
