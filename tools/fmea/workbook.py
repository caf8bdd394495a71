"""The result as an .xlsx workbook, laid out for printing and for review."""

import io
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import groupby
from typing import Any

import xlsxwriter

from ..report.numbers import hardware_of
from . import sentences
from .worksheet import COLUMNS, FOR_GOOD, Cell, Column, Result, cell, every_row

_DARK, _LIGHT, _RED, _AMBER, _GREY = "#1F3864", "#D9E1F2", "#F8CBAD", "#FFE699", "#595959"
_A3, _A4 = 8, 9
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "mark": {"align": "center"},
    "whole": {"align": "center", "num_format": "0"},
    "seconds": {"align": "right", "num_format": "[=0]0;[<100]0.0##;#,##0"},
    "small": {"align": "right", "num_format": "0.00E+00"},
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


def to_xlsx(result: Result) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        pages = _Pages(book, result)
        pages.pairs("Summary", "Failure modes, effects and criticality analysis", list(_summary(result)))
        pages.worksheet()
        if result["tree"]:
            pages.listing(
                "Combinations", "Minimal combinations that lose the service", *_combinations(result)
            )
        if result["fdir_warnings"]:
            pages.listing("Warnings", "Warnings about the FDIR design", *_warnings(result))
        pages.pairs("Method", "Method, scales and limits", list(_method(result)))
    return file.getvalue()


class _Pages:
    def __init__(self, book: Any, result: Result) -> None:
        self.book, self.result = book, result
        self.formats: dict[tuple[Any, ...], Any] = {}

    def pairs(self, name: str, title: str, pairs: Sequence[tuple[str, str]]) -> None:
        sheet = self._sheet(name, title, (26, 110), _A4)
        for number, (label, text) in enumerate(pairs, _FIRST_ROW):
            self._put(sheet, number, 0, label, "head")
            self._put(sheet, number, 1, text)
            if not text:
                sheet.set_row(number, 26)

    def listing(
        self, name: str, title: str, head: Sequence[tuple[str, int, str]], rows: list[list[Cell]]
    ) -> None:
        """`head` has the title, the width and the style of each column."""
        sheet = self._sheet(name, title, [width for _, width, _ in head], _A4)
        for place, (text, _, style) in enumerate(head):
            self._put(sheet, _FIRST_ROW, place, text, "head")
            for number, row in enumerate(rows, _FIRST_ROW + 1):
                self._put(sheet, number, place, row[place], style)
        sheet.repeat_rows(_FIRST_ROW)
        sheet.freeze_panes(_FIRST_ROW + 1, 0)

    def worksheet(self) -> None:
        rows = every_row(self.result)
        columns = [c for c in COLUMNS if c.key not in _ONLY_IF_USED or any(cell(c, row) for row in rows)]
        sheet = self._sheet("FMEA", "FMEA worksheet", [column.width for column in columns], _A3)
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
        sheet.set_row(head, 50)  # with room for the filter's buttons below the words
        sheet.autofilter(head, 0, head + len(rows), len(columns) - 1)
        sheet.repeat_rows(_FIRST_ROW, head)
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
        """Text is written as text, and so is never a formula or a link."""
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


def _emphasis(column: Column, row: Result) -> dict[str, Any]:
    if fill := _FILLS.get((column.key, str(cell(column, row)))):
        return {"bg_color": fill, "bold": True}
    if column.key in ("severity", "severity_number", "criticality") and row.get("severity_is_default"):
        return {"italic": True, "font_color": _GREY}
    return {}


