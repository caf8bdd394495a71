"""The units of rates, as files and users write them: per s, 1/h, h^-1, FIT, per million hours."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ...inputs import InputError
from ...inputs.durations import UNIT_SECONDS, time_unit
from ...inputs.errors import quote

EXAMPLES = "write it like 1/h, per s, per year, FIT or per 1e6 h"

# The last stands for the micro sign in a legacy code page.
_SIGNS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−×_\U0010ffb5", "-0123456789-x µ")
_SCALES = {"thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9}
_SCALE = rf"10\^-?\d\d?|10-\d\d?|1?e[-+]?\d\d?|1(?:[, ]000)+|\d{{1,12}}|{'|'.join(_SCALES)}"
_UNIT = re.compile(
    rf"(?:in )?(?:x ?)?(?P<factor>{_SCALE}|%)? ?(?:(?:failure|fault|event|transition)s?|f(?=/))? ?"
    rf"(?:(?P<per>per|pro|par|/) ?)?(?:(?P<span>{_SCALE}) ?)?"
    r"(?P<word>[a-zµμ]+)\.?(?P<inverse> ?(?:\^|\*\*)? ?-1)?"
)
_NAMED = {
    **dict.fromkeys(("fit", "fits"), ("FIT", "h", 1e9)),
    "fpmh": ("FPMH", "h", 1e6),
    "hz": ("per s", "s", 1.0),
}
_OTHER_TIMES = {"annum": "y", "a": "y", "jahr": "y", "an": "y", "stunde": "h", "heure": "h", "tag": "d"}
_NO_FIXED_LENGTH = r"(?:months?|cycles?|demands?|orbits?|ticks?|steps?|missions?|frames?|km|miles?)"
_MENTION = re.compile(
    # A factor, such as 1e-6, and then one of: per s or /s; s^-1; a unit with a name.
    r"(?:(?:(?<![\w.])(?:x ?)?(?:10\^?-\d\d?|1?e-\d\d?)|%) ?)?"
    rf"(?:(?:(?<![^\W\d])(?:per|pro|par) |/ ?)(?:(?:{_SCALE}) ?)?[a-zµμ]+\b"
    r"|\b[a-z]+(?:\^|\*\*)?-1\b"
    r"|(?-i:\b(?:FITs?|Hz)\b)|\bin fits?\b|\bfpmh\b)"
    # Or a unit of time, as in "Time unit: s".
    r"|\b(?:times?|rates?|units?|timebase|\w*einheit)(?: units?| base)?(?: is| are)?(?: in | ?[:=,;(\[] ?| )"
    r"(?P<bare>[a-zµμ]+)(?= ?(?:$|[,;.)\]\"]))",
    re.IGNORECASE,
)
_LONE_SCALE = re.compile(r"(?i)(?:(?<![\w.])[x*] ?|\b(?:by|units of|in) )(?:10\^?-|10\^|1?e-?)\d+")
_VAGUE = re.compile(
    r"(?i)\b(?:rates?|units?)\b.{0,15}(?:\bper |1 ?/ ?)[\w-]+"
    r"|\b(?:rates?|units?)\b.{0,30}\b(?:\w*seconds|minutes|days|weeks|years|fit)\b"
    r"|\btime ?(?:base|unit|step)\b\W{0,3}\d\S* ?\w*|^(?:scale|factor|multiplier)$"
)
_ADVERBS = {"hourly": "h", "daily": "d", "weekly": "week", "yearly": "y", "annual": "y", "monthly": "month"}


class RateUnit(NamedTuple):
    name: str
    """Such as "per s" or "FIT"."""
    time_unit: str
    hours: float
    """A rate of 1 is one transition in this many hours."""

    def equals(self, other: "RateUnit") -> bool:
        return math.isclose(self.hours, other.hours, rel_tol=1e-9)


PER_HOUR = RateUnit("per h", "h", 1.0)

Claim = tuple[RateUnit, str]
"""A unit, and the place that gives it."""


@lru_cache(maxsize=1024)
def rate_unit(text: str, bare: bool = True) -> RateUnit | None:
    """Parse the unit of a rate, or return None if the text is none.

    With `bare`, a unit of time alone stands for a rate per that time.
    """
    text = _plain(text[:100]).lower()
    if not (match := _UNIT.fullmatch(" ".join(re.sub(r"[][(){}]", " ", text).split()))):
        return None
    factor, span, word = _scale(match["factor"]), _scale(match["span"]), match["word"]
    if not factor or not span or (match["per"] and match["inverse"]):
        return None
    if word in _NAMED:
        name, base, count = _NAMED[word]
        is_plain = not any(match[part] for part in ("factor", "per", "span", "inverse"))
        return RateUnit(name, base, count * UNIT_SECONDS[base] / 3600) if is_plain else None
    base = time_unit(word) or (_OTHER_TIMES.get(word) if match["per"] else None)
    if not base or not (match["per"] or match["inverse"] or (bare and factor == span == 1)):
        return None
    count = span / factor
    name = f"per {base}" if count == 1 else f"per {count:g} {base}"
    return RateUnit(name, base, count * UNIT_SECONDS[base] / 3600)


def required_unit(text: str, *place: object) -> RateUnit:
    """Parse the unit of a rate, or raise InputError at this place."""
    if unit := rate_unit(text):
        return unit
    raise InputError(*place, f"{quote(text)} is not a unit of a rate; {EXAMPLES}")


class Mention(NamedTuple):
    """A unit that a title or a comment names."""

    text: str
    unit: RateUnit | None
    """None if it has no fixed length, as in "per cycle"."""
    in_passing: bool
    """It may say nothing of the file's own rates, as in "one reset per day"."""


