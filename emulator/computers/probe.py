"""A built-in computer under a search."""

from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..clock import NEVER, SECOND
from ..log import Row
from ..plant import Fault
from ..probe import Cycle, Moment, Rated, Rates, Source, Span
from .dual.computer import DualComputer
from .fault_classes import can_act, can_matter, fault_classes, is_distinct, other_intervals, representative
from .faults import LINK_KINDS
from .losses import NO_PATH, cause_of_loss, is_cut_off
from .nominal import NominalRun
from .own_requirements import Rules
from .plant import RESTLESS_EVENTS, ComputerPlant
from .settings import Hardware, Limits
from .state_keys import checkpoints_are_right, hardware_key, network_key, search_key, split_computer_key
from .strike_points import WRITING, points

_BRIEF = 5
"""A span of a cycle is brief if it is so many times shorter than the mean."""


class Tick(NamedTuple):
    """When the firmware's timer is next due, and the least by which to move a fault toward that."""

    time: int
    grain: int


class FaultRates:
    """The rates per tick of a campaign's faults."""

    def __init__(self, each: Mapping[Source, float]) -> None:
        self.each = each
        self.by_service: dict[int, Rates] = {}

    def now(self, plant: ComputerPlant) -> Rates:
        """Return the rates of the faults that strike a unit in service."""
        if (in_service := plant.computer.in_service) not in self.by_service:
            acting = {source: rate for source, rate in self.each.items() if can_act(plant, source.target)}
            self.by_service[in_service] = Rates(acting)
        return self.by_service[in_service]


