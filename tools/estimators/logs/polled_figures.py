"""Refitting the figures of `estimate` for a polled log."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs import InputError
from .dependability import figure
from .histories import ROUNDING, Histories
from .panel import MAX_FITTED_STATES, MAX_FITTED_TRANSITIONS, MAX_FREE_STATES, PanelFit
from .polling import Polling


def refit(
    figures: dict[str, Any],
    path: Path,
    histories: Histories,
    down: np.ndarray,
    polling: Polling,
    time: float,
    window: float,
    alpha: float,
) -> list[str]:
    """Replace the figures that depend on what passed between samples. Returns the warnings.

    Availability stays, since samples measure it as it is.
    """
    names, size = histories.names, len(histories.names)
    moves = {move for move in zip(polling.origin, polling.destination, strict=True) if move[0] != move[1]}
    if size > MAX_FITTED_STATES or len(moves) > MAX_FITTED_TRANSITIONS:
        limits = f"{MAX_FITTED_STATES} states and {MAX_FITTED_TRANSITIONS} transitions"
        raise InputError(path, f"--polled fits at most {limits}, and this log has {size} and {len(moves)}")
    fit = PanelFit(polling, size, alpha)
    rates = [
        {
            "from": names[origin],
            "to": names[destination],
            "count": int(fit.counts[origin, destination]),
            "hours": float(fit.exposure[origin]),
            **figure(*fit.rate(origin, destination)),
        }
        for origin, destination in moves
    ]
    figures["rates"] = sorted(rates, key=lambda row: (-row["count"], row["from"], row["to"]))
    figures["curves"] = figures["unseen_rate_limits"] = None
    if not any(down[destination] and not down[origin] for origin, destination in moves):
        figures |= {key: figure(math.nan, 0, 1) for key in ("reliability", "readiness")}
        figures["mttf"] |= figure(math.nan, 0, math.inf)
        return ["No sample shows a failure, but short outages may have passed between samples."]
    start = np.bincount(histories.state[histories.first], minlength=size) / len(histories.horizons)
    # Readiness is a mean over moments, so a mission counts by how many it has.
    moments = histories.horizons[histories.horizons > window * (1 + ROUNDING)] - window
    length = window + (moments @ moments / moments.sum() if len(moments) else 0)
    figures["mttf"] |= figure(*fit.mttf(start, down))
    figures["reliability"] = figure(*fit.reliability(start, down, time))
    figures["readiness"] = figure(*fit.readiness(start, down, window, length))
    warnings = ["The fitted chain has only the transitions that the samples show."] * (size > MAX_FREE_STATES)
    if loose := [row for row in figures["rates"] if row["high"] is None]:
        warnings += [
            f"The samples are too few or too far apart to bound the rate of {loose[0]['from']} → "
            f"{loose[0]['to']}{' and others' * (len(loose) > 1)}. Poll more often."
        ]
    return warnings
