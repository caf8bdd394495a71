"""Finding the unit of a log's times, wherever the file or the user gives it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ....inputs.durations import UNIT_SECONDS, parse_hours, time_unit
from ....inputs.errors import InputError, quote
from ....inputs.sheets import Row, clean
from ....inputs.sources import UNDECODED
from .header import TIME_ROLES, Layout, qualifiers, words

_UNIT_COLUMNS = ("unit", "units", "uom", "time unit", "time units", "timeunit", "unit of time", "einheit")
_NO_FIXED_LENGTH = "cycles?|ticks?|frames?|months?|orbits?|samples?|steps?|counts?|demands?|km|miles|m"
_WORD = r"[^\s,;|:=()\[\]\"]+"
_TIME = r"\b(?:times?|timestamps?|t|durations?|zeit(?:en)?|temps)\b"
_SURE_IN_A_TITLE = re.compile(
    rf"(?:{_TIME}(?: \w+){{0,3}}? (?:in|en) |(?:{_TIME}|\b(?:time[ _]?)?units?\b|\b\w*einheit|\btime ?base)"
    rf"(?:\s*[:=,;|\t\[(]+\s*|\s+(?:is |are )?))(?=({_WORD}))"
    rf"|\b({_WORD}) (?:since|from start)\b",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    name: str
    seconds: float
    source: str = ""
    """Where it was given, for messages."""


def named_unit(name: str, source: str) -> Unit:
    return Unit(name, UNIT_SECONDS[name], source)


def flag_unit(text: str | None) -> Unit | None:
    """Parse --time-unit: a unit, or the length of one tick such as "10 ms"."""
    if text is None:
        return None
    if name := time_unit(text):
        return named_unit(name, "--time-unit")
    try:
        if text.strip()[-1:].isalpha() and (hours := parse_hours(text)):
            return Unit(text.strip(), hours * 3600, "--time-unit")
    except ValueError:
        pass
    cause = f"{quote(text)} is not a unit; write one of {', '.join(UNIT_SECONDS)}, or a tick such as '10 ms'"
    raise InputError("--time-unit", cause)


def find_unit_column(layout: Layout, sample: list[Row], flag: Unit | None) -> int | None:
    """Find the column that gives each row's unit. One named `unit` may instead name the equipment."""
    for place, title in enumerate(layout.header.cells):
        name = " ".join(words(title))
        if place in layout.ignored:
            continue
        if place in layout.places.values() and (name != "unit" or "mission" in layout.named):
            continue
        values = {clean(cells[place]) for _, cells in sample if place < len(cells)} - {"", title}
        units = {value for value in values if time_unit(value)}
        # A capital letter is more likely the name of a unit or an answer: D beside A, B and C, or Y.
        sure = {value for value in units if len(value) > 1 or value.islower()}
        if name in _UNIT_COLUMNS and "time" not in name and _measures_another(layout, sample, place):
            if sure and not flag:
                cause = (
                    f"the column {quote(title)} may give the unit of the times, or of the column before it"
                )
                raise layout.error(f"{cause}; give the unit of the times with --time-unit")
        elif name not in _UNIT_COLUMNS:
            if values and values == sure and len(values) == 1 and not values & {"d", "y", "US", "us", "MS"}:
                return place
        elif values and values == units and not sure and name == "unit":
            if not flag:
                cause = f"the column {quote(title)} holds {quote(min(values))}, which may be a unit of time"
                raise layout.error(f"{cause}; give the unit with --time-unit")
        elif (values and values == units) or any(len(value) > 1 or value == "s" for value in sure):
            return place
        elif (
            values
            and not flag
            and not min(values).isdigit()
            and (name != "unit" or re.fullmatch(_NO_FIXED_LENGTH, min(values)))
        ):
            raise layout.error(_unknown(min(values), f"the column {quote(title)}"))
    return None


def _measures_another(layout: Layout, sample: list[Row], place: int) -> bool:
    """Whether the column before this one holds measurements, as in `value,unit`."""
    before = {clean(cells[place - 1]) for _, cells in sample if 0 < place <= len(cells)} - {""}
    is_numeric = all(re.fullmatch(r"[-+\d.,eE]+", cell) for cell in before)
    return place - 1 in layout.unused() and len(before) > 1 and is_numeric


def is_unit_row(layout: Layout, cells: list[str]) -> bool:
    """Say whether the row below the header gives units, and no data."""
    times = [clean(cells[at]) if at < len(cells) else "" for at in _time_places(layout)]
    state = clean(cells[at]) if (at := layout.places.get("state", len(cells))) < len(cells) else ""
    if any(re.search(r"\d", cell) for cell in times):
        return False
    if not any(times):
        return not any(words(cell) for cell in cells)
    return (
        any(time_unit(word) for cell in times for word in words(cell))
        or not state.isalnum()
        or ":" in times[0]
    )


