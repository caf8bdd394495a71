"""Survivability of a system with several modes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import Names, Overrides, PathLike, as_names
from .evidence import SystemStudy
from .outputs import PICTURES, output_path, write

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
) -> dict[str, Any]:
    """Survivability in all twelve cases. The results for any other systems are listed under `compared`."""
    from ..estimators.survivability.cases import survivability

    if seed < 0:
        raise InputError("--seed", f"cannot be negative, but is {seed}")
    files: Sequence[PathLike] = (system, *others)
    plot = output_path(plot, "--plot", PICTURES, *files)
    results = []
    for study in [SystemStudy(file, time, campaign, overrides) for file in files]:
        modes = _mode_reliability(study.system)
        carried = study.carry(lambda varied: {f"modes/{k}": v for k, v in _mode_reliability(varied).items()})
        result = survivability(study.system, as_names(fail), failures, estimate, seed)
        result["notes"] += study.system.notes_on_independence()
        results.append(result | {"mode_reliability": modes or None} | carried)
    result = results[0] | {"compared": results[1:]}
    if plot:
        from ..report import plots

        write(plot, plots.picture(plots.trajectories, result, plot.suffix))
    return result


def _mode_reliability(system: "System") -> dict[str, float]:
    """The probability that each mode can run, if every unit has a figure."""
    from ..estimators.trees.of_system import system_tree

    if any(unit.lost is None for unit in system.units.values()):
        return {}
    return {mode: 1 - system_tree(system, gate).probability() for mode, gate in system.modes.items()}
