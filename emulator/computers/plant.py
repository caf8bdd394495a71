"""A built-in computer as a plant: its frames, its control unit, its faults and its true state."""

from collections import Counter
from typing import TYPE_CHECKING, Any, Self

from ...firmware_py.interface import INTERFACE_VERSION, Event, EventKind, Setting
from ..clock import MILLISECOND, NEVER, SECOND
from ..log import Log
from ..plant import Abandoned, Fault, Happening, Plant
from ..port import FirmwareFailure, Port
from ..spacewire.feed import LINK_COMMANDS, Feed
from .computer import Bench, Computer
from .control import ControlUnit
from .dual import states
from .dual.control import DualControl
from .faults import LINK_KINDS
from .ledger import Ledger
from .nominal import nominal_run
from .requirements import Requirements
from .settings import Hardware, Limits
from .units import CHECKPOINT_MEMORIES
from .voted import control as voted

if TYPE_CHECKING:
    from .navigation.sensor_unit import SensorUnit
    from .own_requirements import OwnRequirements

RESTLESS_EVENTS = 20_000
"""So many events with no new fault, at more than one a second, count as a loop."""
IDLE_TICKS_LOGGED = 100
PENDING = ("operation", "resumption", "timer", "restart", "return", "burnout", "packet", "deadline")
STATE_MEANINGS = states.MEANINGS | voted.MEANINGS

_OVERCURRENT, _TIMER = int(EventKind.OVERCURRENT), Event(int(EventKind.TIMER))
_EVENT_NAMES = {kind.value: kind.name.lower() for kind in EventKind}


