"""The page of one mission, for `inject`, `replay` and `navigate`."""

from collections.abc import Iterator

from ...inputs.errors import counted
from .. import findings
from ..blocks import Block, Figure, Finding, Page, Result, Section, Table, Text, Tone
from ..measured import measured_sentences
from ..numbers import fixed, hours, number
from ..subject import Subject
from ..svg import image
from ..timeline import timeline

_AXES = ("x, km", "y, km", "z, km", "vx, m/s", "vy, m/s", "vz, m/s")
_TONES: dict[str, Tone] = {"operational": "good", "partial": "open", "failed": "bad"}


def mission_page(result: Result, subject: Subject, source: str, orbit: bytes | None = None) -> Page:
    """Make the page of one mission.

    `source` says where the faults came from, and `orbit` is the plot of a navigation mission.
    """
    verdict, is_replay = findings.verdict(result), "mission" in result
    measured = measured_sentences(result)
    summary = [findings.sentence(each["cause"]) for each in result["violations"][:1]]
    summary += [f"Not as expected: {unmet}." for unmet in result["unmet"]]
    summary += [findings.sentence(text) for text, is_bad in measured if is_bad]
    if not result["passed"] and not result["violations"]:
        late = "The board misses its response deadline"
        verdict = Text("The scenario does not end as expected" if result["unmet"] else late, "bad")
    elif "status" in result and result["passed"]:
        tone = verdict.tone if result["status"] == "operational" else "open"
        verdict = Text(f"{verdict.text}; navigation: {result['status']}", tone)
    if "status" in result:
        summary.append(_status(result).text + ".")
    broken = [
        Finding(f"{name}: {first['title']}", "bad", [Text(_when(first, len(others)))])
        for name, (first, *others) in findings.by_requirement(result["violations"]).items()
    ]
    plot = [Figure([image(orbit, "Residuals and errors over the orbit")])] if orbit else []
    scripted = "The faults are those of the scenario, so no fault rate plays a part."
    return Page(
        "Mission of a campaign" if is_replay else "Scenario",
        verdict,
        [*summary, *findings.qualifications(result)],
        {
            "Mission": f"{source}, lasting {hours(result['timeline'][-1]['time'])}",
            "Faults": counted(len(result["faults"]), "fault"),
        },
        [
            Section("violations", "Violations", broken),
            Section("timeline", "Timeline", [timeline(result["timeline"], subject)]),
            Section("navigation", "Navigation", [*navigation(result), *plot] if "status" in result else []),
            Section("figures", "Figures", [_figures(result), *(Text(text) for text, _ in measured)]),
            findings.requirements(result, subject.wording.requirements if subject.wording else {}),
        ],
        [
            Text(
                "This is one mission. It shows what can happen, and not how likely that is. "
                + scripted * (not is_replay)
            )
        ],
        uses_rates=is_replay,
    )


def _when(violation: Result, others: int) -> str:
    more = f" It was broken {counted(others, 'more time')}." * bool(others)
    return f"At {hours(violation['time'])}: {violation['cause']}.{more}"


def _figures(result: Result) -> Table:
    rows = [
        (title, number(result[key]))
        for key, title in (("availability", "Availability"), ("service", "Delivered service"))
        if result[key] is not None
    ]
    if "frames" in result:
        counts = {"frames": "Frames", "wrong_outputs": "Wrong outputs", "held_outputs": "Held outputs"}
        rows += [(title, f"{result[key]:,}") for key, title in counts.items()]
    else:
        rows.append(("Time down", hours(result["downtime"])))
    return Table(("In this mission", "Value"), rows)


def navigation(result: Result) -> Iterator[Block]:
    if result["error"]:
        columns = zip(
            _AXES, result["offset"], result["error"], result["sigma"], result["limits"], strict=True
        )
        rows = [
            (
                axis,
                fixed(offset),
                fixed(error, sign="+"),
                "unobservable" if sigma is None else number(sigma, 2),
                "yes" if abs(error) <= limit else Text("no", "bad"),
            )
            for axis, offset, error, sigma, limit in columns
        ]
        yield Table(("Axis", "Fitted offset", "Error", "Sigma", "Within the limit"), rows)
    yield from (Text(f"Unobservable: {direction}") for direction in result["unobservable"])
    yield from map(Text, result["notes"])
    yield _status(result)


def _status(result: Result) -> Text:
    safe = ", in safe mode" if result["safe_mode"] else ""
    text = f"Navigation {result['status']}{safe}: {result['reason']}; rank {result['rank']}"
    return Text(text, _TONES[result["status"]])
