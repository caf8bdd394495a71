"""The indicators of fault tolerance."""

from typing import Any

from ..inputs import InputError
from .arguments import Overrides, PathLike
from .evidence import SystemStudy


def tolerance(
    system: PathLike | None = None,
    *,
    time: float | str | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
) -> dict[str, Any]:
    """How many failures a system survives."""
    if system is None:
        raise InputError("give a SYSTEM file")
    return _of_file(SystemStudy(system, time, campaign, overrides))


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
