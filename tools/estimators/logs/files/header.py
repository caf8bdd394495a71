"""Finding a log's header, and which column holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ....inputs.durations import time_unit
from ....inputs.errors import InputError, quote, suggest
from ....inputs.names import fold
from ....inputs.sheets import MAX_TITLE_LINES, Heading, Sheet
from ....inputs.sources import UNDECODED
from .options import ReadOptions

ROLES = ("mission", "time", "state", "start", "end", "duration", "count")
TIME_ROLES = ("time", "start", "end", "duration")

EQUIPMENT = (
    *("unit", "device", "dut", "uut", "serial", "sn", "s n", "board", "node", "host", "hostname", "machine"),
    *("asset", "item", "specimen", "system", "rig", "component", "channel", "subsystem", "equipment"),
    *("server", "service", "satellite", "spacecraft", "vehicle"),
)
_PARTS = ("component", "channel", "subsystem", "equipment")
"""These may as well say what failed in one system, so they are not taken for missions."""

COUNT = (
    "counts?|qty|quantity|freq|frequency|anzahl|number in state|unit count"
    "|(?:n|no|num|number)(?: of)? (?:units|items|parts|devices|specimens|events|observations)"
)
FAILED_FLAG = "(?:is |has )?(?:failed|failure|fail|event|observed|dead)"
WITHDRAWN_FLAG = "(?:is )?(?:(?:right )?censored|suspended|suspension|withdrawn|survived)"
"""Titles in life data. A 1 marks a failure under the first, and a withdrawal under the second."""
_OUTCOME = (
    f"{FAILED_FLAG}|{WITHDRAWN_FLAG}|cens(?:or|oring)?(?: (?:indicator|flag|code|type))?|(?:state )?f or s"
)

_EDGE = "(?:(?:outage|down|downtime|failure|fault) )?(?:{})(?: (?:date )?time| at| date| timestamp| ts)?"
_NAMES = {
    # In each role, a column of an earlier pattern is preferred.
    "mission": (
        "mission",
        "(?:mission|run|trial|test|test run|session|flight|replication|replicate|experiment|lauf|essai)"
        "(?: ?(?:id|no|nr|num|number|name|index))?",
        f"(?:{'|'.join(name for name in EQUIPMENT if name not in _PARTS)})(?: ?(?:id|no|nr|number|name))?",
    ),
    "time": (
        "time",
        "(?:(?:mission|elapsed|event|sim|test|run|log|unix|epoch|utc|local|date) ?)?(?:time ?stamp|time)"
        "|t|ts|elapsed|uptime|clock|age|life|lifetime|operating|met|epoch|utc|when|zeit|zeitstempel|uhrzeit|temps|tiempo",
        "date|datum",
        "ttf|state end time",
    ),
    "state": (
        "state",
        "(?:(?:new|to|next|system|current|health) ?)?(?:state|status)(?: name)?|zustand|[ée]tat|estado",
        "mode|health|condition|to",
        "event",
    ),
    "start": (_EDGE.format("start|started|begin|began|from|down|failed|failure|beginn"),),
    "end": (_EDGE.format("end|ended|stop|finish|to|until|up|restored|repaired|recovered|resolved|ende"),),
    "duration": ("(?:outage |repair )?duration|down ?time|repair time|ttr|dauer",),
    "count": (COUNT,),
}
_AFTER_A_TIME = {"in", "since", "start", "from", "elapsed", "of", "mission", "stamp", "iso", "8601"}
_AFTER_A_TIME |= {"utc", "gmt", "z", "local", "unix", "epoch", "posix", "to", "failure", "event"}


@dataclass
class Layout:
    """The header of a log, and the column of each role."""

    sheet: Sheet
    header: Heading
    places: dict[str, int]
    """The column of each role. "mission 2" and "time 2" are further parts of the mission and the time."""
    named: set[str] = field(default_factory=set)
    """The roles that the user gave."""
    doubt: str = ""
    ignored: set[int] = field(default_factory=set)
    """The columns that the user does without."""

    @property
    def has_spans(self) -> bool:
        """Whether a row is an outage or a stay, and not the entry into a state."""
        return "start" in self.places

    @property
    def lacks(self) -> list[str]:
        """The roles that are needed and have no column."""
        if self.has_spans:
            return [] if self.places.keys() & {"end", "duration"} else ["end"]
        return [role for role in ("time", "state") if role not in self.places]

    def title(self, role: str) -> str:
        return self.header.cells[self.places[role]]

    def unused(self) -> dict[int, str]:
        """Return the title of each column that has no role and is not ignored, by its place."""
        settled = {*self.places.values(), *self.ignored}
        return {place: name for place, name in enumerate(self.header.cells) if name and place not in settled}

    def error(self, cause: str) -> InputError:
        sheet = self.sheet.name and f"sheet {quote(self.sheet.name)}"
        return InputError(self.sheet.path, sheet, self.header.line and f"line {self.header.line}", cause)


def words(title: str) -> list[str]:
    """Split a title such as "Time [ms]", "time_s" or "timeMs" into lower-case words."""
    if glued := re.fullmatch(r"(?i)(.*(?:time|stamp|elapsed|duration))([a-z]+)", title):
        title = f"{glued[1]} {glued[2]}" if time_unit(glued[2]) and glued[2] != "s" else title
    return re.findall(
        r"(?:[^\W_]|[\U0010ff00-\U0010ffff])+", fold(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", title))
    )


def qualifiers(title: str, role: str) -> list[str]:
    """Return the words that follow a time column's name, which may give its unit."""
    parts = words(title)
    for length in range(min(len(parts), 4), 0, -1):
        if any(re.fullmatch(pattern, " ".join(parts[:length])) for pattern in _NAMES[role]):
            return [word for word in parts[length:] if word not in _AFTER_A_TIME]
    bracketed = words(" ".join(re.findall(r"[\[(/].*", title)))
    return [word for word in parts if time_unit(word) or (word in bracketed and word not in _AFTER_A_TIME)]


