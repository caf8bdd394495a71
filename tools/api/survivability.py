"""Survivability of a system with several modes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import Names, Overrides, PathLike, as_names
from .evidence import SystemStudy
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ..estimators.structure.system import System


def survive(
    system: PathLike,
    *others: PathLike,
    fail: Names = None,
    failures: int | None = None,
    estimate: bool = False,
    seed: int = 1,
    plot: PathLike | None = None,
    time: float | str | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Measure how much of a system's capability survives as its units fail one after another.

    Args:
        system: A SYSTEM file with modes.
        *others: Further SYSTEM files to compare with it.
        fail: The units that fail. By default all of them do.
        failures: The number of failures after which to stop.
        estimate: Whether to search the orders of failure, even if the system is small enough to solve
            exactly.
        seed: The seed of that search.
        plot: A .png, .svg or .pdf file in which the trajectories are drawn.
        time: The mission time, in place of the file's.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.

    Returns:
        `cases` gives, for each of the twelve cases, the `min`, `mean` and `max` over the orders of failure,
        with the worst and the best order. `method` says whether these are exact. `genome` is the system's
        parametric genome, and `mode_reliability` the probability that each mode can run, if every unit has a
        figure. `compared` lists the same results for the other systems.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    from ..estimators.survivability.cases import survivability
    from ..report.results.survivability import survivability_page

    page = Report(survive, locals())
    if seed < 0:
        raise InputError("--seed", f"cannot be negative, but is {seed}")
    files: Sequence[PathLike] = (system, *others)
    plot = output_path(plot, "--plot", PICTURES, *files)
    studies, results = [SystemStudy(file, time, campaign, overrides) for file in files], []
    for study in studies:
        modes = _mode_reliability(study.system)
        carried = study.carry(lambda varied: {f"modes/{k}": v for k, v in _mode_reliability(varied).items()})
        result = survivability(study.system, as_names(fail), failures, estimate, seed)
        result["notes"] += study.system.notes_on_independence()
        results.append(result | {"mode_reliability": modes or None} | carried)
    result = results[0] | {"compared": results[1:]}
    if plot:
        from ..report import plots

        write(plot, plots.picture(plots.trajectories, result, plot.suffix))
    return page.write(result, survivability_page, [study.system for study in studies])


def _mode_reliability(system: "System") -> dict[str, float]:
    """The probability that each mode can run, if every unit has a figure."""
    from ..estimators.trees.of_system import system_tree

    if any(unit.lost is None for unit in system.units.values()):
        return {}
    return {mode: 1 - system_tree(system, gate).probability() for mode, gate in system.modes.items()}