def _summary(result: Result) -> Iterator[tuple[str, str]]:
    def names(rows: Sequence[Result]) -> str:
        return ", ".join(f"{row['name']} (no. {row['number']})" for row in rows) or "none"

    first, later = result["rows"], result["conditional_rows"]
    yield "Hardware", hardware_of(result)
    yield "Firmware", f"{result['firmware']['name']}\nSHA-256 {result['firmware']['sha256']}"
    yield "Mission length", sentences.mission_length(result)
    yield (
        "Measured by",
        f"fdirlab {version('fdirlab')}, in {result['runs']:,} runs with the firmware in the loop",
    )
    counts = f"{len(first)} can strike first, {len(later)} only after another fault"
    yield "Failure modes", f"{len(every_row(result))}: {counts}, and {len(result['unreached'])} never struck"
    yield "Single points of failure", names([row for row in first if row["single_point"]])
    yield "Unobservable", names([row for row in first if not row["observable"]])
    if hidden := [row for row in later if not row["observable"]]:
        yield "Unobservable, after another fault", names(hidden)
    yield "Break a requirement alone", names([row for row in first if row["requirements_broken"]])
    yield "Critical items", names([row for row in (*first, *later) if row["critical"]])
    if result["unreached"]:
        yield "Not analysed", names(result["unreached"])
    yield "Severities", sentences.default_severities(result) or "All were given by the user."
    yield (
        "Warnings",
        f"{len(result['fdir_warnings'])}, on their own sheet" if result["fdir_warnings"] else "none",
    )
    if result["tree"]:
        found = f"{len(result['combinations']):,} minimal ones, to depth {result['depth']}."
        yield "Combinations", "\n".join([found, *sentences.tree_sentences(result)])
    for note in (*result["notes"], *result.get("warnings", ())):
        yield "Note", note
    yield from (("Prepared by, and date", ""), ("Approved by, and date", ""))


def _combinations(result: Result) -> tuple[list[tuple[str, int, str]], list[list[Cell]]]:
    head = [("No.", 5, "whole"), ("Size", 6, "whole"), ("Faults", 28, "text"), ("Order", 60, "text")]
    rows: list[list[Cell]] = [
        [n, len(c["modes"]), "\n".join(c["modes"]), sentences.order_of(c), c["probability"], c["scenario"]]
        for n, c in enumerate(result["combinations"], 1)
    ]
    return [*head, ("Probability, as if static", 12, "small"), ("Scenario", 44, "text")], rows


def _warnings(result: Result) -> tuple[list[tuple[str, int, str]], list[list[Cell]]]:
    head = [("No.", 5, "whole"), ("Check", 19, "text"), ("Warning", 80, "text"), ("Scenario", 44, "text")]
    warnings = enumerate(result["fdir_warnings"], 1)
    return head, [
        [n, each["check"].replace("_", " "), each["text"], each["scenario"]] for n, each in warnings
    ]


def _method(result: Result) -> Iterator[tuple[str, str]]:
    scales, rows = result["scales"], (*result["rows"], *result["conditional_rows"])
    yield (
        "A row",
        (
            "Each mode was injected in every phase, at the moments that matter, and followed "
            "until the state repeated. Each figure is the worst of those runs. The words and the scenario are "
            "those of the worst run."
        ),
    )
    yield (
        "Single point",
        "The fault alone loses the service until the ground steps in, or lets wrong output leave.",
    )
    yield "Symptoms", "What the firmware sees that it would not without the fault, up to its first response."
    yield (
        "Time to detect",
        "From the fault to the first response: a command or a reset. It is empty if none comes.",
    )
    yield (
        "Time to recover",
        "From the fault until the service is back and the last action has been carried out.",
    )
    given = [f"{key}: {name}" for key, name in scales["severities"].items()]
    given += [f"{key}: {name} (default)" for key, name in scales["default_severities"].items()]
    yield "Severity", "\n".join(["A mode has its own, or else that of its worst effect.", *given])
    yield "SN", ", ".join(f"{name} {number}" for name, number in scales["severity_numbers"].items())
    bases: dict[str, list[str]] = {}
    for row in rows:
        bases.setdefault(row["probability_from"], []).append(str(row["number"]))
    lines = (f"No. {', '.join(numbers)}: from {basis}." for basis, numbers in bases.items())
    yield "Probability", "\n".join([f"That the mode strikes in {sentences.mission_length(result)}.", *lines])
    yield (
        "PN",
        "".join(f"{n} above {least:g}, " for n, least in scales["probability_numbers"].items())
        + "otherwise 1",
    )
    yield (
        "CN",
        (
            f"SN × PN. An item is critical if it is catastrophic, or from {scales['critical_from']} on. "
            "The scales are ECSS-style; no compliance with a standard is claimed."
        ),
    )
    for name in dict.fromkeys(name for row in rows for name in row["requirements_broken"]):
        waiver = f"\nWaived: {result['waived'][name]}" if name in result["waived"] else ""
        yield name, result["requirements"][name] + waiver
    yield "Left out", "\n".join(result["left_out"])
