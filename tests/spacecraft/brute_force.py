"""The fewest faults that break a blueprint, by visiting every state that faults on a grid of times reach.

A state holds the exact time left on each timer, and only equal states are merged. So there is no horizon.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from blueprint import SECOND, duration
from interpreter import FirmwareFails, Instant, Machine, State

# Where in each second a fault is tried, besides every instant at which something is due. Most delays are
# whole seconds, so these fall on a timer, just after it, well clear of it, and just before the next.
FINE = (0, 1, SECOND // 2, SECOND - 1)
COARSE = (0,)


class Node(NamedTuple):
    """An instant in which all that was due has happened. It is not judged yet, as a fault may follow."""

    state: State
    offset: int
    """The time since the last whole second."""
    held: tuple
    """How long the `when` of each `clears_within` requirement has held."""


class Strike(NamedTuple):
    at: int
    name: str
    skip: int = 0


class Path(NamedTuple):
    time: int = 0
    faults: int = 0
    strikes: tuple = ()
    demands: tuple = ()
    """The failures on demand that could have struck so far in this instant."""


@dataclass(frozen=True)
class Breach:
    requirement: str
    time: int
    faults: int
    strikes: tuple

    def scenario(self, spacecraft):
        lines = [
            f'spacecraft = "{spacecraft}"',
            f'duration = "{duration(self.time + SECOND)}"',
            "random_events = false",
        ]
        for at, name, skip in self.strikes:
            lines += ["", "[[fault]]", f'at = "{duration(at)}"', f'kind = "{name}"', f"skip = {skip}"]
        return "\n".join(lines) + "\n"


class TooLarge(Exception):
    pass


class BruteForce:
    def __init__(self, blueprint, logic, most_faults=2, offsets=FINE, most_states=None, events_anywhere=True):
        """Without `events_anywhere`, no random event strikes in an instant in which a condition has changed.

        That is what a proof assumes, since chance never strikes there.
        """
        self.events_anywhere = events_anywhere
        self.machine = Machine(blueprint, logic)
        self.most_faults, self.offsets, self.most_states = most_faults, offsets, most_states
        self.deadlines = [(name, blueprint.deadlines[name]) for name in blueprint.clears]
        self.costs = {name: 1 for name, rule in blueprint.faults.items() if not rule.on}
        self.costs |= {name: 0 for name, rule in blueprint.events.items() if rule.random}
        self.queues = [deque() for _ in range(most_faults + 1)]
        self.visited = set()
        self.longest = []
        """For each number of faults that breaks nothing, the longest that each `when` of a deadline holds."""

    def run(self):
        """A breach with the fewest faults, or None."""
        start = Node(self.machine.start(), 0, (0,) * len(self.deadlines))
        self.branch(start, Path(), Instant.power_on)
        longest = start.held
        for queue in self.queues:
            while queue:
                node, path = queue.popleft()
                if isinstance(node, Breach):
                    return node
                if node not in self.visited:
                    self.visited.add(node)
                    longest = tuple(map(max, longest, node.held))
                    self.strike(node, path)
                    self.wait(node, path)
                    if self.most_states and len(self.visited) > self.most_states:
                        raise TooLarge
            self.longest.append(longest)
        return None

    def strike(self, node, path):
        has_changed = not self.events_anywhere and self.has_changed(node)
        for name, cost in self.costs.items():
            if has_changed and not cost:
                continue
            if path.faults + cost <= self.most_faults and self.machine.effect(name, node.state.values):
                struck = path._replace(
                    faults=path.faults + cost, strikes=(*path.strikes, Strike(path.time, name))
                )
                self.branch(node, struck, lambda instant, name=name: instant.strike(name))

    def has_changed(self, node):
        reading = self.machine.read(node.state.values)
        return bool(reading.forbidden) or [*map(bool, node.held)] != [*map(bool, reading.uncleared)]

    def wait(self, node, path):
        """Judge the instant, and go on to the next."""
        state, reading = node.state, self.machine.read(node.state.values)
        if reading.forbidden:
            self.breaks(reading.forbidden[0], path)
            return
        next_offset = next((offset for offset in self.offsets if offset > node.offset), SECOND)
        step = min([next_offset - node.offset, *filter(None, state.timers)])
        held = []
        for (name, deadline), so_far, holds in zip(self.deadlines, node.held, reading.uncleared, strict=True):
            if holds and so_far + step > deadline:
                self.breaks(name, path._replace(time=path.time + deadline - so_far))
                return
            held.append(so_far + step if holds else 0)
        timers = tuple([left and left - step for left in state.timers])
        state = State(state.values, timers, state.arguments, state.memory, state.seen)
        later = Node(state, (node.offset + step) % SECOND, tuple(held))
        path = Path(path.time + step, path.faults, path.strikes)
        if 0 in timers:
            self.branch(later, path, Instant.do_what_is_due)
        else:
            self.queues[path.faults].append((later, path))

    def branch(self, node, path, happen, failing=()):
        """Let something happen, and again with each further demand failing on the way."""
        instant, broken = Instant(self.machine, node.state, failing), None
        try:
            happen(instant)
        except FirmwareFails as failure:
            (broken,) = failure.args
        after = _with_failures(path, instant.chances, failing) if instant.chances else path
        if broken:
            self.breaks(broken, after)
        else:
            self.queues[after.faults].append((Node(instant.state(), node.offset, node.held), after))
        if after.faults < self.most_faults:
            for place in range(max(failing, default=-1) + 1, len(instant.chances)):
                self.branch(node, path, happen, (*failing, place))

    def breaks(self, requirement, path):
        breach = Breach(requirement, path.time, path.faults, path.strikes)
        self.queues[path.faults].appendleft((breach, path))


def _with_failures(path, chances, failing):
    demands, strikes = (*path.demands, *chances), path.strikes
    for place in failing:
        name = chances[place]
        strikes += (Strike(path.time, name, demands[: len(path.demands) + place].count(name)),)
    return Path(path.time, path.faults + len(failing), strikes, demands)
