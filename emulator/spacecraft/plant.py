"""A described spacecraft as a plant: its clock, its chances and its log.

What each cause leads to comes from plain stepping, or from the graph, which remembers plain stepping.
"""

from collections.abc import Hashable, Iterable

from ..budget import spend
from ..clock import NEVER
from ..plant import Fault, Happening, ModelError, Plant
from ..port import FirmwareFailure, Port
from ..probe import Span
from ..timed_graph import JUDGE
from .chance import Chance
from .graph import Graph, Walker
from .journal import Fields, Journal
from .model import DOWN, Model, Transition
from .pilots import LivePilot
from .skipping import Skipper
from .stepping import BOOT, Demand, Edge, Restless, Stepper, chance_row, firmware_requirement, first_timers

MOST_HAPPENINGS = 200_000
"""By chance, in one mission."""
NO_EFFECT = "no effect"

_MOST_NEW_IN_A_ROW = 500
"""Firmware that goes through so many new states in a row counts its ticks, and gains nothing from a graph."""
_ROWS_OF_A_LOOP = 50


class SpacecraftPlant(Plant):
    """A described spacecraft and its firmware, as a mission drives them.

    Each thing that can be due has a slot. At one instant, the lowest slot comes first.
    """

    def __init__(
        self,
        model: Model,
        journal: Journal,
        port: Port,
        chance: Chance,
        skipper: Skipper,
        has_firmware: bool = True,
        graph: Graph | None = None,
    ) -> None:
        super().__init__(journal.log, port)
        self.model, self.journal, self.chance, self.skipper = model, journal, chance, skipper
        self.has_firmware = has_firmware
        self.stepper: Stepper | Walker
        if graph:
            first, self.due = graph.start()
            self.stepper, self.facts = Walker(graph, first), first.facts
        else:
            self.stepper, self.due = self._plain_stepper(), first_timers(model)
            self.facts = self.stepper.facts
        self.timer_set_at = self.slot = self.happenings = 0
        self.random_at = NEVER
        self.rows: tuple[Fields, ...] = ()
        """Of the present instant."""
        self.edge: Edge | None = None
        """The latest, until its instant has been judged."""
        self.unjudged = self.eventful = False
        self.logged = ("", False)
        """The name of the state in the log, and whether the system is down."""
        self.downtime = self.logged_at = 0
        self.armed: list[Fault] = []
        """The scripted failures on demand that have yet to happen."""
        self.demanded: dict[Transition, int] = {}
        """How often each command that can fail has been carried out in the present instant."""
        self.failed: list[int] = []
        """For each demand that has failed after the present cause, how many like it came before."""
        self.demands: list[Span] | None = None
        """If a list, it collects the demands that could have failed since the last fault."""
        self.varied_at: int | None = None
        """If a time, the last at which rates or the logged state changed. No such change is then skipped."""
        self.outlook: object = None

    def expect(self, faults: Iterable[Fault]) -> None:
        """Take the failures on demand beforehand, since each may replace a command at its very time."""
        if on_demand := self.model.on_demand:
            self.armed += [
                each for each in faults if self.model.by_source[each.kind, each.target] in on_demand
            ]

    def start(self) -> None:
        """Do nothing, since the start is due as a timer is."""

    def next_happening(self, until: int) -> Happening | None:
        due, now = min(self.due.values()) if self.due else NEVER, self.log.now
        if self.unjudged and until > now < due:
            self.conclude_instant(until)
            due = min(self.due.values()) if self.due else NEVER
        if self.random_at < due and not self.unjudged:
            return (self.random_at, self._happen_by_chance) if self.random_at <= until else None
        return (due, self._fall_due) if due <= until else None

    def strike(self, fault: Fault) -> None:
        transition = self.model.by_source[fault.kind, fault.target]
        if transition in self.model.on_demand:
            self.skipper.reset()
            return
        self._note_chance(transition)
        if transition.when(self.facts.state):
            self._take(transition)
        else:
            self.rows += (chance_row(transition, NO_EFFECT),)
            self.unjudged = True

    def conclude_instant(self, until: int) -> None:
        """Judge the settled instant, and skip the rounds of a cycle that end before `until`."""
        now, facts, edge = self.log.now, self.facts, self.edge
        self._record()
        if facts.logged != self.logged:
            self._enter(facts.logged)
        if edge and not edge.settled:
            self._take(JUDGE)
            self._record()
        if self.varied_at is not None and (self.demanded or (self.state, facts.chances) != self.outlook):
            self.varied_at, self.outlook = now, (self.state, facts.chances)
        if self.demanded or self.random_at <= now or facts.chances is not self.chance.chances:
            self.random_at, self.demanded = self.chance.follow(facts.chances, now), {}
        self.unjudged, self.edge = False, None
        if self.eventful:
            self.eventful = False
            self._look_for_a_cycle(until)
        if edge and edge.period:
            self._idle(edge, min(until, self.random_at))

    def abandon(self, cause: Exception) -> None:
        assert isinstance(cause, FirmwareFailure)
        name = firmware_requirement(self.model, cause.requirement)
        self.rows = self.rows[:_ROWS_OF_A_LOOP] if isinstance(cause, Restless) else self.rows
        self.rows += ("violation", name, "", 0, str(cause)), ("abandoned", "", "", 0, "")
        self._record()
        if self.logged != (DOWN, True):
            self._enter((DOWN, True))
        self.unjudged = False
        self.due.clear()

    def close(self, abandoned: bool) -> None:
        if self.unjudged:
            self.conclude_instant(self.log.now)
        self.journal.flush()
        for fault in self.armed:
            self.log.add("unused", fault.kind, fault.target)
        self.log.add("total", "downtime_us", "", self.downtime_so_far())
        self.log.add("end", self.logged[0], "", int(self.logged[1]))

    def downtime_so_far(self) -> int:
        return self.downtime + (self.log.now - self.logged_at) * self.logged[1]

    def armed_now(self) -> Hashable:
        """Return the scripted failures that only wait for their demand."""
        return tuple(fault[1:4] for fault in self.armed if fault.time <= self.log.now) if self.armed else ()

    def _fall_due(self) -> None:
        now, first = self.log.now, NEVER
        for slot, due in self.due.items():
            if due == now and slot < first:
                first = slot
        self.slot = first
        self._take(first)

    def _happen_by_chance(self) -> None:
        transition = self.chance.choose(self.log.now)
        self._note_chance(transition)
        self._take(transition)

    def _take(self, cause: int | Transition) -> None:
        edge = self.edge = self.stepper.take(cause, self._decide)
        due, self.facts, self.unjudged = self.due, edge.facts, True
        for slot in edge.clears:
            del due[slot]
        if sets := edge.sets:
            now = self.log.now
            for slot in sets:
                due[slot] = now + sets[slot]
            if self.model.timer in sets:
                self.timer_set_at = now
        self.rows += self._with_counts(edge.rows) if self.failed else edge.rows
        if not edge.period:
            self.eventful = True
            if edge.error:
                raise edge.error.with_traceback(None)

    def _with_counts(self, rows: tuple[Fields, ...]) -> tuple[Fields, ...]:
        """Add to the row of each failure on demand how many demands have passed in its instant."""
        places = [place for place, row in enumerate(rows) if row[0] == "fault"][-len(self.failed) :]
        counts, self.failed = dict(zip(places, self.failed, strict=True)), []
        return tuple((*row[:3], counts.get(place, row[3]), row[4]) for place, row in enumerate(rows))

    def _decide(self, demand: Demand) -> Transition | None:
        """Decide whether a demand fails, as scripted or by chance."""
        command, now = demand.command, self.log.now
        earlier = self.demanded.get(command, 0)
        self.demanded[command] = earlier + 1
        failure = self._scripted_failure(demand) if self.armed else None
        if not failure and demand.failures:
            odds = self.model.odds(command, demand.state)
            if self.demands is not None:
                self.demands.append(Span(now, 1, odds.rates, earlier))
            failure = self.chance.fails(odds, now)
        if failure:
            self._note_chance(failure)
            self.failed.append(earlier)
        return failure

    def _scripted_failure(self, demand: Demand) -> Transition | None:
        failure, waiting = None, []
        for fault in self.armed:
            scripted = self.model.by_source[fault.kind, fault.target]
            if fault.time > self.log.now or scripted not in demand.command.failures:
                waiting.append(fault)
            elif fault.position or failure or not scripted.when(demand.state):
                waiting.append(fault._replace(position=max(fault.position - 1, 0)))
            else:
                failure = scripted
        self.armed = waiting
        return failure

    def _note_chance(self, transition: Transition) -> None:
        self.happenings += 1
        if self.happenings > MOST_HAPPENINGS:
            raise ModelError(
                f"{transition.place}: a mission has over {MOST_HAPPENINGS:,} faults and random events; "
                "use more and shorter missions"
            )
        self.journal.flush()
        self.skipper.reset()
        if self.demands:
            self.demands.clear()

    def _record(self) -> None:
        if rows := self.rows:
            if not self.log.now and BOOT in rows:  # the first start of the firmware is no news
                rows = tuple(row for row in rows if row != BOOT)
            self.journal.record(rows)
            self.rows = ()

    def _enter(self, logged: tuple[str, bool]) -> None:
        now = self.log.now
        if self.logged[1]:
            self.downtime += now - self.logged_at
        self.state, row = self.model.state_rows[logged]
        self.logged, self.logged_at = logged, now
        self.journal.change_state(row)

    def _look_for_a_cycle(self, until: int) -> None:
        spend(2)
        now, stepper = self.log.now, self.stepper
        if self.due:
            self.skipper.skip(self, until)
        if self.log.now > now:
            self.random_at = self.chance.follow(self.facts.chances, self.log.now)
        elif isinstance(stepper, Walker) and stepper.graph.new_in_a_row > _MOST_NEW_IN_A_ROW:
            self._leave_graph(stepper)

    def _idle(self, edge: Edge, end: int) -> None:
        """Pass over the further rounds of an edge that leads back to its node, up to anything else."""
        due, now, period = self.due, self.log.now, edge.period
        for slot, time in due.items():
            if time < end and slot not in edge.sets:
                end = time
        if end != NEVER and (rounds := (end - 1 - now) // period) > 0:
            if edge.rows:
                self.journal.record_again(edge.rows, period, rounds)
            self.log.now = now + rounds * period
            for slot in edge.sets:
                due[slot] += rounds * period
            if self.model.timer in edge.sets:
                self.timer_set_at = self.log.now

    def _plain_stepper(self) -> Stepper:
        pilot = LivePilot(self.port, self.model.names) if self.has_firmware else None
        return Stepper(self.model, pilot, self.log.waived)

    def _leave_graph(self, walker: Walker) -> None:
        """Go on by plain stepping, with the firmware itself."""
        self.stepper = self._plain_stepper()
        self.stepper.go_to(walker.node.facts, walker.node.key)
        self.port.firmware = walker.firmware()
        self.skipper.reset()
