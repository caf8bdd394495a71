"""Compare two results by their counts of failing points.

A share of points would not do: unused memory, or a longer run, improves any share and helps nothing.
"""

from typing import Any

from .tally import COLUMNS


def compare(result: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
    """Say how a result differs from the baseline."""
    differing = [key for key in ("entry", "outputs", "scenario") if result.get(key) != baseline.get(key)]
    differing += ["inputs"] * (bool(result.get("inputs_sha256")) != bool(baseline.get("inputs_sha256")))
    differing += ["arguments"] * (result.get("arguments", {}) != baseline.get("arguments", {}))
    notes = [f"The two runs differ in their {' and '.join(differing)}."] if differing else []
    if "constructors" not in baseline:
        notes.append("The baseline is from an earlier release, which missed some constructors and traps.")
    return {
        "file": baseline["file"],
        "instructions": baseline["instructions"],
        "total": _changes(result["total"], baseline["total"]),
        "spaces": {
            name: _changes(totals, baseline["spaces"][name]) for name, totals in result["spaces"].items()
        },
        "notes": notes,
    }


def _changes(totals: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
    changes = {}
    for column in COLUMNS[1:]:
        (low, high), (their_low, their_high) = _bounds(totals, column), _bounds(baseline, column)
        verdict = "same" if low == high == their_low == their_high else "unresolved"
        changes[column] = {
            "baseline": baseline[column],
            "points": totals[column],
            "ratio": totals[column] / baseline[column] if baseline[column] else None,
            "verdict": "fewer" if high < their_low else "more" if low > their_high else verdict,
        }
    return changes


def _bounds(totals: dict[str, Any], column: str) -> list[int]:
    return totals.get("intervals", {}).get(column, [totals[column]] * 2)
