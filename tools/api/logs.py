"""Reading a log."""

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
) -> dict[str, Any]:
    """Rates and dependability figures, with intervals, from a campaign folder or a CSV log."""
    from ..estimators.logs.estimate import Estimation
    from ..estimators.logs.histories import Log

    hours = None if time is None else as_hours(time)
    return Estimation(Log.open(Path(log)), hours, confidence, as_names(down), as_names(up)).read().result()


def validate(
    log: PathLike,
    model: PathLike = "as-built",
    *,
    params: PathLike | None = None,
    labels: PathLike | None = None,
    margin: float | None = None,
    overrides: Overrides = None,
) -> dict[str, Any]:
    """Compare a log with a Markov model. A campaign supplies the built-in models' figures by default."""
    from ..estimators.logs.histories import Log
    from ..estimators.models.catalogue import Comparison

    opened = Log.open(Path(log))
    return (
        Comparison(opened, name_model(model, params, labels, overrides, opened.folder), margin)
        .read()
        .result()
    )
