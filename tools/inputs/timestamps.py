"""Dates and clock readings as people write them, in microseconds."""

import re
from datetime import UTC, datetime, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH, _EPOCH_UTC = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

_TIME_OF_DAY = (
    r"(?:[ T:,_]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DATES = [
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?|[a-z]{{3}})[-/.](?P<day>\d\d?){_TIME_OF_DAY}",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{{4}}){_TIME_OF_DAY}",
        rf"(?P<first>\d\d?)[-/](?P<then>\d\d?)[-/](?P<year>\d{{4}}){_TIME_OF_DAY}",
        rf"(?P<first>\d\d?)[-/.](?P<then>\d\d?)[-/.](?P<year>\d\d){_TIME_OF_DAY}",
        rf"{_WEEKDAY}(?P<day>\d\d?)[-/ ](?P<month>[a-z]{{3,9}})[-/ ](?P<year>\d{{4}}|\d\d){_TIME_OF_DAY}",
        rf"{_WEEKDAY}(?P<month>[a-z]{{3,9}}) +(?P<day>\d\d?),? (?P<year>\d{{4}}){_TIME_OF_DAY}",
        rf"{_WEEKDAY}(?P<month>[a-z]{{3}}) +(?P<day>\d\d?){_TIME_OF_DAY} (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/:](?P<ordinal>\d{{3}}){_TIME_OF_DAY}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)[-_ ]?(?P<hour>\d\d)(?P<minute>\d\d)"
        r"(?P<second>\d\d)(?:\.(?P<fraction>\d+))?(?P<half>)(?P<zone>Z)?",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:$|[T ]\d\d:\d\d)|\d{8}T\d{4}", re.ASCII)
_CLOCK = re.compile(
    r"(?:(\d{1,6})(?: ?d(?:ays?)?,? *|[.:](?=\d\d:\d\d:\d\d)))?(\d{1,9}):([0-5]?\d)(?::([0-5]?\d))?([.,]\d+)?"
    r"(?: ?([ap])m)?",
    re.ASCII | re.IGNORECASE,
)


def is_date(text: str) -> bool:
    return bool(_ISO.match(text)) or any(pattern.fullmatch(text) for pattern in _DATES)


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def date_orders(text: str) -> set[str]:
    """Say which of "dmy" and "mdy" a date such as 03/04/2025 may be in. Any other form allows both."""
    match = _DATES[2].fullmatch(text) or _DATES[3].fullmatch(text)
    if not match:
        return {"dmy", "mdy"}
    return {order for order, month in (("mdy", match["first"]), ("dmy", match["then"])) if int(month) <= 12}


def needs_order(text: str) -> bool:
    """Say whether a date has a form in which the day and the month could be swapped."""
    return bool(_DATES[2].fullmatch(text) or _DATES[3].fullmatch(text))


def parse_date(text: str, order: str | None = None) -> tuple[int, bool]:
    """Return a date's microseconds since 1970, and whether it gives its time zone. Raises ValueError."""
    if _ISO.match(text):
        try:
            moment = datetime.fromisoformat(text)
            return (moment - (_EPOCH_UTC if moment.tzinfo else _EPOCH)) // _MICROSECOND, bool(moment.tzinfo)
        except ValueError:
            pass
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if not match:
        raise ValueError(text)
    parts = match.groupdict("")
    if "first" in parts:
        if not order:
            raise ValueError(text)
        names = ("day", "month") if order == "dmy" else ("month", "day")
        parts |= zip(names, (parts["first"], parts["then"]), strict=True)
    year, month = int(parts["year"]), parts.get("month", "1")
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    if hour * 3600 + minute * 60 + second > 86_400 or minute > 59 or second > 60:
        raise ValueError(text)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    days = (datetime(year, number, int(parts.get("day", 1))) - _EPOCH).days + int(parts.get("ordinal", 1)) - 1
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", parts["zone"]):
        minute -= int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    return seconds * 1_000_000 + int(parts["fraction"][:6].ljust(6, "0")), bool(parts["zone"])


def parse_clock(text: str, two_parts: str | None = None) -> int:
    """Parse h:mm:ss into microseconds. `two_parts` is "h" if 1:30 is h:mm, and "min" if it is m:ss."""
    match = _CLOCK.fullmatch(text)
    if not match or not (match[4] or two_parts):
        raise ValueError(text)
    days, first, second, third = (int(part or 0) for part in match.group(1, 2, 3, 4))
    fraction = float((match[5] or "0").replace(",", "."))
    if match[6]:
        first = first % 12 + 12 * (match[6].lower() == "p")
    if match[4]:
        seconds = first * 3600 + second * 60 + third + fraction
    else:
        seconds = (first * 60 + second + fraction) * (60 if two_parts == "h" else 1)
    return days * 86_400_000_000 + round(seconds * 1e6)
