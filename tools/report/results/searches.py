"""The pages of `check`, `explore`, `shrink` and `mutants`."""

from collections.abc import Iterator

from ...inputs.errors import counted
from .. import findings
from ..blocks import Block, Cell, Heading, Items, Page, Result, Section, Table, Text
from ..numbers import fault_sequence, point_name
from ..subject import Subject
from ..verdicts import headline, proof_sentences

LOSSES = {
    "limits": "Limits of the architecture, which break no requirement",
    "avoidable": "Losses that break no requirement, but that the reference firmware avoids",
}


def exploration_page(result: Result, subject: Subject) -> Page:
    coverage = result["coverage"]
    logged = ", ".join(map(subject.named, coverage["logged_states"]))
    covered: list[Block] = [
        depths(coverage),
        Table(
            ("Kind of fault", "Targets"),
            [(kind, ", ".join(each)) for kind, each in coverage["faults"].items()],
        ),
        Table(
            ("Injection point", "Sequences"),
            [(point_name(point), f"{sum(kinds.values()):,}") for point, kinds in coverage["points"].items()],
        ),
        Text(f"States reached: {logged}.", "soft"),
    ]
    search = f"{counted(result['sequences'], 'sequence')} of up to {counted(result['depth'], 'fault')}"
    tested = {"Search": search, "Kinds of fault": ", ".join(coverage["faults"]) or "none"}
    return _page("Search of fault sequences", result, subject, tested, covered)


def stage_result(stage: Result) -> Text:
    if stage["passed"] is None:
        return Text("", "soft")
    if not stage["passed"]:
        return Text("FAILED", "bad")
    return Text("passed", "good") if stage["complete"] else Text("unfinished", "open")


def check_page(result: Result, subject: Subject) -> Page:
    stages = result["stages"]
    rows = [(stage["name"], stage_result(stage), stage["covered"]) for stage in stages]
    ran = ", ".join(stage["name"] for stage in stages if stage["passed"] is not None)
    tested = {"Stages run": ran, "Kinds of fault": ", ".join(result["kinds"]) or "none"}
    return _page("Firmware check", result, subject, tested, [Table(("Stage", "Result", "Covered"), rows)])


def _page(kind: str, result: Result, subject: Subject, tested: dict[str, str], covered: list[Block]) -> Page:
    verdict, warnings = findings.verdict(result), result.get("fdir_warnings", ())
    summary = [*(_cause(each) for each in result["violations"][:1]), *proof_sentences(result)]
    is_proved = result["verdict"] == "proved"
    if result["passed"]:
        text = headline(result | {"untested": ()})
        verdict = Text(findings.capital(text), verdict.tone if is_proved else "open")
        summary += result["notes"] * (not result["complete"])
    if warnings:
        summary.append(f"The FDIR design has {counted(len(warnings), 'warning')}.")
    met = "met" if is_proved else "not broken so far"
    aim = "This looks for violations and gives no probability of meeting one."
    return Page(
        kind,
        verdict,
        [*summary, *findings.qualifications(result)],
        tested,
        [
            findings.violations(result["violations"], subject),
            findings.fdir_warnings(warnings, subject),
            Section("losses", "Losses of service", [*_losses(result, subject)]),
            findings.requirements(result, result["requirements"], met=met),
            Section("coverage", "What was covered", covered),
        ],
        [Items([aim, *result["notes"]]), Heading("Not covered"), Items(result["left_out"])],
        # Only a check draws random missions.
        uses_rates="stages" in result,
    )


def _cause(violation: Result) -> str:
    return f"“{violation['title']}” does not hold after {fault_sequence(violation['faults'])}."


def depths(coverage: Result) -> Table:
    rows = [
        [f"{row[key]:,}" for key in ("depth", "points", "sequences", "states")] for row in coverage["depths"]
    ]
    return Table(("Faults", "Injection points", "Sequences simulated", "New states"), rows)


def _losses(result: Result, subject: Subject) -> Iterator[Block]:
    for key, title in LOSSES.items():
        if result[key]:
            yield Heading(title)
        for loss in result[key]:
            yield Text(f"{findings.capital(loss['cause'])}: {fault_sequence(loss['faults'])}.")
            yield from findings.scenario(loss["scenario"], subject)


def shrunk_page(result: Result, subject: Subject, source: str) -> Page:
    found = result["violations"]
    broken = ", ".join(findings.by_requirement(found))
    return Page(
        "Minimal scenarios",
        Text(f"The firmware breaks {broken}", "bad")
        if found
        else Text("This mission breaks no requirement", "good"),
        [*map(_cause, found)] or ["There is nothing to shrink."],
        {"Mission": f"{source}, with {counted(result['faults'], 'fault')}"},
        [findings.violations(found, subject)],
        [Text("Each scenario keeps only the faults that its violation needs. No fault rate plays a part.")],
        uses_rates=False,
    )


def mutants_page(result: Result, subject: Subject, depth: int) -> Page:
    rows, table = result["mutants"], mutants(result)
    missed = [f"{row['name']}: {row['mistake']}" for row in rows if not row["caught"]]
    explained = [(*cells, row["mistake"]) for row, cells in zip(rows, table.rows, strict=True)]
    verdict = f"The check catches {len(rows) - len(missed)} of {counted(len(rows), 'mutant')}"
    return Page(
        "Mutation test",
        Text(verdict, "bad" if missed else "good"),
        ["A mutant is the reference firmware with one known mistake."],
        {
            "Computers": ", ".join(dict.fromkeys(row["computer"] for row in rows)),
            "Method": f"fdirlab check on each mutant, to depth {depth}",
        },
        [
            Section("violations", "Mutants that were missed", [Items(missed)]),
            Section("figures", "Each mutant", [Table((*table.header, "Its mistake"), explained)]),
        ],
        [Text("This tests fdirlab's own check. It says nothing of mistakes that no mutant makes.")],
    )


def mutants(result: Result) -> Table:
    def cells(row: Result) -> tuple[Cell, ...]:
        if not row["caught"]:
            return row["name"], Text("none", "bad"), ""
        found = row[row["by"]]
        return row["name"], row["stage"], f"{found['requirement']}: {fault_sequence(found['faults'])}"

    return Table(("Mutant", "Stage that catches it", "Violation"), [*map(cells, result["mutants"])])


def caught(result: Result) -> Text:
    count = sum(row["caught"] for row in result["mutants"])
    return Text(f"{count} of {len(result['mutants'])} caught", "good" if result["passed"] else "bad")
