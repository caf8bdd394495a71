"""A workbook is read as its sheet shows it, or refused. openpyxl and XlsxWriter write the files."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
from fdirlab.tools import api
from fdirlab.tools.inputs.sheets import Heading, open_sheets


@pytest.fixture
def book(tmp_path):
    def write(rows, number_format="General", column="A", change=lambda sheet: None):
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        for cell in workbook.active[column]:
            cell.number_format = number_format
        change(workbook.active)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def history(end):
    return [("time", "state"), (0, "up"), (end, "END")]


@pytest.mark.parametrize("name", ["scaled-format.xlsx", "days-format.xlsx"])
def test_a_format_that_was_misread(cases, name):
    result = api.estimate(cases / name)
    assert (result["hours"], result["availability"]["value"]) == pytest.approx((100, 0.9))
    assert result["sheet"] == "Sheet"


@pytest.mark.parametrize(
    ("number_format", "end", "options"),
    [
        ('#,##0.0,," s"', 7200e6, {}),
        ('0%" h"', 0.02, {}),
        ('#,##0 "min";[Red]-#,##0 "min"', 120, {}),
        ('d "days" hh:mm', 2 / 24, {}),
        ('0" min"', "120", {}),
        ("[h]:mm", 2 / 24, {}),
        (r"_-* #,##0.00\ _D_M_-", 2, {}),
        ('0 "ticks"', 4, {"time_unit": "30 min"}),
    ],
)
def test_two_hours_in_a_format(book, number_format, end, options):
    assert api.estimate(book(history(end), number_format), **options)["hours"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("number_format", "end", "message"),
    [
        ("0.0,", 2000, "the cell A2 has a number format that scales it"),
        ('[<60]0" s";0" min"', 90, "whose unit varies"),
        ('0 "cycles"', 9, "'cycles' in its number format .*--time-unit"),
        ('0.0," s"', "9000", "the cell A3 holds a number as text"),
        ("General", "#N/A", "the cell A3 holds the error '#N/A'"),
    ],
)
def test_a_cell_in_doubt_is_refused(book, number_format, end, message):
    with pytest.raises(api.InputError, match=message):
        api.estimate(book(history(end), number_format))


def test_a_plain_number_among_scaled_ones_is_refused(book):
    path = book(history(9000), '0.0," s"', change=lambda sheet: sheet.append((12_000, "END")))
    with pytest.raises(api.InputError, match="line 4: the time has no unit"):
        api.estimate(path)


def test_a_formula_with_no_value_stops_only_where_it_is_needed(cases, book):
    with pytest.raises(api.InputError, match="the cell B3 holds a formula with no stored value"):
        api.estimate(cases / "formula-end.xlsx", length=100)
    assert api.estimate(book([("time", "state", "gap"), (0, "up", "=A3-A2"), (9, "END")]))["hours"] == 9


def test_the_0_that_xlsxwriter_stores_is_no_value(tmp_path):
    def written(**value):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            sheet.write_row(0, 0, ("start", "duration"))
            sheet.write_number(1, 0, 10)
            sheet.write_formula(1, 1, "=A2/2", **value)
        return tmp_path / "book.xlsx"

    assert api.estimate(written(value=5), length=100)["availability"]["value"] == 0.95
    with pytest.raises(api.InputError, match="B2 holds a formula with no stored value"):
        api.estimate(written(), length=100)


def test_a_hidden_sheet_is_read_only_when_it_is_named(cases):
    path = cases / "hidden-sheet.xlsx"
    with pytest.raises(api.InputError, match=r"sheet 'This year': .*hidden sheet \('last year'\)"):
        api.estimate(path)
    visible, hidden = api.estimate(path, columns="time=1,state=2"), api.estimate(path, sheet="last year")
    assert (visible["sheet"], visible["availability"]["value"]) == ("This year", 0.5)
    assert (hidden["sheet"], hidden["availability"]["value"]) == ("last year", 0.9)
    assert (
        "The log is read from the sheet 'This year', and not from 'last year (hidden)'." in visible["notes"]
    )


def test_hidden_rows_are_pointed_out(book):
    path = book(history(9), change=lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True))
    assert api.estimate(path)["warnings"][0].startswith("The sheet hides 1 row.")


def test_inline_text_is_read_once_and_escapes_are_decoded(cases, tmp_path):
    cells = (
        '<c t="inlineStr"><v>up</v><is><t>up</t></is></c>'
        '<c t="inlineStr"><is><r><t>a_x000D_</t></r><r><t>\nb_x0041__x005F_x0041_</t></r></is></c>'
        '<c t="str"><f>""</f><v></v></c>'
    )
    with zipfile.ZipFile(cases / "workbook.xlsx") as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            new.writestr(name, f"<a><row>{cells}</row></a>" if "sheet1" in name else old.read(name))
    with open_sheets(tmp_path / "new") as (sheet, *_):
        assert list(sheet.readable(sheet.rows(Heading(0, [])))) == [(1, ["up", "a\nbA_x0041_", ""])]


def test_a_carriage_return_after_a_shared_string(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate([("time", "state"), (0, "up\r"), (3, "down\r"), (4, "END\r")]):
            sheet.write_row(number, 0, row)
    assert api.estimate(tmp_path / "book.xlsx")["availability"]["value"] == 0.75


def test_a_chain_in_a_workbook_has_the_same_rules(book):
    def hide_another(sheet):
        other = sheet.parent.copy_worksheet(sheet)
        other.sheet_state, other["C2"] = "hidden", 9

    rows = [("from", "to", "rate"), ("up", "down", 0.5), ("down", "up", 2)]
    result = api.markov(book(rows, '0.0" /day"', "C", hide_another), time=1)
    assert result["mttf"] == pytest.approx(48)
    assert "The model is read from the sheet 'Sheet'." in result["notes"]
    with pytest.raises(api.InputError, match="B2 holds a formula"):
        api.markov(book([(None, "up", "down"), ("up", "=-C2", 0.5), ("down", 2)]), time=1)