class ComputerProbe(Rated[ComputerPlant]):
    shared = (NominalRun, Hardware, Limits, FaultRates, Rules)

    def __init__(self, plant: ComputerPlant, fault_rates: FaultRates) -> None:
        super().__init__(plant)
        self.fault_rates = fault_rates
        self.rows_taken = 0

    def step(self, to_rest: bool = False) -> bool:
        """Advance until something is logged or the frames turn quiet.

        A fault in a checkpoint stands until the coming checkpoints have overwritten it.
        """
        plant, rows = self.plant, self.log.rows
        to_checkpoint = to_rest and not checkpoints_are_right(plant)
        if to_rest and not to_checkpoint and self.is_stable() and not plant.pending():
            return False
        computer = plant.computer
        before, moment, quiet = len(rows), plant.next_moment(), computer.quiet()
        if to_checkpoint and isinstance(computer, DualComputer) and computer.running:
            moment = min(moment, max(computer.checkpoints.due, computer.frame + 1) * plant.hardware.frame)
        if moment >= NEVER:
            return False
        self.advance(moment)
        while not quiet and len(rows) == before and not computer.quiet():
            self.advance(plant.next_moment())
        return True

    def take_rows(self) -> list[Row]:
        """Return the new rows. Those of a recovery are kept until it ends, since the checks read them."""
        rows = self.log.rows[self.rows_taken :]
        self.rows_taken = len(self.log.rows)
        if not self.plant.requirements.recovering:
            self.log.rows.clear()
            self.plant.ledger.records.clear()
            self.rows_taken = self.plant.requirements.first_row = self.plant.requirements.overlap_row = 0
        return rows

    def key(self) -> tuple[Hashable, ...]:
        hardware, *checks = search_key(self.plant)
        return hardware, tuple(checks), self.node

    def slack(self) -> int:
        deadline = self.plant.deadline()
        return 0 if deadline == NEVER else deadline - self.log.now

    def is_stable(self) -> bool:
        """Say whether only the firmware's timer is pending, and the coming frames will end like the last."""
        return self.plant.computer.quiet() and self.plant.pending().keys() <= {"timer"}

    def comes_round(self, since: int) -> bool:
        """A fault that the comparators only half see can set off one recovery after another for ever."""
        is_long = self.log.now - since > self.plant.hardware.restart
        return self.is_stable() or (is_long and self.plant.pending().keys() <= {"timer"})

    def points(self) -> Iterable[Moment]:
        return () if self._is_lost_for_good() else [Moment(*each) for each in points(self.plant)]

    def faults(self, earlier: int) -> Iterator[Fault]:
        for fault_class in fault_classes(self.plant.hardware.computer):
            if self._can_strike(*fault_class, earlier):
                yield representative(self.plant, fault_class, earlier)

    def next_tick(self) -> Tick | None:
        due = self.plant.control.timer_at
        return None if due == NEVER else Tick(due, self.plant.hardware.frame)

    def other_forms(self, fault: Fault) -> Iterable[Fault]:
        recurs = fault.kind == "recurring" and isinstance(self.plant.computer, DualComputer)
        return [fault._replace(lasts=each) for each in other_intervals(self.plant)] if recurs else ()

    def aspects(self) -> Iterable[Hashable]:
        """Return a key for each independent part of the hardware, in a stable state."""
        return *split_computer_key(self.plant), network_key(self.plant)

    def faults_in(self, aspects: Container[int] | None, earlier: int) -> Iterator[Fault]:
        """List the faults that a long history tries for these parts. None stands for all parts."""
        in_links, in_computer = (
            aspects is None or any(n in aspects for n in each) for each in ((2,), (0, 1))
        )
        for kind, target in fault_classes(self.plant.hardware.computer):
            if (
                (in_links if kind in LINK_KINDS else in_computer)
                and is_distinct((kind, target))
                and self._can_strike(kind, target, earlier)
            ):
                yield representative(self.plant, (kind, target), earlier)

    def _can_strike(self, kind: str, target: str, earlier: int) -> bool:
        return can_act(self.plant, target) and can_matter(self.plant, (kind, target), earlier)

    def calm_moment(self) -> int:
        """Return the one time in a stable state at which a long history goes on."""
        return next(time for time, name in points(self.plant) if name != WRITING)

    def loss(self, row: Row | None = None) -> str:
        if row is None and is_cut_off(self.plant):
            return NO_PATH
        if row is None:
            return cause_of_loss(self.plant, "restart") if self._is_lost_for_good() else ""
        _, event, _, unit, _, _ = row
        return cause_of_loss(self.plant, event, unit) if event in ("wrong_output", "restart") else ""

    def _is_lost_for_good(self) -> bool:
        return not self.plant.computer.in_service or self.plant.computer.failed_in_common

    def conclude(self, since: int) -> str:
        """Run on for long enough to break a requirement, if the firmware's timer ticks too fast."""
        if self.is_stable():
            start = self.log.now
            self.step()
            if (tick := self.log.now - start) < SECOND:
                self.advance(start + 2 * RESTLESS_EVENTS * tick)
        return ""

    def lost_service(self) -> int:
        return self.plant.lost_frames() * self.plant.hardware.frame

    def rates(self) -> Rates:
        return self.fault_rates.now(self.plant)

    def may_rest(self) -> bool:
        return checkpoints_are_right(self.plant) and self.is_stable() and bool(self.plant.pending())

    def hardware_key(self) -> Hashable:
        return hardware_key(self.plant)

    def cycle(self, spans: Sequence[Span], period: int) -> Cycle:
        """Return the times at which a fault can meet this stable state.

        Only the time since the last checkpoint or tick, and the place in the orbit, can matter.
        """
        computer, frame = self.plant.computer, self.plant.hardware.frame
        if brief := [span for span in spans if span.ticks * _BRIEF * len(spans) < period]:
            every, brief = (
                [each._replace(start=each.start + period) for each in part] for part in (spans, brief)
            )
            return Cycle(every, period, max(computer.nominal.frames * frame // period, 1), brief)
        last, length = self.log.now, frame
        if isinstance(computer, DualComputer):
            length = computer.checkpoints.period * frame
            last = computer.checkpoints.due * frame - length
        length *= max(-(-period // length), 1)
        rounds = computer.nominal.frames * frame // length
        return Cycle([Span(last + length, length, self.rates())], length, rounds)
