"""The minimal scenarios that a campaign folder keeps: one for the first violation of each requirement."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...hil import FirmwareLost
from .findings import file_name, shrink_mission
from .machine import NotDeterministic

if TYPE_CHECKING:
    from ..campaign.job import Job

FOLDER = "violations"


def attach_scenarios(violations: list[dict[str, Any]], campaign: Path, job: "Job | None") -> None:
    """Give each violation its `scenario`, or None. Without a job, only those already written are found."""
    met = set()
    for violation in violations:
        requirement, mission = violation["requirement"], violation["mission"]
        path = campaign / FOLDER / f"{file_name(requirement, f'mission-{mission}')}.toml"
        if job and requirement not in met and not path.exists():
            testbed, case = job.config.testbed(), job.case(mission)
            try:
                shrink_mission(
                    testbed, job.firmware, case, job.config.seed, mission, path.parent, [requirement]
                )
            except (NotDeterministic, FirmwareLost) as cause:
                logging.getLogger("fdirlab").warning("Mission %d was not shrunk: %s", mission, cause)
        met.add(requirement)
        violation["scenario"] = str(path) if path.exists() else None
