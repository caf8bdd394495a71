"""Choosing redundancy, and sharing out a reliability budget."""

from typing import TYPE_CHECKING, Any

from .arguments import Overrides, PathLike
from .evidence import SystemStudy
from .outputs import PICTURES, output_path, write

if TYPE_CHECKING:
    from ..estimators.structure.system import System


def redundancy(
    file: PathLike,
    *,
    time: float | str | None = None,
    plot: PathLike | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
) -> dict[str, Any]:
    """The scheme that meets the reliability within the limits. `chosen` is None if there is none."""
    from ..estimators.redundancy.schemes import Redundancy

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
    return result


def allocate(
    file: PathLike,
    *,
    time: float | str | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
) -> dict[str, Any]:
    """Each unit's share of a series system's failure budget, and the parallel sections that meet it."""
    from ..estimators.redundancy import allocation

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
    return {
        "file": system.source,
        "time": system.hours,
        **allocation.allocate(system),
        "notes": notes,
    } | study.carry(figures)
