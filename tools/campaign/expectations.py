"""The [expect] table, which makes a scenario a test."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...emulator import HOUR
from ..inputs.documents import Section
from ..inputs.durations import format_hours
from .ticks import ticks_between


class Expectations(Section):
    """What a scenario expects at the end of its mission."""

    configuration: Literal["dual", "single", "triplex", "duplex", "simplex", "failed"] | None = None
    wrong_outputs: int | None = Field(default=None, ge=0)
    status: Literal["operational", "partial", "failed"] | None = None
    state: str | None = None
    """The state that is logged at the end."""
    max_downtime: Annotated[int, ticks_between(0, 10**7 * HOUR)] | None = None
    actions: list[str] | None = None
    """All the firmware's actions, in order. One that names no target matches any."""

    def unmet(self, result: dict[str, Any]) -> list[str]:
        """List, in words, the expectations that a mission's result does not meet."""
        problems = [
            f"{key} is {result.get(key, 'not given for this hardware')}, and {wanted} was expected"
            for key, wanted in self.model_dump(exclude={"actions", "max_downtime"}, exclude_none=True).items()
            if result.get(key) != wanted
        ]
        if self.max_downtime is not None and round(result.get("downtime", 0) * HOUR) > self.max_downtime:
            times = format_hours(result["downtime"], 9), format_hours(self.max_downtime / HOUR, 9)
            problems.append("the downtime is {}, and at most {} was expected".format(*times))
        taken = [f"{action['action']} {action['target']}".strip() for action in result["actions"]]
        if self.actions is not None and not _match(self.actions, taken):
            lists = (", ".join(actions) or "none" for actions in (taken, self.actions))
            problems.append("the actions are: {}; expected were: {}".format(*lists))
        return problems


def _match(wanted: list[str], taken: list[str]) -> bool:
    pairs = [
        (ours.lower().split(), theirs.lower().split()) for ours, theirs in zip(wanted, taken, strict=False)
    ]
    return len(wanted) == len(taken) and all(
        ours in (theirs, theirs[:1], [".".join(theirs[::-1])]) for ours, theirs in pairs
    )
