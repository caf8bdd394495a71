"""Choosing redundancy, and sharing out a reliability budget."""

from typing import TYPE_CHECKING, Any

from .arguments import Overrides, PathLike
from .evidence import SystemStudy
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ..estimators.structure.system import System


def redundancy(
    file: PathLike,
    *,
    time: float | str | None = None,
    plot: PathLike | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Choose a redundancy scheme that meets the required reliability within the limits on resources.

    Args:
        file: A SYSTEM file with a table [redundancy].
        time: The mission time, in place of the file's.
        plot: A .png, .svg or .pdf file in which the schemes are drawn.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.

    Returns:
        `options` gives each scheme's reliability, the resources that it needs, and the limits that it
        `breaks`. `chosen` is the scheme to use, or None if none will do; `remedies` then lists changes that
        would make one do. `required` and `limits` repeat what was asked for.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    from ..estimators.redundancy.schemes import Redundancy
    from ..report.results.redundancy import choice_page

    page = Report(redundancy, locals())

    def figures(system: "System") -> dict[str, float]:
        choice = Redundancy(system)
        return {f"options/{option.name}": choice.reliability(option) for option in choice.options}

    plot = output_path(plot, "--plot", PICTURES, file)
    study = SystemStudy(file, time, campaign, overrides)
    system = study.system
    result = {
        "file": system.source,
        "time": system.hours,
        **Redundancy(system).result(),
        **study.carry(figures),
    }
    result["notes"] = system.notes_on_independence()
    if system.keys.works is not None:
        result["notes"].append("Every unit is taken as needed; `works` plays no part here.")
    chosen, intervals = result["chosen"], result.get("intervals")
    if chosen and intervals and intervals[f"options/{chosen['name']}"]["low"] < result["required"]:
        result["notes"].append("Take care: at the low end of its interval, the chosen scheme falls short.")
    if plot:
        from ..report import plots

        write(plot, plots.picture(plots.schemes, result, plot.suffix))
    return page.write(result, choice_page, system)


def allocate(
    file: PathLike,
    *,
    time: float | str | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Share a series system's failure budget among its units, and find the parallel sections that each needs.

    Args:
        file: A SYSTEM file with a table [allocation].
        time: The mission time, in place of the file's.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.

    Returns:
        Each row of `units` has the unit's `share` of the budget, the reliability `required` of it, the number
        of parallel sections that it needs (`multiplicity`), and the `reliability` that they reach. `unmet`
        names the units that cannot meet their share. `required` and `reliability` are also given for the
        whole system.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    from ..estimators.redundancy import allocation
    from ..report.results.redundancy import allocation_page

    page = Report(allocate, locals())

    def figures(system: "System") -> dict[str, float | None]:
        rows = [row for row in allocation.allocate(system)["units"] if row["reliability"] is not None]
        return {
            f"units/{r['unit']}/{key}": r[key]
            for r in rows
            for key in ("section_reliability", "multiplicity")
        }

    study = SystemStudy(file, time, campaign, overrides)
    system = study.system
    notes = system.notes_on_independence(counts_coverage=True)
    result = {
        "file": system.source,
        "time": system.hours,
        **allocation.allocate(system),
        "notes": notes,
    } | study.carry(figures)
    return page.write(result, allocation_page, system)
