"""The result as an .xlsx workbook, laid out for printing and for review."""

import io
from collections.abc import Sequence
from itertools import groupby
from textwrap import wrap
from typing import Any

import xlsxwriter

from ..report.numbers import hardware_of
from . import sheets
from .worksheet import COLUMNS, FOR_GOOD, Cell, Column, Result, cell, every_row

_DARK, _LIGHT, _RED, _AMBER, _GREY = "#1F3864", "#D9E1F2", "#F8CBAD", "#FFE699", "#595959"
_A3, _A4 = 8, 9
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "mark": {"align": "center"},
    "whole": {"align": "center", "num_format": "0"},
    "seconds": {"align": "center", "num_format": "[=0]0;[<100]0.0##;#,##0"},
    "small": {"align": "center", "num_format": "0.00E+00"},
    "head": {"bold": True, "bg_color": _LIGHT},
    "group": {"bold": True, "bg_color": _DARK, "font_color": "white", "align": "center"},
    "title": {"bold": True, "font_size": 14, "font_color": _DARK, "border": 0, "text_wrap": False},
    "subtitle": {"font_color": _GREY, "border": 0, "text_wrap": False},
}
_BASE = {
    "font_name": "Arial",
    "font_size": 9,
    "valign": "top",
    "text_wrap": True,
    "border": 1,
    "border_color": "#BFBFBF",
}
_FILLS = {
    ("single_point", "yes"): _RED,
    ("outage_s", FOR_GOOD): _RED,
    ("observable", "no"): _AMBER,
    ("critical", "yes"): _RED,
}
_ONLY_IF_USED = ("function", "cause", "precondition", "chance_per_demand", "scenario")
_FIRST_ROW = 3
_LINE, _TALLEST = 12, 409
"""In points."""
_LETTERS = 1.2
"""That fit into one unit of a column's width, with room for a wider font than the one asked for."""


def to_xlsx(result: Result) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        pages = _Pages(book, result)
        pages.pairs(
            "Summary", "Failure modes, effects and criticality analysis", list(sheets.summary(result))
        )
        pages.worksheet()
        if result["tree"]:
            pages.listing(
                "Combinations", "Minimal combinations that lose the service", *sheets.combinations(result)
            )
        if result["fdir_warnings"]:
            pages.listing("Warnings", "Warnings about the FDIR design", *sheets.warnings(result))
        pages.pairs("Method", "Method, scales and limits", list(sheets.method(result)))
    return file.getvalue()


