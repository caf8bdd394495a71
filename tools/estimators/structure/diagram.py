"""Binary decision diagrams: built by OxiDD, then laid out in arrays and evaluated a level at a time."""

import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from ...inputs import InputError
from .logic import NEVER, Gate, Gates, inputs_first, names_below

MAX_NODES = 8_000_000
MAX_EVENTS = 20_000
"""OxiDD recurses once for each event, on the machine's stack."""

FALSE, TRUE = 0, 1

_DEEP = 40


@dataclass
class Diagram:
    """A binary decision diagram, held in arrays.

    Node 0 is false and node 1 true. A node tests the event of its level, and follows its children.
    """

    source: str
    events: list[str]
    level: np.ndarray
    high: np.ndarray
    low: np.ndarray
    roots: np.ndarray

    @classmethod
    def build(cls, source: str, gates: Gates, tops: Sequence[str]) -> "Diagram":
        """Build the diagram of some gates, with a root for each of the tops."""
        names = _ordered(gates, tops)
        events = [name for name in names if name not in gates]
        check_event_count(source, len(events))
        manager = BDDManager(MAX_NODES, 1 << (20 if len(events) > 16 else 14), 1)
        manager.add_vars(len(events))
        try:
            functions = {event: manager.var(level) for level, event in enumerate(events)}
            for name in names:
                if name in gates:
                    inputs = [functions[below] for below in gates[name].inputs]
                    functions[name] = _combine(manager, gates[name], inputs)
        except DDMemoryError:
            cause = f"its decision diagram outgrows the limit of {MAX_NODES:,} nodes; analyse it in parts"
            raise InputError(source, cause) from None
        return cls._lay_out(source, events, manager, [functions[top] for top in tops])

    @classmethod
    def _lay_out(
        cls, source: str, events: list[str], manager: BDDManager, roots: list[BDDFunction]
    ) -> "Diagram":
        """Copy OxiDD's diagram into arrays through a DDDMP file, which is far faster than node by node."""
        with TemporaryDirectory() as folder:
            path = Path(folder, "diagram")
            manager.export_dddmp(path, roots, ascii=True)
            header, _, body = path.read_bytes().partition(b".nodes\n")
        fields = {key: values for key, *values in map(bytes.split, header.splitlines())}
        body, terminals = body.removesuffix(b".end\n"), []
        while body[2:3].isalpha():
            terminals.append(TRUE if body[2:3] == b"T" else FALSE)
            body = body[body.index(b"\n") + 1 :]
        _, support, high, low = np.fromstring(body, np.int64, sep=" ").reshape(-1, 4).T
        level = np.array(fields[b".ids"], np.int64)[support]
        order = np.argsort(-level, kind="stable")
        node = np.concatenate([[-1], terminals, 2 + np.argsort(order)])
        return cls(
            source,
            events,
            np.append([len(events)] * 2, level[order]),
            np.append([FALSE, TRUE], node[high[order]]),
            np.append([FALSE, TRUE], node[low[order]]),
            node[np.array(fields[b".rootids"], np.int64)],
        )

    @cached_property
    def layers(self) -> list[tuple[int, slice]]:
        """The nodes of each level, from the bottom up."""
        starts = (1 + np.flatnonzero(np.diff(self.level))).tolist()
        ends = [*starts[1:], len(self.level)]
        return [(int(self.level[start]), slice(start, end)) for start, end in zip(starts, ends, strict=False)]

    def nodes(self) -> Iterator[tuple[int, int, int]]:
        """Yield the level, high child and low child of node 2, node 3 and so on."""
        return zip(self.level[2:].tolist(), self.high[2:].tolist(), self.low[2:].tolist(), strict=True)

    def node_probabilities(self, chances: np.ndarray) -> np.ndarray:
        """Return the probability that each node is true.

        `chances` has a row for each event. Any further axes hold cases that are worked out together.
        """
        values = np.zeros((len(self.level), *chances.shape[1:]))
        values[TRUE] = 1
        for level, nodes in self.layers:
            chance = chances[level]
            values[nodes] = chance * values[self.high[nodes]] + (1 - chance) * values[self.low[nodes]]
        return values

    def probabilities(self, chances: np.ndarray) -> np.ndarray:
        """Return the probability that each root is true."""
        return self.node_probabilities(chances)[self.roots]

    def holds(self, root: int, occurred: np.ndarray) -> np.ndarray:
        """Evaluate a root in each of many cases. `occurred` has a row for each event."""
        at = np.full(occurred.shape[1], self.roots[root])
        for level, nodes in reversed(self.layers):
            here = np.flatnonzero(at >= nodes.start)
            at[here] = np.where(occurred[level, here], self.high[at[here]], self.low[at[here]])
        return at == TRUE


def check_event_count(source: str, count: int, qualifier: str = "") -> None:
    if count > MAX_EVENTS:
        raise InputError(source, f"{qualifier}{count:,} basic events; the limit is {MAX_EVENTS:,}")


def _ordered(gates: Gates, tops: Sequence[str]) -> list[str]:
    """Order the names depth first, with gates before events and the most used first.

    This order keeps diagrams small.
    """
    uses: Counter[str] = Counter()
    depth: dict[str, int] = {}
    for name in names_below(tops, gates):
        inputs = gates.get(name, NEVER).inputs
        uses.update(inputs)
        depth[name] = 1 + max((depth[below] for below in inputs), default=0)

    def place(name: str) -> tuple[int, bool, int]:
        # A very deep input goes last. Otherwise each gate above it would copy its whole diagram.
        return max(depth[name], _DEEP), name not in gates, -uses[name]

    return inputs_first(tops, lambda name: sorted(gates.get(name, NEVER).inputs, key=place))


def _combine(manager: BDDManager, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
    # From the bottom up, so that each step adds to the top of the diagram and copies nothing.
    inputs = sorted(inputs, key=lambda function: -(function.node_level() or 0))
    match gate.operator:
        case "and":
            return reduce(operator.and_, inputs, manager.true())
        case "or":
            return reduce(operator.or_, inputs, manager.false())
        case "xor":
            return reduce(operator.xor, inputs, manager.false())
        case "not":
            return ~inputs[0]
    reached = [manager.true(), *[manager.false()] * gate.least]
    for seen, function in enumerate(inputs, 1):
        # Only the counts that can have been reached, and from which the rest can still reach `least`.
        for count in range(min(seen, gate.least), max(gate.least - len(inputs) + seen - 1, 0), -1):
            reached[count] = function.ite(reached[count - 1], reached[count])
    return reached[-1]