class ComputerPlant(Plant):
    sensor_unit: "SensorUnit | None" = None
    """Only a navigation mission has sensors that can fail."""
    own: "OwnRequirements | None" = None
    """The user's requirements, if there are any."""

    def __init__(self, bench: Bench, port: Port) -> None:
        super().__init__(bench.ledger.log, port)
        self.bench, self.hardware, self.ledger = bench, bench.hardware, bench.ledger
        self.totals: Counter[str] = Counter()
        self.restart_at = NEVER
        self.events_since_fault = self.counting_since = 0
        self.struck_at = -1
        self._renew_hardware()

    @classmethod
    def build(cls, hardware: Hardware, limits: Limits, port: Port, every_frame: bool = False) -> Self:
        """Build a computer that runs the navigation task on sound sensors."""
        return cls(Bench(hardware, limits, nominal_run(hardware.frame), Ledger(Log()), every_frame), port)

    def start(self) -> None:
        self._observe()
        self.port.boot()
        for event in self._start_events():
            for command in self.port.exchange(event):
                self._execute(*command)
        self._observe()
        if self.own and self.own.eager:
            self.own.judge(self)

    def next_happening(self, until: int) -> Happening | None:
        """Return what falls due next, skipping quiet frames. At one instant, the frame comes first."""
        due, computer, frame_time = min(self.due()), self.computer, self.hardware.frame
        if self.own and due > self.log.now and (until > self.log.now or self.own.eager):
            self.own.judge(self)
            due = min(self.due())
        last_frame = min(due, until) // frame_time
        while computer.frame < last_frame:
            if not computer.quiet():
                return (computer.frame + 1) * frame_time, self._frame
            computer.skip_to(last_frame)
        return (due, self._happen) if due <= until else None

    def strike(self, fault: Fault) -> None:
        self._strike(fault)
        if self.own and self.own.eager:
            self.own.judge(self)

    def abandon(self, cause: Exception) -> None:
        if isinstance(cause, FirmwareFailure):
            self.requirements.violate(cause.requirement, str(cause))
        # With no working manager nothing is known of the rest, so it counts as failed.
        self.log.add("abandoned")
        self._enter(self.control.failed_state)

    def close(self, abandoned: bool) -> None:
        log, frames = self.log, self.log.now // self.hardware.frame
        if abandoned:
            self.totals["held_outputs"] += frames - self.computer.frame
        elif self.own:
            self.own.judge(self)
        self.ledger.close(self.injector.still_there() | (self.feed.still_there() if self.feed else set()))
        self._add_totals()
        self.totals["frames"] = frames
        for name in ("frames", "checkpoints", "held_outputs", "wrong_outputs"):
            log.add("total", name, "", self.totals[name])
        self._conclude()
        lost = abandoned or self.computer.failed_in_common
        in_service = self.computer.unit_name[0 if lost else self.computer.in_service]
        log.add("end", "failed" if lost else self.control.configuration(), in_service)

    def due(self) -> tuple[int, ...]:
        """Return the time at which each of PENDING is due, or NEVER. None of them waits for a frame."""
        control = self.control
        return (
            control.ends_at,
            control.resumes_at,
            control.timer_at,
            self.restart_at,
            self.injector.next_return,
            self.computer.power.next_burnout,
            self.feed_due,
            min(
                self.requirements.deadline, self.requirements.restore_by, self.own.due if self.own else NEVER
            ),
        )

    def deadline(self) -> int:
        """Return the nearest deadline, of a recovery or of one of the user's requirements."""
        return min([self.requirements.deadline, *(self.own.deadlines.values() if self.own else ())])

    def lost_frames(self) -> int:
        """Count the frames so far whose output was held or wrong."""
        computer, earlier = self.computer, self.totals
        return (
            earlier["held_outputs"]
            + earlier["wrong_outputs"]
            + computer.held_outputs
            + computer.wrong_outputs
        )

    def pending(self) -> dict[str, int]:
        return {name: time for name, time in zip(PENDING, self.due(), strict=True) if time != NEVER}

    def next_moment(self) -> int:
        """Return a time before which nothing is logged, unless a fault strikes."""
        computer, due = self.computer, min(self.due())
        if not computer.quiet():
            return min(due, (computer.frame + 1) * self.hardware.frame)
        if computer.astray & computer.running:
            # A lone machine that has gone wrong stays so until its task starts afresh.
            orbit = computer.nominal.frames
            return min(due, (computer.frame // orbit + 1) * orbit * self.hardware.frame)
        return due

    def _renew_hardware(self) -> None:
        """Build anew the parts that a restart replaces."""
        self.ledger.standing = []
        self.feed: Feed | None = None
        self.feed_due = NEVER
        dual = self.hardware.computer == "dual"
        self.control: ControlUnit[Any, Any] = (DualControl if dual else voted.VotedControl)(self.bench)
        self.computer: Computer = self.control.computer
        self.injector = self.control.injector
        self.requirements: Requirements = self.control.requirements

    def _conclude(self) -> None:
        """Log anything more that a subclass has to say at the end."""

    def _start_events(self) -> list[Event]:
        return start_events(self.bench.limits, self.computer.everything)

    def _execute(self, kind: int, target: int, value: int) -> None:
        if kind in LINK_COMMANDS:
            # A fault strikes after all else at its tick, so an answer to it misses that tick's tries.
            self._wake_feed(max(self.log.now, self.struck_at + 1)).execute(kind, target)
        else:
            self.control.execute(kind, target, value)

    def _strike(self, fault: Fault) -> None:
        self.events_since_fault, self.counting_since, self.struck_at = 0, fault.time, fault.time
        record = self.ledger.open(fault)
        if fault.kind in LINK_KINDS:
            self._wake_feed(fault.time + 1).strike(record)
            return
        if fault.target not in CHECKPOINT_MEMORIES and not self._is_undisturbed():
            self.log.add("overlap")
            self.requirements.extend_deadline()
        if bus := self.injector.strike(record, self.control.cycling):
            self.requirements.begin_recovery()
            self._deliver(Event(_OVERCURRENT, bus))
            self._observe()

    def _wake_feed(self, earliest: int) -> Feed:
        self.feed = self.feed or Feed(self.bench, self.computer)
        self.feed_due = self.feed.first_due(earliest)
        return self.feed

    def _frame(self) -> None:
        computer = self.computer
        was_wrong = computer.output_is_wrong
        code = self.feed.step() if self.feed else computer.step()
        if computer.output_is_wrong and not was_wrong:
            self.requirements.check_wrong_output()
        if code and not self.control.operation and (alarm := self.control.alarm(code)):
            self.requirements.begin_recovery()
            self._deliver(alarm)
        self._observe()

    def _happen(self) -> None:
        """Do the first of the things that are due now."""
        control, now = self.control, self.log.now
        if now == control.ends_at:
            self._deliver(control.finish())
        elif now == control.resumes_at:
            control.resume()
        elif now == control.timer_at:
            control.timer_at = NEVER
            rows, first = self.log.rows, len(self.log.rows)
            self._deliver(_TIMER)
            # A heartbeat that only sets itself again would fill the log of a long mission.
            if self.events_since_fault > IDLE_TICKS_LOGGED and all(
                row[1] == "timer" for row in rows[first + 1 :]
            ):
                del rows[first:]
        elif now == self.computer.power.next_burnout:
            channel = self.computer.power.burn()
            self.injector.destroy(channel)
            self.requirements.violate(
                "R6", f"the overcurrent was left on, and {self.computer.unit_name[channel]} burnt out"
            )
        elif now == self.injector.next_return:
            if record := self.injector.bring_back():
                self.log.add("returned", record.fault.kind, record.fault.target)
                self.requirements.check_return(record)
                if self.requirements.nursed:
                    # The ground steps in as it does for an outage. Until then, each return is a new fault.
                    self.restart_at = min(self.restart_at, now + self.hardware.restart)
                    self.events_since_fault, self.counting_since = 0, now
        elif now == self.requirements.deadline:
            self.requirements.miss_deadline(control.operation)
        elif now == self.requirements.restore_by:
            self.requirements.miss_restoration()
        elif self.own and now == self.own.due:
            self.own.fall_due(now)
        elif self.feed and now != self.restart_at:
            self.feed_due = self.feed.fetch(self._exchange)
            if self.feed.as_new():
                self.feed, self.feed_due = None, NEVER
        else:
            self.log.add("restart")
            self._add_totals()
            self.restart_at = NEVER
            self._renew_hardware()
            self.start()
        self._observe()

    def _is_undisturbed(self) -> bool:
        if self.requirements.recovering or self.restart_at != NEVER:
            return False
        standing, in_service = self.ledger.standing, self.computer.in_service
        return not standing or all(fault.channels and not fault.channels & in_service for fault in standing)

    def _deliver(self, event: Event) -> None:
        kind, units, code, value = event
        log, computer = self.log, self.computer
        log.rows.append(
            (log.now, "event", _EVENT_NAMES[kind], computer.unit_name[units], value, computer.code_name[code])
        )
        self._exchange(event)

    def _exchange(self, event: Event) -> None:
        self.events_since_fault += 1
        if not self.events_since_fault % RESTLESS_EVENTS:
            if self.log.now - self.counting_since < RESTLESS_EVENTS * SECOND:
                cause = f"{RESTLESS_EVENTS} events with no new fault, at more than one a second"
                raise FirmwareFailure("R9", f"the firmware never comes to rest: {cause}")
            self.counting_since = self.log.now
        for kind, target, value in self.port.exchange(event):
            self._execute(kind, target, value)
        if self.requirements.late and self.control.operation and self.requirements.hopeless():
            raise Abandoned

    def _observe(self) -> None:
        """Log the true state of the hardware, once the firmware has had its say."""
        control = self.control
        state = control.failed_state if self.computer.starved > 1 else control.state()
        if not control.operation and self.requirements.recovering:
            computer = self.computer
            if computer.running == computer.in_service:
                self.requirements.end_recovery()
        if state != self.state:
            self._enter(state)

    def _enter(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self.log.add("state", state)
        if state not in self.control.down_states and not self.requirements.nursed:
            self.restart_at = NEVER
        elif self.restart_at == NEVER:
            self.restart_at = self.log.now + self.hardware.restart

    def _add_totals(self) -> None:
        self.totals.update(self.computer.totals())


def start_events(limits: Limits, units: int) -> list[Event]:
    """List the events that start the firmware: its settings, and then START."""
    settings = {
        Setting.RETRIES: limits.retries,
        Setting.REPEAT_LIMIT: limits.repeat_limit,
        Setting.CHECKPOINT_PERIOD_MS: limits.checkpoint_period // MILLISECOND,
        Setting.QUIET_TIME_MS: limits.quiet_time // MILLISECOND,
    }
    events = [Event(EventKind.SETTING, 0, setting, value) for setting, value in settings.items()]
    return [*events, Event(EventKind.START, units, 0, INTERFACE_VERSION)]
