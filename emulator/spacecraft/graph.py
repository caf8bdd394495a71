"""A spacecraft and its firmware as a graph, whose edges are learnt from plain stepping as they are needed."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

from ..state_readers import FirmwareState, Reader
from ..timed_graph import Failing, Features
from .features import Describer
from .model import Facts, Model, Transition
from .pilots import RememberingPilot
from .stepping import Decide, Demand, Edge, Stepper, first_timers

MOST_EDGES, MOST_EDGES_OF_A_PROOF = 100_000, 500_000
"""In memory at once, with their nodes. Each takes 2 to 3 kB."""


class Node:
    """A state of the hardware, the requirements and the firmware, without the time left on its timers."""

    __slots__ = ("edges", "facts", "firmware", "key", "settled", "slots")

    def __init__(
        self, facts: Facts, key: tuple[Any, ...], firmware: FirmwareState | None, settled: bool
    ) -> None:
        self.facts, self.key, self.firmware, self.settled = facts, key, firmware, settled
        self.slots: tuple[int, ...] = key[1]
        self.edges: dict[Any, Edge] = {}

    @property
    def possible(self) -> Sequence[Transition]:
        return self.facts.chances.possible

    @property
    def events(self) -> Sequence[Transition]:
        return self.facts.chances.events

    @property
    def is_down(self) -> bool:
        return self.facts.logged[1]

    @property
    def is_stable(self) -> bool:
        return self.facts.model.is_stable(self.slots)


class Graph:
    """The TimedGraph of a spacecraft. Raises SnapshotsUnusable where the firmware's state cannot be read."""

    def __init__(
        self, model: Model, reader: Reader | None, waived: frozenset[str], most_edges: int = MOST_EDGES
    ) -> None:
        """With no reader, there is no firmware."""
        self.model, self.reader = model, reader
        self.pilot = reader and RememberingPilot(reader, model.names)
        self.stepper = Stepper(model, self.pilot, waived)
        self.first_deadline = model.timer + 1
        self.nodes: dict[Hashable, Node] = {}
        self.learnt = self.forgotten = 0
        self.logged: set[tuple[str, str]] = set()
        self.failures: dict[Any, None] = {}
        self.new_in_a_row = 0
        """How many of the latest edges have all led to a new node."""
        self.most_edges = self._room = most_edges
        self.first = self._node(settled=False)
        self.first_timers = first_timers(model)

    def start(self) -> tuple[Node, dict[int, int]]:
        if self.pilot:
            self.pilot.lose_track()
        self.new_in_a_row = 0
        return self.first, self.first_timers.copy()

    def follow(self, node: Any, cause: Any) -> Edge:
        return node.edges.get(cause) or self._learn(node, cause)

    def features(self, node: Any) -> Features:
        return self.describer.features(node)

    @cached_property
    def describer(self) -> Describer:
        return Describer(self.model, self.pilot)

    def snapshots(self, edge: Any) -> Sequence[Any]:
        return [state.own.contents for state in edge.firmware if state.runs]

    def doubt(self) -> str:
        return self.reader.unseen if self.reader else ""

    def forget(self) -> None:
        """Let go of all that has been learnt. Nodes that others hold stay usable."""
        for node in self.nodes.values():
            node.edges.clear()
        self.first.edges.clear()
        self.nodes.clear()
        if self.reader:
            self.reader.forget()
        self.forgotten, self._room = self.forgotten + 1, self.learnt + self.most_edges

    def _learn(self, node: Node, cause: Any) -> Edge:
        if self.learnt >= self._room:
            self.forget()
        self.learnt += 1
        stepper = self.stepper
        stepper.go_to(node.facts, node.key)
        if self.pilot and node.firmware:
            self.pilot.state, self.pilot.entered = node.firmware, ()
        if isinstance(cause, Failing):
            failures: dict[int, Any] = dict(cause.failures)
            edge = stepper.take(cause[0], lambda _: failures.get(len(stepper.demands) - 1))  # type: ignore
        else:
            edge = stepper.take(cause, _passes)
        edge.firmware = self.pilot.entered if self.pilot else ()
        self.logged.update([row[:2] for row in edge.rows])
        for demand in edge.demands:
            self.failures |= dict.fromkeys(demand.failures)
        if not edge.error:
            edge.to = self._node(edge.settled)
            self.logged.add(("state", edge.facts.logged[0]))
        is_idle = edge.to is node and node.settled and not edge.demands
        if is_idle and isinstance(cause, int) and (period := edge.sets.get(cause)):
            is_first = all(delay > period for slot, delay in edge.sets.items() if slot != cause)
            edge.period = period if is_first else 0
        node.edges[cause] = edge
        return edge

    def _node(self, settled: bool) -> Node:
        key, firmware = self.stepper.key(), self.pilot and self.pilot.state
        if (node := self.nodes.get((key, firmware))) is None:
            node = self.nodes[key, firmware] = Node(self.stepper.facts, key, firmware, settled)
            self.new_in_a_row += 1
        else:
            self.new_in_a_row = 0
        return node


class Walker:
    """Stands on a node of the graph, and takes causes as a Stepper does."""

    def __init__(self, graph: Graph, node: Node) -> None:
        self.graph, self.node = graph, node

    def firmware(self) -> Any:
        """The firmware itself, brought to the state of this node. None if there is no firmware."""
        pilot, state = self.graph.pilot, self.node.firmware
        return pilot.firmware_in(state) if pilot and state else None

    def take(self, cause: int | Transition, decide: Decide) -> Edge:
        node = self.node
        edge = node.edges.get(cause) or self.graph.follow(node, cause)
        if edge.demands:
            edge = self._with_failures(cause, edge, decide)
        self.node = edge.to or node
        return edge

    def _with_failures(self, cause: int | Transition, edge: Edge, decide: Decide) -> Edge:
        """Decide each demand in turn. One that fails changes all that comes after it."""
        place, failures = 0, ()
        while place < len(edge.demands):
            if failure := decide(edge.demands[place]):
                failures += ((place, failure),)
                edge = self.graph.follow(self.node, Failing(cause, failures))
            place += 1
        return edge


def _passes(demand: Demand) -> None:
    return None
