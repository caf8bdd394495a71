"""The command that works out survivability."""

from pathlib import Path
from typing import Annotated

from .analyses import Evidence, Plot, Seed, Time, figure_row, show_footer, with_intervals
from .app import Json, Set, answer, app, argument, option, read_overrides
from .terminal import Result, say, table


@app.command()
def survive(
    systems: Annotated[list[Path], argument("A SYSTEM file with modes, or several to compare.", "SYSTEM...")],
    fail: Annotated[str | None, option("The units that fail, with commas. Default: all.", "NAMES")] = None,
    failures: Annotated[int | None, option("Stop after this many failures.", "N")] = None,
    estimate: Annotated[bool, option("Search, even within the exact limit.", None, "--estimate")] = False,
    seed: Seed = 1,
    genome: Annotated[bool, option("Show the parametric genome.", None, "--genome")] = False,
    plot: Plot = None,
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Find how a multi-mode system degrades as its units fail."""
    from .. import api

    result = api.survive(
        *systems,
        fail=fail,
        failures=failures,
        estimate=estimate,
        seed=seed,
        plot=plot,
        time=time,
        campaign=campaign,
        overrides=read_overrides(assignments),
    )
    answer(result, as_json, lambda result: _show([result, *result["compared"]], genome))


def _show(results: list[Result], genome: bool) -> None:
    for result in results:
        _show_system(result)
        if genome:
            say("Success is the sum of these terms. With exclusive modes, those with several β drop out.")
            terms = result["genome"]["joint"]
            table(
                ["Factor", "Polynomial in P"],
                [(_factor(t["modes"]), _polynomial(t["coefficients"])) for t in terms],
            )
        table(
            with_intervals(result, "Mode", "Chance that it can run"),
            [
                figure_row(result, mode, f"modes/{mode}", p)
                for mode, p in (result["mode_reliability"] or {}).items()
            ],
        )
        show_footer(result)
    if len(results) > 1:
        say("Mean J, compared:")
        table(
            ["Case", *(Path(result["system"]).stem for result in results)],
            [[case, *(f"{r['cases'][case]['mean']:.4f}" for r in results)] for case in results[0]["cases"]],
        )


def _show_system(result: Result) -> None:
    say(
        f"{result['system']}: {result['units']} units, {len(result['modes'])} modes, "
        f"{result['failures']} failures; {result['method']}"
    )
    table(
        ["Case", "Least J", "Mean", "Greatest", "Triangular number"],
        [
            [
                name,
                *(f"{case[key]:.4f}" for key in ("min", "mean", "max")),
                "({:.4f}, {:.4f}, {:.4f})".format(*case["triangular"]),
            ]
            for name, case in result["cases"].items()
        ],
    )
    name, case = next(iter(result["cases"].items()))
    say(f"For {name} (--json has every case):")
    say(f"  worst order: {', '.join(case['worst_order'])}")
    say(f"  best order:  {', '.join(case['best_order'])}")
    for key, sentence in (
        ("quadrature_error", "The possibilistic figures are good to about {:.0e}."),
        ("mean_standard_error", "The standard error of a mean is at most {:.0e}."),
    ):
        if (error := max(case[key] for case in result["cases"].values())) > 1e-5:
            say(sentence.format(error))


def _factor(modes: list[str]) -> str:
    return " ".join(f"β({mode})" for mode in modes) or "1"


def _polynomial(coefficients: list[int]) -> str:
    terms = [f"{c:+}{' P' if k else ''}{f'^{k}' if k > 1 else ''}" for k, c in enumerate(coefficients) if c]
    return " ".join(terms) or "0"
