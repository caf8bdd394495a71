"""What `check` and `explore` share: their flags, and how they end."""

from collections.abc import Callable
from typing import Annotated

import typer

from ..report.verdicts import headline, proof_sentences
from .app import answer, option
from .statuses import UNPROVED
from .terminal import Result, say

Effort = Annotated[float, option("Multiplies the work that each search may do. Default: 1.", "X")]
TimeLimit = Annotated[
    str | None, option("Stop then, with what is known: seconds, or a duration such as '5 min'.", "TIME")
]
RequireProof = Annotated[
    bool,
    option("Exit with status 5 if no violation is found and nothing is proved.", None, "--require-proof"),
]

_STYLES = {"broken": "bold red", "proved": "bold green", "not found": "bold yellow"}


def show_verdict(result: Result) -> None:
    say(f"Verdict: {headline(result)}", _STYLES[result["verdict"]])
    for sentence in proof_sentences(result):
        say(sentence)


def conclude(
    search: Callable[[], Result], as_json: bool, view: Callable[[Result], None], require_proof: bool
) -> None:
    """Run a search and show its result. After Ctrl-C, that is what was known by then."""
    from ..api.explorations import Interrupted

    try:
        result = search()
    except Interrupted as stop:
        answer(stop.result, as_json, view, broken=not stop.result["passed"])
        raise
    answer(result, as_json, view, broken=not result["passed"])
    if require_proof and result["verdict"] != "proved":
        raise typer.Exit(UNPROVED)