def find_layout(sheets: list[Sheet], options: ReadOptions) -> Layout:
    """Find the sheet and the header of a log, or raise InputError that says what the header lacks."""
    path, given = sheets[0].path, _given_columns(options)
    if options.sheet is not None:
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if sheet.name and fold(sheet.name) == fold(options.sheet)]
        if not sheets:
            hint = suggest(options.sheet, names) if any(names) else "this is no workbook"
            raise InputError(path, "--sheet", f"no sheet {quote(options.sheet)}; {hint}")
    hidden = [quote(sheet.name) for sheet in sheets if sheet.marks.is_hidden and options.sheet is None]
    sheets = [sheet for sheet in sheets if not (hidden and sheet.marks.is_hidden)]
    layouts = [layout for sheet in sheets if (layout := _best_layout(sheet, given, options))]
    whole = [layout for layout in layouts if not layout.lacks and layout.named == given.keys()]
    if len(whole) > 1:
        names = ", ".join(quote(layout.sheet.name) for layout in whole)
        raise InputError(path, f"the sheets {names} each hold a log; choose one with --sheet")
    if whole:
        if whole[0].doubt:
            raise whole[0].error(whole[0].doubt)
        _check_ignored(whole[0], options)
        return whole[0]
    advice = "name the columns with --columns mission=NAME,time=NAME,state=NAME, or by number"
    if hidden:
        advice += f". A hidden sheet ({', '.join(hidden)}) is read only if --sheet names it"
    if not layouts:
        if given:
            raise InputError(
                path, "--columns", f"no header in the first {MAX_TITLE_LINES} lines has these names"
            )
        raise InputError(path, f"no header in the first {MAX_TITLE_LINES} lines; {advice}")
    layout = layouts[0]
    if any(map(UNDECODED.search, layout.header.cells)):
        raise layout.error("the header is not UTF-8; give its code page with --encoding, such as cp1252")
    for role in [role for role in given if role not in layout.named]:
        hint = suggest(given[role], filter(None, layout.header.cells))
        raise layout.error(f"--columns: no column {quote(given[role])}; {hint}")
    raise layout.error(f"the header lacks {', '.join(layout.lacks)}; {advice}")


