"""One timing on the graph: a mission with no log, which costs little to step and to copy."""

from collections.abc import Hashable, Sequence

from ....emulator import Fault
from ....emulator.clock import NEVER
from ....emulator.timed_graph import JUDGE, Cause, Chance, Edge, Failing, Node, TimedGraph


class Run:
    """Its faults, as a scenario, give a mission that goes just as it has."""

    __slots__ = ("armed", "broken", "count", "demanded", "due", "faults", "graph", "is_narrow", "node", "now")

    def __init__(self, graph: TimedGraph, node: Node, due: dict[int, int]) -> None:
        self.graph, self.node, self.due = graph, node, due
        self.now = 0
        self.faults: tuple[Fault, ...] = ()
        self.count = 0
        """Of those, without the random events."""
        self.broken: Sequence[str] = ()
        """Once it has broken a requirement, it goes no further."""
        self.is_narrow = False
        """Whether a fault has struck in an instant that had yet to be judged."""
        self.armed: tuple[Chance, ...] = ()
        """Failures on demand, each of which strikes at the next demand that allows it."""
        self.demanded: tuple[tuple[int, Hashable], ...] = ()
        """The time and the command of each demand in the latest instant that had any."""

    def copy(self) -> "Run":
        other = Run(self.graph, self.node, self.due.copy())
        other.now, other.faults, other.armed, other.demanded = (
            self.now,
            self.faults,
            self.armed,
            self.demanded,
        )
        other.count = self.count
        return other

    def step(self, until: int) -> bool:
        """Go through the next instant, if that is before `until`, and on through any idle rounds after it."""
        due = self.due
        if not self.node.settled and self.now not in due.values():
            self.take(JUDGE)
        if not due or self.broken or (now := min(due.values())) >= until:
            return False
        self.now, edge = now, None
        while now in due.values() and not self.broken:
            edge = self.take(min([slot for slot, time in due.items() if time == now]))
        if not self.node.settled and not self.broken:
            self.take(JUDGE)
        elif edge and edge.period:
            end = min([until, *(time for slot, time in due.items() if slot not in edge.sets)])
            if end != NEVER and (skipped := (end - 1 - now) // edge.period * edge.period) > 0:
                self.now += skipped
                for slot in edge.sets:
                    due[slot] += skipped
        return not self.broken

    def advance(self, time: int, before: int | None = None) -> None:
        """Go to a time. The timers that are due then fall due too, or only those of slots `before` one."""
        if time > self.now:
            while self.step(time):
                pass
        if not self.broken:
            self.now = time
        while not self.broken and (slots := [slot for slot, due in self.due.items() if due == time]):
            if before is not None and min(slots) >= before:
                return
            self.take(min(slots))

    def take(self, cause: Cause) -> Edge:
        edge = self.graph.follow(self.node, cause)
        if edge.demands and self.armed and not isinstance(cause, Failing):
            cause, edge = self._with_armed(cause, edge)
        if not isinstance(cause, int) or edge.demands:
            self._note(cause, edge)
        self.broken = edge.broken
        if (node := edge.to) is not None:
            due = self.due
            for slot in edge.clears:
                del due[slot]
            for slot, delay in edge.sets.items():
                due[slot] = self.now + delay
            self.node = node
        return edge

    def _with_armed(self, cause: int | Chance, edge: Edge) -> tuple[Cause, Edge]:
        place, failures = 0, ()
        while place < len(edge.demands):
            if failure := next((each for each in self.armed if each in edge.demands[place].failures), None):
                armed = [*self.armed]
                armed.remove(failure)
                self.armed, failures = (*armed,), (*failures, (place, failure))
                edge = self.graph.follow(self.node, Failing(cause, failures))
            place += 1
        return Failing(cause, failures) if failures else cause, edge

    def _note(self, cause: Cause, edge: Edge) -> None:
        """Add the faults of an edge. A failure on demand says how many like it pass first in its instant."""
        first, failures = cause if isinstance(cause, Failing) else (cause, ())
        if not isinstance(first, int):
            self.faults += (Fault(self.now, first.name, first.unit),)
            self.count += first.is_fault
            self.is_narrow |= not self.node.settled
        self.demanded = tuple(each for each in self.demanded if each[0] == self.now)
        for place, demand in enumerate(edge.demands):
            if failure := dict(failures).get(place):
                earlier = self.demanded.count((self.now, demand.command))
                self.faults += (Fault(self.now, failure.name, failure.unit, earlier),)
                self.count += 1
            self.demanded += ((self.now, demand.command),)
