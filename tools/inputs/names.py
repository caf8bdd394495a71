"""Names that users give to states: when two are the same, and when one is a damaged copy of another."""

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import groupby

from .errors import quote

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_TAG_OR_INVISIBLE = re.compile(r"</?[a-z][^<>]{0,200}>|[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
# A lone star or prime is no debris: S1* and S1' are usual names for states beside S1.
_WRAPPED = re.compile(r"""(\*\*|__|[*`"'])(.+)\1|[\u201c\u2018](.+)[\u201d\u2019]""")


def plain(text: str) -> str:
    """Give accents and full-width letters one form. Raised and lowered signs stay: 10³ is not 103."""
    return "".join(
        "".join(run) if is_script else unicodedata.normalize("NFKC", "".join(run))
        for is_script, run in groupby(text, _is_script)
    )


def fold(name: str) -> str:
    """Remove the differences that never tell names apart: case, padding, and how letters are stored."""
    return (name if name.isascii() else plain(name)).strip().casefold()


def match_name(word: str, names: Sequence[str]) -> str | None:
    """Find a word among names: the word itself, or else the only name that folds to the same."""
    if word in names:
        return word
    folded = fold(word)
    alike = {name for name in names if fold(name) == folded}
    return alike.pop() if len(alike) == 1 else None


def find_slip(states: Iterable[str]) -> tuple[str, str] | None:
    """Find the first name that would silently make a state of its own, and return it with the cause.

    Any printable text is a name. It is a slip only beside the name that it is a marked-up copy of.
    """
    spellings: dict[str, str] = {}
    for name in states:
        if _CONTROL.search(name):
            return name, f"the state {quote(name)} holds a tab, a line break or another control character"
        if not (folded := fold(name)):
            return name, "a state's name cannot be blank"
        spellings.setdefault(folded, name)
    for folded, name in spellings.items():
        if not folded.isalnum() and (bare := _bare(folded)) != folded and bare in spellings:
            return name, f"the state {quote(name)} looks like a slip for {quote(spellings[bare])}"
    return None


def _bare(folded: str) -> str:
    text = " ".join(_TAG_OR_INVISIBLE.sub("", html.unescape(folded)).split())
    text = text.lstrip("# ").rstrip(".,;: ")
    return wrapped[2] or wrapped[3] if (wrapped := _WRAPPED.fullmatch(text)) else text


def _is_script(letter: str) -> bool:
    return unicodedata.decomposition(letter).startswith(("<super>", "<sub>"))
