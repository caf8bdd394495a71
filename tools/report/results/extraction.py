"""The page of `extract`, and the tables that it shares with the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...inputs.rounding import rounded
from .. import findings
from ..blocks import Bar, Block, Items, Page, Result, Section, Table, Text
from ..numbers import hours, number, percent, shortfall
from ..subject import Subject
from ..terms import policy_sentence, waiver_sentence

if TYPE_CHECKING:
    from ...estimators.chains.chain import Chain

_FIGURES = {
    "steady_unavailability": "Unavailability, long run",
    "mission_unavailability": "Unavailability, mean over {}",
    "unreliability": "Unreliability at {}",
    "mttf": "MTTF, h",
    "readiness": "Readiness for {}",
}
_METHOD = (
    "The chain comes from the firmware's own responses on the emulator. Faults arrive at constant rates, "
    "and each stage of a recovery keeps only its mean time."
)
_SHARES = (
    "A row counts the outages that begin in its state with faults of its kinds. The example is a sequence "
    "of faults that leads there from the start."
)


def extraction_page(result: Result, subject: Subject, chain: "Chain") -> Page:
    from ..lumped_chain import chain_blocks

    time, assumed, broken = hours(result["time"]), result["assumed"], result["requirements_broken"]
    down, failed = (_figure(result[key]) for key in ("mission_unavailability", "unreliability"))
    text = f"Unavailability {down} and unreliability {failed} over {time}"
    verdict, summary = Text(text), []
    if not result["precise"]:
        ends = " and ".join(
            _figure(result["bounds"]["mission_unavailability"][end]) for end in ("low", "high")
        )
        verdict = Text(f"The unavailability over {time} lies between {ends}", "open")
    if broken:
        verdict, summary = Text(f"The firmware breaks {', '.join(broken)}", "bad"), [f"{verdict.text}."]
    if rows := result["contributors"]:
        top = max(rows, key=lambda row: rounded(row["share_of_failures"]))
        summary.append(
            f"The largest share of the failures, {percent(top['share_of_failures'])}, comes from "
            f"{' + '.join(top['faults'])}, in the state “{subject.named(top['state'])}”."
        )
    return Page(
        "Extracted Markov chain",
        verdict,
        [*summary, *result["notes"], *map(waiver_sentence, result["waivers"]), policy_sentence(result)],
        {"Chain": extent(result), "Mission time": time, "Written to": result["model"] or ""},
        [
            findings.violations(result["violations"], subject),
            Section("figures", "Figures", [*figures(result)]),
            Section(
                "contributors",
                "Fault sequences that contribute most",
                [contributors(result, subject), Text(_SHARES, "soft")] if rows else [],
            ),
            Section("chain", "The chain", [*chain_blocks(chain, chain.down(), result["time"], subject)]),
            Section("differences", "Against the assumed model", [*differences(result, subject)]),
            Section("recommendation", "Recommended settings", [*recommendation(result)]),
        ],
        [Items([_METHOD, *result["notes"], *(assumed["notes"] if assumed else ())])],
    )


def extent(result: Result) -> str:
    how = f"{result['rests']:,} of them stable, from {result['flights']:,} simulations"
    return f"{result['states']:,} states, {'exact' if result['exact'] else how}"


def _figure(value: float | None, near_one: bool = False) -> str:
    if value is None:
        return "unbounded"
    return f"1 − {number(shortfall(value))}" if near_one and 0 < shortfall(value) < 0.01 else number(value, 4)


def figures(result: Result) -> Iterator[Block]:
    columns, time = {"Extracted": result}, hours(result["time"])
    if not result["exact"]:
        for title, end in (("At least", "low"), ("At most", "high")):
            columns[title] = {key: ends[end] for key, ends in result["bounds"].items()}
    if assumed := result["assumed"]:
        columns[assumed["model"]] = assumed
    rows = [
        (title.format(time), *(_figure(column[key], key == "readiness") for column in columns.values()))
        for key, title in _FIGURES.items()
    ]
    yield Table(("Figure", *columns), rows)
    availability, service = (_figure(result[key], near_one=True) for key in ("availability", "service"))
    yield Text(f"Mean over {time}: availability {availability}, delivered service {service}")


def contributors(result: Result, subject: Subject, most: int | None = None) -> Table:
    def state(row: Result) -> str:
        if result["spacecraft"] or row["state"] in subject.meanings:
            return subject.named(row["state"])
        return f"{row['state']}, {row['meaning']}"

    rows = [
        (
            state(row),
            " + ".join(row["faults"]),
            *(Bar(percent(row[key]), row[key]) for key in ("share_of_failures", "share_of_downtime")),
            ", ".join(row["example"]),
        )
        for row in result["contributors"][:most]
    ]
    return Table(("From", "Faults", "Of failures", "Of downtime", "For example"), rows)


def differences(result: Result, subject: Subject, most: int | None = None) -> Iterator[Block]:
    if not result["assumed"]:
        return
    rows, model, time = result["differences"], result["assumed"]["model"], hours(result["time"])
    yield Text(f"Differences from {model} in a mission of {time}: {len(rows) or 'none beyond the margin'}")
    cells = [
        (
            subject.named(f"hours in {r['from']}" if r["quantity"] == "time" else f"{r['from']} → {r['to']}"),
            number(r["extracted"], 3),
            number(r["assumed"], 3),
        )
        for r in rows[:most]
    ]
    yield Table(("Row", "Extracted", model), cells)


def recommendation(result: Result) -> Iterator[Block]:
    if not (advice := result.get("recommendation")):
        return
    keys = list(advice["settings"])
    yield Table(
        (*(key.partition(".")[2] for key in keys), "Readiness", "Unavailability", "Breaks"),
        [
            (
                *(str(trial["settings"][key]) for key in keys),
                _figure(trial["readiness"], near_one=True),
                number(trial["steady_unavailability"], 4) + ("" if trial["precise"] else " (rough)"),
                " ".join(trial["requirements_broken"]),
            )
            for trial in advice["trials"]
        ],
    )
    for key, value in advice["settings"].items():
        yield Text(f"Recommended: {key} = {value}; {advice['reasons'][key]}", "strong")
