"""The runs that a guided search resumes: those that were the first to show something."""

import random
from collections import defaultdict
from enum import IntEnum

from ....emulator.timed_graph import Node, TimedGraph
from .runs import Run

_LEVELS = 5
"""Runs with more faults than this count as alike in their number."""
_MOST_SEEDS = 5000
"""Of one kind of news and one number of faults."""
_CHOICES_OF_LEVEL = (0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5)


class News(IntEnum):
    """What a node shows, from the least to the most telling."""

    NONE = 0
    NODE = 1
    """A state that no run had been in."""
    VALUE = 2
    """A value of a variable that has many, or of a number in the logic."""
    PAIR = 3
    """Two coarse facts that had not been seen together."""
    FACT = 4
    """A coarse fact that took more faults before, if it was seen at all; or a step between two lines."""


_CHOICES_OF_NEWS = (News.VALUE, News.PAIR, News.FACT, News.FACT)


class _Seed:
    __slots__ = ("run", "uses")

    def __init__(self, run: Run) -> None:
        self.run, self.uses = run, 0


class Novelty:
    def __init__(self, graph: TimedGraph, start: Run) -> None:
        self.graph, self.forgotten = graph, graph.forgotten
        self.seeds: dict[tuple[News, int], list[_Seed]] = defaultdict(list)
        self.seeds[News.FACT, 0].append(_Seed(start.copy()))
        self.usual = graph.features(start.node).coarse
        self.coarse = [0] * (_LEVELS + 1)
        """The facts that have been seen with up to so many faults."""
        self.fine = self.counts = self.lines = 0
        self.seen_with: dict[int, int] = defaultdict(int)
        self.visited: dict[Node, int] = {}
        self.outlines: set[int] = set()

    def notice(self, run: Run) -> News:
        """Say what a run's node shows, and keep a copy of the run if that is worth resuming."""
        node, level = run.node, min(run.count, _LEVELS)
        if self.visited.get(node, _LEVELS + 1) <= level or run.broken:
            return News.NONE
        if self.graph.forgotten != self.forgotten:
            self.forgotten = self.graph.forgotten
            self.visited.clear()
            self.outlines.clear()
        self.visited[node] = level
        coarse, fine, counts, lines = self.graph.features(node)
        news = News.VALUE if fine & ~self.fine or counts & ~self.counts else News.NODE
        if coarse not in self.outlines and self._has_new_pair(coarse):
            news = News.PAIR
        if coarse & ~self.coarse[level] or lines & ~self.lines:
            news = News.FACT
            self.coarse[level:] = [seen | coarse for seen in self.coarse[level:]]
        self.fine, self.counts, self.lines = self.fine | fine, self.counts | counts, self.lines | lines
        if news > News.NODE and len(seeds := self.seeds[news, level]) < _MOST_SEEDS:
            seeds.append(_Seed(run.copy()))
        return news

    def choose(self, dice: random.Random, most_faults: int = _LEVELS) -> Run:
        """Return a copy of a run to resume: most often one with few faults, that has seldom been chosen."""
        levels = [level for level in _CHOICES_OF_LEVEL if level <= most_faults]
        while not (seeds := self.seeds[dice.choice(_CHOICES_OF_NEWS), dice.choice(levels)]):
            pass
        seed = min((dice.choice(seeds) for _ in range(3)), key=lambda seed: seed.uses)
        seed.uses += 1
        return seed.run.copy()

    def _has_new_pair(self, coarse: int) -> bool:
        """Say whether a fact that the start lacks stands beside any that it has not been seen with."""
        self.outlines.add(coarse)
        unusual, is_new = coarse & ~self.usual, False
        while unusual:
            fact = unusual.bit_length()
            unusual ^= 1 << fact - 1
            if coarse & ~self.seen_with[fact]:
                self.seen_with[fact] |= coarse
                is_new = True
        return is_new