def mentions(prose: str) -> Iterator[Mention]:
    """Yield the units that a title or a comment names."""
    prose, is_understood = _plain(prose[:1000]), False
    if len(whole := prose.strip('#,;" ')) > 1 and not whole[0].isdigit() and (unit := rate_unit(whole)):
        yield Mention(whole, unit, len(whole) == 2 and whole.isupper())
        return
    for match in _MENTION.finditer(prose):
        text, before = match["bare"] or match[0], prose[: match.start()].lower()
        # A slash also joins words, as in "S/S", "n/a" or a file's path.
        if text[0] == "/" and not re.search(r"(?:^|[\s\d(\[]|rates?|failures?|events?|\bf)$", before):
            continue
        figure = re.search(r"(?:\d|\b(?:one|once|two|twice))(?: [a-z]+)? ?$", before)
        is_numerator = text[0] == "/" and re.search(r"(?<![\w.])1 ?$", before)
        if (unit := rate_unit(text)) or re.search(rf"(?i)(?:^|per |/ ?){_NO_FIXED_LENGTH}$", text):
            is_name = re.fullmatch(r"[A-Z](-1)?", text)  # as in "unit D" or "model S-1"
            yield Mention(text, unit, bool(is_name or (figure and not is_numerator and not match["bare"])))
            is_understood = True
    if scale := _LONE_SCALE.search(_MENTION.sub("", prose)):
        yield Mention(scale[0], None, False)
    elif not is_understood and (vague := _VAGUE.search(prose)):
        yield Mention(vague[0], None, True)


def agreed(source: object, claims: Iterable[Claim]) -> Claim | None:
    """Return the one unit that all these places give, or raise InputError if they differ."""
    first = None
    for claim in claims:
        first = first or claim
        if not claim[0].equals(first[0]):
            cause = f"{first[1]} gives the rates as {first[0].name}, but {claim[1]} as {claim[0].name}"
            raise InputError(source, f"{cause}; correct one of them, or give each row its unit in a column")
    return first


def _plain(text: str) -> str:
    """Spell powers and spaces in one way. An operating hour is an hour, and an annual rate is per year."""
    text = " ".join(re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", text).translate(_SIGNS).split())
    text = re.sub(
        r"(?i)\b(?:operating|flight|device|unit|calendar|mission)[ -](?=hour|hr|day|year)", "", text
    )
    text = re.sub(r"(?i)\bper-", "per ", text)
    adverb = "|".join(_ADVERBS)
    return re.sub(
        rf"(?i)\b({adverb})(?= (?:\w+ )?rates?\b)|(?<=rates are )({adverb})\b",
        lambda found: f"per {_ADVERBS[found[0].lower()]}",
        text,
    )


def _scale(text: str | None) -> float:
    if text is None or text == "%":
        return 0.01 if text else 1.0
    if power := re.fullmatch(r"(?:10\^|10(?=-)|1?e)([-+]?\d+)", text):
        return 10.0 ** int(power[1])
    return _SCALES.get(text) or float(re.sub("[, ]", "", text))
