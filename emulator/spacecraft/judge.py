"""Judging the requirements in each settled instant."""

from collections.abc import Sequence

from ..log import Log
from .journal import Fields
from .model import Requirement

_NONE = frozenset[int]()


class Watch:
    """Follows the requirements' conditions, and keeps their deadlines."""

    def __init__(self, due: dict[int, int], first_slot: int = 0) -> None:
        """It keeps each requirement's deadline in `due`, from `first_slot` on."""
        self.due, self.first_slot = due, first_slot
        self.holding = self.expired = _NONE

    def expire(self, slot: int) -> None:
        """Note that a deadline has come. A condition that clears in this very instant is still in time."""
        self.expired |= {slot - self.first_slot}

    def rows(self, requirements: Sequence[Requirement], holding: frozenset[int], log: Log) -> list[Fields]:
        """Return what to log of a settled instant in which the conditions of these requirements hold."""
        rows: list[Fields] = []
        if holding == self.holding and not self.expired:
            return rows
        for number in self.holding - holding:
            self.due.pop(self.first_slot + number, None)
        for number in sorted(holding):
            requirement = requirements[number]
            name = requirement.full_name
            if number in self.expired or (number not in self.holding and not requirement.within):
                rows.append((log.breach(name), name, "", 0, _cause(requirement)))
            elif number not in self.holding:
                self.due[self.first_slot + number] = log.now + requirement.within
                rows.append(("deadline", name, "", requirement.within, ""))
        self.holding, self.expired = holding, _NONE
        return rows


def _cause(requirement: Requirement) -> str:
    if not requirement.within:
        return f"`{requirement.written}` became true"
    return f"`{requirement.written}` was still true after {requirement.within / 1e6:.12g} s"
