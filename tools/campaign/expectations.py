"""The [expect] table, which makes a scenario a test."""

from typing import Any, Literal

from pydantic import Field

from ..inputs.documents import Section


class Expectations(Section):
    configuration: Literal["dual", "single", "triplex", "duplex", "simplex", "failed"] | None = None
    wrong_outputs: int | None = Field(default=None, ge=0)
    status: Literal["operational", "partial", "failed"] | None = None
    actions: list[str] | None = None
    """All of them, in order. One that names no target matches any."""

    def unmet(self, result: dict[str, Any]) -> list[str]:
        problems = [
            f"{key} is {result.get(key, 'not given without navigation')}, and {wanted} was expected"
            for key, wanted in self.model_dump(exclude={"actions"}, exclude_none=True).items()
            if result.get(key) != wanted
        ]
        taken = [f"{action['action']} {action['target']}".strip() for action in result["actions"]]
        if self.actions is not None and not _match(self.actions, taken):
            lists = (", ".join(actions) or "none" for actions in (taken, self.actions))
            problems.append("the actions are: {}; expected were: {}".format(*lists))
        return problems


def _match(wanted: list[str], taken: list[str]) -> bool:
    pairs = [
        (ours.lower().split(), theirs.lower().split()) for ours, theirs in zip(wanted, taken, strict=False)
    ]
    return len(wanted) == len(taken) and all(ours in (theirs, theirs[:1]) for ours, theirs in pairs)
