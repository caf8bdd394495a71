"""The columns that a log's reading leaves out. One that could change the result stops it."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from ....inputs import timestamps
from ....inputs.errors import quote
from ....inputs.names import fold
from ....inputs.sheets import Row, clean
from .header import COUNT, WITHDRAWN_FLAG, Layout, words
from .lives import says_censored

_MAY_COUNT = f"{COUNT}|n|num|number|units|weights?|multiplicity|occurrences"
_CENSORING = f"{WITHDRAWN_FLAG}|cens(?:or|oring)?(?: .*)?"
_EARLIER_AGE = r".*\b(?:lower|upper|left|right|entry|truncat\w*|inspect\w*|start|from)\b.*"
_EXCLUSION = "(?:is )?(?:(?:in)?valid|(?:ex|in)cluded?|ignored?|deleted|(?:un)?(?:planned|scheduled))"
_ZONE = "tz|(?:time ?)?zone|utc offset"
_SUBSECONDS = "sub ?sec(?:ond)?s?|fine(?: time)?|fraction|[mun]secs?|(?:milli|micro|nano)(?:s|seconds)"
_DAY = "date|datum|day|doy|day of year|year"
_IDENTIFIER = r"(?:.* )?(?:id|index|row|serial|sn)|(?:serial|lot|batch|part)(?: .*)?"
_NUMBER = re.compile(r"[-+]?\d[\d.,' ]*(?:e[-+]?\d+)?")
_LEAST_NUMBERED = 8
"""Fewer rows may count 1, 2 and 3 units by chance. But pandas and R number rows under no title."""


class Shape(Enum):
    """What a row of the log is."""

    EVENTS = auto()
    SPANS = auto()
    LIVES = auto()


@dataclass
class Unused:
    """Judges the columns that have no role, by their titles and by the first rows."""

    layout: Layout
    sample: list[Row]
    shape: Shape

    def check(self) -> list[str]:
        """Return their titles, or raise InputError for one that could change the result."""
        layout, titles = self.layout, []
        for place, title in enumerate(layout.header.cells):
            if place in layout.places.values():
                continue
            cells = self._cells(place)
            if place not in layout.ignored and any(cells) and (doubt := self._doubt(title, cells)):
                name = title.strip() or str(place + 1)
                raise layout.error(
                    f"the column {quote(name)} is not used, but {doubt}. To do without it, give "
                    f"--ignore-columns {quote(name)}"
                )
            if title.strip() or any(cells):
                titles.append(title.strip() or f"column {place + 1}")
        return titles

    def _cells(self, place: int | None) -> list[str]:
        return [
            fold(clean(row[place])) if place is not None and place < len(row) else ""
            for _, row in self.sample
        ]

    def _doubt(self, title: str, cells: list[str]) -> str:
        """Say how a column could change the result, if it could."""
        name, values = " ".join(words(title)), set(cells) - {""}
        varies = len(set(cells)) > 1
        if re.fullmatch(_CENSORING, name) or any(map(says_censored, values)):
            return "it may say which rows are censored. In life data, name it with --columns state=NAME"
        if varies and re.fullmatch(_EXCLUSION, name):
            return "it may say which rows count. Take the others out of the file"
        if varies and self._is_part_of_the_time(name):
            return "it may be a part of the time. Write each time in one column, or a date and a clock in two"
        if not all(map(_NUMBER.fullmatch, values - {"-", "*", "na", "n/a"})) or not any(
            map(_NUMBER.fullmatch, values)
        ):
            return ""
        return self._doubt_on_numbers(title, cells)

    def _is_part_of_the_time(self, name: str) -> bool:
        places = self.layout.places
        role = "time" if "time" in places else "start"
        first = next(filter(None, self._cells(places[role])), "")
        if re.fullmatch(_DAY, name):
            return timestamps.is_clock(first) and bool(first.strip("0:."))
        return bool(re.fullmatch(_SUBSECONDS if _NUMBER.fullmatch(first) else _ZONE, name))

    def _doubt_on_numbers(self, title: str, cells: list[str]) -> str:
        name = " ".join(words(title))
        may_count = re.fullmatch(_MAY_COUNT, name)
        if self.shape is Shape.LIVES:
            if re.fullmatch(_EARLIER_AGE, name):
                return "it may give a second age. Left and interval censoring and late entry are not read"
            is_numbering = (not title or len(cells) >= _LEAST_NUMBERED) and cells in (
                [str(first + row) for row in range(len(cells))] for first in (0, 1)
            )
            if is_numbering or re.fullmatch(_IDENTIFIER, name):
                return ""
            if "count" in self.layout.places:
                return "it may give an age or a condition in which the units differ"
            return (
                "it may give a count of units, or an age or a condition in which they differ. "
                "Name a count with --columns count=NAME"
            )
        if self.shape is Shape.EVENTS and re.fullmatch("(?:duration|down ?time|end)(?: .*)?", name):
            states = set(self._cells(self.layout.places["state"])) - {"end"}
            if len(states) == 1 and not states & {"up", "ok"}:
                return "it may say when each state ended. For a list of outages, give --columns start=NAME"
            return ""
        # Beside events, a number that changes within a mission is a counter, and no count of missions.
        missions = self._cells(self.layout.places.get("mission"))
        filled = {pair for pair in zip(missions, cells, strict=True) if pair[1]}
        is_steady = len(filled) == len({mission for mission, _ in filled})
        if may_count and set(cells) - {"", "1"} and (self.shape is Shape.SPANS or is_steady):
            return "it may say how many each row stands for. Only life data can have a count"
        return ""
