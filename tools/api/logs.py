"""Estimating figures from a log, and comparing a log with a model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .arguments import Names, Overrides, PathLike, as_hours, as_names
from .models import name_model
from .reports import Report


def estimate(
    log: PathLike,
    *,
    time: float | str | None = None,
    confidence: float = 0.95,
    down: Names = None,
    up: Names = None,
    time_unit: str | None = None,
    columns: Names | Mapping[str, str] = None,
    length: float | str | None = None,
    encoding: str | None = None,
    polled: bool | None = None,
    missions: int | None = None,
    start: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    life_data: bool | None = None,
    ignore_columns: Names = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Estimate transition rates and dependability figures, with confidence intervals, from a log.

    The arguments from `time_unit` on say how to read a rig's log.

    Args:
        log: A campaign folder, or a rig's log as CSV, .xlsx or JSON lines.
        time: The time for which reliability and readiness are given. By default it is a whole mission for
            reliability, and a tenth of that for readiness.
        confidence: The confidence level of each interval.
        down: The states or labels in which the system is down.
        up: The states or labels in which the system is up.
        time_unit: The unit of the log's times, such as "s", or a tick such as "10 ms". By default it is the
            unit that the log states, or else hours.
        columns: Which column has which role, such as `{"mission": "run", "time": "t", "state": "status"}`.
        length: The length of a mission that has no END row. "last" ends it at its last row.
        encoding: The log's code page, such as "cp1252". By default the log is read as Unicode.
        polled: Whether the rows sample the state, and so miss changes in between. By default the rows are
            examined for signs of it.
        missions: The number of missions that a list of outages covers.
        start: When the missions begin, on the log's clock. "first" begins each at its first row.
        dates: How to read a date such as 03/04/2025: "dmy" or "mdy". For a date of digits alone, how it
            begins: "yyyymmdd", "yyyyddd", "yymmdd" or "yyddd".
        sheet: The sheet of a workbook that holds the log.
        life_data: Whether each row gives the age at which a unit failed or was withdrawn. `down` then names
            the failures, and `up` the withdrawals. By default the rows decide.
        ignore_columns: The columns to do without, by title or number, although they could change the result.
        report: An .html file to which the result is also written as a page.

    Returns:
        `availability`, `unavailability`, `reliability`, `readiness` and `mttf`, each with its `value` and the
        `low` and `high` ends of its interval. None stands for unbounded or unknown. `rates` lists the
        transitions that were seen, and `curves` gives reliability and readiness over time. `missions`,
        `hours` and `failed_missions` say how much evidence there is, and `notes` what was assumed. Of a
        file, `sheet` names the sheet that was read, and `unused_columns` the columns that were not. A
        campaign also gives `faults`, `outcomes` and `by_kind`.

    Raises:
        InputError: The log cannot be read or is ambiguous, or an argument cannot be used.
    """
    from ..estimators.logs.estimate import Estimation
    from ..estimators.logs.files.options import ReadOptions, Sides
    from ..estimators.logs.log import Log
    from ..report.results.logs import estimate_page

    page = Report(estimate, locals())
    options = ReadOptions(
        time_unit,
        columns,
        length,
        encoding,
        polled,
        missions,
        start,
        dates,
        sheet,
        life_data,
        as_names(ignore_columns),
    )
    sides = Sides(as_names(down), as_names(up))
    hours = None if time is None else as_hours(time)
    opened = Log.open(Path(log), options, sides)
    estimation = Estimation(opened, hours, confidence, *opened.left_to_choose(sides))
    return page.write(estimation.read().result(), estimate_page, str(log))


def validate(
    log: PathLike,
    model: PathLike = "as-built",
    *,
    params: PathLike | None = None,
    labels: PathLike | None = None,
    margin: float | None = None,
    overrides: Overrides = None,
    down: Names = None,
    up: Names = None,
    time_unit: str | None = None,
    columns: Names | Mapping[str, str] = None,
    length: float | str | None = None,
    encoding: str | None = None,
    polled: bool | None = None,
    missions: int | None = None,
    start: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    life_data: bool | None = None,
    ignore_columns: Names = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Test whether a log agrees with a Markov model in its times in states and its counts of transitions.

    The arguments from `time_unit` on say how to read a rig's log.

    Args:
        log: A campaign folder, or a rig's log as CSV, .xlsx or JSON lines.
        model: The model, named as for `markov`.
        params: A file with the model's parameters, or a campaign to take them from. If the log is a campaign,
            a built-in model takes that campaign's by default.
        labels: A JSON file that gives each label its states.
        margin: The share within which a row counts as agreeing. By default it is the campaign's, or else
            0.05.
        overrides: Values that replace the model's parameters, as `--set` gives them.
        down: The states or labels in which the system is down.
        up: The states or labels in which the system is up.
        time_unit: The unit of the log's times, such as "s", or a tick such as "10 ms". By default it is the
            unit that the log states, or else hours.
        columns: Which column has which role, such as `{"mission": "run", "time": "t", "state": "status"}`.
        length: The length of a mission that has no END row. "last" ends it at its last row.
        encoding: The log's code page, such as "cp1252". By default the log is read as Unicode.
        polled: Whether the rows sample the state, and so miss changes in between. By default the rows are
            examined for signs of it.
        missions: The number of missions that a list of outages covers.
        start: When the missions begin, on the log's clock. "first" begins each at its first row.
        dates: How to read a date such as 03/04/2025: "dmy" or "mdy". For a date of digits alone, how it
            begins: "yyyymmdd", "yyyyddd", "yymmdd" or "yyddd".
        sheet: The sheet of a workbook that holds the log.
        life_data: Whether each row gives the age at which a unit failed or was withdrawn. `down` then names
            the failures, and `up` the withdrawals. By default the rows decide.
        ignore_columns: The columns to do without, by title or number, although they could change the result.
        report: An .html file to which the result is also written as a page.

    Returns:
        `verdict` is "agrees", "departs" or "inconclusive", and `reason` says why. `rows` gives the observed
        and the expected value of each quantity, and `departures` those that depart. `missions_needed`
        estimates how many missions would settle an inconclusive verdict.

    Raises:
        InputError: The log or the model cannot be read, or an argument cannot be used.
    """
    from ..estimators.logs.files.options import ReadOptions, Sides
    from ..estimators.logs.log import Log
    from ..estimators.models.catalogue import Comparison
    from ..report.results.logs import validation_page

    page = Report(validate, locals())
    options = ReadOptions(
        time_unit,
        columns,
        length,
        encoding,
        polled,
        missions,
        start,
        dates,
        sheet,
        life_data,
        as_names(ignore_columns),
    )
    sides = Sides(as_names(down), as_names(up))
    opened = Log.open(Path(log), options, sides)
    named = name_model(model, params, labels, overrides, opened.folder)
    result = Comparison(opened, named, margin, *opened.left_to_choose(sides)).read().result()
    return page.write(result, validation_page, str(log), about=page.about_model(named))
