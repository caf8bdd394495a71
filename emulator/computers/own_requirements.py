"""Judging a user's own requirements on a built-in computer, as those of a described spacecraft are judged."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..clock import NEVER
from ..spacecraft.judge import Watch
from ..spacecraft.model import Requirement
from ..spacecraft.terms import Variable
from .signals import Signal, next_change

if TYPE_CHECKING:
    from .plant import ComputerPlant


@dataclass(frozen=True)
class Rules:
    """The requirements, and the signals that they read. All the missions of a campaign share them."""

    requirements: Sequence[Requirement]
    signals: Sequence[tuple[Variable, Signal]]


class OwnRequirements:
    def __init__(self, rules: Rules, eager: bool = False) -> None:
        """A search reads the log between steps. With `eager`, it need not wait for the clock to move on."""
        self.rules, self.eager = rules, eager
        self.deadlines: dict[int, int] = {}
        self.watch = Watch(self.deadlines)
        self.due = NEVER

    def judge(self, plant: "ComputerPlant") -> None:
        """Check the requirements, now that the present instant has settled."""
        log, requirements = plant.log, self.rules.requirements
        state = sum(variable.field(signal.read(plant)) for variable, signal in self.rules.signals)
        holding = frozenset(number for number, each in enumerate(requirements) if each.when(state))
        log.rows += [(log.now, *row) for row in self.watch.rows(requirements, holding, log)]
        self.due = min([next_change(plant), *self.deadlines.values()])

    def fall_due(self, now: int) -> None:
        for slot in [slot for slot, deadline in self.deadlines.items() if deadline == now]:
            del self.deadlines[slot]
            self.watch.expire(slot)
        self.due = NEVER

    def key(self) -> Hashable:
        """Return what later verdicts depend on, but for the time left to each deadline."""
        return self.watch.holding, frozenset(self.deadlines)
