"""What the workbook says beside the worksheet."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from ..report.numbers import hardware_of
from . import sentences
from .worksheet import Cell, Result, every_row


def summary(result: Result) -> Iterator[tuple[str, str]]:
    def names(rows: Sequence[Result]) -> str:
        return ", ".join(f"{row['name']} (no. {row['number']})" for row in rows) or "none"

    first, later = result["rows"], result["conditional_rows"]
    yield "Hardware", hardware_of(result)
    yield "Firmware", f"{result['firmware']['name']}\nSHA-256 {result['firmware']['sha256']}"
    changed = "".join(f"\nSet: {key} = {value}" for key, value in result["overrides"].items())
    yield "Description and settings", f"SHA-256 {result['settings_sha256']}{changed}"
    yield "Mission length", sentences.mission_length(result)
    yield (
        "Measured by",
        f"fdirlab {version('fdirlab')}, in {result['runs']:,} runs with the firmware in the loop",
    )
    counts = f"{len(first)} can strike first, {len(later)} only after another fault"
    yield "Failure modes", f"{len(every_row(result))}: {counts}, and {len(result['unreached'])} not analysed"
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


def combinations(result: Result) -> tuple[list[tuple[str, int, str]], list[list[Cell]]]:
    head = [("No.", 5, "whole"), ("Size", 6, "whole"), ("Faults", 28, "text"), ("Order", 60, "text")]
    rows: list[list[Cell]] = [
        [
            n,
            len(c["modes"]),
            "\n".join(c["modes"]),
            sentences.order_of(c, 12),
            c["probability"],
            c["scenario"],
        ]
        for n, c in enumerate(result["combinations"], 1)
    ]
    return [*head, ("Probability, as if static", 12, "small"), ("Scenario", 44, "text")], rows


def warnings(result: Result) -> tuple[list[tuple[str, int, str]], list[list[Cell]]]:
    head = [("No.", 5, "whole"), ("Check", 19, "text"), ("Warning", 80, "text"), ("Scenario", 44, "text")]
    warnings = enumerate(result["fdir_warnings"], 1)
    return head, [
        [n, each["check"].replace("_", " "), each["text"], each["scenario"]] for n, each in warnings
    ]


def method(result: Result) -> Iterator[tuple[str, str]]:
    scales, rows = result["scales"], (*result["rows"], *result["conditional_rows"])
    yield (
        "A row",
        (
            "Each mode was injected in every phase, at the moments that matter, and followed until the "
            "state repeated. Each figure is the worst of those runs. The words and the scenario are "
            "those of the worst run."
        ),
    )
    yield (
        "Single point",
        "The fault alone loses the service for good."
        if result["spacecraft"]
        else "The fault alone lets wrong output leave, or needs the ground's restart.",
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
