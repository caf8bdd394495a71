"""The weakest path: of all simple paths, the one whose units and links are least reliable together."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import networkx
import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ...inputs.rounding import rounded
from ..structure.system import System

MAX_UNITS, MAX_LINKS = 500, 5000
MAX_STEPS = 1_000_000
RADIATION_SCALES = (0.1, 0.5, 1.0, 2.0, 5.0, 10.0)

_TRIAL_STEPS, _MOST_TRIALS = 1e7, 1000
_NOWHERE = -1


class Paths:
    """Finds the weakest path by a longest-path search, with weights of −ln(reliability).

    A path can only run into itself within a strongly connected part of the graph. So a state of the search
    is a unit and what was visited in its part, and a graph without cycles has one state for each unit.
    """

    def __init__(self, system: System, start: str | None = None, end: str | None = None) -> None:
        self.source, self.units = system.source, list(system.units)
        for count, most, what in (
            (len(self.units), MAX_UNITS, "units"),
            (len(system.links), MAX_LINKS, "links"),
        ):
            if count > most:
                raise InputError(self.source, f"{count:,} {what}; the limit for propagation is {most:,}")
        number = {name: place for place, name in enumerate(self.units)}
        self.graph = networkx.DiGraph()
        self.graph.add_nodes_from(range(len(self.units)))
        for place, link in enumerate(system.links, len(self.units)):
            self.graph.add_edge(number[link.origin], number[link.to], weight_at=place)
        self.unit_at: list[int] = []
        """The unit of each state."""
        self.steps: list[tuple[int, int, int]] = []
        """From a state, or nowhere, to a state, over the link with this place among the weights."""
        self._explore(self._unit(start, "--from"))
        last = self._unit(end, "--to")
        arrivals = {state for origin, state, _ in self.steps if origin != _NOWHERE}
        self.ends = [state for state in sorted(arrivals) if last in (None, self.unit_at[state])]
        if not self.ends:
            raise InputError(self.source, f"no path leads from {start or 'any unit'} to {end or 'another'}")

    def weights(self, system: System) -> np.ndarray:
        """Return the weights of the units, and then of the links. A unit on no link needs no figure."""
        units = [system.loss_of(name) if self.graph.degree[at] else 0 for at, name in enumerate(self.units)]
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.array([*units, *(link.failure for link in system.links)]))

    def weakest(self, weights: np.ndarray) -> list[int]:
        """Return the weakest path. Of paths that are equally weak, it is the one with the most units."""
        costs, unit_at = weights.tolist(), self.unit_at
        best, came_from = [(-1.0, 0)] * len(unit_at), [_NOWHERE] * len(unit_at)
        for origin, state, link in self.steps:
            weight, length = (0.0, 0) if origin == _NOWHERE else best[origin]
            reached = weight + costs[unit_at[state]] + (costs[link] if length else 0), length + 1
            if _is_weaker(reached, best[state]):
                best[state], came_from[state] = reached, origin
        state, path = self.ends[0], []
        for end in self.ends:
            state = end if _is_weaker(best[end], best[state]) else state
        while state != _NOWHERE:
            path.append(unit_at[state])
            state = came_from[state]
        return path[::-1]

    def weight(self, path: Sequence[int], weights: np.ndarray) -> float:
        links = (self.graph.edges[pair]["weight_at"] for pair in pairwise(path))
        return math.fsum(weights[[*path, *links]])

    def describe(self, path: Sequence[int], weights: np.ndarray) -> dict[str, Any]:
        reliability = math.exp(-self.weight(path, weights))
        return {"weakest_path": [self.units[unit] for unit in path], "path_reliability": reliability}

    def under_radiation(self, path: list[int], weights: np.ndarray) -> list[dict[str, Any]]:
        """Find the weakest path with each reliability p raised to p^k, for each scale k.

        If the links scale too, so does every path's weight, and the order stays.
        """
        rows, is_unit = [], np.arange(len(weights)) < len(self.units)
        for scale in RADIATION_SCALES:
            scaled = np.where(is_unit, scale * weights, weights)
            found = self._keep_or_replace(path, scaled)
            rows.append(
                {
                    "scale": scale,
                    "path_reliability": self.describe(path, scale * weights)["path_reliability"],
                    "units_only": self.describe(found, scaled) | {"same": found == path},
                }
            )
        return rows

    def under_variation(
        self, path: list[int], weights: np.ndarray, spread: float, seed: int
    ) -> dict[str, Any]:
        """Count how often the path stays the weakest, when each weight is off by up to `spread`."""
        random, trials = np.random.default_rng(seed), min(int(_TRIAL_STEPS / len(self.steps)), _MOST_TRIALS)
        varied = (weights * random.uniform(1 - spread, 1 + spread, len(weights)) for _ in range(trials))
        same = sum(self._keep_or_replace(path, trial) == path for trial in varied)
        return {"spread": spread, "seed": seed, "trials": trials, "same": same}

    def ranking(self) -> list[dict[str, Any]]:
        """Rank the units by how many a fault can reach from each, then by the shortest paths through each."""
        betweenness, degree = (
            networkx.betweenness_centrality(self.graph),
            networkx.degree_centrality(self.graph),
        )
        rows = [
            {
                "unit": name,
                "reach": len(networkx.descendants(self.graph, unit)),
                "betweenness": betweenness[unit],
                "degree": degree[unit],
            }
            for unit, name in enumerate(self.units)
        ]
        return sorted(rows, key=lambda row: (-row["reach"], -rounded(row["betweenness"]), -row["degree"]))

    def _keep_or_replace(self, path: list[int], weights: np.ndarray) -> list[int]:
        found = self.weakest(weights)
        return found if self.weight(found, weights) > self.weight(path, weights) * (1 + 1e-12) else path

    def _unit(self, word: str | None, option: str) -> int | None:
        if word is None:
            return None
        if (name := match_name(word, self.units)) is None:
            raise InputError(self.source, option, f"no unit {quote(word)}; {suggest(word, self.units)}")
        return self.units.index(name)

    def _explore(self, start: int | None) -> None:
        """List the steps so that those into a state come before those out of it."""
        parts = networkx.condensation(self.graph)
        part_of = parts.graph["mapping"]
        onward = [[(to, edge["weight_at"]) for to, edge in self.graph[unit].items()] for unit in self.graph]
        queues: dict[int, list[tuple[int, int, int]]] = {part: [] for part in parts}
        states: dict[tuple[int, int], int] = {}

        def step(origin: int, unit: int, visited: int, link: int) -> None:
            if len(self.steps) >= MAX_STEPS:
                cause = f"the path search outgrows its limit of {MAX_STEPS:,} steps; remove some cycles"
                raise InputError(self.source, cause)
            state = states.setdefault((unit, visited), len(states))
            if state == len(self.unit_at):
                self.unit_at.append(unit)
                queues[part_of[unit]].append((state, unit, visited))
            self.steps.append((origin, state, link))

        for unit in self.graph if start is None else [start]:
            step(_NOWHERE, unit, 1 << unit, 0)
        for part in networkx.topological_sort(parts):
            for state, unit, visited in queues[part]:
                for to, link in onward[unit]:
                    if part_of[to] != part:
                        step(state, to, 1 << to, link)
                    elif not visited >> to & 1:
                        step(state, to, visited | 1 << to, link)


def _is_weaker(path: tuple[float, int], other: tuple[float, int]) -> bool:
    """Compare two paths, each a weight and a length. Weights that differ only by rounding are equal."""
    return path[1] > other[1] if math.isclose(path[0], other[0], rel_tol=1e-12) else path[0] > other[0]
