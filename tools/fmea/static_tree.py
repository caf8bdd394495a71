"""The combinations as a static fault tree, and how far its probability can be trusted."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ...emulator import HOUR
from ..estimators.structure.logic import ALWAYS, INTERNAL, Gate
from ..estimators.trees.tree import FaultTree
from ..inputs.errors import counted
from ..search.effects.phrases import listed
from ..search.effects.survey import Order
from ..search.moments.branches import FaultClass
from .combinations import Combinations

_TOPS = {
    "exact": "Loss of service",
    "upper": "Loss of service, upper bound",
    "lower": "Loss of service, lower bound",
    "none": "Loss of service, estimate",
}
_MOST_NAMED = 5


class StaticTree:
    """The fault tree of the combinations.

    A basic event is that a fault strikes in the mission, at the highest rate that it was seen to have.
    """

    def __init__(self, search: Combinations, length: int) -> None:
        self.search, self.length = search, length
        self.members = [mode for mode in search.survey.modes if any(mode in each for each in search.minimal)]
        self.too_high, self.too_low = list(self._why_too_high()), list(self._why_too_low())
        self.bound = [["exact", "lower"], ["upper", "none"]][bool(self.too_high)][bool(self.too_low)]
        if any(mode in search.chances for mode in self.members):
            self.bound = "none"  # the demand may also never come
        top = _TOPS[self.bound]
        self.tree = FaultTree(search.survey.testbed.title, top, {}, {}, length / HOUR)
        for number, faults in enumerate(search.minimal, 1):
            events = dict(self._events(faults))
            self.tree.chances |= events
            self.tree.gates[f"combination{INTERNAL}{number}"] = Gate("and", tuple(events))
        always = search.survey.nominal in search.lost_with_no_fault
        self.tree.gates[top] = ALWAYS if always else Gate("or", tuple(self.tree.gates))

    def probability_of(self, faults: Order) -> float:
        return math.prod(chance for _, chance in self._events(faults))

    def summary(self) -> dict[str, Any]:
        """Return the key `tree` of a result."""
        search, notes = self.search, []
        if search.has_outages:
            notes.append(
                "The tree leaves out outages that end. The unreliability that `extract` gives counts them."
            )
        probability = self.tree.probability()
        return {
            "probability": probability,
            "at_most": self._at_most(probability),
            "bound": self.bound,
            "too_high_because": self.too_high,
            "too_low_because": self.too_low,
            "notes": notes,
        }

    def _at_most(self, probability: float) -> float | None:
        """Bound the probability as if every combination beyond the search lost the service too.

        Returns None if even that is no bound.
        """
        search = self.search
        on_demand = not search.chances.keys().isdisjoint(chain(self.members, *search.untried))
        if on_demand or search.survey.runs.unsettled or (search.lost_with_no_fault and search.depth):
            return None
        return min(probability + sum(map(self.probability_of, search.untried)), 1.0)

    def _events(self, faults: Order) -> Iterator[tuple[str, float]]:
        """Yield the basic events of some faults.

        A fault that comes again is one more event, with its probability given the earlier ones.
        """
        for mode, count in Counter(faults).items():
            name, before = self.search.survey.modes[mode].name, 1.0
            for number in range(1, count + 1):
                if mode in self.search.chances:
                    at_least = self.search.chances[mode] ** number
                else:
                    at_least = _at_least(number, self.search.highest_rates[mode] * self.length)
                yield name if number == 1 else f"{name}, time {number}", at_least / before if before else 0.0
                before = at_least

    def _why_too_high(self) -> Iterator[str]:
        search, found = self.search, self.search.minimal

        def sets(chosen: Iterable[Order]) -> list[str]:
            return [
                " + ".join(search.survey.modes[mode].name for mode in found[each].orders[0])
                for each in chosen
            ]

        def modes(chosen: Iterable[FaultClass]) -> list[str]:
            return [search.survey.modes[mode].name for mode in chosen]

        repeated = {mode for faults in found for mode, count in Counter(faults).items() if count > 1}
        by_rate = [mode for mode in self.members if mode not in search.chances]
        for names, text in (
            (
                sets(key for key in found if not found[key].in_any_order),
                "Order matters in {}.",
            ),
            (
                sets(key for key in found if found[key].timing_matters),
                "Timing matters in {}.",
            ),
            (sets(key for key in found if found[key].is_delayed), "The loss comes only some time after {}."),
            (
                modes(mode for mode in by_rate if len(search.rates[mode]) > 1 or mode in repeated),
                "The rate depends on the state, and the tree takes the highest, for {}.",
            ),
            (
                modes(mode for mode in self.members if mode in search.curable),
                "The tree ignores the recovery from {}.",
            ),
        ):
            if names:
                more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
                yield text.format(listed([*names[:_MOST_NAMED], *more]))
        if search.has_events and found:
            yield "The tree ignores the hardware's own random events, such as repairs and phases."
        if search.can_be_averted:
            yield "A further fault can avert a loss, and the tree has no negation."
        if search.survey.nominal in search.lost_with_no_fault and search.survey.nominal.outages[0][0]:
            yield "The service is lost with no fault, but only after some time."

    def _why_too_low(self) -> Iterator[str]:
        search = self.search
        if search.untried:
            yield f"Combinations of more than {counted(search.depth, 'fault')} were not tried."
        if names := [search.survey.modes[mode].name for mode in self.members if mode in search.chances]:
            yield f"The tree counts one demand for {listed(names)}, and there may be more."
        if search.lost_with_no_fault and search.depth:
            yield "Random events can lose the service with no fault, and the tree leaves that out."
        if search.survey.runs.unsettled:
            yield "Some runs were left before their state had repeated."


def _at_least(count: int, mean: float) -> float:
    """Return the probability that a Poisson number with this mean is at least `count`."""
    if count == 1:
        return -math.expm1(-mean)
    from scipy.special import gammainc

    return float(gammainc(count, mean))
