"""The proof: every timing of up to so many faults, and of any number if the search closes.

It keeps, for each node, zones that hold every timing in which the node can be reached. Level k has what takes
k faults. It starts from each fault in each zone of level k - 1, and follows timers and random events until
all that they lead to lies in a zone that is known. If no edge on the way breaks a requirement, none can.

Zones are joined only where the union is a zone. Only two things add timings that may not exist: more time to
a deadline, which breaks nothing, and going round a loop by any time instead of whole periods. So an edge that
breaks a requirement counts only once a run has reached it. If none does, the loops on its way are followed
round by round from then on, and the proof starts again.

A scripted fault can strike in the very instant in which a condition clears, before that is judged. Nothing
that comes by chance does, and enough of it would outlast any deadline. So only the first `depth` faults may.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from ....emulator.budget import spend
from ....emulator.clock import NEVER
from ....emulator.timed_graph import JUDGE, Chance, Edge, Failing, Node, TimedGraph
from ..frontier import Frontier
from .reached import Reached, Step, history
from .runs import Run
from .witness import witness
from .zones import Loop, Move, Zones

MOST_ZONES = 1_000_000
"""That are kept in memory."""

_SLICE = 300
"""The zones of one failure mode that are followed before the next mode has its turn."""
_LONGEST_LOOP, _LEAST_ROUNDS, _MOST_UNIONS = 64, 8, 12
_MOST_RESTARTS, _MOST_EXAMPLES = 8, 8
_COMPARISONS_A_STEP, _STEPS_A_LEVEL = 10, 50


class _Refine(Exception):
    pass


@dataclass
class Level:
    """What takes one number of faults."""

    kept: list[Reached] = field(default_factory=list)
    zones: int = 0
    """How many of those are current."""
    tried: Counter[tuple[Chance, str]] = field(default_factory=Counter)
    """The zones in which each fault was struck last, by the name of that kind of moment."""
    points: int = 0
    """The zones of the level before, in which those were struck."""
    work: dict[Chance | None, Frontier[Reached]] = field(
        default_factory=lambda: defaultdict(Frontier[Reached])
    )
    """By the last fault."""
    open: set[Chance | None] = field(default_factory=set)
    """The modes that have more to be followed."""
    leans_on: dict[Chance | None, set[Chance | None]] = field(default_factory=lambda: defaultdict(set))
    """For each mode, those whose zones hold some of its timings."""

    def unfinished(self) -> set[Chance | None]:
        found = set(self.open)
        while more := {mode for mode, others in self.leans_on.items() if others & found} - found:
            found |= more
        return found


class Proof:
    """Proves level after level, for as long as `work` is iterated."""

    def __init__(self, graph: TimedGraph, kinds: Container[str], depth: int) -> None:
        self.graph, self.kinds, self.depth = graph, kinds, depth
        self.zones = Zones()
        self.violations: list[Run] = []
        self.broken_by = NEVER
        """The fewest faults in one of those."""
        self.counts = Counter[str]()
        """How many steps were met that break each requirement."""
        self.doubt = ""
        """Why it can go no further, if it cannot."""
        self.on_step: Callable[[Step, Edge], None] | None = None
        """Called for each step with no more faults than the depth."""
        self._shown: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        self._exact: set[Node] = set()
        self._restarts = 0
        self._moves: dict[Hashable, Move] = {}
        self._begin()

    def _begin(self) -> None:
        self.levels: list[Level] = []
        self.finished = -1
        """The last level that has been followed to its end."""
        self.is_closed = False
        """Whether further faults lead to nothing new."""
        self.known: dict[Node, list[Reached]] = {}
        self.ways_up: dict[Node, set[Node | None]] = defaultdict(set)
        """Where each node that is down leads with no further fault. None stands for a way out."""
        self._failing: dict[Chance, list[Step]] = defaultdict(list)
        self._size = 0

    def work(self) -> Iterator[None]:
        """Go on for as long as there is more to do. It yields now and then, and after each level."""
        while not (self.is_closed or self.doubt):
            try:
                yield from self._level(self.finished + 1)
            except _Refine:
                self._begin()
            yield

    def _level(self, faults: int) -> Iterator[None]:
        spend(_STEPS_A_LEVEL)
        level = Level()
        failing, self._failing = self._failing, defaultdict(list)
        before = self.levels[-1].kept if self.levels else ()
        sources = [each for each in before if each.is_current and (each.node.settled or faults <= self.depth)]
        level.points = len(sources)
        modes = dict.fromkeys(
            each for source in sources for each in source.node.possible if self._counts(each)
        )
        turns: Frontier[tuple[Chance | None, Iterator[None]]] = Frontier()
        for mode in [*modes, *failing] if faults else [None]:
            level.open.add(mode)
            turns.add((mode, self._follow_mode(mode, sources, failing[mode] if mode else [])))
        self.levels.append(level)
        for mode, steps in turns:
            done = sum(1 for _ in islice(steps, _SLICE))
            if done == _SLICE:
                turns.add((mode, steps))
            else:
                level.open.discard(mode)
            if self._size > MOST_ZONES or self.graph.forgotten:
                self.doubt = "it has filled the memory that it may use"
            if self.doubt:
                level.open.add(mode)
                return
            if turns:
                yield
        self.finished = faults
        self.is_closed = not level.zones and not self._failing

    def _counts(self, chance: Chance) -> bool:
        return chance.is_fault and chance.name in self.kinds

    def _follow_mode(
        self, mode: Chance | None, sources: list[Reached], failing: list[Step]
    ) -> Iterator[None]:
        """Strike one mode in every zone, and then follow all that comes of it. Yields for each zone.

        The instants that have yet to be judged come last, so that an example needs one only if it must.
        """
        level = self.levels[-1]
        if mode is None:
            node, due = self.graph.start()
            self._add(Reached(node, self.zones.point([due[slot] for slot in node.slots]), 0, None))
        for is_settled in (True, False):
            for source in sources:
                if mode and source.node.settled is is_settled and mode in source.node.possible:
                    place, zone = self.zones.split(source.zone)[-1]
                    if not place:
                        level.tried[
                            mode, "in a stable state" if source.node.is_stable else "during a recovery"
                        ] += 1
                        self._take(Step(source, mode, zone), mode)
                    yield
            for step in failing if is_settled else ():
                if mode and step.source.is_current:
                    level.tried[mode, "at a demand"] += 1
                    self._take(step, mode)
                    yield
            for reached in level.work[mode]:
                if reached.is_current:
                    self._expand(reached)
                    yield

    def _expand(self, reached: Reached) -> None:
        node = reached.node
        for place, zone in self.zones.split(reached.zone):
            if place:
                self._take(Step(reached, node.slots[place - 1], zone), reached.mode)
                continue
            if not node.settled:
                self._take(Step(reached, JUDGE, zone), reached.mode)
            for event in node.events if node.settled else ():
                self._take(Step(reached, event, zone), reached.mode)

    def _take(self, step: Step, mode: Chance | None) -> None:
        source, cause, zone = step
        edge, faults = self.graph.follow(source.node, cause), len(self.levels) - 1
        if edge.demands:
            self._note_demands(step, edge)
        if self.on_step and faults <= self.depth:
            self.on_step(step, edge)
        node = None if edge.broken else edge.to
        if faults == source.faults and source.node.is_down:
            self.ways_up[source.node].add(node if node and node.is_down and not source.node.events else None)
        if node is None:
            self._confirm(step, edge)
            return
        move = self._move(source.node, node, edge, cause == JUDGE)
        loop = self._loop(step, edge, node) if node in self.known and isinstance(cause, int) else None
        reached = Reached(node, self.zones.after(zone, move, loop, node.settled), faults, mode)
        reached.step, reached.edge, reached.move, reached.loop = step, edge, move, loop
        self._add(reached)

    def _note_demands(self, step: Step, edge: Edge) -> None:
        """Leave each further way in which the demands of an edge can fail to the next level."""
        cause, failures = step.cause if isinstance(step.cause, Failing) else (step.cause, ())
        for place in range(failures[-1][0] + 1 if failures else 0, len(edge.demands)):
            for failure in filter(self._counts, edge.demands[place].failures):
                self._failing[failure].append(
                    step._replace(cause=Failing(cause, (*failures, (place, failure))))
                )

    def _move(self, before: Node, after: Node, edge: Edge, judged: bool) -> Move:
        """Nothing more can happen in an instant that has been judged, so the present moves on by a tick."""
        key = before.slots, after.slots, judged, *edge.sets.items()
        if (move := self._moves.get(key)) is None:
            sources = (0 if slot in edge.sets else before.slots.index(slot) + 1 for slot in after.slots)
            delays = (edge.sets.get(slot, 0) - judged for slot in after.slots)
            deadlines = sum(slot >= self.graph.first_deadline for slot in after.slots)
            move = self._moves[key] = Move((0, *sources), (0, *delays), deadlines)
        return move

    def _loop(self, step: Step, edge: Edge, node: Node) -> Loop | None:
        """Return the loop that a timer's step closes, if it is worth going round at once."""
        if self._restarts > _MOST_RESTARTS or node in self._exact or not node.settled:
            return None
        is_idle = edge.to is step.source.node and step.cause in edge.sets
        period, started = (edge.sets[step.cause], edge.sets) if is_idle else _cycle(step, edge, node)  # type: ignore
        if not period or not (slow := [slot for slot in node.slots if slot not in started]):
            return None
        if not is_idle:
            left, before = step.zone.matrix, step.source.node.slots
            places = [(slot, before.index(slot) + 1) for slot in slow]
            soonest = min(
                left[place][0] if slot < self.graph.first_deadline else -left[0][place]
                for slot, place in places
            )
            if soonest < _LEAST_ROUNDS * period:
                return None
        ahead = sum(slot < step.cause for slot in slow)  # type: ignore
        return Loop(period, tuple(node.slots.index(slot) + 1 for slot in slow), ahead)

    def _add(self, reached: Reached) -> None:
        """Keep and queue a zone unless a known one holds it. It takes the place of those that it joins."""
        level, faults, mode = self.levels[-1], reached.faults, reached.mode
        spend(2 + len(self.known.get(reached.node, ())) / _COMPARISONS_A_STEP)
        known = self.known.setdefault(reached.node, [])
        for other in reversed(known):
            if reached.zone.within(other.zone):
                if other.faults == faults and other.mode is not mode:
                    level.leans_on[mode].add(other.mode)
                return
        while joined := self._join(reached, known):
            other, reached = joined
            other.is_current = False
            known.remove(other)
            level.zones -= 1
            if other.mode is not mode:
                level.leans_on[other.mode].add(mode)
        known.append(reached)
        level.kept.append(reached)
        level.work[mode].add(reached)
        level.zones += 1
        self._size += 1

    def _join(self, reached: Reached, known: list[Reached]) -> tuple[Reached, Reached] | None:
        """Find a recent zone of this level that makes one zone with a new one. Return it, and that union."""
        for other in islice(reversed(known), _MOST_UNIONS):
            if other.faults != reached.faults:
                break
            if other.zone.within(reached.zone):
                return other, reached
            if zone := self.zones.union(other.zone, reached.zone):
                union = Reached(reached.node, zone, reached.faults, reached.mode)
                union.parts = other, reached
                return other, union
        return None

    def _confirm(self, step: Step, edge: Edge) -> None:
        """Find a run for a step that breaks requirements. With none, refine the zones that led to it."""
        self.counts.update(edge.broken)
        if all(len(self._shown[name]) >= _MOST_EXAMPLES for name in edge.broken):
            return
        kinds = tuple(each.name for each in history(step))
        if all(kinds in self._shown[name] for name in edge.broken):
            return
        run = witness(self.graph, step)
        if run and run.broken:
            self.violations.append(run)
            self.broken_by = min(self.broken_by, len(self.levels) - 1)
        elif not all(any(name in each.broken for each in self.violations) for name in edge.broken):
            loops = {each.node for each in step.source.ancestors() if each.loop}
            if loops:
                self._exact |= loops
                self._restarts += 1
                self.counts.clear()
                raise _Refine
            self.doubt = f"no scenario was found for a timing that seems to break {edge.broken[0]}"
        for name in edge.broken:
            self._shown[name].add(kinds)

    def lost_for_good(self) -> list[Reached]:
        """Return the first zone of each node that stays down in every timing with no further fault."""
        recovering = Frontier[Node | None]([None])
        recovering.keys.add(None)
        ways_down: dict[Node | None, list[Node]] = defaultdict(list)
        finished = {node for node, zones in self.known.items() if zones[-1].faults <= self.finished}
        for node, ends in self.ways_up.items():
            for end in ends:
                ways_down[end if end in finished else None].append(node)
        for end in recovering:
            for node in ways_down[end]:
                recovering.add(node, key=node)
        return [
            zones[0]
            for node, zones in self.known.items()
            if node in finished and node.is_down and node.settled and node not in recovering.keys
        ]


def _cycle(step: Step, edge: Edge, node: Node) -> tuple[int, Container[int]]:
    """Follow a timer back to what started it, and so on. If that comes to this node, it is a cycle.

    Return its period, or else 0, and the timers that were started on the way.
    """
    wanted, period, started = step.cause, 0, {*edge.sets}
    for reached in islice(step.source.way_back(), _LONGEST_LOOP):
        assert reached.step and reached.edge
        cause, sets = reached.step.cause, reached.edge.sets
        if not isinstance(cause, int) or (reached.loop and wanted in sets):
            break
        if wanted in sets:
            period += sets[wanted]  # type: ignore
            if reached.node is node and cause == step.cause:
                return period, started
            wanted = cause
        started.update(sets)
    return 0, ()
