"""Units, columns and limits: what a file says is used or refused, and never ignored."""

import gzip
import io
import zipfile

import openpyxl
import pytest
from fdirlab.tools import api
from fdirlab.tools.inputs import sources, workbooks

HEADER = "mission,time,state\n"
ROWS = "1,0,up\n1,90,down\n1,120,END\n"


@pytest.mark.parametrize(
    ("text", "options", "hours"),
    [
        *(
            (f"mission,{name},state\n{ROWS}", {}, 2)
            for name in ("time_min", "Time/min", "timeMinutes", "minutes")
        ),
        *(
            (f"{title}\n{HEADER}{ROWS}", {}, 2)
            for title in (
                "All times are in minutes.",
                "# time unit: min",
                "Units,min",
                "Minutes since power-on",
            )
        ),
        *(
            (f"{title}\n{HEADER}{ROWS}", {}, 120)
            for title in ("Soak test of 5 days", "Day 3, second run", "Unit D", "Start,1 May,End,6 May")
        ),
        (f"{HEADER}-,[min],-\n{ROWS}", {}, 2),
        (f"{HEADER}#,min,\n{ROWS}", {}, 2),
        (f"unit=min rig=4\n{HEADER}{ROWS}", {}, 2),
        (f"mission,TimeMin,state\n{ROWS}", {}, 2),
        ("time,state\n20250301080000,up\n20250301093000,down\n20250301100000,END\n", {}, 2),
        ("date,start,end\n2025-03-02,08:00,20:00\n", {"start": "2025-03-01", "length": "2 d"}, 48),
        (f"{HEADER},min,\n{ROWS}", {}, 2),
        (f"{HEADER}# times in minutes\n{ROWS}", {}, 2),
        ("time,state,Maß\n0,up,min\n90,down,min\n120,END,min\n", {}, 2),
        ("time,unit,state\n0,s,up\n90,min,down\n2,h,END\n", {}, 2),
        ("time,unit,state\n0,A,up\n90,A,down\n120,A,END\n", {}, 120),
        (f"mission,time (ticks),state\n{ROWS}", {"time_unit": "30 s"}, 1),
        ("time,state\n0:00,up\n1:30,down\n2:00,END\n", {"time_unit": "h"}, 2),
        ("time,state\n08:00:00,up\n09:30:00,down\n10:00:00,END\n", {}, 2),
        (
            "Date,Time,State\n2025-03-01,23:00:00,up\n2025-03-02,00:30:00,down\n2025-03-02,01:00:00,END\n",
            {},
            2,
        ),
        ("time,state\n13/03/2025 08:00,up\n13/03/2025 09:30,down\n13/03/2025 10:00,END\n", {}, 2),
        ("time,state\n500,up\n590,down\n620,END\n", {"start": "first"}, 120),
        ("time,state\n0,up\n90,down\n120,down\n", {"length": "last"}, 120),
        ("# time state\n0   up\n90  down\n120 END\n", {}, 120),
        (ROWS, {"columns": "mission,time,state"}, 120),
        (ROWS, {"columns": {"time": 2, "state": 3}}, 120),
        ("start,end\n90,110\n100,\n", {"length": 120}, 120),
        ("start (h),duration (min)\n1,30\n", {"length": 2}, 2),
        ("state,start,end\nup,0,90\ndown,90,120\n", {}, 120),
        ("time,state,cause\n0,up,\n30,down,fan\n45,up,\n105,down,psu\n120,END,\n", {}, 120),
        ("time,state\n120,END\n90,down\n0,up\n", {}, 120),
    ],
)
def test_a_quarter_of_the_time_down(file, text, options, hours):
    result = api.estimate(file(text), **options)
    assert (result["hours"], result["availability"]["value"]) == pytest.approx((hours, 0.75))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (f"mission,time_s,state\n{ROWS}", {"time_unit": "h"}, "times are in s, but --time-unit says h"),
        (f"Times in ms\nmission,time_s,state\n{ROWS}", {}, "times are in s, but line 1 says ms"),
        (f"mission,time (cycles),state\n{ROWS}", {}, "no known unit of time; .*--time-unit"),
        (f"mission,time (10 ms),state\n{ROWS}", {}, "--time-unit"),
        (f"Rig 4, seconds\n{HEADER}{ROWS}", {}, "line 1: 'seconds' may be the unit.*--time-unit"),
        ("time,unit,state\n0,cycles,up\n9,cycles,END\n", {}, "--time-unit"),
        ("time,unit,state\n0,s,up\n9,sek.x,END\n", {}, "line 3: .*no known unit"),
        (f"Times in fortnights\n{HEADER}{ROWS}", {}, "--time-unit"),
        ("time,state,delay,unit\n0,up,3,ms\n9,END,4,ms\n", {}, "or of the column before it"),
        ("time,state\n23:00:00,up\n01:00:00,down\n", {"length": 9}, "past midnight"),
        ("time,state\n0:00,up\n2:00,END\n", {}, "h:mm or m:ss; give --time-unit"),
        ("time,state\n01/03/2025,up\n02/03/2025,END\n", {}, "--dates"),
        ("time,state\n2025-03-01T08:00Z,up\n2025-03-01T09:00,END\n", {}, "line 3: .*no time zone"),
        ("time,state\n2025-02-28,up\n2025-02-30,END\n", {}, "line 3: .*not a valid date"),
        ("start,end\n2025-03-01T08:00,2025-03-01T09:00\n", {"length": 9}, "--start"),
        ("start,end\n5,4\n", {"length": 9}, "line 2: it ends before it starts"),
        ("state,start,end\nup,0,4\ndown,5,9\n", {"length": 9}, "no row gives the state from 4 h"),
        ("time,state\n0,up\n10,down\n", {"length": 9}, "line 3: .*after the --length"),
        ("t,elapsed,state\n0,0,up\n9,9,END\n", {}, "'t' or 'elapsed' may be the time; give --columns"),
        ("x,time,state\n1,0,up\n1,9,END\n2,0,up\n2,9,END\n", {}, r"\('x'\).*--columns"),
        ("mission,time,x,state\n1,0,a,up\n1,0,b,up\n1,1,a,down\n1,2,b,down\n1,9,,END\n", {}, "column 'x'"),
        (HEADER + ROWS, {"columns": "time=tme"}, "no column 'tme'; did you mean 'time'"),
        (HEADER + ROWS, {"missions": 2}, "the log has 1 mission"),
        (HEADER + ROWS, {"encoding": "rot13"}, "--encoding"),
        ('{"time": 0, "state": "up"}\n{"time": 9,\n', {}, "line 2: .*not a valid JSON object"),
        ('{"time": 0, "state": "up"}\n{"time": 9}\n', {}, "line 2: the state is missing"),
        (gzip.compress((HEADER + ROWS).encode(), mtime=0)[:-9], {}, "damaged or cut short"),
        (b"PK\x03\x04" + bytes(99), {}, "damaged or cut short"),
    ],
)
def test_a_doubt_is_refused_with_the_way_on(file, text, options, message):
    with pytest.raises(api.InputError, match=message):
        api.estimate(file(text), **options)


