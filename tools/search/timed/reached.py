"""What the proof has reached: a node with a zone of timings, and the way there."""

from collections.abc import Iterator
from typing import NamedTuple

from ....emulator.budget import spend
from ....emulator.timed_graph import Cause, Chance, Edge, Failing, Node
from .zones import Loop, Move, Zone


class Step(NamedTuple):
    """A cause that is taken in a part of a zone."""

    source: "Reached"
    cause: Cause
    zone: Zone
    """The timings in which that cause comes next."""


class Reached:
    """A node, with timings in which some sequence of so many faults may have led to it.

    It comes from a step, or is the union of two `parts`. The start has neither.
    """

    __slots__ = ("edge", "faults", "is_current", "loop", "mode", "move", "node", "parts", "step", "zone")

    def __init__(self, node: Node, zone: Zone, faults: int, mode: Chance | None) -> None:
        self.node, self.zone, self.faults = node, zone, faults
        self.mode = mode
        """The last of those faults."""
        self.is_current = True
        """False once a larger zone has taken its place."""
        self.step: Step | None = None
        self.edge: Edge | None = None
        self.move: Move | None = None
        self.loop: Loop | None = None
        self.parts: tuple[Reached, ...] = ()

    def way_back(self) -> Iterator["Reached"]:
        """Yield the steps of one way here, the last first. Of a union it takes the newer part."""
        reached = self
        while reached.parts or reached.step:
            if reached.step:
                yield reached
            reached = reached.step.source if reached.step else reached.parts[-1]

    def ancestors(self) -> Iterator["Reached"]:
        """Yield all that lies on any way here."""
        waiting: list[Reached] = [self]
        met = {*waiting}
        while waiting:
            yield (reached := waiting.pop())
            earlier = {*reached.parts, *([reached.step.source] if reached.step else ())} - met
            met |= earlier
            waiting += earlier


def chances_of(cause: Cause) -> list[Chance]:
    """List what happens by chance in a cause."""
    first, failures = cause if isinstance(cause, Failing) else (cause, ())
    return [*([] if isinstance(first, int) else [first]), *(failure for _, failure in failures)]


def history(step: Step) -> tuple[Chance, ...]:
    """Return the faults of one way to a step, with its own, in order."""
    causes = [step.cause, *(each.step.cause for each in step.source.way_back() if each.step)]
    spend(len(causes) / 10)
    return tuple(each for cause in reversed(causes) for each in chances_of(cause) if each.is_fault)
