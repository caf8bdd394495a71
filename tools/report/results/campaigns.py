"""The page of a campaign."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from ...inputs.errors import counted
from .. import findings
from ..blocks import (
    Block,
    Cell,
    Command,
    Finding,
    Folded,
    Items,
    Page,
    Result,
    Section,
    Split,
    Table,
    Text,
)
from ..measured import measured_sentences
from ..numbers import hours, interval, number, precision_sentence
from ..subject import Subject
from ..timeline import timeline
from . import logs

if TYPE_CHECKING:
    from ...store.folder import Folder

_OUTCOMES = (
    "Masked (light grey): gone with no effect. Latent (dark grey): still there at the end, with no effect. "
    "Detected (green): caught, and no wrong output. Escaped (red): a wrong output got out. Missed (amber): "
    "it spoilt a result that was neither caught nor used. Coverage is the detected share of the last three."
)


def campaign_page(result: Result, subject: Subject, folder: "Folder") -> Page:
    estimates, validation = result["estimates"], result["validation"]
    is_modelled = result["mode"] == "random" and result["computer"] is not None
    predicted, curves, model_notes = _predictions(folder, result) if is_modelled else ({}, {}, [])
    departing = {(row["from"], row["to"]) for row in result["departures"]}
    summary = [f"Mission {each['mission']}: {each['cause']}." for each in result["violations"][:1]]
    if result["computer"] and not result["set_aside"]:
        rule = " Agreement with the model is a rule of the published policy, which --policy any sets aside."
        summary.append(
            findings.sentence(subject.named(result["reason"])) + rule * (result["verdict"] == "departs")
        )
    made_by = f"The missions were simulated by fdirlab {folder.manifest['fdirlab_version']}."
    kind = "a sweep of faults" if result["mode"] == "sweep" else f"random faults from seed {result['seed']}"
    return Page(
        "Fault campaign",
        _verdict(result, is_modelled),
        [*summary, *findings.qualifications(result)],
        {
            "Missions": f"{counted(result['missions'], 'mission')} of {hours(result['duration'])}",
            "Faults": f"{counted(result['faults'], 'fault')}: {kind}",
            "Precision": precision_sentence(result["precision"]) if result["precision"] else "",
        },
        [
            Section("violations", "Violations", [*_violations(result, subject, folder)]),
            *([logs.departures(validation, subject)] if is_modelled else []),
            findings.requirements(result, result["requirements"], result["violation_counts"]),
            *logs.measured(estimates, predicted, curves),
            Section("outcomes", "Faults and their outcomes", [*_outcomes(result)]),
            logs.states(estimates, subject, departing),
            *([logs.agreement(validation, subject)] if is_modelled else []),
            Section(
                "published", "Departures from the published chain", [*_published(result, subject, folder)]
            ),
            Section("measured", "Measured beside the log", [*_real_time(result)]),
        ],
        [Items([*map(subject.named, estimates["notes"]), *_service(result), *model_notes, made_by])],
        uses_rates=result["mode"] == "random",
    )


def _verdict(result: Result, is_modelled: bool) -> Text:
    text, tone = findings.verdict(result)
    if is_modelled and not result["set_aside"]:
        text += f", and the log {logs.VERBS[result['verdict']]} the as-built model"
        tone = tone if result["verdict"] == "agrees" else "open"
    if result["serial"] and result["serial"]["late"]:
        text += "; the board misses its response deadline"
    return Text(text, tone if result["passed"] else "bad")


def _violations(result: Result, subject: Subject, folder: "Folder") -> Iterator[Finding]:
    from ..logged_timeline import lead_up

    def evidence(violation: Result) -> Iterator[Block]:
        yield Text(f"Mission {violation['mission']}, at {hours(violation['time'])}: {violation['cause']}.")
        if subject.wording:
            yield timeline(lead_up(folder, violation, subject.wording), subject)
        yield Command(violation["replay"])
        if violation["scenario"]:
            yield Text("Shrunk to a minimal scenario:", "soft")
            yield findings.inject_command(violation["scenario"])

    for name, (first, *others) in findings.by_requirement(result["violations"]).items():
        more = [
            Folded(f"Mission {each['mission']}, at {hours(each['time'])}", [*evidence(each)])
            for each in others
        ]
        folded = [Folded(f"The next {counted(len(more), 'violation')} of {name}", more)] if more else []
        yield Finding(f"{name}: {first['title']}", "bad", [*evidence(first), *folded])


def _outcomes(result: Result) -> Iterator[Block]:
    kinds = result["estimates"]["by_kind"]
    if result["spacecraft"]:
        yield Table(("Fault", "Times struck"), [(name, f"{row['faults']:,}") for name, row in kinds.items()])
        return
    rows: list[Sequence[Cell]] = [
        (
            kind,
            Split(row["outcomes"]),
            *(f"{count:,}" for count in row["outcomes"].values()),
            "" if row["coverage"]["value"] is None else interval(row["coverage"]),
            "" if row["latency"]["value"] is None else hours(row["latency"]["value"]),
        )
        for kind, row in kinds.items()
    ]
    yield Table(("Kind", "Shares", *map(str.title, result["outcomes"]), "Coverage, 95 %", "Latency"), rows)
    yield Text(_OUTCOMES * bool(rows), "soft")
    if (escaped := result["outcomes"].get("escaped")) and "R1" not in result["violation_counts"]:
        yield Text(
            f"The {counted(escaped, 'fault')} that escaped broke no requirement: each spoilt every running "
            "channel alike, or came on top of another fault or of a reload, so no comparison could see it.",
            "soft",
        )


def _service(result: Result) -> Iterator[str]:
    if totals := result["estimates"]["totals"]:
        held = "; a rollback holds the output even in an up state" * (result["computer"] == "dual")
        yield (
            "Delivered service is the share of frames with a right output on time, outside safe mode. "
            f"Of {totals['frames']:,} frames, {totals['wrong_outputs']:,} gave a wrong output, "
            f"and {totals['held_outputs']:,} gave none on time{held}."
        )


def _published(result: Result, subject: Subject, folder: "Folder") -> Iterator[Block]:
    from ...estimators.models.departures import KINDS
    from ...estimators.models.design import design_of

    if not (published := result["published"]) or result["mode"] != "random":
        return
    yield Text(
        "The published chain simplifies the algorithm, so faithful firmware departs from it, and this "
        "does not count against the verdict."
    )
    rows = published["departures"]
    counts = Counter(row["kind"] for row in rows)
    reasons = [(kind, subject.named(why), f"{counts[kind]:,}") for kind, why in KINDS.items() if counts[kind]]
    yield Table(("Kind", "Why faithful firmware departs", "Rows"), reasons)
    if rows:
        yield Folded("The rows that depart", [logs.compared(rows, published["margin"], subject)])
    else:
        yield Text(f"{published['verdict'].title()}: {subject.named(published['reason'])}.")
    values = design_of(folder).published_params().model_dump()
    spelt = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
    yield Text(f"Its parameters, read from this campaign: {spelt}.", "soft")


def _real_time(result: Result) -> Iterator[Block]:
    yield from (Text(text, "bad" if is_bad else "") for text, is_bad in measured_sentences(result))
    if serial := result["serial"]:
        rows = [(event, f"{time:,}") for event, time in serial["longest_by_event_us"].items()]
        yield Table(("Event", "Longest response, µs"), rows)
        yield Text(
            "These are real times, taken on the host: they include the line, the adapter and the host's own "
            "delays. They do not enter the log.",
            "soft",
        )


def _predictions(
    folder: "Folder", result: Result
) -> tuple[dict[str, dict[str, str]], logs.Curves, list[str]]:
    """Each model's figures and curves, and the notes on them."""
    from ...estimators.models.catalogue import AS_BUILT, PUBLISHED, Model
    from ...estimators.models.design import design_of

    design, figures, curves = design_of(folder), {}, {}
    for name in (AS_BUILT, PUBLISHED) if result["published"] else (AS_BUILT,):
        curves[name], mttf = _predict(name, design.model_dump_json())
        figures[name] = {
            "availability": number(curves[name]["readiness"][0]),
            "reliability": number(curves[name]["reliability"][-1]),
            "readiness": number(curves[name]["readiness"][1]),
            "mttf": hours(mttf),
        }
    return figures, curves, Model(AS_BUILT, design=design).notes()


@lru_cache(maxsize=16)
def _predict(model: str, design_json: str) -> tuple[Mapping[str, list[float]], float]:
    """Solve a model for a design.

    The slowest part of a page, and the same for every seed and firmware that a script tries.
    """
    from ...estimators.chains import solver
    from ...estimators.chains.figures import mission_figures
    from ...estimators.logs.estimate import CURVE_STEPS
    from ...estimators.models.catalogue import Model
    from ...estimators.models.design import Design

    design = Design.model_validate_json(design_json)
    chain = Model(model, design=design).chain()
    down = chain.down()
    curve = mission_figures(chain, down, design.duration, CURVE_STEPS)
    # A demand as long as the mission can only begin at its start.
    curve["readiness"].append(curve["reliability"][-1])
    return curve, solver.mean_time_to(chain.rates, chain.initial, down)
