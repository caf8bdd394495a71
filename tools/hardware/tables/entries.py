"""One entry of a file of tables: its names, times and expressions, with errors that give its line."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ...inputs.documents import Document
from ...inputs.durations import parse_hours
from ...inputs.errors import InputError, quote, suggest
from ..spacecraft.expressions import TRUTH, Typed, compile_expression
from .expressions import Compiled, TableScope

MAX_DAYS = 49
"""The firmware's timer holds 32 bits of milliseconds."""


@dataclass
class Entry:
    document: Document
    scope: TableScope
    place: tuple[str | int, ...]
    keys: Any

    def error(self, cause: object, *key: str) -> InputError:
        return self.document.error([*self.place, *key], str(cause))

    def given(self, *keys: str) -> list[str]:
        """Return those of these keys that the entry gives."""
        return [key for key in keys if key in self.keys.model_fields_set]

    def refuse(self, keys: Sequence[str], cause: str) -> None:
        """Raise an error with this cause if the entry gives any of these keys."""
        for key in self.given(*keys):
            raise self.error(cause, key)

    def typed(self, key: str, wanted: str | None, names: Sequence[str] = ()) -> Typed:
        try:
            return compile_expression(getattr(self.keys, key), self.scope, wanted, names)
        except ValueError as error:
            raise self.error(error, key) from None

    def expression(self, key: str, wanted: str | None = TRUTH) -> Compiled:
        place = ".".join(str(part + 1) if isinstance(part, int) else part for part in (*self.place, key))
        return Compiled(self.typed(key, wanted).term, place)

    def milliseconds(self, key: str, least: int = 1) -> int:
        """Read a duration in milliseconds, or 0 if the key is not given.

        A bare number would be hours elsewhere, and is seldom meant so here.
        """
        if (written := getattr(self.keys, key)) is None:
            return 0
        try:
            ms = parse_hours(written) * 3_600_000
        except ValueError as error:
            raise self.error(error, key) from None
        if ms and not str(written).strip()[-1].isalpha():
            raise self.error(f'give {quote(written)} a unit, as in "{written} s"', key)
        if not least <= round(ms) <= MAX_DAYS * 86_400_000 or abs(ms - round(ms)) > 1e-4:
            allowed = f"a whole number of milliseconds, from {least} ms to {MAX_DAYS} d"
            raise self.error(f"should be {allowed}, not {quote(written)}", key)
        return round(ms)

    def words(self, key: str) -> list[str]:
        written = getattr(self.keys, key)
        words = written if isinstance(written, list) else [written]
        if not words or not all(isinstance(word, str) for word in words):
            raise self.error(f"should be a name in quotes, or a list of them, not {quote(written)}", key)
        return [word.strip() for word in words]

    def names(self, key: str, known: Collection[str], what: str) -> tuple[str, ...]:
        """Read the name or the names under a key, and spell them as they are known."""
        return tuple(self.match(key, word, known, what) for word in self.words(key))

    def match(self, key: str, word: str, known: Collection[str], what: str) -> str:
        if word in known:
            return word
        for name in known:
            if name.lower() == word.lower():
                return name
        hint = suggest(word, known) if known else "there is none"
        raise self.error(f"no {what} {quote(word)}; {hint}", key)
