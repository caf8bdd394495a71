"""Minimal cut sets by Rauzy's algorithm, held in a zero-suppressed diagram so that billions can be counted.

The diagram is our own because OxiDD has no operation that removes supersets.
"""

import heapq
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from ...inputs import InputError
from ..structure.diagram import Diagram

MAX_STEPS = 4_000_000

_NO_SET, _EMPTY_SET = 0, 1


class CutSets:
    """The smallest sets of events that bring about the top when no other event occurs."""

    def __init__(self, diagram: Diagram) -> None:
        self.source, self.events = diagram.source, diagram.events
        self.nodes = [(len(self.events), _NO_SET, _NO_SET)] * 2
        """The level, the sets that have its event, and the sets that lack it."""
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[int, int] = {}
        minimal, limit = [_NO_SET, _EMPTY_SET], sys.getrecursionlimit()
        # Calls from Python to Python use no machine stack, so this is safe at any depth.
        sys.setrecursionlimit(limit + len(self.events))
        try:
            for level, high, low in diagram.nodes():
                minimal.append(self._node(level, self._without(minimal[high], minimal[low]), minimal[low]))
        finally:
            sys.setrecursionlimit(limit)
        self.root = minimal[diagram.roots[0]]

    def count_by_order(self) -> dict[int, int]:
        """Count the minimal cut sets of each size."""
        counts: dict[int, dict[int, int]] = {_NO_SET: {}, _EMPTY_SET: {0: 1}}
        nodes = self._in_use()
        last_parent = {child: node for node in nodes for child in self.nodes[node][1:]}
        for node in nodes:
            _, high, low = self.nodes[node]
            here = counts[node] = counts[low].copy()
            for order, count in counts[high].items():
                here[order + 1] = here.get(order + 1, 0) + count
            # Keeping every node's counts would take memory in the square of a deep tree's depth.
            for child in {high, low}:
                if last_parent[child] == node:
                    del counts[child]
        return dict(sorted(counts[self.root].items()))

    def likeliest_first(self, chances: Sequence[float]) -> Iterator[dict[str, Any]]:
        """Yield the minimal cut sets with their probabilities, the likeliest first."""
        best = {_NO_SET: 0.0, _EMPTY_SET: 1.0}
        for node in self._in_use():
            level, high, low = self.nodes[node]
            best[node] = max(chances[level] * best[high], best[low])
        waiting: list[tuple[float, int, float, tuple[str, ...]]] = [(0.0, self.root, 1.0, ())]
        while waiting:
            _, node, chance, events = heapq.heappop(waiting)
            while node > _EMPTY_SET:
                level, high, low = self.nodes[node]
                longer = chance * chances[level]
                taken = (-longer * best[high], high, longer, (*events, self.events[level]))
                if low != _NO_SET:
                    taken, left = sorted((taken, (-chance * best[low], low, chance, events)))
                    heapq.heappush(waiting, left)
                _, node, chance, events = taken
            if node == _EMPTY_SET:
                yield {"events": sorted(events), "probability": chance}

    def smallest_first(self) -> Iterator[dict[str, Any]]:
        """Yield the minimal cut sets of a tree without probabilities, the smallest first.

        Among equally likely events, the smallest sets are the likeliest.
        """
        return (cut | {"probability": None} for cut in self.likeliest_first([0.99] * len(self.events)))

    def _in_use(self) -> list[int]:
        """The inner nodes below the root, children first."""
        used = {self.root}
        for node in range(self.root, _EMPTY_SET, -1):
            if node in used:
                used.update(self.nodes[node][1:])
        return sorted(used - {_NO_SET, _EMPTY_SET})

    def _node(self, level: int, high: int, low: int) -> int:
        if high == _NO_SET:
            return low
        node = level, high, low
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def _without(self, sets: int, others: int) -> int:
        """The sets that contain none of the others."""
        if sets <= _EMPTY_SET:
            # Minimal sets include the empty one only if it is the only one.
            return _NO_SET if others == _EMPTY_SET else sets
        level, high, low = self.nodes[sets]
        while self.nodes[others][0] < level:
            others = self.nodes[others][2]
        if others == _NO_SET:
            return sets
        if others in (_EMPTY_SET, sets):
            return _NO_SET
        key = sets << 32 | others
        if key not in self._known:
            if len(self._known) >= MAX_STEPS:
                cause = (
                    f"its cut sets outgrow the limit of {MAX_STEPS:,} steps; ask for the probability alone"
                )
                raise InputError(self.source, cause)
            other_level, other_high, other_low = self.nodes[others]
            if other_level == level:
                high, others = self._without(high, other_high), other_low
            self._known[key] = self._node(level, self._without(high, others), self._without(low, others))
        return self._known[key]
