"""Long paths through the learnt machine, to show up state that its snapshots do not hold.

A search stops where a state comes round again, so it never sees a hidden count reach its limit.
These paths go round many times.
"""

import itertools
import random
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_EVENTS_A_MOVE, _MOST_EVENTS = 200, 60_000
"""In all paths together."""
_LENGTHS = (3000, *[300] * 3, *[30] * 10)


def long_paths(moves: Sequence[tuple[int, int, int]], nodes: int) -> Iterator[list[int]]:
    """Yield long random paths from node 0. A move is its number, the node that it leaves and the next."""
    if not moves:
        return
    _, starts, ends = zip(*moves, strict=True)
    graph = coo_array((np.ones(len(moves)), (starts, ends)), shape=(nodes, nodes))
    group = connected_components(graph, connection="strong")[1].tolist()
    every: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for number, start, end in moves:
        every[start].append((number, end))
    returning = [[move for move in every[node] if group[move[1]] == group[node]] for node in range(nodes)]
    dice, left = random.Random(0), min(_EVENTS_A_MOVE * len(moves), _MOST_EVENTS)
    for length in itertools.cycle(_LENGTHS):
        node, path = 0, []
        while len(path) < length and every[node]:
            # A step with no way back, such as an exclusion, is open only a few times in a path.
            choices = every[node] if dice.random() < 10 / length else returning[node] or every[node]
            number, node = dice.choice(choices)
            path.append(number)
        yield path
        if (left := left - max(len(path), 10)) <= 0:
            return