def test_a_code_page_is_asked_for_only_where_it_matters(file):
    path = file(
        "mission,time,state,note\nPrüfung,0,up,März\nPrüfung,3,défaut,\nPrüfung,4,END,\n".encode("cp1252")
    )
    with pytest.raises(api.InputError, match=r"line 3: .*--encoding"):
        api.estimate(path)
    assert api.estimate(path, encoding="cp1252", down="défaut")["availability"]["value"] == 0.75
    assert (
        api.estimate(file(path.read_bytes().replace(b"d\xe9faut", b"down")))["availability"]["value"] == 0.75
    )


def test_newest_first_as_a_spreadsheet_sorts_it(file):
    """Its sort leaves rows of one time in their order."""
    assert api.estimate(file("time,state\n9,down\n9,END\n0,boot\n0,up\n"))["initial"] == "boot"
    assert api.estimate(file("time,state\n9,END\n9,down\n0,up\n0,boot\n"))["initial"] == "boot"


def test_sheets_and_units_in_number_formats(tmp_path):
    book = openpyxl.Workbook()
    for name, end in (("May", 120), ("June", 240)):
        sheet = book.create_sheet(name)
        for row in (("time", "state"), (0, "up"), (end, "END")):
            sheet.append(row)
        sheet["A3"].number_format = '0" min"'
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(api.InputError, match=r"'May', 'June' .*--sheet"):
        api.estimate(tmp_path / "log.xlsx")
    assert api.estimate(tmp_path / "log.xlsx", sheet="june")["hours"] == 4


def with_sheet(cases, sheet):
    data = io.BytesIO()
    with (
        zipfile.ZipFile(cases / "workbook.xlsx") as old,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, sheet if "sheet1" in name else old.read(name))
    return data.getvalue()


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("<a>" * 1_000_000, "limit of .* MB when unpacked"),
        ("<a>" * 100, "nested deeper"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "document type"),
        ('<a><row r="999999999"/></a>', "more rows, columns or text"),
        ("<row>" + "<c/>" * 20_000, "more rows, columns or text"),
        ("<row><c><v>" + "1" * 1_000_000, "longer than a sheet can hold"),
        ('<row><c t="s"><v>7</v></c></row>', "is damaged"),
    ],
    ids=lambda value: value[:20],
)
def test_a_workbook_past_a_limit(cases, file, monkeypatch, sheet, message):
    monkeypatch.setattr(workbooks, "MAX_BYTES", 2 << 20)
    with pytest.raises(api.InputError, match=message):
        api.estimate(file(with_sheet(cases, sheet)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1,0.123456789,up\n" * 200_000, "when unpacked"),
        (b"\n" * 300_000, "lines"),
        (b"a" * (2 << 20), "for a line"),
    ],
    ids=["bytes", "lines", "line"],
)
def test_a_compressed_log_past_a_limit(file, monkeypatch, content, message):
    """benchmarks/large_logs.py has the real limits, and what a refusal costs."""
    monkeypatch.setattr(sources, "MAX_BYTES", 2 << 20)
    monkeypatch.setattr(sources, "MAX_LINES", 250_000)
    with pytest.raises(api.InputError, match=f"limit of .*{message}"):
        api.estimate(file(gzip.compress(content, 1, mtime=0)))
