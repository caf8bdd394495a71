"""The page of `survive`, and the tables that it shares with the terminal."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

from markupsafe import Markup

from ..blocks import Block, Figure, Folded, Heading, Page, Result, Section, Table, Text
from ..charts import Line, line_chart
from ..numbers import fixed
from ..subject import Subject
from ..svg import SERIES
from .analyses import assumptions, figure_row, with_intervals

if TYPE_CHECKING:
    from ...estimators.structure.system import System

_MEASURE = (
    "F is the chance that every demanded mode can run. For one order of failures, the survivability J is "
    "the mean of F as the units fail one after another. The twelve cases differ in how modes are demanded."
)


def survivability_page(result: Result, subject: Subject, systems: Sequence["System"]) -> Page:
    results = [result, *result["compared"]]
    first, *others = result["cases"]
    means = ", ".join(f"{fixed(each['cases'][first]['mean'])} for {_name(each)}" for each in results)
    is_estimate = any(each["method"] == "estimate" for each in results)
    blocks: list[Block] = [*comparison(results)]
    given: list[Block] = []
    for each, system in zip(results, systems, strict=True):
        heading = [Heading(each["system"])] * (len(results) > 1)
        blocks += [*heading, *cases(each), modes(each), Folded("The parametric genome", [*genome(each)])]
        given += [*heading, *assumptions(each, system=system)]
    caption = "Solid: the mean over the orders of failure. Dashed: the best order. Dotted: the worst."
    return Page(
        "Survivability",
        Text(f"Mean survivability: {means}", "open" if is_estimate else ""),
        [f"That is for the case {first}. {_MEASURE}", "These are estimates, from a search." * is_estimate],
        {_name(each): extent(each) for each in results},
        [
            Section(
                "degradation",
                "Degradation as units fail",
                [
                    Figure([_chart(results, first)], caption),
                    Folded("The other cases", [Figure([_chart(results, case) for case in others])]),
                ],
            ),
            Section("figures", "Figures", blocks),
        ],
        [
            Text("Every order of failures counts alike, so the survivability depends on no failure rate."),
            *given,
        ],
    )


def _name(result: Result) -> str:
    return Path(result["system"]).stem


def extent(result: Result) -> str:
    size = f"{result['units']} units, {len(result['modes'])} modes"
    return f"{size}, {result['failures']} failures; {result['method']}"


def _chart(results: Sequence[Result], case: str) -> Markup:
    lines = [
        Line(
            _name(each) * (key == "mean"),
            [*enumerate(each["cases"][case]["trajectories"][key])],
            colour,
            dashes,
        )
        for each, colour in zip(results, cycle(SERIES))
        for key, dashes in (("mean", "none"), ("max", "6 4"), ("min", "2 3"))
    ]
    return line_chart(case, "failed units", "F, the chance of success", lines)


def cases(result: Result) -> Iterator[Block]:
    yield Table(
        ["Case", "Least J", "Mean", "Greatest", "Triangular number"],
        [
            [
                name,
                *(fixed(case[key]) for key in ("min", "mean", "max")),
                f"({', '.join(map(fixed, case['triangular']))})",
            ]
            for name, case in result["cases"].items()
        ],
    )
    name, case = next(iter(result["cases"].items()))
    yield Text(f"For {name} (--json has every case):")
    yield Text(f"  worst order: {', '.join(case['worst_order'])}")
    yield Text(f"  best order:  {', '.join(case['best_order'])}")
    for key, sentence in (
        ("quadrature_error", "The possibilistic figures are good to about {:.0e}."),
        ("mean_standard_error", "The standard error of a mean is at most {:.0e}."),
    ):
        if (error := max(case[key] for case in result["cases"].values())) > 1e-5:
            yield Text(sentence.format(error))


def modes(result: Result) -> Table:
    chances = result["mode_reliability"] or {}
    rows = [figure_row(result, mode, f"modes/{mode}", chance) for mode, chance in chances.items()]
    return Table(with_intervals(result, "Mode", "Chance that it can run"), rows)


def genome(result: Result) -> Iterator[Block]:
    yield Text("Success is the sum of these terms. With exclusive modes, those with several β drop out.")
    rows = [(_factor(term["modes"]), _polynomial(term["coefficients"])) for term in result["genome"]["joint"]]
    yield Table(["Factor", "Polynomial in P"], rows)


def comparison(results: Sequence[Result]) -> Iterator[Block]:
    if len(results) > 1:
        yield Text("Mean J, compared:")
        yield Table(
            ["Case", *map(_name, results)],
            [[case, *(fixed(r["cases"][case]["mean"]) for r in results)] for case in results[0]["cases"]],
        )


def _factor(modes: list[str]) -> str:
    return " ".join(f"β({mode})" for mode in modes) or "1"


def _polynomial(coefficients: list[int]) -> str:
    terms = [f"{c:+}{' P' if k else ''}{f'^{k}' if k > 1 else ''}" for k, c in enumerate(coefficients) if c]
    return " ".join(terms) or "0"
