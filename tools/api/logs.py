"""Reading a log."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .arguments import Names, Overrides, PathLike, as_hours, as_names
from .models import name_model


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
) -> dict[str, Any]:
    """Rates and dependability figures, with intervals, from a campaign folder or a rig's log."""
    from ..estimators.logs.estimate import Estimation
    from ..estimators.logs.files.options import ReadOptions
    from ..estimators.logs.log import Log

    options = ReadOptions(time_unit, columns, length, encoding, polled, missions, start, dates, sheet)
    hours = None if time is None else as_hours(time)
    return (
        Estimation(Log.open(Path(log), options), hours, confidence, as_names(down), as_names(up))
        .read()
        .result()
    )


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
) -> dict[str, Any]:
    """Compare a log with a Markov model. A campaign supplies the built-in models' figures by default."""
    from ..estimators.logs.files.options import ReadOptions
    from ..estimators.logs.log import Log
    from ..estimators.models.catalogue import Comparison

    options = ReadOptions(time_unit, columns, length, encoding, polled, missions, start, dates, sheet)
    opened = Log.open(Path(log), options)
    named = name_model(model, params, labels, overrides, opened.folder)
    return Comparison(opened, named, margin, as_names(down), as_names(up)).read().result()
