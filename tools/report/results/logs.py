"""The pages of `estimate` and `validate`, whose parts a campaign's page has too."""

from collections.abc import Container, Iterator, Mapping, Sequence

from ...inputs.errors import counted
from ..blocks import (
    Block,
    Cell,
    Figure,
    Folded,
    Heading,
    Items,
    Page,
    Ratio,
    Result,
    Section,
    Table,
    Text,
    Tone,
)
from ..charts import Line, line_chart
from ..findings import capital, sentence
from ..numbers import (
    headline_figures,
    hours,
    interval,
    listed,
    number,
    row_cells,
    scope_sentence,
    sensor_figures,
    value_of,
)
from ..state_diagram import Arc, state_diagram
from ..subject import Subject
from ..svg import SERIES

TONES: dict[str, Tone] = {"agrees": "good", "departs": "bad", "inconclusive": "open", "unresolved": "soft"}
VERBS = {"agrees": "agrees with", "departs": "departs from", "inconclusive": "is inconclusive against"}

_HEADLINE = ("availability", "reliability", "coverage")
_LARGEST_RATIO, _MOST_UNFOLDED = 2.0, 14

Curves = Mapping[str, Mapping[str, Sequence[float]]]
"""By model and by figure, the values at the times of the measured curves."""


def estimate_page(result: Result, subject: Subject, log: str) -> Page:
    known = [row for row in headline_figures(result) if row[0] in _HEADLINE and row[2] != "unknown"][:2]
    headline = "; ".join(f"{title.lower()}: {value}" for _, title, value, _ in known)
    ends = ", and ".join(row[3] for row in known)
    failed = f"{result['failed_missions']:,} of {counted(result['missions'], 'mission')} went down."
    sure = f"With {result['confidence'] * 100:g} % confidence: {ends}." * bool(known)
    warnings = [note for note in result["notes"] if note.startswith("Warning")]
    return Page(
        "Estimates from a log",
        Text(capital(headline) or "Measured on the log", "open" if warnings else ""),
        [
            sure,
            failed,
            *warnings,
        ],
        {"Log": log, "Extent": f"{counted(result['missions'], 'mission')}, {hours(result['hours'])} in all"},
        [*measured(result, {}, {}), states(result, subject)],
        [assumptions(result, subject)],
    )


def validation_page(result: Result, subject: Subject, log: str) -> Page:
    warnings = [note for note in result["notes"] if note.startswith("Warning")]
    return Page(
        "Validation of a model",
        Text(f"The log {VERBS[result['verdict']]} the model {result['model']}", TONES[result["verdict"]]),
        [sentence(subject.named(result["reason"])), *warnings],
        {
            "Log": f"{log}, with {counted(result['missions'], 'mission')}",
            "Model": result["model"],
            "Margin": f"A row agrees within ±{result['margin'] * 100:g} % of the model",
        },
        [departures(result, subject), agreement(result, subject)],
        [assumptions(result, subject)],
    )


def assumptions(result: Result, subject: Subject, *more: str) -> Items:
    return Items([*map(subject.named, (*reading(result), *result["notes"])), *more])


def reading(result: Result) -> list[str]:
    """Say how the log was read."""
    starts = result["initial_states"]
    counts = [f"{name} ({count:,})" if len(starts) > 1 else name for name, count in starts.items()]
    sides = "Nothing says which states are up and down, and the comparison does not need it."
    if result["up"] is not None:
        sides = f"Up: {listed(result['up'], 30) or 'none'}. Down: {listed(result['down'], 30) or 'none'}."
    initial = listed(counts, 30) or "none"
    return [f"Time unit of the log: {result['time_unit']}. Initial state: {initial}.", sides]


def figure_rows(estimates: Result) -> Iterator[tuple[str, str, Text, str]]:
    """Yield a row for each headline figure.

    An extrapolated MTTF may be far too high, so only the low end of its interval stands for it.
    """
    for key, title, value, ends in headline_figures(estimates):
        if key == "mttf" and estimates[key]["extrapolated"]:
            yield key, title, Text(f"at least {hours(estimates[key]['low'])}", "soft"), ends
        else:
            yield key, title, Text(value, "strong"), ends


def measured(estimates: Result, predicted: Mapping[str, Mapping[str, str]], curves: Curves) -> list[Section]:
    """Show the figures of a log, beside those that models predict."""
    level = f"{estimates['confidence'] * 100:g} % interval"
    rows = [
        (*cells, *(model.get(key, "") for model in predicted.values()))
        for key, *cells in figure_rows(estimates)
    ]
    blocks: list[Block] = [
        Table(("Figure", "Measured", level, *(f"Model: {name}" for name in predicted)), rows)
    ]
    if (mttf := estimates["mttf"]) and mttf["extrapolated"]:
        note = "Not every mission went down, so the MTTF is extrapolated, and only its low end is shown"
        blocks.append(Text(f"{note}. The assumptions say how.", "soft"))
    return [
        Section("sensors", "Sensor FDIR", [*_sensors(estimates["sensor_fdir"], level)]),
        Section("figures", "Figures", [*blocks, *_over_time(estimates, curves, level)]),
    ]


