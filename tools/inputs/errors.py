"""The error for bad input, and the pieces from which its messages are made."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file or an argument cannot be used.

    The message names the file, the place in it and the cause, from the parts given in that order. The command
    line prints it and exits with status 2.
    """

    def __init__(self, *parts: object) -> None:
        super().__init__(": ".join(str(part) for part in parts if part))


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint for a word that is not among the choices: the closest one, or else the list."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), known, n=1, cutoff=0.7):
        return f"did you mean '{known[close[0]]}'?"
    shown = list(known.values())
    return f"choose from {', '.join(shown[:30])}{' …' if len(shown) > 30 else ''}"


def quote(value: object) -> str:
    """Return a user's value in a short, printable form for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, like "1 mission" or "3,000 missions"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
