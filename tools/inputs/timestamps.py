"""Dates and clock readings as people write them, in microseconds."""

import re
from datetime import UTC, date, datetime, timedelta

from . import leap_seconds
from .errors import InputError

ORDERS = ("dmy", "mdy")
DIGIT_FORMS = ("yyyymmdd", "yyyyddd", "yymmdd", "yyddd")
"""How a date of digits alone may begin. Its hours, minutes, seconds and their fraction may follow."""

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august", "september")
_MONTHS += ("october", "november", "december")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_EPOCH, _EPOCH_UTC = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MILLION = 1_000_000

_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_ZONE = r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?"
_HOUR_ON = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?{_FRACTION} ?(?P<half>[ap]m)?{_ZONE}"
_TIME_OF_DAY = rf"(?:(?:[ T:,_]+|-(?=\d\d:\d\d:)){_HOUR_ON})?"
_PACKED_TIME = rf"(?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d)?)?{_FRACTION}{_ZONE}"
_WEEKDAY = rf"(?:(?P<weekday>{'|'.join(_WEEKDAYS)})[a-z]*,? +)?"
_MONTH_AND_DAY = r"(?:(?P<month>\d\d)-?(?P<day>\d\d)|(?P<ordinal>\d{3}))"


def _compiled(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII | re.IGNORECASE) for pattern in patterns]


_IN_EITHER_ORDER = _compiled(
    rf"(?P<first>\d\d?)[-/](?P<then>\d\d?)[-/](?P<year>\d{{4}}){_TIME_OF_DAY}",
    rf"(?P<first>\d\d?)[-/.](?P<then>\d\d?)[-/.](?P<year>\d\d){_TIME_OF_DAY}",
)
_DATES = _IN_EITHER_ORDER + _compiled(
    rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?|[a-z]{{3}})[-/.](?P<day>\d\d?){_TIME_OF_DAY}",
    rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{{4}}){_TIME_OF_DAY}",
    rf"{_WEEKDAY}(?P<day>\d\d?)[-/ ](?P<month>[a-z]{{3,9}})[-/ ](?P<year>\d{{4}}|\d\d){_TIME_OF_DAY}",
    rf"{_WEEKDAY}(?P<month>[a-z]{{3,9}}) +(?P<day>\d\d?),? (?P<year>\d{{4}}){_TIME_OF_DAY}",
    rf"{_WEEKDAY}(?P<month>[a-z]{{3}}) +(?P<day>\d\d?){_TIME_OF_DAY} (?P<year>\d{{4}})",
    # The day of the year, as CCSDS, cFS and ground systems write it.
    rf"(?P<year>\d{{4}})[-/:](?P<ordinal>\d{{3}}){_TIME_OF_DAY}",
    rf"(?P<year>\d{{4}}(?=[-/:. _])|\d\d(?=[-/]))[-/:. _](?P<ordinal>\d{{3}})[-/ T:._]{_HOUR_ON}",
    r"(?P<year>\d{4})\.(?P<ordinal>\d{3})\.(?P<hour>\d\d)\.(?P<minute>\d\d)\.(?P<second>\d\d)" + _FRACTION,
    # ISO 8601 with no colons.
    rf"(?P<year>\d{{4}})-?{_MONTH_AND_DAY}T{_PACKED_TIME}",
    rf"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)[-_ ]?(?=\d{{6}}){_PACKED_TIME}",
    rf"(?P<year>(?:19|20)\d\d)(?P<ordinal>\d{{3}})[-_](?=\d{{6}}){_PACKED_TIME}",
)
_DIGITS = {
    form: re.compile(
        (r"(?P<year>(?:19|20)\d\d)" if "yyyy" in form else r"(?P<year>\d\d)")
        + (r"(?P<month>\d\d)(?P<day>\d\d)" if "mm" in form else r"(?P<ordinal>\d{3})")
        + r"(?:(?P<hour>\d\d)(?:(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,]?(?P<fraction>\d+))?)?)?)?",
        re.ASCII,
    )
    for form in DIGIT_FORMS
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:$|[T ]\d\d:\d\d)|\d{8}T\d{4}", re.ASCII)
# Python would take a fraction of a minute for one of a second, and +01:90 for a time zone.
_PLAIN_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+][01]\d:?[0-5]\d)?)?", re.ASCII
)
_CLOCK = re.compile(
    r"(?:(\d{1,6})(?: ?d(?:ays?)?,? *|[.:/](?=\d\d:\d\d:\d\d)))?(\d{1,9}):([0-5]?\d)(?::([0-5]?\d))?"
    r"([.,]\d+)?(?: ?([ap])m)?",
    re.ASCII | re.IGNORECASE,
)


def is_date(text: str) -> bool:
    return bool(_ISO.match(text) or _match(text, _DATES))


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def date_orders(text: str) -> set[str]:
    """Say which of "dmy" and "mdy" a date such as 03/04/2025 may be in. Any other form allows both."""
    if not (match := _match(text, _IN_EITHER_ORDER)):
        return set(ORDERS)
    return {order for order, month in (("mdy", match["first"]), ("dmy", match["then"])) if int(month) <= 12}


def needs_order(text: str) -> bool:
    """Say whether a date has a form in which the day and the month could be swapped."""
    return bool(_match(text, _IN_EITHER_ORDER))


