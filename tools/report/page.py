"""Rendering a page: the frame that all results share, around what is particular to one."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from .blocks import Block, Command, Folded, Heading, Page, Section, Table, Text, Units
from .record import Record
from .subject import Subject

MOST_ROWS = 500
_SHORT_CELL, _LONG_WORD = 16, 24
_INTERVAL = re.compile(r"\d.{0,14} to \d.{0,14}")
_CODE = re.compile(r"(?<![\w`])`([^`\n]+)`(?![\w`])")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def render(page: Page, subject: Subject, record: Record) -> bytes:
    """Render a page as one HTML file, which needs no other file and runs no script."""
    date, release = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC", f"fdirlab {version('fdirlab')}"
    facts = [("Date", date), ("Version", release), ("Command", Command(record.command))]
    if subject.firmware:
        facts.append(("Firmware, SHA-256", Command(subject.firmware["sha256"])))
    if subject.digest:
        facts.append(("Digest of the log", Command(subject.digest)))
    facts += [("Input, SHA-256", Command(f"{digest} {name}")) for name, digest in record.inputs.items()]
    sections = [
        *page.sections,
        Section("units", "Units of the spacecraft", [*_units(subject)]),
        Section("assumptions", "Assumptions and limits", [*page.assumptions, *_rates(page, subject)]),
    ]
    html = _template().render(
        page=page,
        date=date,
        release=release,
        tested=_tested(page, subject),
        sections=[section for section in sections if any(map(_has_content, section.blocks))],
        record=facts,
        settings=[*_settings(subject.settings)],
    )
    return _CONTROL_CHARACTERS.sub(" ", html).encode(errors="replace")


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda part: type(part).__name__, "fit": _fit, "prose": _prose}
    return environment.get_template("page.html", globals={"MOST_ROWS": MOST_ROWS})


def _has_content(block: Block) -> bool:
    return bool(block.rows if isinstance(block, Table) else block[0])


def _fit(text: str) -> str:
    """The class of a table cell: a number stays on one line, and a very long word may break anywhere."""
    if len(text) <= _SHORT_CELL or _INTERVAL.fullmatch(text):
        return "short"
    return "long" if max(map(len, text.split()), default=0) > _LONG_WORD else ""


def _prose(text: str, breakable: bool = False) -> Markup:
    """Escape a text, and set what stands between backticks as code."""
    parts = map(_breakable if breakable else escape, _CODE.split(text))
    return Markup().join(Markup("<code>%s</code>") % part if n % 2 else part for n, part in enumerate(parts))


def _breakable(text: str) -> Markup:
    """Let a name like `rail.switch_off` break after its dots and underscores."""
    return Markup("<wbr>").join(re.split(r"(?<=[._])(?=[^\W\d])", text))


def _tested(page: Page, subject: Subject) -> dict[str, str | Text]:
    firmware = subject.firmware and subject.firmware["name"]
    facts: dict[str, Any] = {"Hardware": subject.hardware, "Firmware": firmware, **page.tested}
    if subject.is_evidence:
        facts = {**page.tested, "Measured on": f"{subject.hardware}, with firmware {firmware}"}
    if page.uses_rates and subject.rates:
        count, total = sum(rate.is_default for rate in subject.rates), len(subject.rates)
        which = "All" if count == total else f"{count} of {total}"
        warning = Text(f"{which} are fdirlab's accelerated defaults, which are not flight data", "open")
        facts["Fault rates"] = warning if count else "As given; they are listed under the assumptions"
    return {name: value for name, value in facts.items() if value}


def _units(subject: Subject) -> Iterator[Block]:
    if subject.units:
        yield Text(
            "The FDIR logic sees only the telemetry (blue), and acts only by commands (purple).", "soft"
        )
        yield Units(subject.units)


def _rates(page: Page, subject: Subject) -> Iterator[Block]:
    if page.uses_rates and subject.rates:
        default = Text("accelerated default", "open")
        yield Heading("Rates")
        yield Table(
            ("Kind", "In each of", "Rate", "Source"),
            [(*rate[:3], default if rate.is_default else "given") for rate in subject.rates],
        )


def _settings(settings: Mapping[str, Any]) -> Iterator[Block]:
    rows = []
    for key, value in settings.items():
        if isinstance(value, Mapping):
            rows += [(f"{key}.{name}", str(item)) for name, item in value.items()]
        elif key != "description":
            rows.append((key, str(value)))
    if rows:
        yield Folded("Every setting", [Table(("Key", "Value"), rows)])
    if "description" in settings:
        yield Folded("The description of the spacecraft", [Command(settings["description"])])
