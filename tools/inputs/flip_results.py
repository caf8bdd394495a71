"""Results that `fdirlab flip --out` saved, and `failing_bits(FILE)`, which brings one into a rate."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .errors import InputError, quote, suggest
from .expressions import MAX_LENGTH
from .text import MEGABYTE, read_json

FUNCTION = "failing_bits"
_SPACES, _OUTCOMES, _BOUNDS = (
    ("registers", "memory", "code"),
    ("wrong", "detected", "trap", "hang"),
    ("low", "high"),
)
_CALL = re.compile(rf"""(?i)(?<![\w.]){FUNCTION}\s*+\(\s*+('[^']*+'|"[^"]*+"|[^(),]*+)([^()]*+)\)""")


def read_flip_result(path: Path) -> dict[str, Any]:
    """Read a saved result of `flip`, and refuse one that is not whole."""
    result = read_json(path, 64 * MEGABYTE)
    try:
        for totals in (result["total"], *result["spaces"].values()):
            for outcome in (*_OUTCOMES, "failing"):
                _check(totals[outcome], totals.get("intervals", {}).get(outcome))
                _check(totals["mean_bits"][outcome], totals.get("mean_bits_intervals", {}).get(outcome))
        if not (isinstance(result["file"], str) and isinstance(result["instructions"], int)):
            raise ValueError
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(path, "this is not a whole result of `fdirlab flip --out`") from None
    return result


def _check(value: Any, interval: Any) -> None:
    low, high = (value, value) if interval is None else interval
    if not 0 <= low <= value <= high < 1 << 63:
        raise ValueError


class FailingBits:
    """Replaces each `failing_bits(…)` in a document by the number that it stands for."""

    def __init__(self, folder: Path, error: Callable[[list[str | int], str], Exception]) -> None:
        """Files are relative to the folder. `error` makes a refusal from a place and a cause."""
        self.folder, self.error = folder, error
        self.results: dict[Path, dict[str, Any]] = {}
        self.numbers: dict[str, str] = {}
        """What each call that was met stands for."""

    def put_into(self, value: Any, place: list[str | int]) -> Any:
        """Return the same data, with a number in place of each call in its texts."""
        if isinstance(value, dict):
            return {key: self.put_into(item, [*place, key]) for key, item in value.items()}
        if isinstance(value, list):
            return [self.put_into(item, [*place, index]) for index, item in enumerate(value)]
        try:
            return (
                _CALL.sub(self._number, value)
                if isinstance(value, str) and len(value) <= MAX_LENGTH
                else value
            )
        except ValueError as problem:
            raise self.error(place, str(problem)) from None

    def _number(self, call: re.Match[str]) -> str:
        if not (name := call[1].strip().strip("'\"")):
            raise ValueError(f"write {FUNCTION}(FILE.json), with a result of `fdirlab flip --out`")
        if (path := self.folder / name) not in self.results:
            self.results[path] = read_flip_result(path)
        words = call[2].lower().replace(",", " ").split()
        return self.numbers.setdefault(call[0], f"({_mean_bits(self.results[path], name, words)!r})")


def _mean_bits(result: dict[str, Any], name: str, words: list[str]) -> float:
    """Take the mean failing bits from a result. The words may choose spaces, outcomes and a bound."""
    choices = *_SPACES, *_OUTCOMES, *_BOUNDS
    for word in words:
        if word not in choices:
            raise ValueError(f"{FUNCTION} does not know {quote(word)}; {suggest(word, choices)}")
        if word in _SPACES and word not in result["spaces"]:
            raise ValueError(f"{name} has no flips in the {word}")
    if len(ends := [end for end, word in enumerate(_BOUNDS) if word in words]) > 1:
        raise ValueError("give `low` or `high`, not both")
    parts = [result["spaces"][space] for space in _SPACES if space in words] or [result["total"]]
    total = 0.0
    for part in parts:
        for outcome in [outcome for outcome in _OUTCOMES if outcome in words] or ["failing"]:
            interval = part.get("mean_bits_intervals", {}).get(outcome)
            total += interval[ends[0]] if ends and interval else part["mean_bits"][outcome]
    return total
