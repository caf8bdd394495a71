"""A warning about the FDIR design. It needs no requirement, fails nothing, and comes with a scenario."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ....hil import LoadedFirmware
from ...campaign.testbed import Case, Testbed
from ..findings import file_name
from ..scenario_files import ScenarioFile


class FdirWarning(NamedTuple):
    check: str
    """The name of the check that gave it, such as `unobservable`."""
    subjects: tuple[str, ...]
    """The faults, commands or monitors that it is about."""
    text: str
    """Full sentences that stand alone."""
    case: Case | None
    """A mission that shows it. None only where no mission can, as for something that never happens."""


def describe_warnings(
    warnings: Iterable[FdirWarning], testbed: Testbed, firmware: LoadedFirmware, folder: Path | None
) -> list[dict[str, Any]]:
    """Return the `fdir_warnings` of a result, and write their scenarios to `folder`, if there is one."""
    described = []
    for check, subjects, text, case in warnings:
        file = case and ScenarioFile(testbed, firmware, case)
        path = file.write(folder, file_name(check, *subjects[:3]), text) if file and folder else None
        described.append(
            {
                "check": check,
                "subjects": list(subjects),
                "text": text,
                "faults": file.faults if file else [],
                "scenario": path and str(path),
            }
        )
    return described