def declared_unit(
    layout: Layout, role: str, unit_row: Row | None, titles: list[tuple[int, str]], flag: Unit | None
) -> Unit | None:
    """Return the one unit that the header, the row below it, the titles and the flag all give."""
    places = [(qualifiers(layout.title(role), role), f"the header {quote(layout.title(role))}")]
    if unit_row and layout.places[role] < len(unit_row[1]):
        places.append((qualifiers(f"time {unit_row[1][layout.places[role]]}", "time"), f"line {unit_row[0]}"))
    for label in sorted(layout.sheet.marks.labels.get(layout.places[role], ())):
        # A plain unit is in the cells already.
        places.append(([] if time_unit(label) else qualifiers(f"time {label}", "time"), "its number format"))
    claims = []
    for found, source in places:
        units = [named_unit(name, source) for name in map(time_unit, found) if name]
        # Anything beside the unit may scale it, as in "10 ms" or "h x 1000".
        scaled = any(re.search(r"\d", word) for word in found)
        if units and not scaled:
            claims += units
        elif found and not flag:
            raise layout.error(_unknown(" ".join(found), source))
    # A title is prose, so a unit that both the header and the user give outranks it.
    if not (claims and flag):
        for line, text in titles:
            claims += _units_in_title(layout, line, text, settled=bool(claims or flag))
    return agreed_unit(layout, [*claims, *filter(None, [flag])])


def agreed_unit(layout: Layout, claims: list[Unit]) -> Unit | None:
    """Return the unit on which these claims agree, or raise InputError if they differ."""
    for claim in claims:
        if abs(claim.seconds / claims[0].seconds - 1) > 1e-9:
            first = claims[0]
            cause = (
                f"{first.source} says that times are in {first.name}, but {claim.source} says {claim.name}"
            )
            raise InputError(layout.sheet.path, f"{cause}; correct one of them")
    return claims[0] if claims else None


def _time_places(layout: Layout) -> list[int]:
    return [layout.places[role] for role in TIME_ROLES if role in layout.places]


def _units_in_title(layout: Layout, line: int, text: str, settled: bool) -> Iterator[Unit]:
    text, source = text.strip()[:1000], f"line {line}"
    stated = [(match[1] or match[2]).rstrip(".") for match in _SURE_IN_A_TITLE.finditer(text)]
    # "Unit D" names equipment, and "3 days since" is a duration.
    sure = [word for word in stated if time_unit(word) and (len(word) > 1 or word.islower())]
    sure = [word for word in sure if not re.search(rf"\d\s*{re.escape(word)}\b", text)]
    yield from (named_unit(time_unit(word) or "", source) for word in sure)
    if sure or settled:
        return
    doubtful = [word for word in stated if re.fullmatch(_NO_FIXED_LENGTH, word) or UNDECODED.search(word)]
    doubtful += re.findall(rf"(?i){_TIME}(?: are| is)?(?: in | *[\[(])([a-z]*s)\b", text)
    doubtful += re.findall(
        r"(?i)(?:\b(?:ticks?|units?|time ?base|every)\b\W*(?:of|is)?|\bin) *([\d.,]+ *[a-zµμ]+)", text
    )
    doubtful = [
        word
        for word in doubtful
        if word[0].isalpha()
        or UNDECODED.search(word)
        or time_unit(word.lstrip("0123456789., ")) not in (None, "h")
    ]
    text = re.sub(r"(?i)\b(?:two|three|four|five|six|seven|eight|nine|ten|few|several)\b", "2", text)
    # A unit after a number, as in "a test of 30 days", is a duration. "Day 3" and "second run" are no units.
    for match in re.finditer(r"(\d[ -]*|\bin |[\[(])?([^\W\d_]+)", text):
        before, word = match[1] or "", match[2]
        if time_unit(word) not in (None, "h") and not before[:1].isdigit() and word not in ("US", "us", "Ms"):
            is_plural = len(word) > 1 and word.lower().endswith(("s", "en"))
            doubtful += [word] * bool(is_plural or (before and word.islower()))
    if doubtful:
        cause = f"{quote(doubtful[0])} may be the unit of the times; give the unit with --time-unit"
        raise InputError(layout.sheet.path, source, cause)


def _unknown(text: str, source: str) -> str:
    if UNDECODED.search(text):
        return f"{source} is not UTF-8; give its code page with --encoding, such as cp1252"
    return f"{quote(text)} in {source} is no known unit of time; give the unit with --time-unit"
