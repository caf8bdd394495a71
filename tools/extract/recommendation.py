"""Which checkpoint period, retry count and number of spares give the best readiness."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ..inputs.rounding import rounded

PERIOD, RETRIES, SPARES = "limits.checkpoint_period", "limits.retries", "hardware.spare_regions"
CANDIDATES: dict[str, Sequence[Any]] = {
    PERIOD: ("5 s", "20 s", "3 min"),
    RETRIES: (0, 1, 2),
    SPARES: (0, 1, 3, 4),
}
KEPT = ("readiness", "steady_unavailability", "mttf", "requirements_broken", "precise")

Settings = dict[str, Any]
Trial = dict[str, Any]


def recommend(
    current: Settings,
    base: Trial,
    candidates: Mapping[str, Sequence[Any]],
    evaluate: Callable[[list[Settings]], Iterable[Trial]],
) -> dict[str, Any]:
    """Recommend settings, by varying each one alone and then trying the winners together."""

    def trials(changes: list[Settings]) -> list[Trial]:
        return [
            _row(current | change, result) for change, result in zip(changes, evaluate(changes), strict=True)
        ]

    varied = [(key, value) for key, values in candidates.items() for value in values if value != current[key]]
    start, rows = _row(current, base), trials([{key: value} for key, value in varied])
    winners, reasons = {}, {}
    for key in candidates:
        winner, reasons[key] = _choose(
            start, [row for row, (name, _) in zip(rows, varied, strict=True) if name == key]
        )
        if winner is not start:
            winners[key] = winner["settings"][key]
    if len(winners) > 1:
        rows += trials([winners])
    together = next(row for row in (start, *rows) if row["settings"] == current | winners)
    best, _ = _choose(together, [start, *rows])
    if best is not together:
        reasons = dict.fromkeys(candidates, "the winners do not do well together, and this trial does best")
    return {"settings": best["settings"], "reasons": reasons, "best": best, "trials": [start, *rows]}


def _row(settings: Settings, result: Trial) -> Trial:
    bounds = {key: result["bounds"][key] for key in KEPT if key in result["bounds"]}
    return {"settings": settings, **{key: result[key] for key in KEPT}, "bounds": bounds}


def _choose(start: Trial, others: list[Trial]) -> tuple[Trial, str]:
    """Pick the best trial, and give the reason.

    A change is advised only where the bounds prove a gain. Downtime decides where readiness cannot.
    """
    trials = [start, *others]
    fewest = min(len(trial["requirements_broken"]) for trial in trials)
    trials = [trial for trial in trials if len(trial["requirements_broken"]) == fewest]
    readiest = max(trials, key=lambda trial: rounded(trial["readiness"], 14))
    close = [t for t in trials if t["bounds"]["readiness"]["high"] >= readiest["bounds"]["readiness"]["low"]]
    best = min(close, key=lambda trial: trial["steady_unavailability"])
    if start not in trials:
        return best, "the present value breaks a requirement"
    if start not in close:
        return best, "it gives the best readiness"
    if best["bounds"]["steady_unavailability"]["high"] < start["bounds"]["steady_unavailability"]["low"]:
        return best, "readiness is the same within its bounds, and the unavailability is lowest"
    return start, "no value tried does better by more than the bounds"