def _sensors(sensors: Result | None, level: str) -> Iterator[Block]:
    if sensors:
        found = sensors["isolations"]
        yield Table(("Figure", "Count", "Measured", level), sensor_figures(sensors))
        yield Text(
            f"Each mission is one orbit. {found['exact']} diagnoses named only faulty sensors, "
            f"and {found['group']} named a group that held one.",
            "soft",
        )


def _over_time(estimates: Result, models: Curves, level: str) -> Iterator[Figure]:
    if not (curves := estimates["curves"]):
        return
    times, charts = [point["time"] for point in curves], []
    for key, across in (("reliability", "time from the start, h"), ("readiness", "length of the demand, h")):
        known = [(point["time"], point[key]) for point in curves if point[key]["value"] is not None]
        points, band = [(t, f["value"]) for t, f in known], [(f["low"], f["high"]) for _, f in known]
        lines = [Line(f"measured, with its {level}", points, dots=True, band=band)]
        for (name, model), colour in zip(models.items(), (SERIES[2], SERIES[1]), strict=False):
            lines.append(Line(f"model: {name}", [*zip(times, model[key], strict=True)], colour, "6 4"))
        if known:
            charts.append(
                line_chart(f"{key.title()}, in a mission of {hours(times[-1])}", across, key, lines)
            )
    yield Figure(
        charts,
        "Reliability is the chance of no outage since the start. Readiness is the chance that the system "
        "is up at a random moment of the mission, and stays up for as long as is demanded.",
    )


def states(estimates: Result, subject: Subject, departing: Container[tuple[str, str]] = ()) -> Section:
    rates, name = estimates["rates"], subject.named
    if not rates:
        return Section("states", "", [])
    arcs = [
        Arc(r["from"], r["to"], r["count"], counted(r["count"], "time"), (r["from"], r["to"]) in departing)
        for r in rates
    ]
    caption = "A thicker arc was taken more often" + ", and a red one departs from the model" * bool(
        departing
    )
    start = max(estimates["initial_states"], key=estimates["initial_states"].get)
    table = transitions(rates, subject)
    return Section(
        "states",
        "States and transitions",
        [
            state_diagram(start, arcs, estimates["down"], name, f"{caption}."),
            table if len(rates) <= _MOST_UNFOLDED else Folded(f"All {len(rates):,} measured rates", [table]),
        ],
    )


def transitions(rates: Sequence[Result], subject: Subject) -> Table:
    rows = [
        (subject.named(f"{r['from']} → {r['to']}"), f"{r['count']:,}", value_of(r), interval(r))
        for r in rates
    ]
    return Table(("Transition", "Count", "Rate per hour", "Interval"), rows)


def departures(validation: Result, subject: Subject) -> Section:
    table = compared(validation["departures"], validation["margin"], subject)
    return Section("departures", "Where the log departs from the model", [table])


def agreement(validation: Result, subject: Subject) -> Section:
    rows, margin = sorted(validation["rows"], key=lambda row: -row["events"]), validation["margin"]
    counts, times = ([row for row in rows if row["quantity"] == kind] for kind in ("count", "time"))
    shown = [*counts[:10], *times[:5]] if len(rows) > 20 else [*counts, *times]
    note = (
        f"The plot runs from 0 to twice the model's value. Its band is the margin of ±{margin * 100:g} %. "
        "An unresolved row has too little data to tell. The intervals hold together at 99 %. "
    )
    blocks: list[Block] = [
        compared(shown, margin, subject),
        Text(note + (scope_sentence(validation["outside"]) if validation["outside"] else ""), "soft"),
    ]
    if len(shown) < len(rows):
        blocks.insert(0, Heading("The busiest rows"))
        blocks.append(Folded(f"All {len(rows):,} rows", [compared(rows, margin, subject)]))
    return Section("agreement", f"The log against its model, {validation['model']}", blocks)


def compared(rows: Sequence[Result], margin: float, subject: Subject) -> Table:
    def cells(row: Result) -> tuple[Cell, ...]:
        name, *numbers = row_cells(row)
        return subject.named(name), *numbers, _ratio(row, margin), Text(row["status"], TONES[row["status"]])

    return Table(
        ("Per mission", "Measured", "Interval", "Model", "Measured ÷ model", "Status"), [*map(cells, rows)]
    )


def _ratio(row: Result, margin: float) -> Cell:
    if not (expected := row["expected"]):
        return ""
    low, value, high = (
        1.0 if row[key] is None else min(row[key] / expected / _LARGEST_RATIO, 1.0)
        for key in ("low", "observed", "high")
    )
    band = 2 * margin / _LARGEST_RATIO
    return Ratio(low, value, high, band, TONES[row["status"]], number(row["observed"] / expected, 3))
