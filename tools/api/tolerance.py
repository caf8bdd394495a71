"""The indicators of fault tolerance."""

from typing import Any

from ..inputs import InputError
from .arguments import Overrides, PathLike
from .evidence import SystemStudy
from .missions import navigate
from .reports import Report

_FAILURE_PROBABILITIES = {"astro1": 0.1, "astro2": 0.1, "vertical": 0.2, "altimeter": 0.3}


def tolerance(
    system: PathLike | None = None,
    *,
    time: float | str | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Count how many failures of its units a system survives, and name its single points of failure.

    Args:
        system: A SYSTEM file. Without one, the built-in navigation system is simulated with each set of its
            sensors dead.
        time: The mission time, in place of the file's. It needs `system`.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        report: An .html file to which the result is also written as a page.

    Returns:
        Of the system's `units`, `single_tolerated` can each fail alone without failing it, and `coefficient`
        is their share. `single_points` names the others. `max_tolerated` is the most failures that the system
        can survive, and `min_fatal` the fewest that can fail it. `conditional` is the probability of
        surviving, given exactly one failure.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    from ..report.results.trees import tolerance_page

    page = Report(tolerance, locals())
    if system is None:
        if time is not None or campaign is not None:
            raise InputError("--time and --campaign need a SYSTEM file")
        return page.write(_by_simulation(dict(overrides or {})), tolerance_page, None)
    study = SystemStudy(system, time, campaign, overrides)
    return page.write(_of_file(study), tolerance_page, study.system)


def _of_file(study: SystemStudy) -> dict[str, Any]:
    from ..estimators.structure.diagram import Diagram
    from ..estimators.structure.tolerance import system_indicators

    system = study.system
    diagram = Diagram.build(system.source, system.gates, [system.works()])
    return {
        "system": system.source,
        **system_indicators(system, diagram),
        "notes": system.notes_on_independence(),
        **study.carry(lambda varied: {"conditional": system_indicators(varied, diagram)["conditional"]}),
    }


def _by_simulation(overrides: dict[str, Any]) -> dict[str, Any]:
    from ..estimators.structure.indicators import indicators

    chances, notes = {}, []
    for sensor, usual in _FAILURE_PROBABILITIES.items():
        key = f"failure_probability.{sensor}"
        chances[sensor] = chance = overrides.pop(key, usual)
        if isinstance(chance, bool) or not isinstance(chance, (int, float)) or not 0 <= chance <= 1:
            raise InputError("--set", key, "should be a number from 0 to 1")

    def works(failed: frozenset[str]) -> bool:
        orbit = navigate(fail=sorted(failed), overrides=overrides)
        if orbit["status"] != "operational":
            return False
        # An error that is within its limit only by the luck of the noise does not count.
        axes = zip(orbit["sigma"], orbit["limits"], strict=True)
        if any(sigma is not None and 3 * sigma > limit for sigma, limit in axes):
            return False
        if orbit["rank"] < 6:
            without = " and ".join(sorted(failed)) or "failures"
            notes.append(
                f"Without {without} the rank is {orbit['rank']}: it works for this offset, not for all."
            )
        return True

    found = indicators(list(chances), works, chances)
    return {"system": "the navigation system", **found, "failure_probabilities": chances, "notes": notes}
