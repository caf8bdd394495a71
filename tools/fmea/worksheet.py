"""The columns of the worksheet, and the result as CSV."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

Result = dict[str, Any]
Cell = str | float | None

FOR_GOOD = "for good"


class Column(NamedTuple):
    key: str
    """Its name in CSV."""
    title: str
    group: str
    width: float
    """In a workbook, where it may be fitted to the text."""
    value: Callable[[Result], Cell]
    style: str = "text"
    """Or `mark`, which is short text; or a kind of number: `whole`, `seconds` or `small`."""


def every_row(result: Result) -> list[Result]:
    return [*result["rows"], *result["conditional_rows"], *result["unreached"]]


def cell(column: Column, row: Result) -> Cell:
    """Return a row's value in a column. A mode that never struck has only its description."""
    described = column.group == "Failure mode" and column.key not in ("phase", "precondition")
    return column.value(row) if "outage" in row or described or column.key == "remarks" else None


def severity(row: Result) -> str:
    return row["severity"] + " (default)" * row["severity_is_default"]


def _key(key: str) -> Callable[[Result], Cell]:
    return lambda row: row[key]


def _lines(key: str, empty: str = "") -> Callable[[Result], Cell]:
    return lambda row: "\n".join(row[key]) or empty


def _seconds(key: str) -> Callable[[Result], Cell]:
    return lambda row: None if row[key] is None else round(row[key] * 3600, 6)


def _yes(key: str) -> Callable[[Result], Cell]:
    return lambda row: "yes" if row[key] else "no"


def _phase(row: Result) -> str:
    others = [phase for phase in row["phases"] if phase != row["worst_phase"]]
    return "\n".join([row["worst_phase"] + " (worst)" * bool(others), *others])


def _outage(row: Result) -> Cell:
    return FOR_GOOD if row["outage"] is None else _seconds("outage")(row)


_MODE, _EFFECTS, _FDIR, _SCORES = "Failure mode", "Effects", "Detection and recovery", "Criticality"
COLUMNS = (
    Column("number", "No.", _MODE, 4, _key("number"), "whole"),
    Column("target", "Item", _MODE, 9, _key("target")),
    Column("function", "Function", _MODE, 14, _key("function")),
    Column("kind", "Failure mode", _MODE, 9, _key("kind")),
    Column("cause", "Cause", _MODE, 13, _key("cause")),
    Column("phase", "Phase or mode", _MODE, 9, _phase),
    Column("precondition", "Must happen first", _MODE, 16, _key("precondition")),
    Column("local_effect", "Local effect", _EFFECTS, 14, _key("local_effect")),
    Column("end_effect", "End effect", _EFFECTS, 16, _key("end_effect")),
    Column("outage_s", "Outage (s)", _EFFECTS, 8, _outage, "seconds"),
    Column("requirements_broken", "Requirements broken", _EFFECTS, 12, _lines("requirements_broken", "none")),
    Column("single_point", "Single point", _EFFECTS, 6.5, _yes("single_point"), "mark"),
    Column("observable", "Observable", _FDIR, 10, _yes("observable"), "mark"),
    Column("symptoms", "Symptoms", _FDIR, 21, _lines("symptoms", "none")),
    Column("actions", "Actions taken", _FDIR, 17, _lines("actions", "none")),
    Column("time_to_symptom_s", "Time to show (s)", _FDIR, 7, _seconds("time_to_symptom"), "seconds"),
    Column("time_to_detect_s", "Time to detect (s)", _FDIR, 7, _seconds("time_to_detect"), "seconds"),
    Column("time_to_recover_s", "Time to recover (s)", _FDIR, 7.5, _seconds("time_to_recover"), "seconds"),
    Column("severity", "Severity", _SCORES, 11, severity, "mark"),
    Column("rate_per_h", "Rate (1/h)", _SCORES, 8.5, _key("rate"), "small"),
    Column("chance_per_demand", "Chance a demand", _SCORES, 8.5, _key("chance"), "small"),
    Column("probability", "Probability", _SCORES, 10, _key("probability"), "small"),
    Column("severity_number", "SN", _SCORES, 4, _key("severity_number"), "whole"),
    Column("probability_number", "PN", _SCORES, 4, _key("probability_number"), "whole"),
    Column("criticality", "CN", _SCORES, 4, _key("criticality"), "whole"),
    Column("critical", "Critical item", _SCORES, 7, _yes("critical"), "mark"),
    Column("remarks", "Remarks", "Notes", 18, _lines("remarks")),
    Column("scenario", "Scenario", "Evidence", 14, _key("scenario")),
)


def to_csv(result: Result) -> bytes:
    """Write the worksheet as CSV.

    A service that is lost for good has an outage of `inf`, so that the column holds numbers alone.
    """
    import pyarrow as pa

    from ..report.spreadsheet import write_csv

    def flat(column: Column, row: Result) -> Cell:
        value = cell(column, row)
        if column.key == "outage_s" and value == FOR_GOOD:
            return float("inf")
        return value.replace("\n", " | ") if isinstance(value, str) else value

    types = {"text": pa.string(), "mark": pa.string(), "whole": pa.int64()}
    schema = pa.schema([(column.key, types.get(column.style, pa.float64())) for column in COLUMNS])
    table = pa.table([[flat(column, row) for row in every_row(result)] for column in COLUMNS], schema=schema)
    write_csv(file := io.BytesIO(), schema, [table])
    return file.getvalue()
