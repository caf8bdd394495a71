"""The minimal combinations of faults that lose the service for good, and the orders in which they do."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, permutations
from typing import NamedTuple

from ..search.effects.runs import Run
from ..search.effects.survey import Order, Progress, Survey
from ..search.moments.branches import Branch, FaultClass

MOST_BRANCHES = 100_000
"""Of one depth."""


@dataclass
class Combination:
    """A set of faults that loses the service, with the orders in which it does."""

    example: Run
    orders: list[Order] = field(default_factory=list)
    """The orders that lose the service."""
    timing_matters: bool = False
    """In one of them, the service survives at some of the moments tried."""
    is_delayed: bool = False
    """The loss comes some time after the last fault."""

    @property
    def in_any_order(self) -> bool:
        return set(self.orders) == set(permutations(self.orders[0]))


class _Node(NamedTuple):
    """Orders of the same faults that the service survives, and that lead to the same states."""

    orders: list[Order]
    branch: Branch
    outlines: frozenset[int]
    """Of the states met on the way."""
    next: frozenset[FaultClass]


class Combinations:
    """The search, and what it met that a static tree cannot hold."""

    def __init__(self, survey: Survey, depth: int, progress: Progress) -> None:
        self.survey, self.progress = survey, progress
        self.found: dict[Order, Combination] = {}
        """By their faults, sorted."""
        self.survived: set[Order] = set()
        self.rates: dict[FaultClass, set[float]] = {mode: set() for mode in survey.modes}
        """Per tick, in the states in which the service had survived and the mode had yet to strike."""
        self.highest_rates = dict.fromkeys(survey.modes, 0.0)
        self.chances: dict[FaultClass, float] = {}
        self.curable: set[FaultClass] = set()
        self.has_events = self.has_outages = self.can_be_averted = False
        self.lost_with_no_fault = [run for run in survey.fault_free if survey.is_lost(run)]
        self._losing: set[Order] = set()
        self.untried: set[Order] = set()
        """The faults, sorted, of each order that is one fault beyond the search."""
        self.depth = self._search(depth)
        self.minimal = {
            key: each for key, each in self.found.items() if self.found.keys().isdisjoint(_parts(key))
        }
        self.untried = {key for key in self.untried if self.found.keys().isdisjoint((key, *_parts(key)))}

    def longer_orders(self, faults: Order) -> list[Order]:
        """List the orders with further faults, by which these lose the service in an otherwise safe order."""
        return [order for key, each in self.found.items() if faults in _parts(key) for order in each.orders]

    def _search(self, depth: int) -> int:
        """Returns the depth reached."""
        survey = self.survey
        if survey.nominal in self.lost_with_no_fault:
            return 0
        sound = [run for run in survey.fault_free if run not in self.lost_with_no_fault]
        level = [self._node([()], survey.branch(()), sound, frozenset())]
        reached = 0
        while reached < depth and sum(len(node.next) for node in level) <= MOST_BRANCHES:
            reached += 1
            progress = self.progress if reached == depth > 1 else None
            level = self._deepen(level, reached == depth and not self._looks_static(), progress)
        self.untried = {tuple(sorted((*node.orders[0], mode))) for node in level for mode in node.next}
        beyond = ((*order, mode) for node in level for order in node.orders for mode in node.next)
        if self._looks_static() and all(map(self._holds_a_loss, beyond)):
            # Nothing new can be found, but a fault in between might still avert a loss.
            self._deepen(level, True, None)
        return reached

    def _deepen(self, level: list[_Node], last: bool, progress: Progress | None) -> list[_Node]:
        survey, merged = self.survey, dict[tuple[Order, frozenset[int]], _Node]()
        for done, node in enumerate(level):
            if progress:
                progress(done, len(level))
            for mode in survey.possible(node.branch):
                orders = [(*order, mode) for order in node.orders]
                minimal = [order for order in orders if not self._holds_a_loss(order)]
                if not minimal and not self._looks_static():
                    continue
                branch = survey.branch(orders[0]) if len(orders[0]) == 1 else node.branch.after(mode, last)
                runs = [survey.run(faults, keep=False) for faults in branch.sequences]
                if self.lost_with_no_fault:
                    runs = [
                        r for r in runs if not survey.is_lost(survey.run(survey.without_last_fault(r.faults)))
                    ]
                if lost := [run for run in runs if survey.is_lost(run)]:
                    self._note_loss(minimal, lost, timing_matters=len(lost) < len(runs))
                elif runs:
                    self.can_be_averted |= len(minimal) < len(orders)
                    self.survived.update(minimal)
                    if any(run.final_outlines & node.outlines for run in runs):
                        self.curable.add(mode)
                    child = self._node(minimal, branch, runs, node.outlines, orders[0])
                    key = tuple(sorted(orders[0])), frozenset(each for run in runs for each in run.outlines)
                    if minimal and merged.setdefault(key, child) is not child:
                        merged[key].orders.extend(minimal)
        return list(merged.values())

    def _node(
        self,
        orders: list[Order],
        branch: Branch,
        runs: list[Run],
        outlines: frozenset[int],
        struck: Order = (),
    ) -> _Node:
        """Also takes note of the rates in these runs."""
        modes, possible = self.survey.modes, set[FaultClass]()
        for rates in {rates for run in runs for _, rates in run.rates}:
            each = {(source.kind, source.target): rate for source, rate in rates.each.items()}
            self.has_events |= not each.keys() <= modes.keys()
            possible |= each.keys()
            for mode in modes:
                self.highest_rates[mode] = max(self.highest_rates[mode], each.get(mode, 0))
                if mode not in struck:
                    self.rates[mode].add(each.get(mode, 0))
        for run in runs:
            self.has_outages |= any(end > start for start, end in run.outages)
            for mode, chance in run.chances():
                self.chances[mode] = max(self.chances.get(mode, 0), chance)
                possible.add(mode)
        outlines = outlines.union(*(run.outlines for run in runs))
        return _Node(orders, branch, outlines, frozenset(possible & modes.keys()))

    def _note_loss(self, orders: list[Order], lost: list[Run], timing_matters: bool) -> None:
        if orders:
            example = min(lost, key=lambda run: (len(run.faults), run.end))
            found = self.found.setdefault(tuple(sorted(orders[0])), Combination(example))
            found.orders += orders
            found.timing_matters |= timing_matters
            found.is_delayed |= any(
                not run.outages or run.outages[0][0] > run.faults[-1].time for run in lost
            )
            self._losing.update(orders)

    def _holds_a_loss(self, order: Order) -> bool:
        """Whether fewer of these faults, in this order, can lose the service."""
        return not self._losing.isdisjoint(_parts(order))

    def _looks_static(self) -> bool:
        return not (self.curable or self.has_events or self.chances or self.can_be_averted) and not any(
            each.timing_matters or each.is_delayed for each in self.found.values()
        )


def _parts(order: Order) -> Iterator[Order]:
    """Yield an order with some of its faults left out, in every way."""
    return (part for size in range(1, len(order)) for part in combinations(order, size))
