"""Simulating excursions. An excursion is all that happens from a fault in one stable state to the next."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from ...emulator import MILLISECOND, Fault
from ...emulator.copying import Snapshot
from ...emulator.log import Row
from ...emulator.probe import Cycle, Rated, Rates, Source, Span
from ..campaign.testbed import Testbed
from ..report.numbers import fault_sequence
from ..search.machine import Machine
from ..search.walk import Ending, Patience, Walk

MOST_STEPS = 5000
START = Source("(start)", "")
"""A start that takes time is an excursion too, from a state that is left at once."""

_LEAVING_AT_ONCE = Cycle([Span(0, 1, Rates({START: 1 / MILLISECOND}))], 1)

Stages = tuple[tuple[str, int], ...]
"""Each logged state in turn, with its ticks."""


class NoStableState(Exception):
    """The firmware never reaches a stable state that a chain can describe. The message says how."""


@dataclass(eq=False, slots=True)
class StableState:
    """A state in which nothing is pending, or in which timers only go round in a cycle."""

    number: int
    stages: Stages
    """The stages of one round. There is one stage, unless the cycle changes the logged state."""
    down: float
    """The share of its time in which the system is down."""
    hardware: Hashable
    path: tuple[Fault, ...]
    """The faults by which the search first came here."""
    snapshot: Snapshot[Rated[Any]] | None = None
    """None for the state of a mission that has been abandoned."""
    time: int = 0
    cycle: Cycle = field(default_factory=lambda: Cycle((), 1))
    varies: bool = False
    """Whether the hardware's state changes in the cycle."""
    lost: float = 0.0
    """The share of its time in which the service is lost, where frames are counted."""

    @property
    def name(self) -> str:
        """The name that the log would show for most of the time in this state."""
        return max(self.stages, key=lambda stage: stage[1])[0]

    def mean_rates(self, spans: Sequence[Span] | None = None) -> dict[Source, float]:
        """Return the rate per tick of each source of faults, averaged over the cycle."""
        rates = defaultdict[Source, float](float)
        for span in self.cycle.spans if spans is None else spans:
            for source, rate in span.rates.each.items():
                rates[source] += rate * span.ticks / self.cycle.period
        return rates


@dataclass(slots=True)
class Excursion:
    """What followed some faults in a stable state: the logged stages, and the stable state reached."""

    faults: tuple[Fault, ...]
    stages: Stages
    windows: Sequence[Span]
    """From the last fault on, the spans between the times at which something happened."""
    to: StableState
    downtime: int
    went_down: bool
    broken: dict[str, int]
    """When each requirement was first broken."""
    lost: int = 0
    """The ticks without service, where frames are counted."""


class _Visit(NamedTuple):
    """A moment at which the state may have been stable."""

    key: tuple[Hashable, int | None]
    timers: tuple[int, ...]
    time: int
    windows: int
    state: str
    lost: int


_Longest = dict[tuple[Hashable, int | None], tuple[int, ...]]
"""For each state of a cycle, the most time that is ever left on each of its timers."""


