"""Hardware with its firmware as a graph, which is all that the proof and the guided search know of either.

A node is a state with its pending timers, but without the time left on them. Each timer has a numbered slot.
An edge is what one cause leads to in no time. The rest is arithmetic on the timers:

- Of the timers that are due in one instant, the lowest slot falls due first.
- Then faults and random events may strike, and then the instant is judged, unless the node is `settled`.
- Slots from `first_deadline` on are deadlines. Only a requirement depends on them.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol


class Chance(Protocol):
    """A fault, or an event that comes at random."""

    name: str
    unit: str
    is_fault: bool


class Demand(Protocol):
    """A command that is carried out, and may fail."""

    @property
    def command(self) -> Hashable: ...

    @property
    def failures(self) -> Sequence[Chance]: ...


class Failing(NamedTuple):
    """A cause in whose wake demands fail. Each is given by its place among the demands of the edge."""

    cause: "int | Chance"
    failures: tuple[tuple[int, Chance], ...]


JUDGE = -2
"""The cause that judges an instant."""
Cause = int | Chance | Failing
"""The slot of a timer that falls due, JUDGE, or what happens by chance."""


class Node(Protocol):
    """Equal states are one node, as long as the graph has not had to forget."""

    @property
    def slots(self) -> tuple[int, ...]: ...

    @property
    def settled(self) -> bool:
        """Whether judging it would change nothing."""
        ...

    @property
    def possible(self) -> Sequence[Chance]: ...

    @property
    def events(self) -> Sequence[Chance]:
        """Those of the possible that are no faults."""
        ...

    @property
    def is_down(self) -> bool: ...

    @property
    def is_stable(self) -> bool:
        """Whether no command is under way, and no deadline runs."""
        ...


class Edge(Protocol):
    @property
    def to(self) -> Node | None:
        """None if the mission cannot go on."""
        ...

    @property
    def sets(self) -> dict[int, int]:
        """The timers that it starts, with their delays."""
        ...

    @property
    def clears(self) -> Sequence[int]:
        """The timers that are gone after it."""
        ...

    @property
    def broken(self) -> Sequence[str]:
        """The requirements that it breaks, or MISTAKE."""
        ...

    @property
    def halts(self) -> bool:
        """Whether it stops the firmware, which then loses its state."""
        ...

    @property
    def demands(self) -> Sequence[Demand]: ...

    @property
    def period(self) -> int:
        """If it leads back to its node and will come again unless something else does: after how long."""
        ...


MISTAKE = "a mistake in the description"
STAYS_DOWN = "The service is lost, and does not come back"


class TimedGraph(Protocol):
    """Each edge is learnt from plain stepping when it is first followed."""

    first_deadline: int
    logged: set[tuple[str, str]]
    """The event and the name of each row that the edges learnt so far log."""
    failures: dict[Any, None]
    """The failures on demand that those edges allow, in the order met."""
    forgotten: int
    """How often the graph has let go of its nodes, to stay within its memory."""

    def start(self) -> tuple[Node, dict[int, int]]:
        """Return the first node and its timers. Call it after anything else has used the firmware."""
        ...

    def follow(self, node: Node, cause: Cause) -> Edge: ...

    def snapshots(self, edge: Edge) -> Sequence[Any]:
        """Return the snapshots that fdirlab's own logic has after each call on an edge."""
        ...

    def features(self, node: Node) -> "Features":
        """Describe a node, so that a search can tell what is new in it."""
        ...

    def doubt(self) -> str:
        """Say why equal nodes may go on differently, if what has been learnt so far shows that they may."""
        ...


class Features(NamedTuple):
    """Sets of facts about a node, each as the bits of a number."""

    coarse: int
    """Those with few alternatives, whose combinations are worth telling apart."""
    fine: int
    """The values of the hardware that have many."""
    counts: int = 0
    """The sizes of the numbers in the logic."""
    lines: int = 0
    """The steps between lines of the logic that were taken since the last node was described."""
