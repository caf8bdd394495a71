from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The parts run from the file, through the place in it, to the cause."""

    def __init__(self, *parts: object) -> None:
        super().__init__(": ".join(str(part) for part in parts if part))


def suggest(word: str, choices: Iterable[str]) -> str:
    """The likely fix for a word that is not among the choices."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), known, n=1, cutoff=0.7):
        return f"did you mean '{known[close[0]]}'?"
    shown = list(known.values())
    return f"choose from {', '.join(shown[:30])}{' …' if len(shown) > 30 else ''}"


def quote(value: object) -> str:
    """A user's value, short and printable, for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"


def counted(count: int, noun: str) -> str:
    """Like "1 mission" and "3,000 missions"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
