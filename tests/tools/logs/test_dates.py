"""Times as space people write them."""

from datetime import datetime, timedelta

import pytest
from fdirlab.tools import api
from fdirlab.tools.inputs import timestamps
from hypothesis import given
from hypothesis import strategies as st


@pytest.fixture
def between(file):
    """A log that is up from one time to another."""
    return lambda first, last, title="time": file(f"{title};state\n{first};up\n{last};END\n")


@pytest.mark.parametrize(
    ("name", "options", "hours", "availability"),
    [
        ("cfe-time.csv", {}, 100, 0.9),
        ("compact-doy.csv", {"dates": "yyyyddd"}, 100, 0.9),
        ("fractional-minute.csv", {}, 5 / 60, 0.9),
        ("leap-second.csv", {}, 11 / 3600, 1 - 0.7 / 11),
        ("comment.jsonl", {}, 5, 1),
    ],
)
def test_a_log_that_was_misread(cases, name, options, hours, availability):
    result = api.estimate(cases / name, **options)
    assert (result["hours"], result["availability"]["value"]) == pytest.approx((hours, availability))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("compact-doy.csv", "line 2: .*give --dates yyyyddd for a date, or --time-unit"),
        ("day-640.csv", "line 5: .*2025 has no day 640"),
    ],
)
def test_a_log_that_was_accepted(cases, name, message):
    with pytest.raises(api.InputError, match=message):
        api.estimate(cases / name)


def test_a_comment_among_json_lines_can_give_the_unit(file):
    text = '// rig 4\n{"time": 0, "state": "up"}\n# times in minutes\n{"time": 30, "state": "END"}\n'
    assert api.estimate(file(text))["hours"] == 0.5


FORMS = [
    *(
        "%Y-%jT%H:%M:%S.%f",
        "%Y-%j-%H:%M:%S.%f",
        "%Y:%j:%H:%M:%S.%f",
        "%Y/%j %H:%M:%S,%f",
        "%y-%j-%H:%M:%S.%f",
    ),
    *("%Y.%j.%H.%M.%S.%f", "%Y%jT%H%M%S.%f", "%Y%j_%H%M%S.%f", "%Y%m%dT%H%M%S.%f", "%Y-%m-%d-%H:%M:%S.%f"),
    *("%Y-%m-%dT%H:%M:%S.%f", "%A, %d %B %Y %I:%M:%S.%f %p", "%Y%m%d%H%M%S.%f"),
]
DIGITS = {"yyyyddd": "%Y%j", "yyyymmdd": "%Y%m%d", "yyddd": "%y%j", "yymmdd": "%y%m%d"}


@given(st.datetimes(datetime(1969, 1, 1), datetime(2068, 12, 31)))
def test_every_form_gives_the_moment_that_strftime_wrote(moment):
    ticks = (moment - datetime(1970, 1, 1)) // timedelta(microseconds=1)
    for form in FORMS:
        assert timestamps.parse_date(moment.strftime(form)) == (ticks, False), form
    for name, form in DIGITS.items():
        assert timestamps.parse_date(moment.strftime(f"{form}%H%M%S%f"), name) == (ticks, False), name


@pytest.mark.parametrize(
    ("first", "last", "options", "seconds"),
    [
        ("2024-366T23Z", "2025-001T00.5Z", {}, 5400),
        ("2025-03-01T23:59", "2025-03-01T24:00:00", {}, 60),
        ("1969-12-31T23:00:00", "1970-01-01T00:00:00", {}, 3600),
        ("2016-12-31T23:59:00Z", "2017-01-01T00:00:00Z", {}, 61),
        ("2016-12-31T23:59:00", "2017-01-01T00:00:00", {}, 60),
        ("2016-366-23:59:60.25000", "2017-001-00:00:01.00000", {}, 1.75),
        ("2017-01-01T00:59:60+01:00", "2017-01-01T00:00:00Z", {}, 1),
        # GPS time began level with UTC, and has been 18 s ahead since 2017.
        ("1980-006T00:00:00Z", "2020-006T00:00:00Z", {}, 14_610 * 86_400 + 18),
        ("2025060080000", "2025060090000", {"time_unit": "ms"}, 10),
        ("2503010800", "2503010900", {"dates": "yymmdd"}, 3600),
        ("1740816000", "1740816100", {}, 100),
        ("000/00:00:00", "002/01:00:00", {}, 49 * 3600),
    ],
)
def test_the_time_between(between, first, last, options, seconds):
    assert api.estimate(between(first, last), **options)["hours"] * 3600 == pytest.approx(seconds, rel=1e-12)


@pytest.mark.parametrize(
    "date",
    [
        *(
            "2025-366T00:00:00",
            "2025-000T00:00:00",
            "2025-02-29T00:00:00",
            "2025-060T24:00:01",
            "2025-060T08:60",
        ),
        *("2025-06-30T23:59:60", "2016-12-31T12:00:60", "2025-03-01T08:00:00+01:90", "1 Mar 2025 13:00 PM"),
        *("1 Marzipan 2025 08:00", "Mon 1 Mar 2025 08:00"),
    ],
)
def test_an_impossible_date_is_refused(between, date):
    with pytest.raises(api.InputError, match=r"line 3: .*(not a valid date|no leap second)"):
        api.estimate(between("2000-001T00:00:00", date))


@pytest.mark.parametrize(
    ("first", "last", "title", "message"),
    [
        ("2025030108", "2025030512", "time", "--dates yyyymmdd"),
        ("2503010800", "2503051200", "time", "--dates yymmdd"),
        ("2025060080000000", "2025064120000000", "time", "--dates yyyyddd"),
        ("20250301", "20250305", "date", "--dates yyyymmdd"),
        ("700000000", "700900000", "uptime", "may be Unix time, .*--time-unit"),
    ],
)
def test_digits_with_two_readings_are_refused(between, first, last, title, message):
    with pytest.raises(api.InputError, match=message):
        api.estimate(between(first, last, title), start="first")