def _places_named(cells: list[str], name: str) -> set[int]:
    """The columns that have this title, or else this number."""
    titled = {place for place, cell in enumerate(cells) if fold(cell) == fold(name)}
    return titled or {place for place in range(len(cells)) if str(place + 1) == name}


def _ignored(cells: list[str], options: ReadOptions) -> set[int]:
    return {place for name in options.ignore_columns or () for place in _places_named(cells, name)}


def _check_ignored(layout: Layout, options: ReadOptions) -> None:
    cells = layout.header.cells
    for name in options.ignore_columns or ():
        if not (places := _places_named(cells, name)):
            raise layout.error(
                f"--ignore-columns: no column {quote(name)}; {suggest(name, filter(None, cells))}"
            )
        if places.intersection(layout.places.values()):
            raise layout.error(f"--ignore-columns: the column {quote(name)} is in --columns too")


def _given_columns(options: ReadOptions) -> dict[str, str]:
    columns = options.columns or {}
    if not isinstance(columns, Mapping):
        items = [item.strip() for item in (columns.split(",") if isinstance(columns, str) else columns)]
        if all("=" in item for item in items):
            columns = dict(item.split("=", 1) for item in items)
            if len(columns) < len(items):
                raise InputError("--columns", "a role is given twice")
        elif len(items) > 1 and len(set(map(fold, items)) & set(ROLES)) == len(items):
            columns = dict(zip(items, items, strict=True))
        elif len(items) in (2, 3) and not any("=" in item for item in items):
            columns = dict(zip(ROLES[3 - len(items) : 3], items, strict=True))
        else:
            raise InputError("--columns", "write it like mission=run,time=t,state=status, or run,t,status")
    given = {fold(role): str(name).strip() for role, name in columns.items()}
    for role in given.keys() - ROLES:
        raise InputError("--columns", f"a column cannot be the {quote(role)}; {suggest(role, ROLES)}")
    return given


def _best_layout(sheet: Sheet, given: dict[str, str], options: ReadOptions) -> Layout | None:
    """The line that is most like a header; of equals, the first."""
    headings = list(sheet.headings())
    layouts = [layout for heading in headings if (layout := _layout(sheet, heading, given, options)).places]
    # A sentence in a title also has spaces between its words.
    layouts = [
        one for one in layouts if one.header.delimiter != " " or len(one.unused()) < len(one.places) - 1
    ]

    def merit(layout: Layout) -> tuple[object, ...]:
        has_numbers = any(cell[:1].isdigit() for cell in layout.header.cells)
        return len(layout.named), not layout.lacks, not has_numbers, not layout.has_spans, len(layout.places)

    best = max(layouts, key=merit, default=None)
    by_number = given and all(name.isdigit() for name in given.values())
    in_order = given and "=" not in str(options.columns) and all(role == fold(given[role]) for role in given)
    if not (by_number or in_order) or (best and best.named == given.keys() and not by_number):
        return best
    places = {role: int(name) - 1 if by_number else at for at, (role, name) in enumerate(given.items())}
    if min(places.values()) < 0 or len(set(places.values())) < len(places):
        raise InputError("--columns", "give each role its own column, counting from 1")
    clock = next((places[role] for role in TIME_ROLES if role in places), 0)
    wide = [heading for heading in headings if len(heading.cells) > max(places.values())]
    first = next((heading for heading in wide if re.search(r"^\W*\d|\d:\d\d", heading.cells[clock])), None)
    if not first:
        raise InputError(sheet.path, "--columns", f"no row near the top has a time in column {clock + 1}")
    above = [one for one in wide if one.line < first.line and one.delimiter == first.delimiter]
    header = above[-1] if above else first._replace(line=first.line - 1, cells=[" "] * len(first.cells))
    return Layout(sheet, header, places, set(given), ignored=_ignored(header.cells, options))


