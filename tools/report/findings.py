"""The parts of a page that judge firmware: the verdict, the violations and the table of requirements."""

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence

from ..inputs.errors import counted
from .blocks import Block, Command, Finding, Folded, Result, Section, Table, Text
from .numbers import fault_sequence
from .subject import Subject
from .terms import policy_sentence, waiver_sentence
from .timeline import timeline


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return text and capital(text) + "." * (not text.endswith("."))


def verdict(result: Result) -> Text:
    """Word the verdict on firmware."""
    if broken := by_requirement(result["violations"]):
        return Text(f"The firmware breaks {', '.join(result.get('violation_counts', broken))}", "bad")
    waived = any(waiver["broken"] for waiver in result["waivers"])
    which = "All tested requirements" if result["untested"] else "All requirements"
    return Text(f"{which} are met{' or waived' * waived}", "open" if waived else "good")


def qualifications(result: Result) -> list[str]:
    """Return the sentences that belong with any verdict."""
    untested = ", ".join(result.get("untested", ()))
    return [
        *(f"Warning: {warning}." for warning in result.get("warnings", ())),
        *map(waiver_sentence, result["waivers"]),
        policy_sentence(result),
        f"Not tested by any fault here: {untested}." if untested and not result["violations"] else "",
    ]


def requirements(
    result: Result, titles: Mapping[str, str], counts: Mapping[str, int] | None = None, met: str = "met"
) -> Section:
    """Make the table of requirements. `counts` has the times that each was broken, if that is known."""
    broken = {each["requirement"] for each in result["violations"]}
    waived = {waiver["requirement"] for waiver in result["waivers"] if waiver["broken"]}

    def status(name: str) -> Text:
        if name in broken:
            return Text(f"broken {counted(counts[name], 'time')}" if counts else "broken", "bad")
        if name in waived:
            return Text("broken, waived", "open")
        if name in result["untested"]:
            return Text("not tested", "soft")
        return Text(met, "good" if met == "met" else "")

    rows = [(name, title, status(name)) for name, title in titles.items()]
    return Section("requirements", "Requirements", [Table(("Name", "Requirement", "Result"), rows)])


def violations(found: Sequence[Result], subject: Subject) -> Section:
    """Show minimal scenarios: the first for each requirement in full, and the others folded."""
    findings = []
    for name, (first, *others) in by_requirement(found).items():
        more = [
            Folded(f"Also broken by {fault_sequence(each['faults'])}", [*_evidence(each, subject)])
            for each in others
        ]
        findings.append(Finding(f"{name}: {first['title']}", "bad", [*_evidence(first, subject), *more]))
    return Section("violations", "Violations", findings)


def by_requirement(found: Sequence[Result]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for each in found:
        groups.setdefault(each["requirement"], []).append(each)
    return groups


def _evidence(violation: Result, subject: Subject) -> Iterator[Block]:
    yield Text(f"Broken by {fault_sequence(violation['faults'])}: {violation['cause']}.")
    yield timeline(violation["timeline"], subject, violation["requirement"])
    if violation.get("scenario"):
        yield inject_command(violation["scenario"])


def inject_command(scenario: str) -> Command:
    return Command(f"fdirlab inject {shlex.quote(scenario)}")


def scenario(path: str | None, subject: Subject, title: str = "Timeline") -> list[Block]:
    """Return the folded timeline of a scenario file that a result names, if it was written."""
    if path is None or path not in subject.timelines:
        return []
    return [Folded(title, [timeline(subject.timelines[path], subject), inject_command(path)])]


def fdir_warnings(warnings: Collection[Result], subject: Subject) -> Section:
    blocks: list[Block] = []
    for each in warnings:
        blocks += [Text(each["text"], "open"), *scenario(each["scenario"], subject)]
    return Section("warnings", "Warnings about the FDIR design", blocks)