class _Pages:
    def __init__(self, book: Any, result: Result) -> None:
        self.book, self.result = book, result
        self.formats: dict[tuple[Any, ...], Any] = {}

    def pairs(self, name: str, title: str, pairs: Sequence[tuple[str, str]]) -> None:
        widths = 26, 100
        sheet = self._sheet(name, title, widths, _A4)
        for number, (label, text) in enumerate(pairs, _FIRST_ROW):
            self._put(sheet, number, 0, label, "head")
            self._put(sheet, number, 1, text)
            sheet.set_row(number, _height((label, text or "\n"), widths))

    def listing(
        self, name: str, title: str, head: Sequence[tuple[str, int, str]], rows: list[list[Cell]]
    ) -> None:
        """Add a sheet of rows. `head` has the title, the width and the style of each column."""
        widths = [width for _, width, _ in head]
        sheet = self._sheet(name, title, widths, _A4)
        for number, row in enumerate([[text for text, _, _ in head], *rows], _FIRST_ROW):
            sheet.set_row(number, _height(row, widths))
        for place, (text, _, style) in enumerate(head):
            self._put(sheet, _FIRST_ROW, place, text, "head")
            for number, row in enumerate(rows, _FIRST_ROW + 1):
                self._put(sheet, number, place, row[place], style)
        sheet.repeat_rows(_FIRST_ROW)
        sheet.freeze_panes(_FIRST_ROW + 1, 0)

    def worksheet(self) -> None:
        rows = every_row(self.result)
        columns = [c for c in COLUMNS if c.key not in _ONLY_IF_USED or any(cell(c, row) for row in rows)]
        widths = [_width(column, rows) for column in columns]
        sheet = self._sheet("FMEA", "FMEA worksheet", widths, _A3)
        for group, members in groupby(enumerate(columns), lambda pair: pair[1].group):
            first, *others = (place for place, _ in members)
            if others:
                sheet.merge_range(_FIRST_ROW, first, _FIRST_ROW, others[-1], "", self._format("group"))
            self._put(sheet, _FIRST_ROW, first, group, "group")
        head = _FIRST_ROW + 1
        for place, column in enumerate(columns):
            self._put(sheet, head, place, column.title, "head")
            for number, row in enumerate(rows, head + 1):
                self._put(sheet, number, place, cell(column, row), column.style, **_emphasis(column, row))
        # The head has a line more, for the filter's buttons.
        sheet.set_row(head, _height([column.title for column in columns], widths) + _LINE)
        for number, row in enumerate(rows, head + 1):
            sheet.set_row(number, _height([cell(column, row) for column in columns], widths))
        sheet.autofilter(head, 0, head + len(rows), len(columns) - 1)
        sheet.repeat_rows(_FIRST_ROW, head)
        # A scenario's path is of no use on paper, and the rest prints larger without it.
        sheet.print_area(0, 0, head + len(rows), [column.key for column in columns].index("remarks"))
        sheet.freeze_panes(head + 1, [column.key for column in columns].index("kind") + 1)

    def _sheet(self, name: str, title: str, widths: Sequence[float], paper: int) -> Any:
        sheet, result = self.book.add_worksheet(name), self.result
        for place, width in enumerate(widths):
            sheet.set_column(place, place, width)
        self._put(sheet, 0, 0, title, "title")
        self._put(
            sheet, 1, 0, f"{hardware_of(result)}, with firmware {result['firmware']['name']}", "subtitle"
        )
        sheet.set_row(0, 22)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(paper)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.4, 0.4, 0.5, 0.6)
        sheet.set_footer("&L&8&F, &A&R&8Page &P of &N")
        return sheet

    def _put(self, sheet: Any, row: int, column: int, value: Cell, style: str = "text", **more: Any) -> None:
        """Write a cell. Text is written as text, and so is never a formula or a link."""
        look = self._format(style, **more)
        if isinstance(value, (int, float)):
            sheet.write_number(row, column, value, look)
        elif value:
            # The library takes text that is wholly between these tags for its own markup.
            sheet.write_string(row, column, value + " " * value.endswith("</r>"), look)
        else:
            sheet.write_blank(row, column, None, look)

    def _format(self, style: str, **more: Any) -> Any:
        if (key := (style, *more.items())) not in self.formats:
            self.formats[key] = self.book.add_format(_BASE | _STYLES[style] | more)
        return self.formats[key]


def _width(column: Column, rows: Sequence[Result]) -> float:
    """Fit a column's width.

    A column of short texts is narrowed, and a name is never broken, so that the sheet prints larger.
    """
    if column.style != "text":
        return column.width
    texts = [str(cell(column, row) or "") for row in rows]
    line = max((len(line) for text in texts for line in text.splitlines()), default=0)
    names = texts if column.key != "scenario" else []
    word = max(len(word) for text in (column.title + "..", *names) for word in text.split() or [""])
    return min(max(min(line / _LETTERS + 1, column.width), word / _LETTERS + 1), 2 * column.width)


def _height(values: Sequence[Cell], widths: Sequence[float]) -> float:
    """Work out the height of a row whose text wraps, since not every spreadsheet program does."""
    lines = (
        sum(len(wrap(line, round((width - 1) * _LETTERS))) or 1 for line in value.split("\n"))
        for value, width in zip(values, widths, strict=True)
        if isinstance(value, str)
    )
    return min(max(lines, default=1) * _LINE + 4, _TALLEST)


def _emphasis(column: Column, row: Result) -> dict[str, Any]:
    if fill := _FILLS.get((column.key, str(cell(column, row)))):
        return {"bg_color": fill, "bold": True}
    if column.key in ("severity", "severity_number", "criticality") and row.get("severity_is_default"):
        return {"italic": True, "font_color": _GREY}
    return {}