class Simulator:
    """Runs excursions, and keeps the stable states that they reach."""

    def __init__(self, testbed: Testbed, machine: Machine) -> None:
        self.down, self.failed = testbed.down_states, testbed.failed_state
        self.stable_states: dict[Hashable, StableState] = {}
        self.cycles: dict[Hashable, tuple[StableState, _Longest]] = {}
        """The known cycles, by each state and timers that they pass through."""
        self.excursions = 0
        self.waived: set[str] = set()
        """The waived requirements that were broken."""
        mission = testbed.probe(machine, for_rates=True)
        self.counts_frames = mission.lost_service() is not None
        unstarted = Snapshot(mission, Machine, *mission.shared)
        mission.play(())
        self.start = start = self._finish(mission, (), (), "")
        self.first = start.to
        if start.windows or start.went_down:
            self.first = self.stable_states[START] = StableState(
                len(self.stable_states), (("(start)", 1),), 0, START, (), unstarted
            )
            self.first.cycle = _LEAVING_AT_ONCE

    def run(self, stable: StableState, faults: tuple[Fault, ...]) -> Excursion:
        """Simulate these faults from a copy of a stable state, until a stable state is reached again."""
        self.excursions += 1
        assert stable.snapshot
        mission = stable.snapshot.copy()
        state, real = mission.plant.state or stable.name, real_faults(faults)
        if self.counts_frames and real and mission.started:
            mission.advance(real[0].time)
        lost_before = mission.lost_service() or 0
        mission.play(real)
        excursion = self._finish(mission, faults, stable.path + real, state)
        excursion.lost -= lost_before
        return excursion

    def _finish(
        self, mission: Rated[Any], faults: tuple[Fault, ...], path: tuple[Fault, ...], state: str
    ) -> Excursion:
        """Follow a mission to its next stable state. `state` was logged before its present rows."""
        rows: list[Row] = []
        windows: list[Span] = []
        lost: dict[int, int] = {}
        to, end = self._settle(mission, path, rows, windows, lost)
        self.waived.update(row[2] for row in rows if row[1] == "waived")
        stages = _stages(rows, state, faults[0].time if faults else 0, end)
        down = [ticks for name, ticks in stages if name in self.down]
        broken = {name: time for time, event, name, *_ in reversed(rows) if event == "violation"}
        eventful = {row[0] for row in rows}
        return Excursion(
            faults,
            stages,
            _joined(windows, eventful),
            to,
            sum(down),
            bool(down or to.down),
            broken,
            lost[end],
        )

    def _settle(
        self,
        mission: Rated[Any],
        path: tuple[Fault, ...],
        rows: list[Row],
        windows: list[Span],
        lost: dict[int, int],
    ) -> tuple[StableState, int]:
        """Go on until nothing is pending, or until timers have brought all back as it was; and say when.

        `lost` gets the ticks without service up to each step.
        """
        visits: dict[Hashable, _Visit] = {}
        last, rates, visit = mission.log.now, Rates({}), None

        def state() -> Hashable:
            return ((mission.hardware_key(), mission.node), mission.timers()) if mission.may_rest() else None

        walk = Walk(mission, Patience(MOST_STEPS, MOST_STEPS), state, to_rest=True)
        for new_rows in walk:
            now = mission.log.now
            lost[now] = mission.lost_service() or 0
            if now > last:
                windows.append(Span(last, now - last, rates))
            windows += mission.take_demands()
            rows += new_rows
            if isinstance(walk.state, tuple):
                visit = _Visit(
                    walk.state[0], walk.state[1], now, len(windows), mission.plant.state, lost[now]
                )
                if walk.state in self.cycles:
                    walk.end(Ending.JOINED)
                elif walk.is_new:
                    visits[walk.state] = visit
            last, rates = now, rates if mission.abandoned else mission.rates()
        if walk.ending is Ending.BROKE:
            return self._stable_state(None, ((self.failed, 1),), None, path), last
        if walk.ending is Ending.GAVE_UP:
            faults = fault_sequence([{"kind": each.kind, "target": each.target} for each in path])
            raise NoStableState(f"it reaches no stable state within {MOST_STEPS:,} steps after {faults}")
        if visit and walk.ending is not Ending.STOPPED:
            if walk.ending is Ending.WENT_ROUND:
                self._close_cycle(mission, [*visits.values()], visit, path, rows, windows)
            return self._enter_cycle([*visits.values(), visit], windows)
        key = mission.hardware_key(), mission.node
        # Waiting for nothing but a deadline is a part of the stable state.
        for visit in takewhile(lambda visit: visit.key == key, reversed(visits.values())):
            last = visit.time
            del windows[visit.windows :]
        return self._stable_state(key, ((mission.plant.state, 1),), key[0], path, mission), last

    def _close_cycle(
        self,
        mission: Rated[Any],
        visits: list[_Visit],
        again: _Visit,
        path: tuple[Fault, ...],
        rows: list[Row],
        windows: list[Span],
    ) -> None:
        """Make a stable state of the visits from the first that was like this one."""
        visits = visits[next(number for number, visit in enumerate(visits) if visit[:2] == again[:2]) :]
        first, longest = visits[0], {}
        for visit in visits:
            longest[visit.key] = (*map(max, visit.timers, longest.get(visit.key, visit.timers)),)
        stages = _stages([row for row in rows if row[0] > first.time], first.state, first.time, again.time)
        hardware = frozenset(key for key, _ in longest)
        spans, period = windows[first.windows :], again.time - first.time
        twin = hardware if len(hardware) > 1 else again.key[0]
        stable = self._stable_state(frozenset(longest), _summed(stages), twin, path, mission, spans, period)
        stable.varies, stable.lost = len(hardware) > 1, (again.lost - first.lost) / (period or 1)
        self.cycles |= dict.fromkeys((visit[:2] for visit in visits), (stable, longest))

    def _enter_cycle(self, visits: list[_Visit], windows: list[Span]) -> tuple[StableState, int]:
        """End an excursion in the last visit's cycle, as early as it was like a part of that."""
        stable, longest = self.cycles[visits[-1][:2]]

        def belongs(visit: _Visit) -> bool:
            return visit.key in longest and all(map(int.__le__, visit.timers, longest[visit.key]))

        *_, entry = takewhile(belongs, reversed(visits))
        del windows[entry.windows :]
        return stable, entry.time

    def _stable_state(
        self,
        key: Hashable,
        stages: Stages,
        hardware: Hashable,
        path: tuple[Fault, ...],
        mission: Rated[Any] | None = None,
        spans: Sequence[Span] = (),
        period: int = 0,
    ) -> StableState:
        if key in self.stable_states:
            return self.stable_states[key]
        down = sum(ticks for name, ticks in stages if name in self.down) / sum(ticks for _, ticks in stages)
        stable = self.stable_states[key] = StableState(len(self.stable_states), stages, down, hardware, path)
        if mission:
            stable.time, stable.cycle = mission.log.now, mission.cycle(spans, period)
            stable.snapshot = Snapshot(mission, Machine, *mission.shared)
        return stable


def real_faults(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Return the faults without the one that only stands for the start."""
    return tuple(fault for fault in faults if fault.kind != START.kind)


def _stages(rows: Iterable[Row], state: str, start: int, end: int) -> Stages:
    changes = [(start, state)]
    for time, event, name, _, _, label in rows:
        if event == "state" and time < start:
            changes[0] = start, label or name
        elif event == "state" and time <= end:
            changes.append((time, label or name))
    return tuple((name, until - since) for (since, name), (until, _) in pairwise([*changes, (end, "")]))


def _summed(stages: Stages) -> Stages:
    """Join the last stage of a cycle to its first, since the one goes on as the other."""
    (name, ticks), *others = stages
    return ((name, ticks + others[-1][1]), *others[:-1]) if others else stages


def _joined(spans: Iterable[Span], eventful: set[int]) -> list[Span]:
    """Join the neighbouring spans that nothing but an idle tick divides."""
    joined: list[Span] = []
    for span in spans:
        if joined and span.start not in eventful and span.rates is joined[-1].rates and span.demand is None:
            joined[-1] = joined[-1]._replace(ticks=joined[-1].ticks + span.ticks)
        else:
            joined.append(span)
    return joined
