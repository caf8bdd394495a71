"""Finding the columns of a table that hold a chain's transitions."""

import re
from typing import NamedTuple

from ...inputs import InputError
from ...inputs.errors import quote
from ...inputs.sheets import MAX_TITLE_LINES, Heading, Sheet
from .units import rate_unit

_STATE = "(?: ?(?:state|node))?"
_ENDS = {
    "from": re.compile(rf"(?:state )?(?:from|source|src|origin|von){_STATE}"),
    "to": re.compile(rf"(?:state )?(?:to|target|destination|dest|dst|nach){_STATE}"),
}
_RATE = re.compile(r"(?:(?:transition|failure)[ _]?)?(?:rates?|lambda|λ|intensity)(?![a-z])[ _,:]*(.*)", re.I)
_OTHER_RATE = re.compile(r"\b(?:rates?|mu|μ|mttr)\b")
_UNIT = re.compile(r"(?:(?:rate|time) ?)?(?:units?|uom|einheit)(?: of \w+)?|per|time ?base|dimension")


class Layout(NamedTuple):
    """The header of a list of transitions, and the column of each role."""

    header: Heading
    origin: int
    destination: int
    rate: int
    qualifier: str
    """What follows the name of the rates' column, such as "(1/s)"."""
    units: list[int]
    """The columns that give each row's unit."""


def find_layout(sheet: Sheet) -> Layout | None:
    """Find the header of a list of transitions, or return None if the sheet has none."""
    for heading in sheet.headings():
        found = _candidates(heading)
        if all(found.values()):
            for role, places in found.items():
                if len(places) > 1:
                    first, second = (heading.cells[place] for place in places[:2])
                    cause = f"the columns {quote(first)} and {quote(second)} could both be '{role}'"
                    cause = f"the column '{role}' appears twice" if first.lower() == second.lower() else cause
                    raise InputError(sheet.path, f"line {heading.line}", cause)
            origin, destination, rate = (places[0] for places in found.values())
            named = _RATE.fullmatch(heading.cells[rate])
            units = [place for place, cell in enumerate(heading.cells) if _UNIT.fullmatch(_words(cell))]
            return Layout(
                heading, origin, destination, rate, named[1] if named else heading.cells[rate], units
            )
    return None


def no_layout(sheet: Sheet) -> InputError:
    """Make the error for a sheet without such a header. It says what the most promising line lacks."""
    heading = max(sheet.headings(), key=lambda line: sum(map(bool, _candidates(line).values())), default=None)
    missing = [role for role, places in _candidates(heading).items() if not places] if heading else []
    if not heading or len(missing) == 3:
        cause = f"no header in the first {MAX_TITLE_LINES} lines; the columns are from,to,rate"
        return InputError(sheet.path, cause)
    cause = f"the header lacks {', '.join(missing)}; the columns are from,to,rate"
    if missing == ["rate"] and any(cell.lower().startswith("prob") for cell in heading.cells):
        cause += ". Probabilities make a discrete-time chain, and only a continuous-time one can be solved"
    return InputError(sheet.path, f"line {heading.line}", cause)


def _candidates(heading: Heading) -> dict[str, list[int]]:
    """List the columns that could play each role. One with the role's own name outranks the others."""
    names = [_words(cell) for cell in heading.cells]
    found = {
        role: [at for at, name in enumerate(names) if end.fullmatch(name)] for role, end in _ENDS.items()
    }
    found["rate"] = [
        at
        for at, cell in enumerate(heading.cells)
        if (_RATE.fullmatch(cell) or rate_unit(cell, bare=False)) and not _UNIT.fullmatch(names[at])
    ]
    if found["rate"] and "rate" not in names:
        # Reading a column of failure rates alone would drop the repairs beside it.
        others = (
            at for at, name in enumerate(names) if _OTHER_RATE.search(name) and not _UNIT.fullmatch(name)
        )
        found["rate"] = sorted({*found["rate"], *others})
    found = {role: [at for at in places if names[at] == role] or places for role, places in found.items()}
    # A sentence in a title also has spaces between its words.
    if heading.delimiter == " " and len(list(filter(None, names))) > 3:
        return {role: [] for role in found}
    return found


def _words(cell: str) -> str:
    return " ".join(re.sub(r"[_-]", " ", cell[:200].lower().lstrip("#")).split())
