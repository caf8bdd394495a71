"""Judging each settled instant of a spacecraft: its logged state, its downtime and its requirements."""

from collections.abc import Sequence

from ..log import Log
from .journal import Fields, Journal
from .model import DOWN, Facts, Model, Requirement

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


class Judge(Watch):
    """A Watch that also logs the state and counts the downtime."""

    def __init__(self, model: Model, journal: Journal, due: dict[int, int], first_slot: int) -> None:
        super().__init__(due, first_slot)
        self.model, self.journal = model, journal
        self.logged, self.label = ("", False), ""
        self.downtime = self.judged_at = 0

    def judge(self, facts: Facts, now: int) -> None:
        self.enter(facts.logged, now)
        if rows := self.rows(self.model.requirements, facts.holding, self.journal.log):
            self.journal.record(tuple(rows))

    def enter(self, logged: tuple[str, bool], now: int) -> None:
        """Count the downtime up to now, and log the state if it is new."""
        if self.logged[1]:
            self.downtime += now - self.judged_at
        self.judged_at = now
        if logged != self.logged:
            self.logged, self.label = logged, self.model.labels[logged]
            name, down = logged
            row: Fields = "state", name, "", int(down), "" if self.label == name else self.label
            self.journal.change_state(row)

    def fail(self, now: int) -> None:
        self.enter((DOWN, True), now)


def _cause(requirement: Requirement) -> str:
    if not requirement.within:
        return f"`{requirement.written}` became true"
    return f"`{requirement.written}` was still true after {requirement.within / 1e6:.12g} s"
