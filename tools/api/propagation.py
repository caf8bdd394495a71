"""Fault propagation along links and over shared buses."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import Overrides, PathLike
from .evidence import SystemStudy
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ..estimators.structure.system import System


def propagate(
    system: PathLike,
    *,
    start: str | None = None,
    end: str | None = None,
    spread: float = 0.2,
    seed: int = 1,
    against: PathLike | None = None,
    plot: PathLike | None = None,
    time: float | str | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Find the weakest path along which a fault can spread, and the units that share a cause of failure.

    Args:
        system: A SYSTEM file with links between units, or with units that can latch up on one bus.
        start: The unit at which paths must start.
        end: The unit at which paths must end.
        spread: The share by which each value is varied, to see whether the weakest path stays the same.
        seed: The seed of those variations.
        against: The folder of a campaign of this same system, against which the bus figures are checked.
        plot: A .png, .svg or .pdf file in which the system's graph is drawn.
        time: The mission time, in place of the file's.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.

    Returns:
        `weakest_path` and its `path_reliability`; how they change under `radiation` and under `variation`;
        and a `ranking` of the units. These are None if the file has no links. `shared_causes` lists what the
        buses can fail together, and `mitigations` the probability of failure under each remedy. `against` is
        there if it was asked for.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    from ..estimators.propagation.buses import mitigations, shared_buses, shared_causes
    from ..estimators.propagation.paths import Paths
    from ..report.results.propagation import propagation_page

    page = Report(propagate, locals())
    if not 0 <= spread < 1 or seed < 0:
        raise InputError("--spread takes a share below 1, like 0.2, and --seed a number that is not negative")
    plot = output_path(plot, "--plot", PICTURES, system)
    study = SystemStudy(system, time, campaign, overrides)
    model, buses = study.system, shared_buses(study.system)
    if not model.links and not buses:
        raise InputError(model.source, "give links between units, or put units that can latch up on one bus")
    paths = Paths(model, start, end) if model.links or start or end else None
    result: dict[str, Any] = {
        "system": model.source,
        "time": model.hours,
        **dict.fromkeys(("weakest_path", "path_reliability", "radiation", "variation", "ranking")),
        "shared_causes": shared_causes(model),
        "mitigations": mitigations(model) if buses else None,
        "notes": _notes(model, bool(buses)),
    }
    if paths:
        weights = paths.weights(model)
        path = paths.weakest(weights)
        result |= paths.describe(path, weights) | {
            "radiation": paths.under_radiation(path, weights),
            "variation": paths.under_variation(path, weights, spread, seed),
            "ranking": paths.ranking(),
        }

    def figures(varied: "System") -> dict[str, float]:
        found = {}
        if paths:
            weights = paths.weights(varied)
            found["path_reliability"] = paths.describe(paths.weakest(weights), weights)["path_reliability"]
        for name, readings in mitigations(varied).items() if buses else ():
            found |= {f"mitigations/{name}/{reading}": value for reading, value in readings.items()}
        return found

    result |= study.carry(figures)
    if against is not None:
        result["against"] = _against(against, model, result)
    if plot:
        from ..report.plots import picture
        from ..report.propagation_graph import draw

        write(plot, picture(lambda figure, _: draw(figure, model, result), result, plot.suffix))
    return page.write(result, propagation_page, model)


def _notes(system: "System", has_buses: bool) -> list[str]:
    notes = system.notes_on_buses()
    if has_buses and system.keys.works is None:
        notes.append("The file has no `works`, so the system fails when it loses every unit of a bus.")
    if has_buses and system.keys.mitigation.model_fields_set != {"immune_factor", "trip_coverage"}:
        notes.append(
            "Immune parts and the current trip are taken as perfect, unless [mitigation] says otherwise."
        )
    return notes


def _against(campaign: PathLike, system: "System", result: dict[str, Any]) -> dict[str, Any]:
    from ..estimators.structure.campaign_inputs import Campaign

    if not result["mitigations"] or system.hours is None:
        raise InputError(system.source, "--against needs a shared bus and a mission time")
    seen = Campaign(Path(campaign)).unreliability(system.hours)
    verdicts = {}
    for reading, value in result["mitigations"]["none"].items():
        ends = result.get("intervals", {}).get(f"mitigations/none/{reading}", {"low": value, "high": value})
        verdicts[reading] = (
            "agrees" if ends["low"] <= seen["high"] and seen["low"] <= ends["high"] else "departs"
        )
    return {"failure_probability": seen, **verdicts}
