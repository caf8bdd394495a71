"""Text and tables for the user. Nothing in a user's text is taken as markup or as a control code."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, TextIO, cast

from ..campaign.stderr import discard, forgiving_stderr
from ..inputs import InputError
from ..report.blocks import Block, Table, Text
from ..report.measured import measured_sentences
from ..report.terms import policy_sentence, waiver_sentence

if TYPE_CHECKING:
    from rich.console import Console

Result = dict[str, Any]

before_output: list[Callable[[], None]] = []
"""These take down what is drawn on the terminal, such as a progress bar."""

_MOST_ROWS = 40
_STYLES = {"good": "bold green", "bad": "bold red", "open": "bold yellow", "strong": "bold"}
_CONTROL_CHARACTERS = dict.fromkeys([*range(32), *range(127, 160)], " ")


def write(text: str) -> None:
    """Write text to stdout. A failure here must not end in status 1, which blames the firmware."""
    for clear in before_output:
        clear()
    try:
        print(text, end="", flush=True)
    except OSError as error:
        discard(sys.stdout)
        # A reader that has left, as `head` does, has had all that it wanted.
        if not isinstance(error, BrokenPipeError):
            raise InputError("stdout", f"cannot be written: {error.strerror}") from None


def warn(text: str) -> None:
    print(text, file=forgiving_stderr(), flush=True)


def say(text: str, style: str = "") -> None:
    _console().print(text.translate(_CONTROL_CHARACTERS), style=style, soft_wrap=True)


def show(*blocks: Block) -> None:
    """Print the text and the tables among the parts of a page."""
    for block in blocks:
        if isinstance(block, Text):
            say(block.text, _STYLES.get(block.tone, ""))
        elif isinstance(block, Table):
            table(block.header, [[c if isinstance(c, str) else c.text for c in row] for row in block.rows])


def show_measured(result: Result) -> None:
    for sentence, bad in measured_sentences(result):
        say(sentence, "bold red" if bad else "")


def table(header: Iterable[str], rows: Sequence[Sequence[str]], every_row: bool = False) -> None:
    from rich import table, text

    if not rows:
        return
    grid = table.Table(box=None, pad_edge=False, padding=(0, 2))
    for title in header:
        grid.add_column(text.Text(title.translate(_CONTROL_CHARACTERS)), overflow="fold")
    for row in rows if every_row else rows[:_MOST_ROWS]:
        grid.add_row(*(text.Text(cell.translate(_CONTROL_CHARACTERS)) for cell in row))
    _console().print("", grid, "", sep="\n")
    if len(rows) > _MOST_ROWS and not every_row:
        say(f"{len(rows) - _MOST_ROWS} more rows are in --json.")


class _Stdout:
    write = staticmethod(write)

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stdout, name)


@cache
def _console() -> "Console":
    from rich.console import Console

    console = Console(file=cast(TextIO, _Stdout()), markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def show_terms(result: Result) -> None:
    """Show the policy, unless it is the default, and the waivers."""
    if sentence := policy_sentence(result):
        say(sentence)
    for waiver in result["waivers"]:
        say(waiver_sentence(waiver), "yellow")