def _layout(sheet: Sheet, heading: Heading, given: dict[str, str], options: ReadOptions) -> Layout:
    if heading.delimiter == " " and heading.cells[:1] == ["#"]:
        heading = heading._replace(cells=heading.cells[1:])
    layout = Layout(sheet, heading, {}, ignored=_ignored(heading.cells, options))
    names = [fold(cell) for cell in heading.cells]
    if len(names) < 2:
        return layout
    for role, name in given.items():
        parts = [fold(part) for part in ([name] if fold(name) in names else name.split("+"))]
        if all(part in names for part in parts) and len(parts) <= 1 + (role not in ("state", "count")):
            layout.places |= zip((role, f"{role} 2"), map(names.index, parts), strict=False)
        if role in layout.places or not name:
            layout.named.add(role)
    if len(set(layout.places.values())) < len(layout.places):
        layout.doubt = "--columns: give each role its own column"
    titles = {place: words(name) for place, name in list(layout.unused().items())[:500] if len(name) < 100}
    found = {role: _candidates(titles, role) for role in ROLES if role not in given}
    # Beside a time, `from` and `to` are states.
    if found.get("time") and any(titles[place] == ["from"] for place in found.get("start", ())):
        found["start"] = found["start"] if titles[found["time"][0]] == ["date"] else []
    has = {*layout.places, *(role for role, places in found.items() if places)}
    spans = "start" in given or (
        "start" in has and has & {"end", "duration"} and not {"time", "state"} <= has
    )
    roles = ("start", "end" if "end" in has else "duration") if spans else ("time",)
    if not spans and "state" not in has and "state" not in given:
        found["state"] = [place for place, parts in titles.items() if re.fullmatch(_OUTCOME, " ".join(parts))]
    # A count is a role only in life data, which the rows have yet to show. Two leave it to the user.
    counts = ("count",) if not spans and len(found.get("count", ())) == 1 else ()
    for role in ("mission", *roles, "state", *counts):
        if places := [place for place in found.get(role, ()) if place not in layout.places.values()]:
            # In a table of outages, a column such as `status` says how the ticket stands.
            if spans and role == "state" and titles[places[0]] not in (["state"], ["mode"]):
                continue
            layout.places[role] = places[0]
            if len(places) > 1:
                one, other = (heading.cells[place] for place in places[:2])
                layout.doubt = (
                    f"the column '{fold(one)}' appears twice"
                    if fold(one) == fold(other)
                    else f"{quote(one)} or {quote(other)} may be the {role}; give --columns {role}=NAME"
                )
    return layout


def _candidates(titles: dict[int, list[str]], role: str) -> list[int]:
    def matching(pattern: str, qualified: bool = False) -> list[int]:
        return [
            place
            for place, parts in titles.items()
            for length in (range(1, min(len(parts), 4)) if qualified else [len(parts)])
            if re.fullmatch(pattern, " ".join(parts[:length]))
        ]

    if role not in TIME_ROLES:
        return next(filter(None, map(matching, _NAMES[role])), [])
    choices = [matching(_NAMES[role][0])]
    choices.append([place for name in _NAMES[role][:2] for q in (False, True) for place in matching(name, q)])
    if role == "time":
        choices.append(
            [place for place, parts in titles.items() if parts and time_unit(parts[0]) and len(parts[0]) > 1]
        )
        choices += map(matching, _NAMES[role][2:])
    return list(dict.fromkeys(next(filter(None, choices), [])))