def looks_like_date(digits: str, form: str) -> bool:
    """Say whether a number may well be a date in one of DIGIT_FORMS.

    Many numbers begin like a year of two digits, so those must run to the minute or the second.
    """
    lengths = (0, 2, 4, 6, 9, 12) if "yyyy" in form else (4, 6) if "mm" in form else (4,)
    try:
        parse_date(digits, form)
    except ValueError:
        return False
    return len(re.split("[.,]", digits)[0]) - len(form) in lengths


def parse_date(text: str, form: str | None = None, is_utc: bool = False) -> tuple[int, bool]:
    """Return a date's microseconds since 1970, and whether it gives its time zone. Raises ValueError.

    `form` is one of ORDERS or DIGIT_FORMS. Leap seconds count if the date has a zone, or with `is_utc`.
    """
    if moment := _plain_iso(text):
        zoned, is_leap = bool(moment.tzinfo), False
        ticks = (moment - (_EPOCH_UTC if zoned else _EPOCH)) // _MICROSECOND
    elif match := _match(text, [_DIGITS[form]] if form in _DIGITS else _DATES):
        parts = dict.fromkeys(("zone", "half", "weekday"), "") | match.groupdict("")
        zoned, is_leap = bool(parts["zone"]), parts["second"] == "60"
        ticks = _days(parts, form) * 86_400 * _MILLION + _time_of_day(parts)
    else:
        raise ValueError(text)
    seconds = ticks // _MILLION
    if is_leap and seconds not in leap_seconds.MIDNIGHTS:
        raise InputError("has a second 60, but UTC had no leap second then")
    if zoned or is_utc:
        ticks += (leap_seconds.before(seconds) - is_leap) * _MILLION
    return ticks, zoned


def spell_date(ticks: float, has_leaps: bool) -> str:
    """Write a time that `parse_date` gave."""
    leaps = leap_seconds.within(ticks / _MILLION) if has_leaps else 0
    return str(_EPOCH + timedelta(seconds=-leaps, microseconds=ticks))


def parse_clock(text: str, two_parts: str | None = None) -> int:
    """Parse h:mm:ss into microseconds. `two_parts` is "h" if 1:30 is h:mm, and "min" if it is m:ss."""
    match = _CLOCK.fullmatch(text)
    if not match or not (match[4] or two_parts):
        raise ValueError(text)
    days, first, second, third = (int(part or 0) for part in match.group(1, 2, 3, 4))
    fraction = float((match[5] or "0").replace(",", "."))
    first = _hour_of_day(first, f"{match[6]}m" if match[6] else "")
    if match[4]:
        seconds = first * 3600 + second * 60 + third + fraction
    else:
        seconds = (first * 60 + second + fraction) * (60 if two_parts == "h" else 1)
    return days * 86_400_000_000 + round(seconds * 1e6)


def _match(text: str, patterns: list[re.Pattern[str]]) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)


def _plain_iso(text: str) -> datetime | None:
    """The commonest form, read the quick way."""
    try:
        return datetime.fromisoformat(text) if _PLAIN_ISO.fullmatch(text) else None
    except ValueError:
        return None


def _days(parts: dict[str, str], order: str | None) -> int:
    """The days from 1970 to a date."""
    if "first" in parts:
        if order not in ORDERS:
            raise ValueError("the day or the month may come first")
        names = ("day", "month") if order == "dmy" else ("month", "day")
        parts |= zip(names, (parts["first"], parts["then"]), strict=True)
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    if parts.get("ordinal"):
        day = date.fromordinal(date(year, 1, 1).toordinal() + int(parts["ordinal"]) - 1)
        if day.year != year:
            raise InputError(f"is not a valid date, since {year} has no day {int(parts['ordinal'])}")
    else:
        day = date(year, _month(parts["month"]), int(parts["day"]))
    if parts["weekday"] and parts["weekday"].lower() != _WEEKDAYS[day.weekday()]:
        raise InputError(f"is not a valid date, since {day} is a {day:%A}")
    return (day - _EPOCH.date()).days


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    return [name.startswith(word.lower()) for name in _MONTHS].index(True) + 1


def _time_of_day(parts: dict[str, str]) -> int:
    """The microseconds from midnight, less the zone's offset. A fraction belongs to the last part written."""
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    last_unit = 1 if parts["second"] else 60 if parts["minute"] else 3600
    digits = parts["fraction"][:12]
    ticks = (_hour_of_day(hour, parts["half"]) * 3600 + minute * 60 + second) * _MILLION
    ticks += int(digits or 0) * last_unit * _MILLION // 10 ** len(digits)
    if minute > 59 or second > 60 or (hour > 23 and ticks != 86_400 * _MILLION):
        raise ValueError("no such time of day")
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", parts["zone"]):
        hours, minutes = int(offset[2]), int(offset[3] or 0)
        if hours > 23 or minutes > 59:
            raise ValueError("no such time zone")
        ticks -= int(f"{offset[1]}1") * (60 * hours + minutes) * 60 * _MILLION
    return ticks


def _hour_of_day(hour: int, half: str) -> int:
    if half and hour > 12:
        raise ValueError("no such hour with am or pm")
    return hour % 12 + 12 * (half.lower() == "pm") if half else hour
