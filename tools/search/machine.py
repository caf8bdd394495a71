"""The user's firmware as a state machine that is learnt by asking it, and checked by asking it again.

Missions hold a `Position` in this machine in place of the firmware, so they can be copied whatever the
firmware is. Firmware whose state can be read has a node for each state, and other firmware one for each
sequence of events. It is brought to a node by replay from reset, unless it can restore a snapshot.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...emulator.firmware_state import SnapshotsUnusable, identity, restore, save
from ...emulator.port import FirmwareFactory, FirmwareFailure, call_firmware, exchange
from ...firmware_py import CommandKind, Event, EventKind
from ...hil import LoadedFirmware
from .long_paths import long_paths

Answer = tuple[tuple[int, int, int], ...] | tuple[str, str]
"""The commands, or the requirement that the firmware broke in the call and how."""

_CHECK_SPACING = 8
"""An answer is checked by replay from reset at its 8th use, its 64th and so on."""
_FIRST_EDGES = 1000
"""These are checked at their first use too."""
_LONG_PATH = 256
_RETRIALS = 100
_COMMAND_NAMES = {kind.value: kind.name.lower() for kind in CommandKind}


class NotDeterministic(BaseException):
    """The firmware answered the same events in two ways. The message says how.

    It is no Exception, since it passes through the emulator, which would take one for a crash.
    """


@dataclass(slots=True)
class _Edge:
    number: int
    event: Event
    answer: Answer
    to: int
    failed: bool
    uses: int = 0
    next_check: int = 1


@dataclass(slots=True)
class _Node:
    saved: Any = None
    edges: dict[Event, _Edge] = field(default_factory=dict)


class Position:
    """A node of the learnt machine, which stands in for the firmware in one mission.

    `path` lists the edges since reset. Equal states are reached by many paths, and each may be tried.
    """

    __slots__ = ("machine", "node", "path")

    def __init__(self, machine: "Machine") -> None:
        self.machine, self.node = machine, 0
        self.path: list[int] = []

    def handle(self, event: Event) -> Any:
        edge = self.machine.follow(self, event)
        if edge.failed:
            raise FirmwareFailure(*map(str, edge.answer))
        self.node = edge.to
        self.path.append(edge.number)
        self.machine.entered.add(edge.to)
        return edge.answer


class Machine:
    """The firmware's states as nodes, and its answers to events as edges, learnt as missions need them."""

    def __init__(
        self,
        firmware: LoadedFirmware,
        make: FirmwareFactory,
        snapshots: bool,
        leaving_out: frozenset[str] = frozenset(),
        trusted: bool = False,
    ) -> None:
        """Firmware is `trusted` if its state is known to be read whole. Its answers then need no checks."""
        self.trusted = trusted and not leaving_out
        self.leaving_out, self.replayed = leaving_out, 0
        self.firmware, self.make, self.snapshots = firmware, make, snapshots
        self.nodes: list[_Node] = []
        self.edges: list[_Edge] = []
        self.numbers: dict[Hashable, int] = {}
        self.live: Any = None
        self.live_node = -1
        self.restores = False
        self.entered = set[int]()
        """The nodes that missions have entered since a watch last looked."""

    def __call__(self) -> Position:
        """Return a position at reset. The emulator calls this as it would build the firmware."""
        if not self.nodes:
            self._reset()
            self.restores = self.snapshots and all(
                hasattr(self.live, name) for name in ("snapshot", "restore")
            )
            self._node_of_live()
        return Position(self)

    def follow(self, position: Position, event: Event) -> _Edge:
        """Return the edge for an event, and ask the firmware if it is not yet known."""
        node = self.nodes[position.node]
        edge = node.edges.get(event)
        if edge is None:
            self._go_to(position)
            answer, failed = self._ask(event)
            edge = _Edge(len(self.edges), event, answer, -1 if failed else self._node_of_live(), failed)
            node.edges[event] = edge
            self.edges.append(edge)
            # A replay checks its whole path, and most new edges have cost one already.
            at_once = edge.number < _FIRST_EDGES * self.snapshots or (
                self.restores and not edge.number % _CHECK_SPACING
            )
            edge.next_check = 1 if at_once else _CHECK_SPACING
        edge.uses += 1
        if edge.uses == edge.next_check and not (self.trusted and self.snapshots):
            edge.next_check *= _CHECK_SPACING
            # A hang would cost its whole timeout again.
            if (not edge.failed or edge.answer[0] != "R9") and self._is_worth_a_replay(len(position.path)):
                self._replay([*position.path, edge.number])
        return edge

    def audit(self) -> None:
        """Replay long paths, which get the answers on record if the nodes are the firmware's states."""
        if self.snapshots and not self.trusted:
            moves = [
                (edge.number, start, edge.to)
                for start, node in enumerate(self.nodes)
                for edge in node.edges.values()
                if not edge.failed
            ]
            for path in long_paths(moves, len(self.nodes)):
                self._replay(path)

    def let_go(self) -> None:
        """Release the live firmware, before a fork."""
        self.live, self.live_node = None, -1
        self.firmware.close()

    def _is_worth_a_replay(self, length: int) -> bool:
        """Without snapshots, the edges of a long path fall due together, and one replay checks them all."""
        return self.snapshots or length < _LONG_PATH or not length & length - 1

    def _reset(self) -> None:
        self.live_node = -1
        self.live = call_firmware(self.make)

    def _ask(self, event: Event) -> tuple[Answer, bool]:
        self.live_node = -1
        try:
            return tuple(exchange(self.live, event)), False
        except FirmwareFailure as failure:
            self.live = None
            return (failure.requirement, str(failure)), True

    def _node_of_live(self) -> int:
        key = identity(self.live, self.leaving_out) if self.snapshots else len(self.nodes)
        self.live_node = self.numbers.setdefault(key, len(self.nodes))
        if self.live_node == len(self.nodes):
            self.nodes.append(_Node(save(self.live) if self.restores else None))
        return self.live_node

    def _go_to(self, position: Position) -> None:
        if self.live_node == position.node:
            return
        if not self.restores:
            self._replay(position.path)
            return
        if self.live is None:
            self._reset()
        restore(self.live, self.nodes[position.node].saved)

    def _replay(self, path: Sequence[int]) -> None:
        edges = [self.edges[number] for number in path]
        answers = self._answers(edges)
        self.replayed += len(edges)
        if answers == [edge.answer for edge in edges]:
            self.live_node = edges[-1].to if edges else 0
            return
        edge, answer = edges[len(answers) - 1], answers[-1]
        difference = (
            f"to {_spell_event(edge.event)}, event {len(answers)} since reset, "
            f"it answered {_spell(edge.answer)} once and {_spell(answer)} another time"
        )
        if self.leaving_out:
            raise SnapshotsUnusable(difference)
        if self.snapshots and all(self._answers(edges) == answers for _ in range(_RETRIALS)):
            cause = "it keeps state outside its snapshot, or is not deterministic"
            raise SnapshotsUnusable(f"{cause}: {difference}")
        raise NotDeterministic(difference)

    def _answers(self, edges: Sequence[_Edge]) -> list[Answer]:
        """From reset, up to the first that differs from the one on record."""
        self._reset()
        answers: list[Answer] = []
        for edge in edges:
            answers.append(self._ask(edge.event)[0])
            if answers[-1] != edge.answer:
                break
        return answers


def why_no_snapshots(firmware: LoadedFirmware) -> str:
    """Say why the firmware's state cannot be saved, or return an empty string if it can.

    A Python instance is read directly, but a stand-in has to offer a snapshot.
    """
    if not isinstance(firmware.source, str) or isinstance(firmware.make, type):
        return ""
    try:
        return "" if hasattr(call_firmware(firmware.make), "snapshot") else "it offers no snapshot"
    except FirmwareFailure:
        return "it does not start"


def _spell_event(event: Event) -> str:
    return f"{EventKind(event.kind).name}(units={event.units}, code={event.code}, value={event.value})"


def _spell(answer: Any) -> str:
    if answer and isinstance(answer[0], str):
        return f"with a failure ({answer[1]})"
    commands = [f"{_COMMAND_NAMES.get(kind, kind)}({target}, {value})" for kind, target, value in answer]
    return " and ".join(commands) or "nothing"
