"""The workbook and the CSV, read back by other libraries than those that wrote them."""

import csv
import math

import openpyxl
import pytest

AWKWARD = """
works = "ok"
variables.ok = true
[units."=1+1"]
function = "<r>a</r>"
faults."@SUM(A1)" = { rate = 1, when = "ok", set = { ok = false }, cause = "{=2+2}", effect = "mailto:a" }
"""


def worksheet(book):
    head, *rows = book["FMEA"].iter_rows(min_row=5)
    return [{title.value: cell for title, cell in zip(head, row, strict=True)} for row in rows]


def test_both_files_hold_every_row(cardiac):
    book = openpyxl.load_workbook(cardiac["files"][0])
    assert book.sheetnames == ["Summary", "FMEA", "Combinations", "Warnings", "Method"]
    rows = {row["Item"].value: row for row in worksheet(book)}
    assert len(rows) == 10 and [name for name in rows if rows[name]["Single point"].value == "yes"] == [
        "cross_switch",
        "supervisor",
    ]
    assert rows["supervisor"]["Outage (s)"].value == "for good"
    assert rows["supervisor"]["Severity"].value == "critical (default)"
    assert rows["cpu"]["Probability"].value == pytest.approx(1 - math.exp(-0.5))
    assert rows["spare_motor"]["Must happen first"].value.startswith("motor.fail")
    with open(cardiac["files"][1], encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        lines = {line["target"]: line for line in csv.DictReader(file)}
    assert lines.keys() == rows.keys()
    assert (float(lines["supervisor"]["outage_s"]), float(lines["cpu"]["outage_s"])) == (math.inf, 0)


def test_a_users_text_stays_text(fmea_of, tmp_path):
    fmea_of(AWKWARD, out=[tmp_path / "a.xlsx", tmp_path / "a.csv"], depth=1, scenarios=tmp_path / "runs")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    (row,) = worksheet(book)
    texts = [
        row[title].value.strip() for title in ("Item", "Function", "Failure mode", "Cause", "Local effect")
    ]
    assert texts == ["=1+1", "<r>a</r>", "@SUM(A1)", "{=2+2}", "mailto:a"]
    assert not any(
        cell.data_type == "f" or cell.hyperlink for sheet in book for line in sheet for cell in line
    )
    (line,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (line["target"], line["kind"]) == ("'=1+1", "'@SUM(A1)")
